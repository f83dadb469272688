"""The distance within a fan, held against GEOS."""

import math
import random

import pytest
import shapely

from plugins.interlocks.spatial.area import step
from plugins.interlocks.spatial.edges import Edges


def by_geos(outline, at, bearing, spread, limit):
    reach = limit / math.cos(math.radians(spread / 2))
    fan = shapely.Polygon([at, *(step(at, bearing + turn, reach) for turn in (-spread, 0, spread))])
    ahead = outline.intersection(fan)
    return limit if ahead.is_empty else min(limit, ahead.distance(shapely.Point(at)))


@pytest.mark.parametrize("seed", range(8))
def test_it_agrees_on_a_walk_through_a_field_with_ponds(seed):
    chance = random.Random(seed)
    ponds = [
        shapely.Point(chance.uniform(-20, 20), chance.uniform(-20, 20)).buffer(
            chance.uniform(0.01, 5), quad_segs=chance.choice([1, 8])
        )
        for _ in range(25)
    ]
    outline = (shapely.box(-20, -20, 20, 20) - shapely.union_all(ponds)).boundary
    edges, at, met = Edges(outline), (0.0, 0.0), 0
    for _ in range(300):
        at = step(at, chance.uniform(0, 360), chance.choice([0, 0.3, 2]))
        fan = chance.uniform(-360, 720), chance.uniform(2, 89.9), chance.uniform(0.1, 8)
        nearest = edges.nearest_in_fan(at, *fan)
        assert nearest == pytest.approx(by_geos(outline, at, *fan), abs=1e-9)
        met += nearest < fan[2]
    assert met > 20


@pytest.mark.parametrize(("east", "nearest"), [(1, math.hypot(1, 1 / 3**0.5)), (-1, 9), (1e-9, 0)])
def test_a_side_that_runs_parallel_to_the_fans_own(east, nearest):
    edges = Edges(shapely.LineString([(-50, east), (50, east)]))
    assert edges.nearest_in_fan((0, 0), 30, 30, 9) == pytest.approx(nearest, abs=1e-6)


def test_a_side_of_no_length_is_a_post():
    edges = Edges(shapely.LineString([(0.5, 0), (0.5, 0)]))
    assert [edges.nearest_in_fan((0, 0), bearing, 10, 9) for bearing in (0, 180)] == [0.5, 9]


def test_separate_rings_are_not_joined():
    rings = shapely.MultiLineString([[(5, -9), (5, -8)], [(5, 8), (5, 9)]])
    assert Edges(rings).nearest_in_fan((0, 0), 0, 10, 20) == 20


@pytest.mark.parametrize("way", [1, -1])
def test_a_long_side_is_met_far_from_both_its_ends(way):
    edges = Edges(shapely.LineString([(-900, 501), (900, 501)][::way]))
    for north in (-800, 800):
        assert edges.nearest_in_fan((north, 500), 90, 10, 9) == pytest.approx(1)
