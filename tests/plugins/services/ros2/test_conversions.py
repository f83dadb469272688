import math

import pytest

from plugins.services.ros2.odometry import Odometer, Odometry
from plugins.services.ros2.options import RosOptions
from plugins.services.ros2.reports import Fix, Reports
from plugins.services.ros2.twist import to_args
from tests.plugins.services.ros2.bench import twist


def state(name, data, *, t=1000.0, now=None, **body):
    return {"t": now or t, "telemetry": {name: {"t": t, "data": data, **body}}}


def test_left_up_and_anticlockwise_become_right_down_and_clockwise():
    args = to_args(twist(1, 2, 3, math.pi / 2), RosOptions("v"))
    assert args == {"forward": 1, "right": -2, "down": -3, "yaw_rate": -90}


def test_rounding_is_rest():
    assert to_args(twist(1e-9, -1e-17, yaw=-0.0), RosOptions("v")) == {}


def test_more_than_full_effort_keeps_its_curve():
    options = RosOptions("v", full_speed=1, full_turn_rate=2)
    assert to_args(twist(4, yaw=-2), options) == {"forward": 1, "turn": 0.25}


@pytest.mark.parametrize(("heading", "yaw"), [(0, 90), (90, 0), (180, -90), (300, 150)])
def test_odometry_is_east_north_up(heading, yaw):
    place = Odometer().note({"north": 1, "east": 2, "down": 3, "heading": heading}, 5).place
    assert (place.ground, place.up) == (2 + 1j, -3)
    assert math.degrees(place.yaw) == pytest.approx(yaw)


@pytest.mark.parametrize("speed", [None, 2.0])
@pytest.mark.parametrize(
    ("north", "east", "forward", "left"), [(0, 1, 2, 0), (0, -1, -2, 0), (1, 0, 0, 2)]
)
def test_the_twist_is_along_the_vehicles_own_axes(speed, north, east, forward, left):
    odometer = Odometer()
    odometer.note({"north": 0, "east": 0, "down": 0, "heading": 90}, 0)
    pose = {"north": north, "east": east, "down": 1, "heading": 90, "speed": speed}
    assert odometer.note(pose, 0.5)[1:] == pytest.approx((forward, left, -2, 0))


@pytest.mark.parametrize(("start", "end"), [(350, 10), (260, 280)])
def test_a_turn_to_the_right_is_negative_across_either_seam(start, end):
    odometer = Odometer()
    odometer.note({"north": 0, "east": 0, "heading": start}, 0)
    turned = odometer.note({"north": 0, "east": 0, "heading": end}, 1)
    assert turned.yaw_rate == pytest.approx(math.radians(-20))


@pytest.mark.parametrize(("north", "t"), [(1000, 1), (1, 60)], ids=["jump", "outage"])
def test_a_jump_or_an_outage_is_no_speed(north, t):
    odometer = Odometer()
    odometer.note({"north": 0, "east": 0, "heading": 0}, 0)
    assert odometer.note({"north": north, "east": 0, "heading": 0}, t).forward is None


def test_the_battery_is_a_fraction_and_discharges_negatively():
    (charge,) = Reports().read(state("battery", {"voltage": 12, "current": 3, "remaining": 80}))
    assert charge[1:] == (12, -3, 0.8)


def test_what_is_unknown_or_absurd_is_nan_and_only_the_absurd_is_counted():
    reports = Reports()
    (charge,) = reports.read(state("battery", {"voltage": 1e39, "remaining": 250, "current": None}))
    assert all(map(math.isnan, charge[1:])) and reports.invalid == 2
    assert not list(reports.read(state("pose", {"north": math.nan, "east": 0})))
    assert reports.invalid == 3


def test_a_report_is_stamped_when_it_was_observed_and_is_given_once():
    reports, pose = Reports(), {"north": 0, "east": 0, "lat": 1, "lon": 2}
    odometry, fix = reports.read(state("pose", pose, age=3.0, now=1000.5))
    assert isinstance(odometry, Odometry) and odometry.place.t == 997 and fix == Fix(997, 1, 2)
    assert not list(reports.read(state("pose", pose, age=3.0, now=1001)))
    assert not list(reports.read(state("pose", pose, t=1001.0, age=4.0)))


def test_a_report_left_over_from_long_ago_is_not_published():
    assert not list(Reports().read(state("battery", {"voltage": 12}, now=1060)))


def test_a_lost_fix_is_said_but_a_vehicle_that_never_had_one_says_nothing():
    reports = Reports()
    assert not list(reports.read(state("pose", {"heading": 0}, t=1)))
    assert list(reports.read(state("pose", {"lat": 1, "lon": 2}, t=2)))
    (lost,) = reports.read(state("pose", {"heading": 0}, t=3))
    assert math.isnan(lost.latitude)
