"""The arithmetic of a stop, a turn and a setpoint."""

import math

import pytest
from pytest import approx

from gateway.sdk import Drive, Drive3D, Velocity, Velocity3D
from plugins.interlocks.spatial.figures import Turn
from tests.plugins.interlocks.bench import refusal
from tests.plugins.interlocks.planning import figures, motion


def test_a_stop_runs_on_and_then_brakes_and_the_speed_for_a_room_is_its_inverse():
    gentle = figures(braking=0.5)
    assert gentle.stopping_distance(3, 0.5) == approx(3 * 0.8 + 9)
    assert gentle.speed_within(11.4, 0.5) == approx(3)
    assert gentle.speed_within(-1, 0.5) == approx(0)


def test_a_goto_overshoots_by_six_tenths_of_what_a_velocity_does():
    assert figures(overshoot=0.5).peak_of(2) == approx(2.6)


@pytest.mark.parametrize(
    ("lag", "hold", "seconds"),
    [(0, 0, 0.2 + 0.3 + 0.5 + 4), (0.8, 2, 0.2 + 0.8 + 2 + 4), (0.8, 0, 0.2 + 0.8)],
)
def test_it_may_turn_until_at_rest_unless_its_driver_says_how_soon_a_stop_straightens_it(
    lag, hold, seconds
):
    assert figures(braking=0.5, hold=hold, lag=lag).turning_time(2, 0.2) == approx(seconds)


@pytest.mark.parametrize(
    ("turns", "swing"),
    [
        ([Turn(0.5)], (0, 1.5)),
        ([Turn(-10)], (30, 0)),
        ([Turn(10, either_way=True)], (30, 30)),
        ([Turn(10), Turn(-2), Turn(5)], (6, 30)),
    ],
)
def test_the_swing_to_each_side_is_that_of_the_hardest_turn_that_way(turns, swing):
    assert figures().swing(turns, seconds=3, metres=1) == swing


def test_a_car_swings_only_as_far_as_it_goes_on_a_circle_tighter_than_declared():
    swing = figures(turn_radius=2.5).swing([Turn(1000, lock=0.5)], seconds=3, metres=3)
    assert swing == approx((0, math.degrees(3 / 4)))


def test_effort_counts_from_where_the_vehicle_begins_to_move():
    stiff = figures(dead_effort=0.2)
    assert [stiff.speed_of(effort) for effort in (-0.6, 0.1, 1)] == approx([-1, 0, 2])
    assert figures(top_speed=None).speed_of(1) == 0


@pytest.mark.parametrize(
    ("args", "expected"),
    [
        (Velocity3D(2, 4, 30, -2), (3, 6, -3, Turn(30))),
        (Velocity(2), (3, 0, 0, Turn())),
        (Drive3D(0.5, -0.5, 1, 0.25), (1, 2, 0.5, Turn(-45, 0.5))),
        (Drive(0, 0.5), (0, 0, 0, Turn(45, 0.5, either_way=True))),
        (Drive(-1, 0.5), (-2, 0, 0, Turn(45, 0.5, either_way=True))),
    ],
)
def test_a_setpoint_is_the_most_that_it_may_make_the_vehicle_do(args, expected):
    assert figures(overshoot=0.5).motion(args) == expected


def test_a_cars_drive_sets_its_wheels_so_that_only_distance_bounds_its_turn():
    car = figures(turn_radius=2.5)
    turns = [car.motion(Drive(1, turn)).turn for turn in (-0.5, 0, 0.25)]
    assert turns[1].rate == 0
    swing = car.swing(turns, seconds=0.01, metres=2)
    assert swing == approx((math.degrees(0.5), math.degrees(0.25)))


def test_with_no_top_speed_only_rest_can_be_planned_for():
    assert figures(top_speed=None).motion(Drive()).travel(0).speed == 0
    assert refusal(figures(top_speed=None).motion, Drive(turn=1)) == (
        "`drive` needs the option top_speed, to know how fast it is"
    )


def test_travel_is_along_the_heading_or_with_none_in_any_direction():
    assert motion(3, 3).travel(90) == approx((math.hypot(3, 3), 135, 0))
    assert motion(3, 4).travel(None) == (5, 0, 180)


@pytest.mark.parametrize(
    ("args", "shares", "scaled"),
    [
        (Velocity3D(2, -4, 30, 1), (0.5, 0.5, 0.25), Velocity3D(1, -2, 15, 0.25)),
        (Velocity(1), (0.9999, 1, 1), Velocity(0.999)),
        (Drive(-0.75, 1), (0.5, 1, 1), Drive(-0.5, 1)),
        (Drive3D(0.75, 0, 0.25), (0, 1, 1), Drive3D(0, 0, 0.25)),
    ],
)
def test_a_share_is_of_the_speed_and_is_rounded_down(args, shares, scaled):
    assert figures(dead_effort=0.25).scaled(args, *shares) == scaled


def test_a_whole_share_changes_nothing_and_no_share_is_a_plain_zero():
    stiff = figures(dead_effort=0.2)
    for effort in range(100):
        assert stiff.scaled(Drive(effort / 100), 1, 1, 1) == Drive(effort / 100)
    assert str(stiff.scaled(Drive(0.0, -1.0), 1, 0.0, 1).turn) == "0.0"
