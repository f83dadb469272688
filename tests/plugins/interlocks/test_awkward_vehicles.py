"""The fence on vehicles as they really move, judged by their true tracks."""

import re

import pytest

from gateway.errors import Interlocked
from tests.plugins.interlocks.awkward_rig import AwkwardRig
from tests.plugins.vehicles.mavlink.helper import do

WIDE = [[-50, -50], [-50, 50], [50, 50], [50, -50]]
LANE = [[0, -11], [0, 11], [8, 11], [8, -11]]


@pytest.mark.long
@pytest.mark.parametrize("format", [1, 2])
@pytest.mark.parametrize("heading", [0, 25, 320])
def test_a_car_at_the_fence_is_told_how_far_to_back_away_and_then_gets_home(format, heading):
    rig = AwkwardRig(heading=heading, format=format)
    rig.hold(30, "velocity", forward=2)
    rig.run(3)
    assert rig.body.north > 9
    for _ in range(3):
        with pytest.raises(Interlocked, match=r"back away \S+ m first") as refusal:
            rig.command("goto", north=0, east=0)
    advised, start = float(re.search(r"away (\S+) m", str(refusal.value))[1]), rig.body.north
    while start - rig.body.north < advised:
        rig.hold(0.1, "velocity", forward=-0.5)
    rig.run(3)
    assert do(rig, "goto", north=0, east=0)["distance"] < 0.6
    assert rig.furthest < 10 and not rig.trips


def test_a_skid_steered_rover_at_the_fence_just_turns_and_goes_home():
    rig = AwkwardRig("skid", north=9.45)
    do(rig, "goto", north=0, east=0)
    assert rig.furthest < 9.6 and not rig.trips


def test_other_refusals_of_a_turn_say_what_to_do():
    with pytest.raises(Interlocked, match=r"choose a goal that is 0\.8 m or more inside"):
        AwkwardRig().command("goto", north=9.4, east=0)
    with pytest.raises(Interlocked, match="first drive further in"):
        AwkwardRig(north=9, heading=90, fence={"keep_out": [LANE]}).command(
            "goto", north=9, east=-5
        )
    rig = AwkwardRig(north=-4, format=1)
    goto = {"name": "goto", "args": {"north": -5, "east": 0}, "lease": rig.lease, "dry_run": True}
    with pytest.raises(Interlocked, match="stop first"):
        for _ in range(200):
            rig.hold(0.1, "velocity", forward=2)
            rig.request("command", **goto)


@pytest.mark.parametrize("heading", range(0, 360, 45))
@pytest.mark.parametrize(
    ("model", "sim"),
    [("rover", {}), ("skid", {}), ("boat", {"tide": 0.5}), ("boat", {"tide": 1.2})],
)
def test_from_outside_a_goto_comes_back_whichever_way_it_faces(model, sim, heading):
    rig = AwkwardRig(model, north=12, heading=heading, **sim)
    do(rig, "goto", north=0, east=0)
    assert rig.inside and not rig.trips


@pytest.mark.parametrize(
    ("mode", "heading", "name", "args"),
    [
        ("guided", 0, "velocity", {"forward": -1}),
        ("guided", 180, "velocity", {"forward": 1}),
        ("manual", 0, "drive", {"forward": -1}),
        ("manual", 170, "drive", {"forward": 0.3}),
    ],
)
@pytest.mark.parametrize(("model", "sim"), [("rover", {}), ("boat", {"tide": 0.8})])
def test_from_outside_it_can_be_driven_back_slowly(model, sim, mode, heading, name, args):
    rig = AwkwardRig(model, mode, north=12, heading=heading, **sim)
    rig.until_inside(name, **args)
    assert abs(rig.body.velocity) < 1 and not rig.trips and not rig.alarms


@pytest.mark.parametrize("north", [9.6, 11])
def test_a_car_that_lies_along_the_fence_can_steer_in_but_not_out(north):
    rig = AwkwardRig(north=north, heading=88)
    assert rig.command("velocity", forward=1, yaw_rate=-45)["args"]["forward"] == 0
    while rig.body.heading < 120:
        assert rig.now < 30
        rig.hold(0.1, "velocity", forward=1, yaw_rate=45)
    rig.until_inside("velocity", forward=1)
    assert rig.furthest < north + 0.1 and not rig.trips


def test_a_boat_that_drifts_at_the_fence_may_stem_the_tide_before_it_is_outside():
    rig = AwkwardRig("boat", "manual", north=6, heading=180, tide=0.5, fence={"top_speed": 12})
    rig.request("stop")
    rig.run_until(lambda: rig.body.north > 8.6)
    do(rig, "set_mode", mode="guided")
    rig.hold(10, "velocity", forward=1)
    assert rig.body.north < 8


def test_a_car_in_a_keep_out_must_back_out_of_it():
    pond = [[[2, -5], [2, 5], [8, 5], [8, -5]]]
    rig = AwkwardRig(north=2.2, fence={"keep_out": pond})
    with pytest.raises(Interlocked, match="back away"):
        rig.command("goto", north=-5, east=0)
    do(AwkwardRig(north=2.2, heading=170, fence={"keep_out": pond}), "goto", north=-5, east=0)


def furthest_through_a_fade(at, model, mode, setpoint, **settings):
    rig = AwkwardRig(model, mode, north=-8, **settings)
    rig.insist(at, setpoint, forward=1 if mode == "manual" else 5)
    rig.fade(3)
    rig.insist(15, setpoint, forward=1 if mode == "manual" else 5)
    return rig.furthest


@pytest.mark.long
@pytest.mark.parametrize("at", [1, 3, 4, 5, 7, 10, 14])
@pytest.mark.parametrize("model", ["plain", "rover", "skid"])
@pytest.mark.parametrize(("mode", "setpoint"), [("guided", "velocity"), ("manual", "drive")])
def test_in_format_2_a_fade_while_driving_at_the_fence_ends_inside(at, model, mode, setpoint):
    assert furthest_through_a_fade(at, model, mode, setpoint) < 10


def test_in_format_1_only_the_option_plans_for_a_fade():
    def granted(**settings):
        return AwkwardRig(north=6, **settings).command("velocity", forward=5)["args"]["forward"]

    assert granted(format=1, fence={"keeps_setpoint": 3}) == granted() < 0.6 * granted(format=1)


def test_sticks_that_never_lapse_are_refused():
    rig = AwkwardRig(mode="manual")
    do(rig, "set_parameter", name="RC_OVERRIDE_TIME", value=-1)
    with pytest.raises(Interlocked, match=r"for ever .* keeps_setpoint"):
        rig.command("drive", forward=0.2)


@pytest.mark.long
def test_a_rover_that_beats_its_top_speed_raises_an_alarm_and_is_planned_for_as_seen():
    rig = AwkwardRig(mode="manual", north=-45, fence={"polygon": WIDE, "top_speed": 7.8})
    first = rig.command("drive", forward=1)["args"]["forward"]
    rig.insist(10, "drive", forward=1)
    rig.run(1)
    rig.insist(90, "drive", forward=1)
    planned = float(re.search(r"planning for (\S+) m/s", rig.alarms["top_speed_exceeded"])[1])
    assert 8.5 < planned <= 21
    assert 45 < rig.furthest < 50
    rig.body.north = -45
    rig.run(5)
    assert rig.command("drive", forward=1)["args"]["forward"] < 0.9 * first
    rig.body.north, rig.body.heading = 45, 180
    rig.run(15)
    rig.hold(10, "drive", forward=0.15)
    assert re.search(r"planning for (18|19|20)\.", rig.alarms["top_speed_exceeded"])


def test_a_rover_that_misses_its_deceleration_raises_an_alarm_and_is_planned_for_as_seen():
    rig = AwkwardRig(north=-45, fence={"polygon": WIDE, "deceleration": 5}, format=1)
    rig.hold(7, "velocity", forward=5)
    rig.run(8)
    assert "misses its deceleration of 5 m/s²" in rig.alarms["deceleration_missed"]
    assert rig.published("alarm")[-1]["severity"] == "warning"
    rig.insist(40, "velocity", forward=5)
    assert 48 < rig.furthest < 50


def test_a_stop_that_a_fade_delays_is_not_held_against_the_brakes():
    rig = AwkwardRig(north=-45, fence={"polygon": WIDE})
    rig.hold(6, "velocity", forward=3)
    rig.fade(2.5, "up")
    rig.run(10)
    assert not rig.alarms


@pytest.mark.parametrize("stopped_first", [True, False])
def test_another_stations_mission_is_watched_for_as_long_as_the_lease_is_live(stopped_first):
    rig = AwkwardRig()
    rig.request("stop", wait=10)
    if not stopped_first:
        rig.kill_worker()
        rig.run(8)
        rig.acquire()
    rig.run(20)
    rig.simulator.guidance.set_mode("auto")
    rig.run(30)
    assert "must stop now" in rig.trips[0]
    assert rig.simulator.guidance.mode == "hold" and 3 < rig.furthest < 10


def test_with_no_lease_another_stations_mission_is_left_alone():
    rig = AwkwardRig()
    rig.release()
    rig.run(10)
    rig.simulator.guidance.set_mode("auto")
    rig.run(20)
    assert rig.furthest > 15 and not rig.trips


@pytest.mark.parametrize("model", ["plain", "rover", "skid"])
@pytest.mark.parametrize("north", [40, 48.5])
def test_a_goto_near_the_fence_is_slowed_so_that_it_arrives(model, north):
    rig = AwkwardRig(model, fence={"polygon": WIDE, "deceleration": 0.25})
    reply = rig.command("goto", north=north, east=0)
    assert reply["args"]["speed"] < 3 and reply["clamped"][0]["interlock"] == "geofence"
    assert rig.finish(reply, 200)["status"] == "done" and not rig.trips


def test_a_sub_is_slowed_for_its_depth_bounds_and_can_come_back_from_beyond_them():
    rig = AwkwardRig("sub", depth=2, fence={"depth": [1, 5], "top_speed": 1, "deceleration": 0.3})
    rig.hold(40, "velocity", down=0.5)
    assert "depths of the fence" in rig.command("velocity", down=0.5)["clamped"][0]["reason"]
    assert 4.4 < rig.body.down < 5 and not rig.trips
    rig = AwkwardRig("sub", depth=8, fence={"depth": [1, 5], "top_speed": 1, "deceleration": 0.3})
    assert rig.command("velocity", down=0.5)["args"]["down"] == 0
    assert rig.command("velocity", down=-2)["args"]["down"] == -0.5
    with pytest.raises(Interlocked, match=r"a depth of 9\.0 m is outside"):
        rig.command("goto", north=0, east=0, depth=9)
    do(rig, "goto", north=0, east=0, depth=7)
    do(rig, "goto", north=0, east=0, depth=3)
    assert not rig.trips


def test_a_goto_right_along_the_fence_goes_at_a_crawl():
    rig = AwkwardRig("plain", north=9.49, heading=90, fence={"deceleration": 0.01})
    assert rig.command("goto", north=9.49, east=9.49)["args"]["speed"] == 0.3


@pytest.mark.parametrize("north", [5, 7, 9, 11])
def test_another_stations_missions_beside_the_fence_do_not_take_it_out(north):
    rig = AwkwardRig(north=north, delay=0.1)
    for _ in range(4):  # The first comes with no stop since it was armed.
        rig.simulator.guidance.set_mode("auto")
        rig.simulator._report("heartbeat")
        rig.run(12)
    assert [each.count("something else") for each in rig.trips] == [1] * 4
    assert rig.furthest < max(10, north + 1)


def test_a_pilot_may_bring_it_in_under_our_lease():
    rig = AwkwardRig(mode="manual", north=12, heading=180)
    rig.request("stop", wait=20)
    rig.simulator.guidance.set_sticks(0.04, 0, rig.now + 5)
    rig.run(12)
    assert rig.inside and not rig.trips


def test_a_boat_that_has_made_headway_may_not_slip_far_again():
    rig = AwkwardRig("boat", north=20, heading=180, tide=0.5)
    rig.command("goto", north=0, east=0)
    rig.run_until(lambda: rig.body.north < 16)
    rig.body.tide = 20 + 0j
    rig.run_until(lambda: rig.trips)
    assert rig.body.north < 21


def test_arming_is_not_tripped_for_a_pose_that_is_yet_to_come():
    rig = AwkwardRig(fix=False)
    assert not rig.trips
    rig.run(6)
    assert "has no north and east" in rig.trips[0]


def test_a_sub_may_rise_quickly_to_its_goal_or_to_the_surface():
    fence = {"depth": [0, 3], "deceleration": 0.05}
    rig = AwkwardRig("sub", depth=6, fence=fence)
    do(rig, "goto", north=0, east=0, depth=2)
    do(rig, "goto", north=0, east=0, depth=2.8)
    do(rig, "set_mode", mode="surface")
    rig.run(10)
    assert rig.body.down == 0 and not rig.trips
