"""Missions on our simulator."""

import math

import pytest

from gateway.errors import BadArgs, Refused
from tests.plugins.vehicles.mavlink.helper import Puppet, armed, do, outcome, sent
from tests.plugins.vehicles.mavlink.mission_files import HOME, SQUARE, jump, plan, waypoints


@pytest.mark.long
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
        (waypoints([{"command": 203, "params": [0, 0, 0, 0, 0, 2**31 - 0.4]}]), "too large"),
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
    assert (
        "refused item 2, command 9999 (unsupported)" in detail
        and "old mission is still on board" in detail
    )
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


@pytest.mark.parametrize("mode", ["guided", "hold"])
@pytest.mark.parametrize("by", ["set_mode", "a pilot"])
def test_a_mission_that_is_still_being_read_does_not_undo_a_change_of_mode(mode, by):
    rig = armed(mode, delay=0.1)
    do(rig, "upload_mission", text=plan(SQUARE * 20))
    reply = rig.command("run_mission")
    rig.run(0.5)
    if by == "set_mode":
        do(rig, "set_mode", mode="hold")
    else:
        rig.simulator.guidance.set_mode("manual")
    assert "another mode was chosen" in rig.finish(reply)["detail"]
    rig.run(5)
    assert not rig.simulator.moving
