"""Keeping within an area, to the figure: what `geofence` and `separation` share."""

import pytest
from pytest import approx

from gateway.sdk import Handling, LocalFrame, Refused, Spot, Waypoint
from plugins.interlocks.spatial.geofence import Geofence
from tests.plugins.interlocks.bench import SpatialBench, refusal
from tests.plugins.interlocks.spatial_rig import SQUARE

HOME = {"north": 0, "east": 0}
BEYOND = "cart is moving beyond the fence"
BOAT = Handling(wander=5)


def fenced(handling=None, **options):
    return SpatialBench(Geofence, {"polygon": SQUARE, **options}, handling=handling)


def carrying_a_receiver(north, east, **options):
    """The vehicle's own metres are 100 north and 200 east of the fence's."""
    bench = fenced(pose_from="gps", **options)
    return bench.place(north + 100, east + 200).place(north, east, of="gps")


def test_from_outside_it_is_told_the_way_in_and_may_be_asked_for_the_whole_recovery_speed():
    clamp = fenced(Handling(overshoot=1)).place(0, 12, heading=270).check("velocity", forward=2)
    assert clamp.args.forward == 0.5
    assert clamp.reason == (
        "it is at or beyond the fence, so it may only go back in, at up to 0.5 m/s; "
        "the way in bears 270°"
    )


def test_a_dive_is_slowed_and_the_rest_of_its_setpoint_is_kept():
    clamp = fenced(depth=[0, 10]).place(0, down=8.45).check("velocity", forward=1, down=4)
    assert (clamp.args.forward, clamp.args.down) == approx((1, 1), abs=0.005)
    assert clamp.reason == "it must be able to stop within the depths of the fence"


@pytest.mark.parametrize(
    ("handling", "east", "course", "granted"),
    [
        (BOAT, 12, {"speed": 0, "bearing": 0}, 0.65),
        (BOAT, 9.5, {"speed": 0, "bearing": 0}, 0.65),
        (BOAT, 9.3, {"speed": 0, "bearing": 0}, 0.5),
        (BOAT, 12, {"speed": 0.4, "bearing": 330}, 0.65),
        (BOAT, 12, {"speed": 0.6, "bearing": 330}, 0.5),
        (BOAT, 12, {"speed": 1, "bearing": 270, "over": 0.01}, 0.65),
        (Handling(), 12, {"speed": 0, "bearing": 0}, 0.5),
    ],
)
def test_a_boat_that_makes_no_clear_headway_is_granted_more(handling, east, course, granted):
    bench = fenced(handling).place(0, 0).wait(5).arrive(0, east, **course)
    # The next pose comes half a second later, from the same place on the same course.
    bench.apply("velocity", forward=0.5).wait(0.5).place(0, east, speed=course["speed"])
    bench.place(0, 12, heading=270)
    assert bench.granted("velocity", forward=1).forward == approx(granted, abs=0.002)


@pytest.mark.parametrize(
    ("heading", "trips"), [(180, False), (0, False), (179, True), (None, True)]
)
def test_a_setpoint_that_opposes_a_drift_is_not_tripped_for_it(heading, trips):
    bench = fenced().arrive(0, 9.52, speed=0.5, bearing=90, heading=heading)
    assert bench.trip() == "at 0.5 m/s, cart must stop now for the fence"
    assert bool(bench.apply("velocity", forward=1).trip()) == trips


@pytest.mark.parametrize(("north", "trips"), [(8.9, False), (9, True)])
def test_it_is_tripped_when_a_stop_would_end_within_half_the_margin(north, trips):
    assert bool(fenced().arrive(north, 0, speed=1, bearing=0).trip()) == trips


def test_a_turn_is_watched_only_for_as_long_as_a_stop_takes():
    bench = fenced(Handling(lag=0.3)).place(-1, 9.2, heading=-30, speed=1)
    assert bench.wait(1).place(0, 9.2, heading=0, speed=1).trip() is None


@pytest.mark.parametrize(
    ("handling", "east", "speed", "bearing", "trips"),
    [
        # It may gain 0.8 m/s in any direction, which takes 0.56 m and half the margin.
        (None, 9.18, 0, 0, False),
        (None, 9.2, 0, 0, True),
        (None, 9.2, 0.15, 270, True),
        (None, 9.2, 0.16, 270, False),
        (BOAT, 9.2, 0, 0, False),
        (None, 12, 1, 270 + 88.5, False),
        (None, 12, 1, 270 + 89.3, True),
        (None, 12, 1, 90, True),
    ],
)
def test_a_stranger_is_taken_to_be_gaining_speed_and_outside_may_only_come_in(
    handling, east, speed, bearing, trips
):
    bench = fenced(handling).arrive(0, east, speed=speed, bearing=bearing)
    bench.unbidden = True
    words = "something else is moving cart, which must stop now for the fence"
    assert bench.trip() == (words if trips else None)


def test_a_slip_counts_from_the_first_centimetre_outside():
    bench = fenced().place(9.8).apply("velocity", forward=0.1)
    assert (bench.trip(), bench.wait(0.5).place(10.1).trip()) == (None, BEYOND)


@pytest.mark.parametrize(
    ("north", "speed", "granted"),
    [
        # Half the way to the fence itself: v * (0.5 + 0.3) + v * v / 2.
        (9.6, 0, 0.2198),
        (9.6, 0.65, 0.2198),
        (9.6, 0.66, 0),
        (10, 0, 0.5),
        (12, 0, 0.5),
    ],
)
def test_with_no_heading_it_may_feel_its_way_at_the_edge(north, speed, granted):
    bench = fenced().place(north, heading=None, speed=speed)
    assert bench.granted("velocity", forward=1).forward == approx(granted, abs=0.001)


def test_with_no_heading_it_may_still_dive_while_it_is_too_fast_to_do_anything_else():
    bench = fenced().place(9.4, heading=None, speed=2)
    assert bench.check("velocity", down=1) is None


def feeling_its_way(bearing):
    bench = fenced().apply("velocity", forward=0.5).wait(1)
    return bench.arrive(0, 12, speed=0.5, bearing=bearing, heading=None)


@pytest.mark.parametrize(("off", "granted"), [(59.5, 0.5), (60.5, 0), (180, 0)])
def test_with_no_heading_it_may_go_on_if_the_way_that_it_went_leads_in(off, granted):
    assert feeling_its_way(270 + off).granted("velocity", forward=1).forward == granted


@pytest.mark.parametrize(("name", "granted"), [("arm", 0.5), ("say", 0), ("lift", 0)])
def test_only_an_action_that_moves_it_makes_it_feel_its_way_anew(name, granted):
    assert feeling_its_way(90).apply(name).granted("velocity", forward=1).forward == granted


@pytest.mark.parametrize(("speed", "clamp"), [(1, None), (2, 1.7)])
def test_a_goto_is_slowed_only_if_it_must_be_and_is_told_why(speed, clamp):
    answer = fenced(Handling(cruise_speed=5)).place(0).check("goto", north=7, east=0, speed=speed)
    assert (answer and (answer.args.speed, answer.reason)) == (
        clamp and (clamp, "at more than 1.7 m/s it could not stop short of the fence on its way")
    )


def test_a_breach_is_given_in_the_vehicles_own_metres():
    assert refusal(carrying_a_receiver(1, 2).check, "goto", north=101, east=250) == (
        "the path of goto would cross the fence at north 101.0, east 209.5"
    )


def test_a_goal_in_degrees_is_checked_for_its_way_and_its_depth():
    bench = fenced(depth=[0, 10]).place(0, 5, down=1, lat=50, lon=8)
    lat, lon = LocalFrame(50, 8).to_degrees(0, 6)
    assert refusal(bench.check, "goto", lat=lat, lon=lon).endswith("east 9.5")
    assert refusal(bench.check, "goto", lat=50, lon=8, depth=11).startswith("a depth of 11.0 m")


@pytest.mark.parametrize(
    ("goal", "lacks"), [(HOME, "north and east"), ({"lat": 50, "lon": 8}, "lat and lon")]
)
def test_an_action_needs_the_vehicles_own_pose_as_well_as_its_receivers(goal, lacks):
    bench = carrying_a_receiver(0, 0).report("pose")
    assert refusal(bench.check, "goto", **goal) == f"the pose of cart has no {lacks}"


@pytest.mark.parametrize(
    ("north", "sweeps_to", "passes"),
    [(5, 9.74, True), (5, 9.76, False), (9.9, 9.92, True), (9.9, 9.94, False), (10, 11, True)],
)
def test_a_turn_must_keep_half_the_margin_or_come_no_nearer_than_it_is(north, sweeps_to, passes):
    bench = fenced().place(north)
    bench.swaths["goto"] = [[Spot(north, 0), Spot(sweeps_to, 0)]]
    if passes:
        assert bench.check("goto", **HOME) is None
    else:
        words = refusal(bench.check, "goto", **HOME)
        assert words.startswith("as it turns or arrives, goto could cross the fence; back away")


def test_a_turn_inside_a_keep_out_may_take_it_no_deeper():
    bench = carrying_a_receiver(1, 0, keep_out=[[[0, -5], [0, 5], [9, 5], [9, -5]]])
    bench.swaths["goto"] = [[Spot(101, 200), Spot(101.02, 200)]]
    assert bench.check("goto", north=95, east=200) is None
    bench.swaths["goto"] = [[Spot(101, 200), Spot(101.04, 200)]]
    assert refusal(bench.check, "goto", north=95, east=200).startswith("as it turns")


def may_slip(bench, north, metres, of="cart"):
    """From `north`, by this much and the quarter metre that anything may, and by no more."""
    bench.place(north, of=of).trip()
    trips = [bench.place(north + metres + more, of=of).trip() for more in (0.24, 0.26)]
    return trips == [None, BEYOND]


@pytest.mark.parametrize(("north", "excused"), [(12, 2), (10, 2), (9.9, 0)])
def test_an_action_from_outside_is_excused_the_ground_that_its_turn_sweeps(north, excused):
    bench = carrying_a_receiver(north, 0)
    bench.swaths["goto"] = [[Spot(100 + north, 200), Spot(102 + north, 200)]]
    assert may_slip(bench.apply("goto", north=100, east=200), north, excused, of="gps")


@pytest.mark.parametrize(
    ("path", "excused"), [([Waypoint(0, 0)], 2.5), ([], 0), (Refused("no position"), 0)]
)
def test_a_car_is_excused_its_turning_circle_if_its_action_goes_somewhere(path, excused):
    bench = fenced(turn_radius=2).place(12)
    bench.paths["mission"] = path
    assert may_slip(bench.apply("mission"), 12, excused)


@pytest.mark.parametrize("running", ["goto", "velocity"])
def test_a_diver_is_trusted_to_level_off_only_while_its_action_runs(running):
    bench = fenced(Handling(surfaces=True), depth=[0, 10]).place(0, down=8.5)
    bench.apply("goto", **HOME, depth=9.8)
    if running == "velocity":
        bench.end().apply("velocity", down=1)
    assert bench.trip() is None
    assert bench.wait(1).place(0, down=9.5).trip() == (None if running == "goto" else BEYOND)


def test_a_vehicle_that_feels_its_way_is_told_if_only_its_dive_was_slowed():
    bench = fenced(depth=[0, 10]).place(12, heading=None, down=9.5)
    reason = bench.check("velocity", forward=0.25, down=1).reason
    assert reason == "it must be able to stop within the depths of the fence"
