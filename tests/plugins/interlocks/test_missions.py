"""The fence against missions and the way home, and as the autopilot's own."""

import math

import pytest

from gateway.sdk import LocalFrame
from tests.plugins.interlocks.awkward_rig import AwkwardRig
from tests.plugins.vehicles.mavlink.helper import armed, do, outcome
from tests.plugins.vehicles.mavlink.mission_files import HOME, SQUARE, at_speed, jump, waypoints

WIDE = [[-30, -30], [-30, 30], [30, 30], [30, -30]]
POND = [[[8, 8], [8, 12], [12, 12], [12, 8]]]


def fenced(model="rover", **settings):
    return AwkwardRig(model, fence={"polygon": WIDE, **settings.pop("fence", {})}, **settings)


def near_the_fence(items):
    return waypoints(items, origin=(50, 8))


@pytest.mark.long
@pytest.mark.parametrize("model", ["plain", "rover", "skid", "boat"])
def test_a_mission_near_the_fence_needs_no_allow_and_is_slowed_so_that_it_ends(model):
    rig = fenced(model, heading=200)
    do(rig, "upload_mission", text=near_the_fence([(26, 0), (26, 20), (-10, 20), HOME]))
    rig.run(15)
    assert outcome(rig, "run_mission") == "done"
    assert 24 < rig.furthest < 30 and not rig.trips


@pytest.mark.parametrize(
    ("items", "message"),
    [
        ([(20, 0), (20, 40)], "would cross the fence at north 20.0, east 29.5"),
        ([(20, 0), (20, 20), HOME], "would cross the fence at north 12"),
        ([(0, 1), (20, 1), (20, 20), jump(1, 2)], "would cross the fence at north 12"),
        ([(20, 0), jump(4, 1), (20, 40), (20, -5)], "would cross the fence at north 20.0"),
        ([(20, 0), (29.4, 0), (20, 0)], "choose a goal that is"),
        ([{"command": 18, "params": [1, 0, 40, 0, 50.00001, 8]}], "choose a goal that is"),
        ([(5, 0), {"command": 213}], "item 2 (command 213) cannot be known; to permit it"),
        ([(5, 0), {"command": 179}, HOME], "item 2 (command 179) cannot be known"),
    ],
)
@pytest.mark.parametrize("wait", [0, 20])
def test_the_fence_sees_every_leg_of_the_mission_on_board(items, message, wait):
    rig = fenced(fence={"keep_out": POND})
    do(rig, "upload_mission", text=near_the_fence(items))
    rig.run(wait)
    assert message in outcome(rig, "run_mission")
    assert rig.furthest < 0.1


def test_an_item_behind_an_endless_loop_is_never_reached():
    rig = fenced()
    do(rig, "upload_mission", text=near_the_fence([(20, 0), (20, -9), jump(1, -1), (99, 99)]))
    reply = rig.command("run_mission")
    rig.run(3)
    assert rig.status(reply)["status"] == "accepted"


def test_another_stations_mission_is_the_one_that_is_checked():
    rig = fenced()
    do(rig, "upload_mission", text=near_the_fence(SQUARE))
    rig.simulator.lists.stored[0][2]["x"] += 10_000
    for name, args in (("run_mission", {}), ("set_mode", {"mode": "auto"})):
        assert "would cross the fence" in outcome(rig, name, **args)


def test_allow_permits_an_item_whose_course_is_unknown():
    rig = fenced(fence={"allow": ["run_mission"]})
    do(rig, "upload_mission", text=near_the_fence([(5, 0), {"command": 213}]))
    assert outcome(rig, "run_mission") == "done"


def test_the_way_home_is_checked_with_the_nearest_rally_point():
    rig = fenced(north=20, east=20, fence={"keep_out": POND})
    assert "would cross the fence" in outcome(rig, "set_mode", mode="rtl")
    do(rig, "goto", north=20, east=-5)
    lat, lon = LocalFrame(50, 8).to_degrees(35, -5)
    point = {"seq": 0, "command": 5100, "x": round(lat * 1e7), "y": round(lon * 1e7)}
    rig.simulator.lists.stored[2], rig.simulator.parameters["RALLY_TOTAL"] = [point], 1
    assert "would cross the fence at north 29.5" in outcome(rig, "set_mode", mode="rtl")
    rig.simulator.parameters["RALLY_TOTAL"] = 0
    rig.run(11)
    assert outcome(rig, "set_mode", mode="rtl") == "done"
    rig.run(30)
    assert math.hypot(rig.body.north, rig.body.east) < 1 and not rig.trips


def test_a_subs_mission_is_held_to_its_depths():
    rig = fenced("sub", fence={"depth": [-1, 6]})
    do(rig, "upload_mission", text=near_the_fence([(3, 0, 9)]))
    assert "a depth of 9.0 m is outside" in outcome(rig, "run_mission")
    do(rig, "upload_mission", text=near_the_fence([(4, 0, 3), (4, 4, 2)]))
    assert outcome(rig, "run_mission") == "done"
    assert math.dist((rig.body.north, rig.body.east, rig.body.down), (4, 4, 2)) < 0.5


@pytest.mark.parametrize("seed", range(4))
def test_the_fence_is_uploaded_read_back_and_turned_on(seed):
    rig = fenced(fence={"keep_out": POND}, north=3, east=-4, loss=0.1, seed=seed)
    assert do(rig, "upload_fence") == {"corners": 8, "on_breach": "hold"}
    corners = {
        (
            item["command"],
            item["param1"],
            *map(round, LocalFrame(50, 8).to_metres(item["x"] / 1e7, item["y"] / 1e7)),
        )
        for item in do(rig, "download_mission", kind="fence")["items"]
    }
    assert corners == {(5001, 4, *each) for each in WIDE} | {(5002, 4, *each) for each in POND[0]}
    parameters = rig.simulator.parameters
    assert [parameters[f"FENCE_{name}"] for name in ("ENABLE", "TYPE", "ACTION")] == [1, 4, 2]


def test_with_no_fence_there_is_none_to_upload():
    assert "no geofence" in outcome(armed(), "upload_fence")


def shapes(rig):
    return [(each.inclusion, len(each.points)) for each in rig.vehicle.fence_shapes()]


def test_other_fences_as_an_autopilot_takes_them():
    assert shapes(fenced(fence={"polygon": None, "keep_out": POND})) == [(False, 4)]
    assert shapes(fenced(fence={"polygon": None, "depth": [-5, 5]})) == []
    river = [[[5, -40], [5, 40], [8, 40], [8, -40]]]
    assert "in 2 separate parts" in outcome(fenced(fence={"keep_out": river}), "upload_fence")


def test_a_mission_that_no_speed_suits_goes_at_a_crawl():
    rig = fenced("plain", fence={"deceleration": 0.002})
    do(rig, "upload_mission", text=near_the_fence([(27, 0), (0, 0)]))
    assert rig.command("run_mission")["args"]["speed"] == 0.3


def test_an_upload_that_is_stopped_says_what_it_left():
    rig = fenced()
    reply = rig.command("upload_fence")
    rig.request("stop")
    assert "may be the old or the new" in rig.status(reply)["detail"]


def test_a_mission_that_is_read_through_a_lost_fix_is_not_run():
    rig = fenced()
    do(rig, "upload_mission", text=near_the_fence(SQUARE))
    rig.simulator.fix = False
    rig.run(0.3)
    assert "no position fix" in outcome(rig, "set_mode", mode="auto")


def test_going_home_takes_the_place_of_a_goto_that_is_under_way():
    rig = fenced()
    goto = rig.command("goto", north=25, east=0, speed=1.5)
    rig.run(8)
    assert outcome(rig, "set_mode", mode="rtl") == "done"
    assert "has taken its place" in rig.status(goto)["detail"]
    rig.run(30)
    assert math.hypot(rig.body.north, rig.body.east) < 1 and not rig.trips and not rig.alarms


def test_a_mission_cannot_be_replaced_between_its_check_and_its_start():
    rig = fenced(heading=180)
    do(rig, "upload_mission", text=near_the_fence(SQUARE))
    reply = rig.command("run_mission")
    rig.run_until(lambda: "turning" in rig.status(reply)["detail"])
    assert "about to be" in outcome(rig, "upload_mission", text=near_the_fence([(99, 0)]))


def test_a_way_home_that_is_refused_late_does_not_leave_a_lost_stop_undone():
    rig = fenced(north=20, east=20, heading=180, fence={"keep_out": POND})
    rig.command("goto", north=-20, east=20, speed=1)
    rig.run(2)
    rig.fade(1, "up")
    rig.request("stop")
    assert "would cross the fence" in outcome(rig, "set_mode", mode="rtl")
    rig.run(8)
    assert not rig.simulator.moving


def top_speed(rig, since=0):
    return max(each["speed"] for each in rig.published("telemetry/simulated_truth")[since:])


@pytest.mark.long
def test_the_fence_never_speeds_a_mission_up_and_caps_its_own_speeds():
    rig = fenced()
    do(rig, "upload_mission", text=near_the_fence([at_speed(0.7), (25, 0), (25, 10)]))
    assert outcome(rig, "run_mission") == "done" and top_speed(rig) < 1
    do(rig, "upload_mission", text=near_the_fence([(0, 10), at_speed(9), (-26, 10), (0, 0)]))
    assert outcome(rig, "run_mission") == "done" and top_speed(rig) < 3 and not rig.trips


@pytest.mark.parametrize(("first", "args"), [([at_speed(0.8)], {}), ([], {"speed": 0.8})])
@pytest.mark.parametrize(
    "make", [fenced, lambda: armed("guided", {"origin": [50, 8]}, model="rover")]
)
def test_a_mission_that_goes_on_keeps_its_speed(make, first, args):
    rig = make()
    do(rig, "upload_mission", text=near_the_fence([*first, (3, 0), (25, 0)]))
    rig.command("run_mission", **args)
    rig.run(12)
    rig.request("stop", wait=20)
    do(rig, "set_mode", mode="auto")
    rig.run(10)
    assert rig.simulator.moving and top_speed(rig) < 1.3
