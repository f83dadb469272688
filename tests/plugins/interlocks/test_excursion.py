"""What is excused of a vehicle that is outside, and how one with no heading is given one."""

import pytest
from pytest import approx

from plugins.interlocks.spatial.way_back import Excursion, HeadingGuess
from tests.plugins.interlocks.planning import fix, motion


class Outside(Excursion):
    def __init__(self, current=None):
        """Adrift in that `current` until the time 10."""
        super().__init__()
        if current is not None:
            self.moves(10, -current, pushing=False)

    def moves(self, now, inward_speed, **state):
        state = {"pushing": True, "outside": True, "afloat": False, **state}
        self.note_fix(now, inward_speed, wanted=0.5, **state)
        return self

    def slips(self, *distances, at=10, leeway=0):
        return [self.has_slipped(at, each, 0, leeway) for each in distances][-1]


@pytest.mark.parametrize(
    ("current", "inward_speed", "state", "boost"),
    [
        (0.16, 0.24, {}, 0.15),
        (0.16, 0.25, {}, 0),
        (0.15, 0, {}, 0),
        (-1, 0, {}, 0),
        (0, 0, {"afloat": True}, 0.15),
        (1, 0, {"outside": False}, 0),
    ],
)
def test_a_current_earns_more_speed_until_it_makes_headway(current, inward_speed, state, boost):
    assert Outside(current).moves(10.5, inward_speed, **state).boost == approx(boost)


def test_the_extra_speed_is_bounded_and_is_given_back_once_it_comes_in_fast_enough():
    outside = Outside(1)
    assert outside.moves(20, 0).boost == approx(0.3), "a gap between poses earns one second's worth"
    for now in range(21, 40):
        outside.moves(now, 0)
    assert outside.moves(40, 0.5).boost == 4
    assert outside.moves(40.5, 0.51).boost == approx(3.85)
    assert outside.moves(41, 0, pushing=False).boost == 0


def test_nothing_is_earned_or_excused_before_it_has_been_seen_adrift():
    assert (Outside().boost, Outside().moves(0, 0, afloat=True).boost) == (0, 0.3)
    assert Outside().slips(0, 0.3)
    assert not Outside().slips(0, 3, leeway=3)


@pytest.mark.parametrize(
    ("current", "now", "speed", "stems"),
    [(1, 24.9, 1.15, True), (1, 25, 1, False), (1, 11, 1.16, False), (0, 11, 0.1, False)],
)
def test_it_stems_a_current_for_fifteen_seconds_if_it_does_no_worse_than_adrift(
    current, now, speed, stems
):
    assert Outside(current).is_stemming(now, speed) == stems


@pytest.mark.parametrize(
    ("current", "swing", "leeway", "at", "excused"),
    [
        (0, None, 0, 12, 0),
        (0, 2, 3, 12, 5),
        (0.5, 2, 0, 14, 4),
        (0.5, None, 0, 99, 7.5),
        (9, None, 0, 12, 4),
    ],
)
def test_it_may_slip_a_quarter_metre_beyond_its_turn_its_leeway_and_its_drift(
    current, swing, leeway, at, excused
):
    outside = Outside(current)
    if swing:
        outside.begin(swing)
    assert not outside.slips(4, 4.25 + excused, at=at, leeway=leeway)
    assert outside.slips(4.26 + excused, at=at, leeway=leeway)


@pytest.mark.parametrize(("gained", "slips"), [(1.5, False), (1.51, True)])
def test_once_it_has_made_headway_it_may_lose_only_that(gained, slips):
    assert Outside(0).slips(5, 5 - gained, 5.5, leeway=5.5) == slips


@pytest.mark.parametrize(
    "afresh", [lambda it: it.begin(0), lambda it: it.moves(10, 0, pushing=False)]
)
def test_a_new_action_or_a_spell_adrift_restores_its_leeway(afresh):
    outside = Outside(0)
    outside.slips(5, 3, leeway=5.5)
    afresh(outside)
    assert not outside.slips(3, 6, leeway=5.5)


@pytest.mark.parametrize(("pause", "slips"), [(1, True), (1.1, False)])
def test_what_it_lost_while_it_was_not_watched_is_not_held_against_it(pause, slips):
    outside = Outside(0)
    outside.slips(1)
    assert outside.slips(5, at=10 + pause) == slips


@pytest.mark.parametrize(
    ("before", "excess", "slips"), [(0, 0.01, True), (1, 1.25, False), (1, 1.26, True)]
)
def test_the_depths_may_not_be_left_at_all_nor_by_a_quarter_metre_more(before, excess, slips):
    outside = Outside(0)
    assert [outside.has_slipped(10, 0, each, 0) for each in (before, excess)] == [False, slips]


def guessed(setpoints, at=11.5, speed=1, spread=0):
    guess = HeadingGuess()
    for now, wanted in setpoints.items():
        guess.note_setpoint(now, wanted)
    guess.note_fix(at, fix(speed, 100, spread, age=0.25))
    return guess


@pytest.mark.parametrize(
    ("setpoints", "seen", "heading"),
    [
        ({10: motion(1)}, {}, 100),
        ({10: motion(right=1)}, {}, 10),
        ({10: motion(1), 11: motion(2)}, {}, 100),
        ({10: motion(-1), 11: motion(-2)}, {}, -80),
        ({10: motion(1), 11: motion(-1)}, {}, None),
        ({10: motion(1, turn=1)}, {}, None),
        ({10: motion()}, {}, None),
        ({10: motion(1)}, {"at": 11.25}, None),
        ({10: motion(1)}, {"speed": 0.15}, None),
        ({10: motion(1)}, {"spread": 45}, None),
    ],
)
def test_a_heading_is_taken_from_a_clear_course_a_second_after_it_was_driven_straight(
    setpoints, seen, heading
):
    assert guessed(setpoints, **seen).heading == heading


def test_an_action_may_turn_it_and_so_the_heading_is_forgotten():
    guess = guessed({10: motion(1)})
    guess.note_action()
    assert guess.heading is None
