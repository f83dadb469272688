"""What successive poses show of a vehicle's motion."""

import math

import pytest
from pytest import approx

from gateway.sdk.interlock import Reading
from plugins.interlocks.spatial.track import Fix, Track, Travel, bearing_to, pair
from tests.plugins.interlocks.bench import refusal


def pose(seen_at, north=0.0, east=0.0, age=0.0, **data):
    return Reading(data, age), (north, east), seen_at + age


def after(*poses, time_scale=1):
    track = Track(time_scale, max_pose_age=1.5)
    return [track.fix(*each) for each in poses][-1]


def blur(step):
    """How unsure the direction of a step is, when each end may be 2 cm out."""
    return math.degrees(math.asin(0.02 / step))


@pytest.mark.parametrize("given", [{"north": 1}, {"east": 1}, {"north": "1", "east": 1}])
def test_half_a_position_is_none(given):
    assert refusal(pair, given, "north", "east", "gps") == "the pose of gps has no north and east"


def test_a_bearing_runs_clockwise_from_north():
    assert bearing_to((1, 2), (0, 3)) == 135


def test_one_pose_shows_a_speed_but_no_direction_and_ages_in_the_vehicles_seconds():
    first = after(pose(0, 1, 2, age=0.5, heading=30, down=4, speed=-3), time_scale=4)
    assert first == Fix((1, 2), 2, 30, 4, Travel(3), 0, 0)


@pytest.mark.parametrize(("gap", "speed"), [(2.5, 4), (3, 0)])
def test_poses_further_apart_than_twice_the_greatest_age_show_no_motion(gap, speed):
    assert after(pose(10), pose(10 + gap, 10)).travel.speed == speed


def test_speed_is_the_poses_own_or_else_its_steps_between_observations():
    assert after(pose(10, age=0.25), pose(11, 0, 2, age=1)).travel == approx((2, 90, blur(2)))
    assert after(pose(10), pose(11, 0, 2, speed=-3)).travel.speed == 3


@pytest.mark.parametrize(("step", "speed"), [(2, 4), (0.125, 0.25)])
def test_speed_is_in_the_vehicles_own_seconds(step, speed):
    assert after(pose(10), pose(10.125, step), time_scale=4).travel.speed == speed


def test_poses_that_arrive_together_bring_their_own_figures_and_keep_the_course():
    poses = pose(-1, -1, heading=0, down=1, speed=1), pose(0, heading=0, down=1, speed=1)
    together = after(*poses, pose(0.04, 0, 1, heading=9, down=2, speed=3))
    assert together == Fix((0, 1), 0, 9, 2, Travel(3, 0, blur(1)), 0, 0)
    assert after(*poses, pose(0.05, 0, 1)).travel.bearing == 90


def test_a_turn_is_measured_from_the_last_pose_and_bends_and_widens_the_course():
    turning = after(pose(0, -2, heading=0), pose(1, -1, heading=10), pose(1.5, heading=350))
    assert turning.turn_rate == -40
    assert turning.travel == approx((2, -5, blur(1) + 5))


@pytest.mark.parametrize("headings", [(None, 30), (30, None)])
def test_no_turn_shows_without_two_headings(headings):
    assert after(*(pose(at, heading=each) for at, each in enumerate(headings))).turn_rate == 0


@pytest.mark.parametrize(
    ("step", "interval", "measured_over"), [(0.1, 0.125, 0.2), (0.03, 0.25, 0.12)]
)
def test_a_slow_course_is_taken_over_a_fifth_of_a_metre_or_a_second(step, interval, measured_over):
    poses = [pose(count * interval, count * step) for count in range(-8, 1)]
    assert after(*poses).travel.spread == approx(blur(measured_over))


def test_a_step_within_the_positions_resolution_shows_no_direction():
    assert after(pose(0), pose(1, 0.02)).travel.spread == 180


@pytest.mark.parametrize(("slowest", "bearing"), [(0.07, 180), (0.075, 0)])
def test_a_course_is_not_taken_from_before_it_was_last_at_rest(slowest, bearing):
    poses = pose(0, speed=0.3), pose(0.25, 0.15, speed=slowest), pose(0.5, 0.1, speed=0.3)
    assert after(*poses).travel.bearing == bearing


def test_a_position_that_is_only_repeated_is_not_taken_for_rest():
    assert after(pose(0), pose(0.25), pose(0.5, 0.1)).travel.speed == 0.2


def test_the_sink_rate_is_taken_over_three_tenths_of_a_second():
    depths = {-0.5: 0, 0: 5, 0.15: 5, 0.3: 5.6}
    assert after(*(pose(at, down=down) for at, down in depths.items())).sink_rate == approx(2)
    assert after(pose(0), pose(1, down=5)).sink_rate == 0
    assert after(pose(0, down=5), pose(1)).sink_rate == 0
