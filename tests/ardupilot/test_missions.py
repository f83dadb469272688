"""Missions, the way home and the autopilot's own fence, on real ArduPilot."""

import math
import random

import pytest
from pymavlink.dialects.v20 import ardupilotmega as dialect

from gateway.client import Failed, Interlocked
from tests.ardupilot.owner import alarms, fence, furthest, ready
from tests.plugins.vehicles.mavlink.mission_files import SQUARE, at_speed, plan, waypoints
from tests.support import wait_until

pytestmark = pytest.mark.timeout(400)


def losing(share, seed):
    """A filter for the radio that loses whole frames."""
    parser, chance = dialect.MAVLink(None), random.Random(seed)
    parser.robust_parsing = True

    def kept(data):
        frames = parser.parse_buffer(data) or []
        return b"".join(bytes(each.get_msgbuf()) for each in frames if chance.random() >= share)

    return kept


def nearest(firmware, place):
    return min(math.dist(each, place[:2]) for each in list(firmware.track))


@pytest.mark.parametrize(("kind", "file"), [("rover", plan), ("boat", waypoints), ("skid", plan)])
def test_a_mission_inside_a_fence_with_a_fifth_of_the_frames_lost(
    start_firmware, attach, kind, file
):
    firmware = start_firmware(kind)
    firmware.radio.filter_up, firmware.radio.filter_down = losing(0.2, 1), losing(0.2, 2)
    daemon, details = attach(firmware, fence(22)), []
    route = [(-10, 0), *SQUARE, {"command": 20}]
    with ready(daemon) as rover:
        assert rover.run("upload_mission", text=file(route)).result == {"items": 6}
        on_board = daemon.client().query("rover", "download_mission")
        assert [item["command"] for item in on_board["items"][1:]] == [16] * 5 + [20]
        rover.wait(rover.command("run_mission"), on_status=lambda each: details.append(each.detail))
        assert math.hypot(*firmware.place) < 2.5
    assert {f"item {seq} of 6" for seq in (1, 2, 3, 4)} <= set(details)
    assert all(nearest(firmware, place) < 3 for place in route[:-1]) and furthest(firmware) < 22


def test_a_subs_mission_dives_and_can_be_run_again(start_firmware, attach):
    sub = start_firmware("sub")
    with ready(attach(sub, fence(20) + "depth = [-1, 6]\n")) as rover:
        rover.run("upload_mission", text=waypoints([(3, 0, 9)]))
        with pytest.raises((Interlocked, Failed), match=r"a depth of 9\.0 m is outside"):
            rover.run("run_mission")
        rover.run("upload_mission", text=waypoints([(4, 0, 3), (4, 4, 2)]))
        for _ in range(2):
            first = len(sub.track)
            rover.run("run_mission")
            assert math.dist((*sub.place, sub.depth), (4, 4, 2)) < 1.2
            assert min(math.dist(each, (4, 0)) for each in sub.track[first:]) < 1.2


def test_the_fence_checks_what_is_really_on_board(start_firmware, attach):
    firmware = start_firmware("rover")
    with ready(attach(firmware, fence(30))) as rover:
        rover.run("upload_mission", text=waypoints(SQUARE))
        firmware.upload_mission(*SQUARE[:3], (0, 80))
        with pytest.raises(Failed, match="would cross the fence"):
            rover.run("run_mission")
        rover.run("upload_mission", text=waypoints([(5, 0), {"command": 92, "params": [1]}]))
        with pytest.raises(Interlocked, match=r"item 2 \(command 92\) cannot be known"):
            rover.run("run_mission")
    assert furthest(firmware) < 0.5


def test_the_way_home_is_checked_and_needs_no_allow(start_firmware, attach):
    firmware = start_firmware("rover")
    pond = "keep_out = [[[8, 8], [8, 12], [12, 12], [12, 8]]]\n"
    with ready(attach(firmware, fence(30) + pond)) as rover:
        for north, east in ((20, 0), (20, 20)):
            rover.run("goto", north=north, east=east)
        with pytest.raises((Interlocked, Failed), match="would cross the fence"):
            rover.run("set_mode", mode="rtl")
        rover.run("goto", north=20, east=-5)
        rover.run("set_mode", mode="rtl")
        wait_until(lambda: math.hypot(*firmware.place) < 2, "it to come home")
        assert firmware.mode == "rtl"


def test_a_failed_upload_leaves_the_old_mission_or_says_that_it_did_not(start_firmware, attach):
    firmware = start_firmware("rover")
    daemon = attach(firmware)
    client = daemon.client()
    with client.hold("rover", ttl=60) as rover:
        rover.run("upload_mission", text=waypoints(SQUARE))
        old = client.query("rover", "download_mission")["items"][1:]
        with pytest.raises(
            Failed, match=r"refused item 2, command 9999 .* the old mission is still on board"
        ):
            rover.run("upload_mission", text=waypoints([(1, 1), {"command": 9999}, (2, 2)]))
        assert client.query("rover", "download_mission")["items"][1:] == old
        status = rover.command("upload_mission", text=waypoints([(n, 1) for n in range(400)]))
        wait_until(lambda: client.status(status).detail == "writing")
        with firmware.radio.fading(), pytest.raises(Failed, match="part old and part new"):
            rover.wait(status)
        assert alarms(daemon) == ["mission_incomplete"]


def test_the_uploaded_fence_holds_with_the_link_cut(start_firmware, attach):
    firmware = start_firmware("rover")
    pond = "keep_out = [[[-12, 8], [-12, 12], [-8, 12], [-8, 8]]]\n"
    daemon = attach(firmware, fence(20) + pond)
    with daemon.client().hold("rover", ttl=60) as rover:
        assert rover.run("upload_fence").result == {"corners": 8, "on_breach": "hold"}
    daemon.stop()
    firmware.upload_mission((100, 0))
    firmware.set(WP_SPEED=2)
    firmware.arm()
    firmware.set_mode("auto")
    wait_until(lambda: firmware.place[0] > 10)
    wait_until(lambda: firmware.watch(3) < 0.2, "its own fence to stop it")
    assert 15 < furthest(firmware) < 26


def test_a_missions_own_speeds_are_kept_under_a_fence_and_after_a_stop(start_firmware, attach):
    firmware = start_firmware("rover")
    daemon = attach(firmware, fence(30))
    with ready(daemon) as rover:
        route = [at_speed(0.8), (3, 0), (14, 0), at_speed(9), (26, 0), (10, 10)]
        rover.run("upload_mission", text=waypoints(route))
        rover.command("run_mission")
        wait_until(lambda: firmware.place[0] > 5)
        daemon.client().stop("rover", wait=15)
        rover.run("set_mode", mode="auto")
        wait_until(lambda: firmware.place[0] > 11)
        assert max(firmware.speeds) < 1.4
        daemon.client().stop("rover", wait=15)
        rover.run("run_mission")
    assert max(firmware.speeds) < 3.2 and furthest(firmware) < 30
