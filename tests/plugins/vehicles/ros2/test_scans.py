import math

import pytest

from gateway.errors import Interlocked
from gateway.testing import Rig
from plugins.interlocks.spatial.geofence import Geofence
from plugins.interlocks.spatial.obstacle import Obstacle
from plugins.vehicles.ros2.driver import RosRobot
from tests.plugins.vehicles.ros2.helper import FedRig

INF, NAN = math.inf, math.nan
BRAKES = {"deceleration": 1.0}


def beams(metres, options=None, **fields):
    rig = FedRig(**options or {})
    rig.scan(metres, **fields)
    ranges = rig.latest("ranges")
    pairs = zip(ranges["bearings"], ranges["distances"], strict=True)
    return {round(bearing) % 360: distance for bearing, distance in pairs}


@pytest.mark.parametrize(
    ("options", "fields", "expected"),
    [
        ({}, {}, {0: 1, 270: 2, 180: 3, 90: 4}),
        ({}, {"angle_increment": -math.pi / 2}, {0: 1, 90: 2, 180: 3, 270: 4}),
        ({"scan_upside_down": True}, {}, {0: 1, 90: 2, 180: 3, 270: 4}),
        ({"scan_bearing": 90}, {}, {90: 1, 0: 2, 270: 3, 180: 4}),
        ({"scan_forward": 1.5}, {}, {0: 2.5, 307: 2.5, 180: 1.5, 69: 4.272}),
        ({"scan_right": 1}, {}, {45: 1.414, 270: 1, 162: 3.162, 90: 5}),
    ],
)
def test_bearings_run_clockwise_from_the_nose_however_it_is_mounted(options, fields, expected):
    assert beams([1, 2, 3, 4], options, **fields) == expected


def test_each_kind_of_bad_beam():
    seen = beams([INF, 11.0, -INF, NAN, 0.0, 0.05, -1.0, 5.0])
    assert seen == {0: None, 315: None, 270: 0, 45: 5}


def test_fine_beams_are_merged_and_keep_the_nearest_return():
    rig = FedRig()
    rig.scan([NAN, INF, 0.7, 9.0] + [INF] * 3596)
    distances = rig.latest("ranges")["distances"]
    assert len(distances) == 720 and distances[0] == 0.7 and not any(distances[1:])


def test_a_scan_is_as_old_as_its_first_beam():
    rig = FedRig()
    rig.scan([1, 2], scan_time=0.2)
    assert rig.age_of("ranges") == pytest.approx(0.2, abs=0.01)


@pytest.mark.parametrize(
    "absurd",
    [
        {"ranges": b""}, {"ranges": b"12345"}, {"angle_min": NAN}, {"angle_increment": 0.0},
        {"angle_increment": 90.0}, {"range_max": INF}, {"range_max": 0.0}, {"range_min": NAN},
    ],
)  # fmt: skip
def test_an_absurd_scan_is_dropped_and_counted(absurd):
    rig = FedRig()
    rig.scan([1, 2, 3, 4], **absurd)
    rig.run(0.5)
    assert not rig.published("telemetry/ranges")
    assert rig.latest("topics")["dropped"] == {"scan": 1}


def test_one_failed_beam_is_bridged_but_a_blind_sector_is_not_driven_into():
    rig = FedRig({Obstacle: BRAKES}).report(0.3)
    rig.acquire()
    rig.scan([NAN] + [INF] * 359)
    assert rig.command("velocity", forward=0.5)["args"]["forward"] == 0.5
    rig.scan([NAN] * 5 + [INF] * 351 + [NAN] * 4)
    with pytest.raises(Interlocked, match="sees nothing"):
        rig.push()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "mount",
    [{}, {"scan_forward": -0.3, "scan_right": 0.3, "scan_bearing": 90, "scan_upside_down": True}],
)
def test_the_simulated_robot_stops_at_its_margin_from_a_wall(mount, sign):
    rig = Rig(RosRobot, mount, sim={"walls": 3}, interlocks={Obstacle: BRAKES}, format=2)
    rig.run(1)
    rig.acquire()
    rig.hold(10, "velocity", forward=sign)
    assert 2.3 < sign * rig.simulator.place.real < 2.55


def test_a_fade_at_full_speed_ends_inside_a_fence_that_knows_the_robots_timeout():
    fence = {Geofence: BRAKES | {"polygon": [[-4, -4], [-4, 4], [4, 4], [4, -4]]}}
    for seconds in (1, 2, 3, 4):
        rig = Rig(RosRobot, {"keeps_setpoint": 2}, interlocks=fence, format=2)
        rig.run(1)
        rig.acquire()
        rig.hold(seconds, "drive", forward=1)
        rig.fade(20)
        rig.run(10)
        assert 2 < rig.simulator.place.real < 4
