from unittest.mock import ANY

import pytest
import shapely

from gateway.errors import ConfigError, Interlocked
from gateway.sdk import Source
from plugins.interlocks.spatial.separation import Separation
from tests.plugins.interlocks.bench import SpatialBench, refusal
from tests.plugins.interlocks.spatial_rig import PlacedRig


def beside(pose, age=0, **options):
    rig = PlacedRig(Separation, distance=5, others=["boat"], **options)
    rig.vehicle.observe("boat", "pose", pose, age)
    return rig


def test_it_slows_towards_the_other_and_not_away_from_it():
    def granted(forward, **boat):
        rig = beside({"north": 7, "east": 0, **boat}, same_origin=True).place(0, 0)
        return rig.granted(forward=forward)["forward"]

    assert granted(-2) == -2
    assert granted(2) == pytest.approx(1.05, abs=0.03)  # Stops in 1.4 m.
    assert 0 < granted(2, speed=0.8) < 0.5, "a moving neighbour needs room of its own"


def test_vehicles_with_different_origins_are_compared_in_degrees():
    rig = beside({"north": 0, "east": 0, "lat": 50.0002, "lon": 8}).place(0, 0, lat=50, lon=8)
    rig.command("goto", north=0, east=50)
    with pytest.raises(Interlocked, match=r"would cross the 5 m around boat at north 16\.6"):
        rig.command("goto", north=50, east=0, depth=3)
    rig.command("goto", north=10, east=0, depth=3)
    assert rig.request("describe")["interlocks"]["separation"]["others"] == ["boat"]


def test_it_trips_before_the_distance_is_lost():
    rig = beside({"north": 12, "east": 0}, same_origin=True, max_pose_age=60)
    assert 3.5 < rig.travel(0, 2, seconds=10) < 4.4


@pytest.mark.parametrize(
    ("pose", "age", "message"),
    [({"lat": 51, "lon": 8}, 2, "pose of boat is stale"), ({}, 0, "boat has no lat and lon")],
)
def test_not_knowing_where_the_other_is_refuses(pose, age, message):
    with pytest.raises(Interlocked, match=message):
        beside(pose, age).place(0, 0, lat=50, lon=8).granted(forward=1)


def test_a_vehicle_cannot_keep_away_from_itself():
    with pytest.raises(ConfigError, match="must not name the vehicle itself"):
        PlacedRig(Separation, distance=5, others=["cart"])


def test_a_car_that_is_too_near_may_not_turn_round_towards_the_other():
    rig = PlacedRig(Separation, distance=5, others=["boat"], same_origin=True, turn_radius=1)
    rig.vehicle.observe("boat", "pose", {"north": 4, "east": 0}, 0)
    with pytest.raises(Interlocked, match="back away"):
        rig.place(0, 0).command("goto", north=-9, east=0)


def apart(**options):
    return SpatialBench(Separation, {"distance": 5, "others": ["boat"], **options})


def test_it_describes_itself():
    bench = apart(others=["boat", "tug"])
    assert bench.interlock.describe() == {"distance": 5, "others": ["boat", "tug"], "stopping": ANY}
    first, *_, last = bench.account()
    assert first.startswith("keeps 0.5 m from the 5 m around boat, tug, braking")
    assert last == "does not restrain the others: put one on each"


def test_it_cannot_keep_away_from_the_receiver_that_it_carries():
    assert refusal(apart, pose_from="boat") == (
        "others: must not name the vehicle itself, or the source of its pose"
    )


def test_its_own_pose_is_named_if_it_has_no_place():
    bench = apart(same_origin=True).report("pose")
    assert refusal(bench.check, "drive", forward=1) == "the pose of cart has no north and east"


def test_metres_from_two_origins_are_a_flaw():
    bench = apart(same_origin=True)
    bench.account(cart=Source((50, 8), False), boat=Source((51, 8), False))
    assert bench.interlock.reported_flaws == [
        "same_origin: cart, boat do not share an origin, so their metres cannot be compared; "
        "give each the same `origin`, or leave same_origin out"
    ]


def test_the_ground_to_keep_out_of_just_holds_the_circle_around_the_other():
    keep_out = apart(same_origin=True).place(7, 0, of="boat").interlock.keep_out()
    assert 5 <= keep_out.exterior.distance(shapely.Point(7, 0)) < 5.01
