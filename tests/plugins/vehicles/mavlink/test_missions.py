"""Missions, the way home and the autopilot's own fence, on our simulator."""

import math

import pytest

from gateway.errors import BadArgs, Interlocked, Refused
from gateway.sdk import LocalFrame
from tests.plugins.interlocks.awkward_rig import AwkwardRig
from tests.plugins.vehicles.mavlink.helper import Puppet, armed, do, sent
from tests.plugins.vehicles.mavlink.mission_files import SQUARE, plan, waypoints

WIDE = [[-30, -30], [-30, 30], [30, 30], [30, -30]]
POND = [[[8, 8], [8, 12], [12, 12], [12, 8]]]
HOME = {"command": 20}


def fenced(model="rover", **settings):
    return AwkwardRig(model, fence={"polygon": WIDE, **settings.pop("fence", {})}, **settings)


def near_the_fence(items):
    return waypoints(items, origin=(50, 8))


def jump(to, times):
    return {"command": 177, "params": [to, times]}


def outcome(rig, name, **args):
    """Why it was refused, at once or once the way had been read; or else `done`."""
    try:
        status = rig.finish(rig.command(name, **args), 300)
    except (Interlocked, Refused) as refusal:
        return str(refusal)
    return status["status"] if status["status"] == "done" else status["detail"]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("file", [plan, waypoints])
def test_a_mission_survives_a_fifth_of_the_frames_lost(file, seed):
    rig = armed(model="rover", loss=0.2, seed=seed)
    assert do(rig, "upload_mission", text=file(SQUARE * 5)) == {"items": 20}
    do(rig, "run_mission")
    assert math.dist((rig.simulator.rover.north, rig.simulator.rover.east), SQUARE[-1]) < 2
    details = [each["detail"] for each in rig.published("command") if each["name"] == "run_mission"]
    assert len({each for each in details if each.endswith("of 20")}) >= 18


def test_what_is_downloaded_can_be_uploaded_again():
    rig = armed()
    do(rig, "upload_mission", text=plan([*SQUARE, jump(2, 3), HOME]))
    first = do(rig, "download_mission")
    assert first["items"][5] | {"param1": 2, "param2": 3, "command": 177} == first["items"][5]
    do(rig, "upload_mission", text=first["text"])
    assert do(rig, "download_mission") == first


def test_an_item_is_sent_as_pymavlink_reads_it():
    rig = Puppet()
    leased = rig.lease()
    text = "QGC WPL 110\n0 1 0 16 0 0 0 0 48 -123 5 1\n1 0 3 16 2 0 0 0 48.0001234 -123.5 -3 1\n"
    leased.command("upload_mission", text=text)
    rig.say("mission_count", target_system=255, count=0)
    leased.run(0.1)
    rig.say("mission_request", target_system=255, seq=1)
    leased.run(0.1)
    assert sent(leased, "mission_count", count=2, mission_type=0, target_system=1)
    assert sent(leased, "mission_item_int", seq=1, frame=3, command=16, param1=2, x=480001234,
                y=-1235000000, z=-3)  # fmt: skip


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("survey.plan", "write text=@FILE"),
        (waypoints([]), "no mission items"),
        (
            waypoints([{"command": 16, "params": [0, 0, 0, 0, 149, -35]}]),
            "item 1 .* latitude, then",
        ),
        (waypoints([(1, 1)]).replace("\t3\t16", "\t1\t16"), "has frame 1, not degrees"),
        (waypoints([{"command": 203, "params": [0, 0, 0, 0, 3e9]}]), "too large"),
    ],
)
def test_a_bad_file_is_refused_before_anything_is_sent(text, message):
    with pytest.raises(BadArgs, match=message):
        armed().command("upload_mission", text=text)


def test_a_mission_may_work_only_named_outputs():
    rig = armed("guided", {"servos": {"lights": {"output": 9}}, "relays": {"pump": 1}})
    for command, params in ((183, [10, 1500]), (183, [9, 2000]), (181, [0, 1]), (211, [1, 1])):
        with pytest.raises(Refused, match=r"item 2 .* do not name"):
            rig.command(
                "upload_mission", text=plan([(1, 1), {"command": command, "params": params}])
            )
    outputs = [{"command": 183, "params": [9, 1500]}, {"command": 181, "params": [1, 1]}]
    do(rig, "upload_mission", text=plan([(1, 1), *outputs]))


def test_a_refused_upload_puts_the_old_mission_back():
    rig = armed()
    do(rig, "upload_mission", text=plan(SQUARE))
    old = do(rig, "download_mission")
    detail = outcome(rig, "upload_mission", text=plan([(1, 1), {"command": 9999}, (2, 2)]))
    assert "refused item 2 (unsupported)" in detail and "old mission is still on board" in detail
    assert do(rig, "download_mission") == old and not rig.request("state")["alarms"]


@pytest.mark.parametrize("cut", [lambda rig: rig.fade(30), lambda rig: rig.request("stop")])
def test_an_upload_that_is_cut_short_says_so_and_is_not_run(cut):
    rig = armed()
    reply = rig.command("upload_mission", text=plan(SQUARE * 20))
    rig.run_until(lambda: len(rig.simulator.lists.stored[0]) > 10)
    cut(rig)
    assert "part old and part new" in rig.finish(reply)["detail"]
    rig.run(40)
    assert rig.request("state")["alarms"][0]["name"] == "mission_incomplete"
    assert (
        "upload one again" in outcome(rig, "run_mission") == outcome(rig, "set_mode", mode="auto")
    )
    do(rig, "upload_mission", text=plan(SQUARE))
    assert not rig.request("state")["alarms"]


def test_what_keeps_a_mission_from_starting_or_being_replaced():
    rig = armed()
    assert "no mission on board" in outcome(rig, "run_mission")
    do(rig, "set_mode", mode="auto")
    assert "would set off" in outcome(rig, "upload_mission", text=plan(SQUARE))
    do(rig, "disarm")
    assert "disarmed" in outcome(rig, "run_mission")


@pytest.mark.parametrize("interrupt", ["stop", "pilot"])
def test_a_mission_ends_with_a_stop_or_a_pilot_and_starts_afresh(interrupt):
    rig = armed()
    do(rig, "upload_mission", text=plan(SQUARE))
    reply = rig.command("run_mission", speed=2)
    rig.run_until(lambda: rig.status(reply)["detail"] == "item 3 of 4")
    rig.request("stop") if interrupt == "stop" else rig.simulator.guidance.set_mode("manual")
    assert rig.finish(reply)["status"] == ("cancelled" if interrupt == "stop" else "failed")
    rig.run(10)
    assert not rig.simulator.moving
    reply = rig.command("run_mission")
    rig.run_until(lambda: rig.status(reply)["detail"].startswith("item"))
    assert rig.status(reply)["detail"] == "item 1 of 4"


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
