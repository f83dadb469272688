import math
import random

import numpy as np
import pytest

from gateway.errors import Refused
from gateway.testing import Rig
from plugins.vehicles.asv.driver import Asv
from plugins.vehicles.asv.elevation import ElevationMap
from plugins.vehicles.asv.mapper import Mapper
from plugins.vehicles.asv.scanner import Scanner
from plugins.vehicles.asv.terrain import Terrain
from tests.plugins.vehicles.asv import wire
from tests.plugins.vehicles.asv.helper import HALT_S, assert_safely_at_rest, ready_rig


def height(elevation, x, y):
    point = np.array([x, y], dtype=float)
    return float(elevation.around(point, 2).height_at(point))


def known_cells(rig):
    heights = rig.driver.mapper.map.around(np.zeros(2), 64).heights
    return heights[np.isfinite(heights)]


def one_return(line, point, steps):
    ranges = [255] * 1024
    ranges[32 * line + point] = steps
    return ranges


def test_heights_are_kept_in_eighths_of_a_foot_in_half_foot_cells():
    elevation = ElevationMap()
    elevation.store(np.array([[-0.1, 3.2, 1.3]]))
    assert height(elevation, -0.49, 3.49) == 1.25
    assert math.isnan(height(elevation, 0.01, 3.2))


@pytest.mark.parametrize("far", [(129, 1), (1, -127)])
def test_the_map_wraps_round_and_forgets(far):
    elevation = ElevationMap()
    elevation.store(np.array([[1, 1, 2.0], [5, 5, 3.0]]))
    assert math.isnan(height(elevation, *far))
    elevation.store(np.array([[*far, 7.0]]))
    assert (height(elevation, *far), height(elevation, 5, 5)) == (7, 3)
    assert math.isnan(height(elevation, 1, 1))


@pytest.mark.parametrize(("neighbour", "usable"), [(3 / 8, True), (-1 / 2, False), (None, False)])
def test_a_foothold_needs_four_known_neighbours_within_three_eighths(neighbour, usable):
    points = [(0, 0, 0), (0.5, 0, 0), (-0.5, 0, 0), (0, 0.5, 0), (0, -0.5, neighbour)]
    elevation = ElevationMap()
    elevation.store(np.array(points, dtype=float))
    assert np.isfinite(elevation.around(np.zeros(2), 4).foothold_at(np.zeros(2))) == usable


def test_a_range_is_placed_from_where_the_body_was_at_its_line():
    rig = Rig(Asv, sim=None)
    ranges = one_return(31, 0, 160)  # 20 ft, 15 degrees down and 40 to the left.
    ranges[31] = 64  # 8 ft, 75 degrees down and 40 to the right.
    rig.feed(wire.scan(ranges, first=(0, 0, 6, 0, 0, 0), last=(2, 0, 6, 0, 0, 0)))
    assert len(known_cells(rig)) == 2
    assert height(rig.driver.mapper.map, 2 + 7 + 14.80, 12.42) == 1.875
    assert height(rig.driver.mapper.map, 7 + 1.59, -1.33) == -0.75


@pytest.mark.parametrize("field", range(6))
def test_a_nan_never_enters_the_map(field):
    rig = Rig(Asv, sim=None)
    pose = [0, 0, 6, 0, 0, 0]
    pose[field] = math.nan
    rig.feed(wire.scan(one_return(5, 5, 60), first=pose))
    assert rig.vehicle.line.receiver.bad_frames == 1
    assert len(known_cells(rig)) == 0


@pytest.mark.parametrize(
    "ranges", [bytes(1024), bytes([80]) * 1024, random.Random(1).randbytes(1024)], ids=len
)
def test_nonsense_is_refused_even_by_an_empty_map(ranges):
    rig = Rig(Asv, sim=None)
    rig.feed(wire.scan(ranges))
    assert len(known_cells(rig)) == 0


def test_a_scan_spread_over_too_much_ground_is_refused():
    rig = Rig(Asv, sim=None)
    rig.feed(wire.scan(one_return(0, 5, 60), last=(500, 0, 6, 0, 0, 0)))
    assert len(known_cells(rig)) == 0


def test_a_smooth_scan_that_contradicts_the_map_is_refused():
    rig = ready_rig()
    rig.feed(wire.scan([30 + line for line in range(32) for _ in range(32)]))
    assert np.abs(known_cells(rig)).max() <= 1 / 8


def test_a_ditch_casts_a_shadow_that_is_not_filled_in():
    mapper, pose = Mapper(), np.array([24.0, 0, 6, 0, 0, 0])
    mapper.add(Scanner(Terrain("ditch", 0), 0).sweep(0, pose, pose))
    near, inside, far = (height(mapper.map, x, 0) for x in (38.7, 40.2, 42.2))
    assert abs(near) <= 1 / 8 and math.isnan(inside) and abs(far) <= 1 / 8


def test_the_published_map_lies_north_and_east():
    rig = ready_rig(terrain="rough")
    rig.run(1)
    report = rig.latest("map")
    down = np.array(report["down_cm"], dtype=float) / 100
    north, east = np.indices(down.shape) * report["cell"]
    x, y = (north + report["north"]) / 0.3048, -(east + report["east"]) / 0.3048
    errors = np.abs(down + rig.simulator.terrain.height(x, y) * 0.3048)
    assert np.isfinite(errors).mean() > 0.9 and np.nanpercentile(errors, 90) < 0.04


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("silent", "no usable scans"),
        ("nan", "no usable scans"),
        ("noise", "noise"),
        ("blank", "contradict"),
        ("frozen", "stays the same"),
    ],
)
def test_a_failed_scanner_brings_a_stable_halt_on_known_ground(fault, words):
    rig = ready_rig(terrain="cliff", scanner_fault=fault, scanner_fails_at=5)
    with pytest.raises(Refused, match=f"the scanner has failed: .*{words}"):
        rig.hold(10, "velocity", forward=2.44)
    assert rig.simulator.moving
    rig.run(HALT_S)
    assert_safely_at_rest(rig)
    assert any(words in event["reason"] for event in rig.published("safety"))
    assert np.abs(known_cells(rig)).max() <= 1 / 8
    assert math.isnan(height(rig.driver.mapper.map, 50, 0)), "ground was mapped beyond the cliff"


def test_a_mended_scanner_resumes_nothing_but_allows_a_new_request():
    rig = ready_rig(scanner_fault="silent", scanner_fails_at=2)
    with pytest.raises(Refused):
        rig.hold(10, "velocity", forward=1)
    rig.simulator.scanner.fault = None
    rig.run(HALT_S)
    assert not rig.simulator.moving
    rig.hold(1, "velocity", forward=1)
    assert rig.simulator.moving
