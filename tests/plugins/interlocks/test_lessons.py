"""When a vehicle shows that its `top_speed` or its `deceleration` is wrong, and when not."""

import math

import pytest
from pytest import approx

from plugins.interlocks.spatial.lessons import Lessons
from tests.plugins.interlocks.planning import figures, fix


class Watched(Lessons):
    def __init__(self, *efforts):
        self.alarms = {}
        super().__init__(self.alarms.__setitem__)
        for at, effort in efforts:
            self.note_command(at, effort)

    def drives(self, speed, at=0.0, drift=0.0, age=0.0, **given):
        self.note_driving(fix(speed, age=age), at, figures(**given), drift)
        return self

    def slows(self, *poses):
        for at, north, speed in poses:
            self.note_slowing(fix(speed, at=(north, 0)), at, figures(braking=0.5))
        return self


@pytest.mark.parametrize(
    ("effort", "speed", "given", "learnt"),
    [
        # Half effort should make 1 m/s. A tenth more, and 0.1 m/s of noise, are let pass.
        (0.5, 1.19, {}, 0),
        (0.5, 1.21, {}, 2.42),
        (0.5, 2, {"drift": 0.5}, 3),
        (0.5, 3, {"top_speed": 4, "gain": 2}, 3),
        (0.5, 0.4, {"top_speed": 0.5}, 0.8),
        (0.05, 3, {}, 0),
    ],
)
def test_a_top_speed_is_learnt_from_what_an_effort_does(effort, speed, given, learnt):
    watched = Watched((0, effort)).drives(speed, **given)
    assert watched.top_speed == approx(learnt)
    assert bool(watched.alarms) == bool(learnt)


@pytest.mark.parametrize(("speed", "learnt"), [(1.59, 3), (1.7, 3.4)])
def test_once_it_is_known_to_be_wrong_only_noise_is_let_pass(speed, learnt):
    assert Watched((0, 0.5)).drives(1.5).drives(speed, top_speed=3).top_speed == approx(learnt)


def test_the_alarm_is_worded_anew_only_when_the_figure_has_moved_by_a_tenth():
    watched, told = Watched((0, 0.5)), []
    for speed in (1.5, 1.64, 1.7):
        told.append(watched.drives(speed).alarms.pop("top_speed_exceeded", None))
    assert told == [
        speed
        and f"it reached {speed} m/s on a `drive` of 0.50, which is beyond its top_speed; "
        f"planning for {2 * speed} m/s until you correct the option"
        for speed in (1.5, None, 1.7)
    ]


@pytest.mark.parametrize(
    ("before", "seconds", "learns"),
    [(1.25, 1.1, True), (1.25, 1.2, False), (1.4, 1, False), (1.6, 1, False)],
)
def test_speed_left_over_from_a_greater_effort_teaches_nothing_unless_it_is_gaining(
    before, seconds, learns
):
    watched = Watched((-10, 1), (0, 0.25)).drives(before).drives(1.5, at=seconds)
    assert bool(watched.alarms) == learns


@pytest.mark.parametrize(("keeps", "obeyed_for"), [(None, 2.75), (3, 5.25)])
def test_it_may_be_gaining_on_a_setpoint_whose_successors_were_lost(keeps, obeyed_for):
    def learns(ago):
        watched, given = Watched((20 - ago, 1), (20, 0.25)), {"keeps_setpoint": keeps, "age": 0.25}
        return bool(watched.drives(1, at=19, **given).drives(1.5, at=20, **given).alarms)

    assert (learns(obeyed_for), learns(obeyed_for + 0.1)) == (False, True)


def test_gaining_long_after_the_last_setpoint_teaches_nothing():
    assert not Watched((0, 0.25)).drives(0.2, at=19).drives(1.5, at=20).alarms


@pytest.mark.parametrize(("speed", "learns"), [(0.15, True), (0.16, False)])
def test_a_greater_effort_is_forgotten_once_the_vehicle_has_been_at_rest(speed, learns):
    stopped, piloted = Watched((0, 1)).slows((1, 0, speed)), Watched()
    piloted.note_other_motion(fix(speed))
    for watched in (stopped, piloted):
        watched.note_command(10, 0.25)
        assert bool(watched.drives(1.5, at=10).alarms) == learns


@pytest.mark.parametrize(
    ("metres", "learnt"), [(16.55, math.inf), (16.6, 6.875 / 15.4 / 1.1), (1000, 0.025)]
)
def test_a_deceleration_is_learnt_from_a_stop_that_is_too_long(metres, learnt):
    # From 4 to 1.5 m/s should take 1.2 + 13.75 m. A tenth more, and 0.25 m, are let pass.
    assert Watched().slows((10, 0, 4), (11, metres, 1.5)).deceleration == approx(learnt)


def test_the_alarm_gives_the_stop_that_was_seen():
    assert Watched().slows((10, 5, 4), (11, 26.2, 1.5)).alarms == {
        "deceleration_missed": "it took 21.2 m to slow from 4.0 to 1.5 m/s, which misses its "
        "deceleration of 0.5 m/s²; planning for 0.31 until you correct the option"
    }


@pytest.mark.parametrize(
    ("speeds", "judged"),
    [
        pytest.param({0: 4, 1: 2}, "100.0 m to slow from 4.0", id="halved"),
        pytest.param({0: 4, 1: 2.1}, None, id="not halved"),
        pytest.param({0: 0.4, 1: 0.2}, "100.0 m to slow from 0.4", id="slow"),
        pytest.param({0: 0.39, 1: 0.1}, None, id="too slow to tell"),
        pytest.param({0: 4, 1.2: 1}, "100.0 m to slow from 4.0", id="a late pose"),
        pytest.param({0: 4, 1.3: 1}, None, id="too late a pose"),
        pytest.param({5: 4, 6: 4, 7: 1}, "100.0 m to slow from 4.0", id="a late stop"),
        pytest.param({5: 4, 5.5: 3.9, 6: 1}, "100.0 m to slow from 4.0", id="a dip"),
        pytest.param({0: 4, 1.2: 3.9, 1.3: 1}, None, id="a dip that lasts"),
        pytest.param({5: 4, 5.5: 3.8, 6: 1}, "200.0 m to slow from 4.0", id="braking has begun"),
        pytest.param({5: 4, 7: 0.6, 8: 0.2}, "100.0 m to slow from 0.6", id="from a new level"),
        pytest.param({5: 4, 6: 3, 7: 2.9, 8: 1}, "300.0 m to slow from 4.0", id="still slowing"),
        pytest.param({5: 4, 6: 3, 7: 2.95, 8: 1}, None, id="levelled off"),
    ],
)
def test_braking_is_judged_from_where_it_begins_for_as_long_as_it_goes_on(speeds, judged):
    poses = [(at, 100 * count, speed) for count, (at, speed) in enumerate(speeds.items())]
    alarm = Watched().slows(*poses).alarms.get("deceleration_missed")
    assert (alarm and alarm.removeprefix("it took ").partition(" m/s")[0][:-7]) == judged


@pytest.mark.parametrize(("speed", "learns"), [(0.15, False), (0.16, True)])
def test_drift_after_it_has_come_to_rest_is_not_held_against_its_brakes(speed, learns):
    assert bool(Watched().slows((0, 0, 1), (1, 1, speed), (2, 100, 0)).alarms) == learns
