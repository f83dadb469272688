"""The fence on real ArduPilot, judged by the simulator's own truth."""

import contextlib
import math
import re

import pytest

from gateway.client import Interlocked, RequestError
from tests.ardupilot.owner import fence, furthest, ready
from tests.support import next_event, wait_until

pytestmark = pytest.mark.timeout(300)


def stream(rover, name, args, until):
    def over():
        with contextlib.suppress(RequestError):
            rover.command(name, args)
        rover.sleep(0.09)
        return until()

    wait_until(over, timeout=120)


def test_a_car_at_the_fence_is_told_to_back_away_and_then_gets_home(start_firmware, attach):
    firmware = start_firmware("rover")
    with ready(attach(firmware, fence(10))) as rover:
        stream(rover, "velocity", {"forward": 2}, lambda: firmware.place[0] > 9.2)
        firmware.watch(3)
        with pytest.raises(Interlocked, match="back away") as refusal:
            rover.run("goto", north=0, east=0)
        back_to = firmware.place[0] - float(re.search(r"away (\S+) m", str(refusal.value))[1])
        stream(rover, "velocity", {"forward": -0.5}, lambda: firmware.place[0] < back_to)
        firmware.watch(3)
        rover.run("goto", north=0, east=0)
    assert math.hypot(*firmware.place) < 1 and furthest(firmware) < 10


@pytest.mark.parametrize(
    ("kind", "tide"), [("rover", 0), ("boat", 0.5), ("boat", 0.7), ("boat", 1)]
)
def test_from_outside_nose_out_it_comes_back(start_firmware, attach, kind, tide):
    firmware = start_firmware(kind, SIM_TIDE_SPEED=tide, SIM_TIDE_DIR=180)
    table = fence(10).replace(
        "[-10, -10], [-10, 10], [10, 10], [10, -10]", "[-30, -20], [-30, 20], [-2, 20], [-2, -20]"
    )
    with ready(attach(firmware, table)) as rover:
        rover.run("goto", north=-15, east=0)
        assert firmware.place[0] < -12


def test_a_three_second_fade_at_the_fence_ends_inside(start_firmware, attach):
    firmware = start_firmware("rover")
    with ready(attach(firmware, fence(20))) as rover:
        stream(rover, "velocity", {"forward": 5}, lambda: firmware.place[0] > 12)
        with firmware.radio.fading():
            until = len(firmware.track) + 30
            stream(rover, "velocity", {"forward": 5}, lambda: len(firmware.track) > until)
        firmware.watch(6)
    assert 14 < furthest(firmware) < 20


def test_beating_a_top_speed_of_7_8_raises_the_alarm(start_firmware, attach):
    firmware = start_firmware("rover")
    daemon = attach(firmware, fence(50) + "top_speed = 7.8\n")
    with ready(daemon, "manual") as rover:
        stream(rover, "drive", {"forward": 1}, lambda: daemon.entry("rover").alarms)
        assert daemon.entry("rover").alarms[0]["name"] == "top_speed_exceeded"
        wait_until(lambda: firmware.watch(2) < 0.1)
    assert furthest(firmware) < 50


def test_another_stations_mission_is_stopped_under_our_lease(start_firmware, attach):
    firmware = start_firmware("rover")
    firmware.upload_mission((100, 0))
    daemon = attach(firmware, fence(20))
    with ready(daemon):
        daemon.client().stop("rover", wait=10)
        firmware.set_mode("auto")
        wait_until(lambda: firmware.mode == "hold", "the trip")
        firmware.watch(8)
    assert 3 < furthest(firmware) < 20


def test_another_stations_mission_beside_the_fence_is_stopped_at_once(start_firmware, attach):
    firmware = start_firmware("rover")
    firmware.upload_mission((100, 0))
    daemon = attach(firmware, fence(3, deceleration=0.7))
    with ready(daemon):
        for _ in range(3):
            daemon.client().stop("rover", wait=10)
            with daemon.client().subscribe("rover/safety/") as events:
                firmware.ask_for_mode("auto")
                next_event(events, lambda event: event.data["event"] == "trip")
        firmware.watch(6)
    assert furthest(firmware) < 3


def test_a_sub_below_its_depths_comes_back_on_one_goto(start_firmware, attach):
    sub = start_firmware("sub", FS_GCS_ENABLE=0)
    sub.set_mode("guided")
    sub.arm()
    sub.dive_to(6)
    sub.watch(6)
    with ready(attach(sub, fence(30, deceleration=0.3) + "depth = [0, 3]\n")) as rover:
        wait_until(lambda: sub.watch(1) < 0.05)
        rover.run("goto", north=0, east=0, depth=2)
        assert sub.depth < 2.5
        rover.run("set_mode", mode="surface")
        wait_until(lambda: sub.depth < 0.5)
