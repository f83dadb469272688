"""How much of a setpoint is granted, on ground whose room the test dictates."""

import math

import pytest
from pytest import approx

from plugins.interlocks.spatial.grant import Grant
from tests.plugins.interlocks.planning import figures, fix, motion

RECOVERY = 0.5


class Ground:
    """Open, but for `wide` metres in a fan beyond `widest`, and `ahead` of motion under way."""

    def __init__(self, *, widest=180, wide=0, ahead=math.inf, way_in=None):
        self._widest, self._wide, self._ahead, self.way_in = widest, wide, ahead, way_in
        self.fans = []

    def room(self, bearing, spread, needed, under_way):
        self.fans.append((bearing, spread, needed))
        in_the_fan = self._wide if spread > self._widest else math.inf
        return min(needed, self._ahead if under_way else in_the_fan)


def shares(ground, wanted, now=None, unseen=(), **given):
    return Grant(ground, now or fix(), figures(**given), unseen).shares(wanted, RECOVERY)


@pytest.mark.parametrize("hold", [0.5, 2])
def test_on_open_ground_rounding_takes_nothing_from_a_vehicle_under_way(hold):
    for tenths in range(1, 30):
        assert shares(Ground(), motion(tenths / 10), fix(1.7), hold=hold) == (1, 1)


@pytest.mark.parametrize(("widest", "granted"), [(36, (1, 1)), (20, (1, 0.5)), (5, (0, 1))])
def test_a_turn_is_halved_to_keep_going_but_turning_away_comes_before_going_straight(
    widest, granted
):
    # It may turn for 1.8 s.
    assert shares(Ground(widest=widest), motion(1, turn=20)) == granted


@pytest.mark.parametrize(("room", "granted"), [(0, (1, 0)), (0.28, (1, 0)), (0.4, (0.4, 1))])
def test_a_car_keeps_its_turn_only_if_it_may_go_at_a_third_of_the_speed(room, granted):
    ground = Ground(widest=0, wide=room)
    assert shares(ground, motion(1, turn=20), turn_radius=1) == approx(granted)


def test_a_car_may_go_as_far_as_a_shorter_arc_that_is_clear():
    # At full lock its circle may have a radius of 2 m. The fan of 150° spreads 75° each way.
    arc = math.radians(150) * 2
    go, turn = shares(Ground(widest=76, wide=1), motion(3, turn=1e6), turn_radius=2.5)
    assert (figures().stopping_distance(3 * go, 0.5), turn) == approx((arc, 1))


@pytest.mark.parametrize(("radius", "fan"), [(2.5, (44.5, 13.5, 1.3)), (0, (40, 18, 1.3))])
def test_room_is_measured_between_the_turn_under_way_and_the_turn_that_is_asked(radius, fan):
    ground = Ground()
    shares(ground, motion(1, turn=10), fix(heading=40, turn_rate=-5), turn_radius=radius)
    assert ground.fans[0] == approx(fan)


@pytest.mark.parametrize(
    ("room", "heading", "granted"),
    [
        (0.9, 129, (0.2, 1)),
        (0.9, 130, (1, 1)),
        (0.8, 30, (0, 1)),
        (0.8, 160, (1, 1)),
        (0.7, 159, (0, 0)),
        (0.7, 160, (RECOVERY, 1)),
        (0.7, None, (0, 0)),
    ],
)
def test_motion_under_way_limits_a_setpoint_by_how_nearly_they_agree(room, heading, granted):
    # It needs 0.8 m to stop from a course between 20° and 40°.
    moving = fix(1, 30, 10, heading=heading)
    assert shares(Ground(ahead=room), motion(1), moving) == approx(granted)


def test_a_vehicle_that_cannot_stop_in_time_may_reverse_but_not_turn():
    assert shares(Ground(ahead=0), motion(-1, turn=20), fix(1)) == (RECOVERY, 0)


@pytest.mark.parametrize(("speed", "granted"), [(0.15, (1, 1)), (0.16, (0, 0))])
def test_a_receivers_noise_is_not_motion_under_way(speed, granted):
    assert shares(Ground(ahead=0), motion(1), fix(speed)) == granted


def test_a_setpoint_that_does_not_show_yet_is_under_way_along_the_heading():
    assert shares(Ground(ahead=0), motion(-1), fix(heading=90), [motion(1)]) == (RECOVERY, 1)


@pytest.mark.parametrize(
    ("speed", "spread", "must"),
    [(0.15, 0, False), (0.16, 45, True), (0.3, 46, False), (0.31, 46, True)],
)
def test_one_whose_course_is_unclear_may_go_twice_as_fast_before_it_must_stop(speed, spread, must):
    assert Grant(Ground(ahead=0), fix(speed, 0, spread), figures()).must_stop() == must


@pytest.mark.parametrize(("room", "must"), [(3.0, False), (2.99, True)])
def test_the_poses_age_and_a_late_stop_both_take_room(room, must):
    ground = Ground(ahead=room)
    assert Grant(ground, fix(1, age=0.2), figures(), late_by=2).must_stop() == must
    assert ground.fans == [(0, 0, 3.0)]


@pytest.mark.parametrize(
    ("turn", "left", "right"),
    [
        ({}, -88, 88),
        ({"turn": -20}, -78, 100),
        ({"turn": 20}, -100, 78),
        ({"turn": 20, "either_way": True}, -78, 78),
    ],
)
def test_from_outside_a_course_must_lead_in_or_be_turning_in_from_along_the_edge(turn, left, right):
    def granted(off):
        return shares(Ground(way_in=30), motion(1, **turn), fix(heading=30 + off))

    assert granted(left) == granted(right) == (RECOVERY, 1)
    assert granted(left - 1) == granted(right + 1) == (0, 1)


@pytest.mark.parametrize("way_in", [-100, 0, 100])
def test_with_no_heading_no_course_is_known_to_lead_in(way_in):
    assert shares(Ground(way_in=way_in), motion(1), fix(heading=None)) == (0, 1)
