"""`obstacle` to the figure: what it grants, when it trips, and what it says."""

from unittest.mock import ANY

import pytest
from pytest import approx

from gateway.sdk import Handling, Waypoint
from plugins.interlocks.spatial.obstacle import Obstacle
from tests.plugins.interlocks.bench import SpatialBench, refusal

IN_THE_CLEAR = "it must be able to stop within the ground that is seen to be clear"
AHEAD = {"north": 50, "east": 0}


class Lidar(SpatialBench):
    def __init__(self, options=(), **vehicle):
        super().__init__(Obstacle, dict(options), **vehicle)

    def see(self, returns=(), bearings=range(-180, 180), **more):
        """Each beam is a line with no width, and sees its own degree."""
        beams = {"bearings": list(bearings), "distances": list(map(dict(returns).get, bearings))}
        return self.report("ranges", **beams, widths=[0] * len(bearings), **more)


@pytest.mark.parametrize(
    ("options", "telemetry", "poses"),
    [({}, [], []), ({}, ["pose"], ["cart"]), ({"pose_from": "gps"}, [], ["gps"])],
)
def test_it_asks_for_ranges_and_for_a_pose_if_there_is_one(options, telemetry, poses):
    assert Lidar(options, telemetry=telemetry).interlock.watches == [
        ("cart", "ranges", ("bearings", "distances")),
        *((each, "pose", ()) for each in poses),
    ]


def test_it_describes_itself():
    bench = Lidar({"ranges_from": "sonar", "blind_speed": 0.2})
    assert bench.interlock.describe() == {"ranges_from": "sonar", "margin": 0.5, "stopping": ANY}
    assert bench.account()[0] == (
        "uses the ranges of sonar, up to 1.5 s old, and allows 0.2 m/s where they see nothing"
    )


@pytest.mark.parametrize(("pose", "lacks"), [({"north": 1}, "north and east"), ({}, "lat and lon")])
def test_a_pose_with_no_place_is_named(pose, lacks):
    bench = Lidar().see().report("pose", **pose)
    assert refusal(bench.check, "goto", **AHEAD) == f"the pose of cart has no {lacks}"


def test_a_sensor_that_fails_or_sees_nothing_there_is_named():
    broken = Lidar().report("ranges")
    assert refusal(broken.check, "drive", forward=1).startswith("the ranges of cart do not give")
    assert refusal(Lidar().see(bearings=[1]).place(0).check, "goto", **AHEAD) == (
        "cart sees nothing at 0° from the nose; to go that way all the same, set the option "
        "blind_speed"
    )


def test_ranges_age_in_the_vehicles_own_seconds():
    # 1 m/s takes 1 s of age, 2 s of setpoint, 0.3 s of reaction, 0.5 m of braking and the margin.
    bench = Lidar(time_scale=4).see({0: 4.3}, age=0.25)
    assert bench.granted("velocity", forward=2, down=1).forward == approx(1, abs=0.003)


@pytest.mark.parametrize(
    ("metres", "reason"),
    [
        (1.8, "it must be able to stop short of something 1.8 m away, 0° from its nose"),
        (1.81, None),
    ],
)
def test_a_return_is_blamed_only_if_it_is_within_the_stop(metres, reason):
    clamp = Lidar({"max_range": 1}).see({0: metres}).check("velocity", forward=1)
    assert clamp.reason == (reason or IN_THE_CLEAR)


@pytest.mark.parametrize(
    ("top_speed", "deceleration", "posed", "seconds"),
    [(2, 2, False, 1), (None, 2, False, 0.5), (2, 0.5, False, 2), (2, 2, True, 0)],
)
def test_with_no_pose_it_is_taken_to_move_as_told_until_it_can_have_stopped(
    top_speed, deceleration, posed, seconds
):
    def granted(ago):
        bench = Lidar({"deceleration": deceleration}, top_speed=top_speed)
        bench.apply("velocity", forward=2).end().wait(ago).see({0: 0.6})
        return (bench.place(0) if posed else bench).granted("velocity", forward=-0.8).forward

    assert (granted(seconds + 0.29), granted(seconds + 0.31)) == (-0.5, -0.8)


def test_a_turn_under_way_widens_the_fan_and_with_no_pose_there_is_none():
    bench = Lidar().place(0, heading=0).wait(0.5).place(0, heading=5).see({20: 1.5})
    assert bench.granted("velocity", forward=2).forward < 2
    assert Lidar().see({20: 1.5}).check("velocity", forward=2) is None


@pytest.mark.parametrize("metres", [0.9, 0.4])
def test_a_car_needs_room_ahead_to_set_off_whichever_way_its_goal_is(metres):
    behind = {"north": -5, "east": 0}
    assert Lidar().see({0: metres}).place(0).check("goto", **behind) is None
    assert refusal(Lidar({"turn_radius": 1}).see({0: metres}).place(0).check, "goto", **behind) == (
        f"goto has no room to set off, because of something {metres} m away, 0° from its nose; "
        "back away 0.5 m first"
    )


def test_it_is_told_to_back_away_by_what_it_lacks_rounded_up_to_half_a_metre():
    # At 0.3 m/s it needs 0.3 * 1.3 + 0.09 / 0.02 = 4.89 m, and has 1.7 m.
    bench = Lidar({"deceleration": 0.01}).see({0: 2.2}).place(0)
    assert refusal(bench.check, "goto", **AHEAD).endswith("back away 3.5 m first")


@pytest.mark.parametrize(
    "options", [{"turn_radius": 1, "allow": ["mission"]}, {"allow": ["mission"]}]
)
@pytest.mark.parametrize("side", [-1, 1])
def test_what_is_just_clear_of_the_margin_does_not_keep_it_from_setting_off(options, side):
    bench = Lidar(options).see({side * 57: 0.6}).place(0)
    assert bench.check("mission") is None


def test_an_action_with_no_goal_needs_only_room_to_set_off():
    assert Lidar({"allow": ["mission"]}).see({0: 1}).place(0).check("mission") is None
    assert refusal(Lidar({"max_range": 0.6}).see().place(0).check, "goto", **AHEAD) == (
        "goto has no room to set off, because of the end of what it can see; back away 0.5 m first"
    )


@pytest.mark.parametrize("name", ["goto", "mission"])
def test_the_way_to_the_first_goal_must_be_clear_from_where_it_faces(name):
    def heading_east(metres):
        bench = Lidar().see({-90: metres, -84: 4.95}).place(1, 2, heading=90)
        bench.paths["mission"] = [Waypoint(6, 2), Waypoint(9, 9)]
        return bench

    args = {"north": 6, "east": 2} if name == "goto" else {}
    assert heading_east(5.5).check(name, **args) is None
    assert refusal(heading_east(5.4).check, name, **args) == (
        f"the way of {name} is blocked by something 5.4 m away, -90° from its nose; choose another"
    )


@pytest.mark.parametrize(
    ("returns", "handling", "asked", "clamp"),
    [
        # 3 m/s takes 3 * (1 + 0.5 + 0.3) + 4.5 m of sight, or 3 * (1 + 0.3) + 4.5 m beyond a goal.
        ({}, {}, None, (3, "it sees only 10.41 m ahead")),
        ({}, {"overshoot": 0.5}, None, (2.3, "it sees only 10.41 m ahead")),
        ({0: 55.11}, {}, None, (2, "something lies just beyond its goal")),
        ({}, {}, 3, None),
        ({}, {"cruise_speed": None}, 9, None),
    ],
)
def test_a_goto_is_slowed_to_its_sight_and_its_run_out_if_its_driver_honours_that(
    returns, handling, asked, clamp
):
    bench = Lidar(handling=Handling(**{"cruise_speed": 5, **handling}))
    bench.see(returns, bearings=[0], reaches=[10.41]).place(0)
    answer = bench.check("goto", **AHEAD, speed=asked)
    assert (answer and (answer.args.speed, answer.reason)) == clamp


@pytest.mark.parametrize(("metres", "trips"), [(1.06, False), (1.04, True)])
def test_it_trips_when_a_stop_would_end_within_half_the_margin(metres, trips):
    bench = Lidar().arrive(0, 0, speed=1, bearing=50, heading=20).see({30: metres})
    words = "at 1.0 m/s, cart must stop now for something 1.0 m away, 30° from its nose"
    assert bench.apply("velocity", forward=1).trip() == (words if trips else None)


def test_a_turn_is_watched_only_for_as_long_as_a_stop_takes():
    bench = Lidar(handling=Handling(lag=0.3)).place(-1, heading=-30, speed=1)
    assert bench.wait(1).place(0, heading=0, speed=1).see({90: 0.6}).trip() is None


@pytest.mark.parametrize(
    ("name", "goal", "trips"),
    [
        ("goto", {"north": 1.5, "east": 0}, True),
        ("goto", {"north": 1.25, "east": 0}, False),
        ("goto", {"lat": 50, "lon": 8}, True),
        ("mission", {}, True),
        ("velocity", {"forward": 1}, False),
    ],
)
def test_an_action_that_would_run_into_it_during_a_fade_is_tripped_that_much_sooner(
    name, goal, trips
):
    bench = Lidar().arrive(0, 0, speed=1, bearing=0).see({0: 1.5})
    bench.apply("goto", north=-1, east=0).end()
    assert bool(bench.apply(name, **goal).trip()) == trips


def test_a_goto_is_judged_by_the_path_that_its_driver_declares():
    bench = Lidar().arrive(0, 0, speed=1, bearing=0).see({0: 1.5})
    bench.paths["goto"] = [Waypoint(1, 0)]
    assert bench.apply("goto", **AHEAD).trip() is None


@pytest.mark.parametrize(
    ("beam", "course", "pushed", "trips"),
    [
        (0, {}, True, True),
        (0, {}, False, False),
        (0, {"speed": 0.35}, True, False),
        (0, {"over": 0.025}, True, False),
        # Over 4 cm, a course is sure only to 30° either way.
        *((beam, {"over": 0.04}, True, False) for beam in (60, 90, 120)),
    ],
)
def test_it_trips_if_it_is_clearly_driven_faster_than_blind_speed_where_nothing_is_seen(
    beam, course, pushed, trips
):
    bench = Lidar({"blind_speed": 0.2}).arrive(0, 0, **{"speed": 0.36, "bearing": 90, **course})
    bench.see(bearings=[beam]).apply("velocity", forward=float(pushed))
    assert bench.trip() == ("cart is moving where cart sees nothing" if trips else None)


def test_arming_is_watched_as_soon_as_there_are_ranges():
    bench = Lidar().apply("arm").arrive(0, 0, speed=1, bearing=0)
    assert bench.trip() is None
    assert "must stop now" in bench.see({0: 1}).trip()


def test_what_it_would_just_pass_is_not_blamed_for_what_is_ahead():
    bench = Lidar().see({0: 0.9, 57: 0.6}).place(0)
    assert "something 0.9 m away" in bench.check("velocity", forward=1).reason
    assert "something 0.9 m away" in refusal(bench.check, "goto", **AHEAD)
