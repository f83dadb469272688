"""The simulator must notice each mishap, or its silence elsewhere would prove nothing."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from plugins.vehicles.asv.protocol import Body, Order, Transfer
from plugins.vehicles.asv.stability import stability_margin_ft
from plugins.vehicles.asv.terrain import Terrain
from plugins.vehicles.asv.walker import Walker


def obey(walker, ticks, transfers=None, velocity=(0, 0, 0)):
    legs = tuple((transfers or {}).get(leg, Transfer()) for leg in range(6))
    for tick in range(ticks):
        walker.obey(Order(Body(walker.body.pose, np.array(velocity), np.zeros(3)), legs), tick)
    return walker.fault


def step_to(ahead, left=3, lift=0.5):
    return Transfer(True, 0.5, lift, (ahead, left, -6), lift, lift)


def test_a_good_step_is_no_mishap():
    walker = Walker(Terrain("flat", 0))
    assert obey(walker, 8, {0: step_to(8)}) is None
    assert walker.feet[0] == pytest.approx([8, 3, 0]) and all(walker.supporting)


def test_a_fall():
    assert "fell" in obey(Walker(Terrain("flat", 0)), 1, dict.fromkeys((0, 1, 2), step_to(7)))


def test_a_foot_on_nothing():
    walker = Walker(Terrain("cliff", 0))
    walker.body.pose[0] += 42
    walker.feet[:, 0] += 42
    assert obey(walker, 8, {0: step_to(8)}) == "the front_left foot came down on nothing"


def test_a_foot_that_is_not_lifted_clear():
    walker = Walker(Terrain("slope", 0))
    walker.body.pose[0] += 3.8
    walker.feet[:, 0] += 3.8
    assert "struck the ground" in obey(walker, 8, {0: step_to(8.5, lift=0.1)})


@pytest.mark.parametrize(
    ("velocity", "safe_ticks"), [((4, 0, 0), 12), ((0, 4, 0), 7), ((0, 0, 4), 7), ((0, 0, -4), 8)]
)
def test_a_leg_past_its_reach(velocity, safe_ticks):
    walker = Walker(Terrain("flat", 0))
    assert obey(walker, safe_ticks - 1, velocity=velocity) is None
    assert "past its reach" in obey(walker, 5, velocity=velocity)


def test_a_seed_repeats_its_ground():
    x = np.linspace(-40, 40, 200)
    first, again, other = (Terrain("rough", seed).height(x, x) for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).any() and np.ptp(first) > 0.5


points = st.tuples(st.integers(-9, 9), st.integers(-6, 6))


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(st.lists(points, max_size=6), points)
def test_the_planners_stability_margin_agrees_with_shapely(feet, centre):
    hull, point = shapely.MultiPoint(feet).convex_hull, shapely.Point(centre)
    margin = stability_margin_ft(feet, [centre])
    if hull.area and hull.contains(point):
        assert margin == pytest.approx(hull.boundary.distance(point))
    else:
        assert margin <= 1e-9
