"""`ranges`, from frames that pymavlink makes."""

import math

import pytest

from tests.plugins.vehicles.mavlink.helper import Puppet

UNKNOWN = 65535


def scan(puppet, centimetres, **fields):
    distances = [*centimetres, *[UNKNOWN] * (72 - len(centimetres))]
    puppet.say("obstacle_distance", distances=distances, max_distance=1000, **fields)
    return (puppet.rig.published("telemetry/ranges") or [None])[-1]


def sensor(puppet, **fields):
    puppet.say("distance_sensor", max_distance=700, quaternion=[0] * 4, **fields)
    return puppet.rig.latest("ranges")


def test_a_scan_keeps_no_return_apart_from_not_seen():
    assert scan(Puppet(), [250, 1001, UNKNOWN, 0], increment=10, angle_offset=-20, frame=12) == {
        "bearings": [-20, -10, 10], "distances": [2.5, None, 0],
        "widths": [10] * 3, "reaches": [10] * 3,
    }  # fmt: skip


def test_a_scan_that_counts_from_north_is_turned_to_the_nose():
    puppet = Puppet()
    puppet.position["hdg"] = 9000
    puppet.beat()
    assert scan(puppet, [100, 200], increment_f=-2.5)["bearings"] == [-90, -92.5]


def test_a_companion_computers_scan_counts():
    ranges = scan(Puppet(), [100], increment=5, frame=12, source=(1, 196))
    assert ranges["distances"] == [1]


def test_level_sensors_are_joined_and_dated_by_the_oldest_until_it_is_dropped():
    puppet = Puppet()
    sensor(puppet, current_distance=120, orientation=0, horizontal_fov=math.radians(30))
    puppet.rig.run(0.5)
    sensor(puppet, current_distance=50, orientation=25, id=1)  # It looks down.
    sensor(puppet, current_distance=50, orientation=2, id=2, signal_quality=1)
    ranges = sensor(puppet, current_distance=700, orientation=4, id=14)
    assert (ranges["bearings"], ranges["distances"]) == ([0, -180], [1.2, None])
    assert ranges["widths"] == pytest.approx([30, 45])
    assert puppet.rig.vehicle.latest("vehicle", "ranges").age == pytest.approx(0.5)
    puppet.rig.run(1)
    assert sensor(puppet, current_distance=300, orientation=4, id=14)["distances"] == [3]


def test_a_sensor_that_repeats_a_reading_goes_stale():
    puppet = Puppet()
    for _ in range(7):
        puppet.rig.run(0.5)
        scan(puppet, [100], increment=5, frame=12, time_usec=7_000_000)
    assert puppet.rig.vehicle.latest("vehicle", "ranges").age == pytest.approx(3)
