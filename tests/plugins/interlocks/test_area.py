"""Room, the way in, and where a path leaves an area."""

import pytest
import shapely
from pytest import approx

from plugins.interlocks.spatial.area import Area, step

FIELD = shapely.box(-100, -100, 100, 100)


def test_a_step_runs_along_its_bearing():
    assert step((1, 2), 30, 2) == approx((1 + 3**0.5, 3))


@pytest.mark.parametrize(("bearing", "spread", "room"), [(0, 9, 2), (180, 89, 5), (180, 90, 2)])
def test_room_is_to_the_edge_in_the_fan_and_a_half_circle_counts_as_all_round(
    bearing, spread, room
):
    assert Area(FIELD).room((98, 0), bearing, spread, needed=5) == approx(room)


@pytest.mark.parametrize("bearing", [-59, -30, 0, 30, 59])
def test_a_post_is_seen_anywhere_in_the_fan(bearing):
    post = shapely.Point(step((0, 0), bearing, 4.99)).buffer(0.001)
    assert Area(FIELD - post).room((0, 0), 0, 60, needed=5) == approx(4.989, abs=1e-4)


@pytest.mark.parametrize("north", [99.5, 100, 100.5])
def test_the_way_in_is_straight_from_the_edge_whichever_side_of_it_the_vehicle_is(north):
    skewed = Area(shapely.affinity.rotate(FIELD, 20, origin=(0, 0)))
    off_by = 5 if north == 100 else 1e-6  # On the edge itself, it is only felt for.
    assert skewed.inward(step((0, 0), 20, north)) % 360 == approx(200, abs=off_by + 1e-6)


def test_the_way_in_from_the_edge_of_a_narrow_lane_is_across_it():
    lane = Area(shapely.box(0, -100, 0.5, 100))
    assert (lane.inward((0, 0)), lane.inward((0.5, 0))) == (0, 180)


@pytest.mark.parametrize(("least", "holds"), [(2, True), (2.01, False)])
def test_ground_is_held_with_exactly_its_clearance(least, holds):
    assert Area(FIELD).holds(shapely.box(0, 0, 98, 1), least) == holds


@pytest.mark.parametrize(
    ("start", "end", "holds"),
    [(0, 99, True), (99.5, 101, False), (101, 0, True), (101, -101, False)],
)
def test_only_the_ground_by_which_it_comes_in_may_be_outside(start, end, holds):
    assert Area(FIELD).holds_ahead((start, 0), shapely.box(start, -1, end, 1)) == holds


@pytest.mark.parametrize(
    ("path", "breach"),
    [
        pytest.param([(105, 0), (105, 0), (102, 0), (0, 0)], None, id="in by stages"),
        pytest.param([(105, 0), (105, 0)], None, id="staying put"),
        pytest.param([(100, 0), (100.01, 0), (0, 0)], None, id="a wobble at the edge"),
        pytest.param([(100, 0), (99.99, 0), (100.01, 0), (0, 0)], (100, 0), id="in, and a wobble"),
        pytest.param([(105, 0), (99.5, 0), (101, 0), (0, 0)], (100, 0), id="in, and out again"),
        pytest.param([(100.1, 0), (100.09, 0), (100.11, 0)], (100.11, 0), id="ending further out"),
        pytest.param([(101, 0), (99, 20.2)], None, id="ten times the shortest way"),
        pytest.param([(101, 0), (99, 20.32)], (101, 0), id="a little longer"),
        pytest.param([(101, 0), (100.5, 0), (100.5, 2), (100.5, 4), (0, 4)], None, id="along"),
        pytest.param([(101, 0), (100.5, 0), (100.5, 2), (100.5, 5)], (100.5, 2), id="far along"),
    ],
)
def test_a_path_from_outside_must_keep_coming_in(path, breach):
    assert Area(FIELD).first_breach(path) == breach


def test_the_way_out_of_a_keep_out_is_not_through_its_middle():
    area = Area(FIELD - shapely.box(0, -10, 4, 10))
    assert area.first_breach([(0.5, 0), (-5, 0)]) is None
    assert area.first_breach([(0.5, 0), (5, 0)]) == (0.5, 0)
