"""What a fence tells the operator, front ends and autopilots about itself."""

from unittest.mock import ANY

import pytest

from gateway.sdk import Source
from plugins.interlocks.spatial.geofence import Geofence
from tests.plugins.interlocks.bench import SpatialBench, refusal
from tests.plugins.interlocks.drawn import FIELD, IN_FIELD, geojson, square
from tests.plugins.interlocks.spatial_rig import SQUARE

SHED = square(2, 3, 4)


def fenced(**options):
    return SpatialBench(Geofence, options)


@pytest.fixture
def site(tmp_path):
    (tmp_path / "site.geojson").write_text(geojson((FIELD, {})))
    return str(tmp_path / "site.geojson")


def test_options_that_make_no_fence_are_told_what_would(site):
    assert refusal(fenced) == "give a polygon, keep_out, file, depth or altitude"
    assert refusal(fenced, file=site, polygon=SQUARE) == (
        "give the fence either in metres or as a file, not both"
    )
    assert refusal(fenced, depth=[1, 9], altitude=[0, 9]) == (
        "depth and altitude leave no room; the lower bound comes first"
    )
    assert refusal(fenced, polygon=FIELD).splitlines() == [
        "the fence leaves no room inside its margin of 0.5 m",
        "polygon: is only 0.002 m across, at [50.001, 8.001], so it is probably in degrees; give "
        "metres north and east of the origin, or put the degrees in a `file`",
    ]


@pytest.mark.parametrize("bounds", [{"depth": [0, 0]}, {"altitude": [0, 0]}])
def test_a_vehicle_can_be_held_at_one_level_if_its_pose_has_a_depth(bounds):
    bench = fenced(**bounds).place(0)
    assert refusal(bench.check, "drive", forward=1) == "the pose of cart has no depth"
    assert bench.place(0, down=0).granted("drive", forward=1, down=1).down == 0


def test_a_pose_that_lacks_the_fences_units_is_named(site):
    for options, lacks in ({"file": site}, "lat and lon"), ({"polygon": SQUARE}, "north and east"):
        bench = fenced(**options).report("pose")
        assert refusal(bench.check, "drive", forward=1) == f"the pose of cart has no {lacks}"
    unplaced = fenced(polygon=SQUARE).place(0).interlock
    assert refusal(unplaced.fence_shapes) == "the pose of cart has no lat and lon"


def test_front_ends_are_given_each_zone_as_it_was_written(site):
    assert fenced(keep_out=[SHED], pose_from="gps").interlock.describe() == {
        "stopping": ANY,
        "frame": "metres",
        "zones": [{"keep": "out", "rings": [SHED]}],
        "pose_from": "gps",
    }
    assert fenced(file=site).interlock.describe()["frame"] == "degrees"


def test_front_ends_are_given_the_figures_that_a_stop_is_planned_with():
    given = {"polygon": SQUARE, "deceleration": 2, "reaction": 0.25}
    figures = fenced(**given, keeps_setpoint=3).interlock.describe()["stopping"]
    assert figures == {"delay": 3.25, "deceleration": 2}


@pytest.mark.parametrize(
    ("options", "shapes"),
    [
        ({"polygon": SQUARE, "keep_out": [SHED]}, [("the outline", True), ("a keep-out", False)]),
        ({"keep_out": [SHED]}, [("a keep-out", False)]),
    ],
)
def test_an_autopilot_is_given_each_ring_under_a_name(options, shapes):
    interlock = fenced(**options).place(0, lat=50, lon=8).interlock
    assert [shape[:2] for shape in interlock.fence_shapes()] == shapes


def test_a_fence_of_depths_alone_has_no_rings_and_needs_no_pose_to_say_so():
    assert fenced(depth=[0, 9]).interlock.fence_shapes() == []


def test_a_file_is_judged_against_the_vehicles_origin(site):
    bench = fenced(file=site)
    assert bench.account(cart=Source(IN_FIELD, False))[0].endswith("the origin is inside it")
    bench.account(cart=Source(IN_FIELD[::-1], False))
    [flaw] = bench.interlock.reported_flaws
    assert flaw.endswith("latitude and longitude swapped")


def test_a_fence_that_a_keep_out_cuts_in_two_cannot_be_given_to_an_autopilot():
    river = [[-1, -20], [-1, 20], [1, 20], [1, -20]]
    assert refusal(fenced(polygon=SQUARE, keep_out=[river]).interlock.fence_shapes) == (
        "the fence is in 2 separate parts, and an autopilot takes one"
    )
