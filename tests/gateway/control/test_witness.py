"""Rest and motion as a pose shows them, on each side of the figures in docs/safety.md."""

import pytest

from gateway.control.witness import PoseWitness
from gateway.sdk.stopping import StopOrder

REST = "stopped", "its pose shows rest"
JUST = "unclear", "its pose has only just shown rest"
PARTLY = "unclear", "its pose shows rest, but may not show all that moves"
BLIND = "unobservable", "it reports neither its speed nor its place"


def evidence(poses, *, since=-1.0, commands=(), enough=False, top_speed=None):
    """`poses` is a map from seconds to a pose, or a list of one for each second from 0."""
    witness = PoseWitness()
    for at, pose in poses.items() if isinstance(poses, dict) else enumerate(poses):
        witness.note(pose, at, top_speed)
    return tuple(witness.evidence(StopOrder(since, False, frozenset(commands)), enough))


def going(field, *values, **rest):
    return [{"speed": 0, **rest, field: value} for value in values]


@pytest.mark.parametrize("pose", [{}, {"north": 1}, {"east": 1}, {"lat": 1}, {"lon": 1}])
def test_half_a_place_shows_nothing(pose):
    assert evidence([pose, pose]) == BLIND


def test_only_a_pose_from_after_the_stop_counts_and_rest_must_last_a_second():
    still = {"speed": 0}
    assert evidence([still], since=0) == ("unclear", "no pose has come since the stop")
    assert evidence({0: still, 0.99: still}) == JUST
    assert evidence({0: still, 1: still}) == REST


@pytest.mark.parametrize(
    ("speed", "top_speed", "moving"),
    [
        (0.1, None, False),
        (0.11, None, True),
        (0.11, 5, True),
        (0.05, 0.5, False),
        (0.051, 0.5, True),
    ],
)
def test_slow_is_a_tenth_of_the_top_speed_at_most(speed, top_speed, moving):
    found = evidence(going("speed", speed, speed), top_speed=top_speed)
    assert found == (("moving", f"it is moving at {speed:.2f} m/s") if moving else REST)


@pytest.mark.parametrize(
    ("field", "rest", "most", "words"),
    [
        ("north", {"east": 0, "speed": None}, 0.05 + 0.1 * 2, "its place is changing"),
        ("east", {"north": 0, "speed": None}, 0.05 + 0.1 * 2, "its place is changing"),
        ("down", {}, 0.3 + 0.1 * 2, "its depth is changing"),
        ("heading", {}, 2 + 3 * 2, "it is turning"),
    ],
)
def test_a_change_counts_beyond_the_noise_and_the_slow_limit(field, rest, most, words):
    def after(value):
        return evidence(dict(zip((0, 2), going(field, 0, value, **rest), strict=True)))

    assert (after(most), after(most * 1.01)) == (REST, ("moving", words))


def test_a_place_that_jumps_is_no_motion_while_the_speed_shows_rest():
    assert evidence(going("north", 0, 5, east=0)) == REST


def test_a_field_that_comes_and_goes_is_no_change():
    assert evidence(going("down", 9, None, 9)) == REST


@pytest.mark.parametrize(
    ("headings", "creeping"),
    [((0, 2, 4), True), ((0, 1.9, 3.8), False), ((0, 3, 7), True), ((0, 2.9, 6.9), False)],
)
def test_a_slow_turn_shows_by_keeping_its_pace(headings, creeping):
    poses = dict(zip((0, 2, 4), going("heading", *headings), strict=True))
    assert evidence(poses) == (("moving", "it is turning slowly") if creeping else REST)


@pytest.mark.parametrize(("speed", "creeping"), [(None, True), (0.032, True), (0.03125, False)])
def test_a_creep_needs_a_speed_that_bears_it_out(speed, creeping):
    poses = going("north", 0, 0.125, 0.25, east=0, speed=speed)
    found = evidence(dict(zip((0, 2, 4), poses, strict=True)))
    assert found == (("moving", "it is creeping at 0.06 m/s") if creeping else REST)


def test_a_pose_each_second_is_enough_to_see_a_creep():
    assert evidence(going("heading", 0, 1, 2))[0] == "moving"


@pytest.mark.parametrize(
    ("since", "commands", "enough", "found"),
    [
        (0.9, {"drive", "velocity", "goto"}, False, REST),
        (1.0, {"drive"}, False, PARTLY),
        (0.9, {"drive", "lift"}, False, PARTLY),
        (0.9, {"drive", "lift"}, True, REST),
    ],
)
def test_rest_needs_the_repeats_unless_the_pose_showed_all_the_motion(
    since, commands, enough, found
):
    poses = going("speed", 1, 0, 0, 0)
    assert evidence(poses, since=since, commands=commands, enough=enough) == found
