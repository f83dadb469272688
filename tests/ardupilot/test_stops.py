"""The installed command against real ArduPilot, judged by the simulator's own truth."""

import math
import re

import pytest

from gateway.client import Refused
from tests.support import ROOT, next_event, wait_until

pytestmark = pytest.mark.timeout(300)
FENCE = """
[vehicles.rover.interlocks.geofence]
polygon = [[-60, -60], [-60, 60], [60, 60], [60, -60]]
deceleration = 0.25
"""
LEAK = {
    "FS_GCS_ENABLE": 0,
    "FS_LEAK_ENABLE": 2,
    "LEAK1_TYPE": 1,
    "LEAK1_PIN": 8,
    "LEAK1_LOGIC": 1,
    "SIM_PIN_MASK": 256,
}
"""A detector on a simulated pin, dry while the pin is high."""


def send(daemon, *words):
    done = daemon.cli("send", "rover", *words, "--yes")
    assert done.returncode == 0, done.stderr


def under_way(daemon, firmware, north=500, speed=2):
    """A goto, under a lease that is never released."""
    firmware.set(WP_SPEED=speed)
    hold = daemon.client("planner").hold("rover", ttl=60).__enter__()
    hold.run("set_mode", mode="guided")
    hold.run("arm", confirm=True)
    hold.command("goto", north=north, east=0)
    wait_until(lambda: firmware.speed > 0.9 * speed, "it to get going")
    return hold


def assert_stops(daemon, firmware, within_m):
    start = firmware.place
    wait_until(lambda: firmware.speed < 0.1 or math.dist(start, firmware.place) > within_m)
    assert math.dist(start, firmware.place) <= within_m
    daemon.wait_for_motion("rover", "stopped")
    assert firmware.watch(4) < 0.3


def at_depth(sub, metres=7):
    sub.set(SIM_SPEEDUP=5)
    sub.set_mode("guided")
    sub.arm()
    sub.dive_to(metres)
    sub.set(SIM_SPEEDUP=1)
    return sub


def without_calibration(data):
    """Spoil the CRC of each answer about a radio channel."""
    return re.sub(rb"RC(\d|MAP)_", lambda found: found[0].lower(), data)


def test_the_readmes_example_runs(start_firmware, attach, tmp_path):
    rover = start_firmware("rover")
    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1]
    (tmp_path / "example.py").write_text(example)
    daemon = attach(rover)
    done = daemon.script(tmp_path / "example.py")
    assert done.returncode == 0, done.stderr
    assert_stops(daemon, rover, within_m=2)
    assert math.dist(rover.place, (10, 20)) < 2


CALIBRATIONS = {
    "trim at the bottom": {"RC3_TRIM": 1000},
    "reversed, off centre": {"RC3_MIN": 1100, "RC3_TRIM": 1500, "RC3_MAX": 2100, "RC3_REVERSED": 1},
    "throttle on channel 2": {"RCMAP_THROTTLE": 2, "RCMAP_PITCH": 3, "RC2_MAX": 2200},
}


@pytest.mark.parametrize("calibration", CALIBRATIONS)
@pytest.mark.parametrize("readable", [True, False], ids=["read", "unread"])
def test_a_parked_rover_stays_put(start_firmware, attach, calibration, readable):
    rover = start_firmware("rover", **CALIBRATIONS[calibration])
    rover.move_throttle(CALIBRATIONS[calibration].get("RC3_TRIM", 1500))
    rover.set_mode("manual")
    if not readable:
        rover.radio.filter_down = without_calibration
    daemon, start = attach(rover), rover.place
    send(daemon, "arm")
    assert "seen to stop" in daemon.cli("stop").stdout
    send(daemon, "drive", "forward=0", "--for", "2")
    assert rover.watch(4) < 0.1 and math.dist(start, rover.place) < 0.1
    assert rover.mode == "manual"
    if not readable:
        refusal = daemon.cli("send", "rover", "drive", "forward=0.2", "--for", "20")
        assert "its rest is unknown" in refusal.stderr
        assert math.dist(start, rover.place) < 0.1
        return
    send(daemon, "drive", "forward=0.2", "--for", "3")
    assert 1 < rover.speed < 4 and rover.place[0] > start[0] + 1
    assert_stops(daemon, rover, within_m=10)


@pytest.mark.parametrize("cause", ["stop", "an owed stop", "a rescue"])
def test_a_leaking_sub_surfaces(start_firmware, attach, cause):
    sub = at_depth(start_firmware("sub", **LEAK))
    daemon = attach(sub)
    if cause != "stop":
        daemon.client().hold("rover", ttl=60).__enter__().velocity(0.3)
    if cause == "an owed stop":
        with sub.radio.fading():
            daemon.stop()
    with sub.radio.fading("down"):
        sub.set(SIM_PIN_MASK=0)
        wait_until(lambda: sub.mode == "surface", "its failsafe")
        if cause == "a rescue":  # Its bytes were made before the leak.
            daemon.kill_worker("rover")
            sub.watch(2)
    if cause == "an owed stop":
        daemon = attach(sub)
    elif cause == "stop":
        wait_until(lambda: daemon.reported("rover", "status", "mode") == "surface")
        assert "stop written" in daemon.cli("stop").stdout
    wait_until(lambda: sub.depth < 1 or sub.mode != "surface", "it to surface")
    assert sub.depth < 1


def test_a_stop_does_not_set_off_the_failsafe_of_a_leaking_sub(start_firmware, attach):
    """By default that would disarm it, 5 s after anything that it takes for a ground station."""
    sub = at_depth(start_firmware("sub", **LEAK | {"FS_GCS_ENABLE": 2}), metres=16)
    daemon = attach(sub)
    sub.set(SIM_PIN_MASK=0)
    wait_until(lambda: daemon.reported("rover", "status", "mode") == "surface")
    daemon.client().stop()
    wait_until(lambda: sub.depth < 1 or not daemon.reported("rover", "status", "armed"))
    assert sub.depth < 1


def test_a_sub_is_seen_to_stop_and_an_estop_ends_its_ascent(start_firmware, attach):
    sub = at_depth(start_firmware("sub", **LEAK))
    daemon = attach(sub)
    send(daemon, "set_mode", "mode=alt_hold")
    with daemon.client().hold("rover", ttl=60) as hold:
        wait_until(lambda: hold.drive(1) and hold.sleep(0.1) is None and sub.speed > 0.3)
        sub.radio.faded = {"up"}
    sub.watch(2.5)
    sub.radio.faded = set()
    assert_stops(daemon, sub, within_m=2)
    sub.set(SIM_PIN_MASK=0)
    wait_until(lambda: sub.mode == "surface", "its failsafe")
    assert daemon.cli("estop", "--wait", "20").returncode == 0
    sub.watch(5)
    assert sub.depth > 3 and sub.mode == "alt_hold"


def test_a_stop_in_a_fade_holds_when_the_fade_ends(start_firmware, attach):
    rover = start_firmware("rover")
    daemon = attach(rover)
    under_way(daemon, rover)
    with rover.radio.fading("up"):
        assert daemon.client().stop("rover")["rover"].written
        assert rover.watch(2.5) > 4
    assert_stops(daemon, rover, within_m=5)
    assert rover.mode == "guided"


def test_a_fences_trip_in_a_fade_holds_when_the_fade_ends(start_firmware, attach):
    rover = start_firmware("rover")
    daemon = attach(rover, FENCE)
    safety = daemon.client().subscribe("rover/safety/")
    under_way(daemon, rover, north=59, speed=0.3)
    rover.change_speed(4)  # Faster than the fence has granted.
    wait_until(lambda: rover.speed > 3.6, "it to speed up")
    with rover.radio.fading("up"):
        next_event(safety, lambda event: event.data["event"] == "trip")
        rover.watch(2.5)
    assert_stops(daemon, rover, within_m=11)
    assert rover.place[0] < 55, "it went on to its goal"


def test_an_estop_in_auto_outlasts_a_long_fade_and_then_a_pilot(start_firmware, attach):
    rover = start_firmware("rover", WP_SPEED=2)
    rover.upload_mission((2000, 0))
    daemon = attach(rover)
    hold = daemon.client().hold("rover", ttl=60).__enter__()
    hold.run("arm", confirm=True)
    hold.run("set_mode", mode="auto")
    wait_until(lambda: rover.speed > 1.8, "it to get going")
    with rover.radio.fading("up"):
        assert daemon.client().estop("rover")["rover"].written
        assert rover.watch(11) > 15
    assert_stops(daemon, rover, within_m=7)
    safety = daemon.client().subscribe("rover/safety/")
    rover.ask_for_mode("auto")
    next_event(safety, lambda event: event.data["event"] == "moving_unbidden")
    assert rover.watch(5) < 1 and rover.mode == "hold"


@pytest.mark.parametrize("ending", ["SIGTERM in a fade", "both killed"])
def test_the_next_daemon_stops_it(start_firmware, attach, ending):
    rover = start_firmware("rover")
    daemon = attach(rover)
    under_way(daemon, rover)
    with rover.radio.fading("up"):
        daemon.stop() if ending == "SIGTERM in a fade" else daemon.kill_all()
        rover.watch(1)
    assert rover.watch(2) > 3
    assert_stops(attach(rover), rover, within_m=6)


def test_a_rover_with_no_radio_arms_and_drives(start_firmware, attach):
    rover = start_firmware("rover", SIM_RC_FAIL=1, RC3_TRIM=1000)
    daemon = attach(rover)
    send(daemon, "set_mode", "mode=manual")
    send(daemon, "arm")
    assert rover.speed < 0.1
    send(daemon, "drive", "forward=0.2", "--for", "3")
    assert 1 < rover.speed < 4
    assert_stops(daemon, rover, within_m=10)


def test_sticks_that_a_killed_daemon_left_are_centred(start_firmware, attach):
    """With no radio and no radio failsafe, the rover keeps its last sticks for good."""
    rover = start_firmware("rover", SIM_RC_FAIL=1, FS_THR_ENABLE=0, RC3_TRIM=1300)
    rover.set_mode("manual")
    daemon = attach(rover)
    hold = daemon.client().hold("rover", ttl=60).__enter__()
    hold.run("arm", confirm=True)
    wait_until(lambda: hold.drive(0.2) and hold.sleep(0.05) is None and rover.speed > 1)
    daemon.kill_all()
    assert rover.watch(5) > 5 and rover.speed > 1
    daemon = attach(rover)
    assert_stops(daemon, rover, within_m=10)
    rover.set_mode("manual")
    assert rover.watch(4) < 0.3


def test_old_sticks_do_not_return(start_firmware, attach):
    rover = start_firmware("rover")
    rover.set_mode("manual")
    daemon = attach(rover)
    with daemon.client().hold("rover", ttl=60) as hold:
        hold.run("arm", confirm=True)
        wait_until(lambda: hold.drive(1).status == "sent")
        hold.run("set_mode", mode="guided")
        hold.command("goto", north=20, east=0)
        hold.run("set_mode", mode="manual")
        assert rover.watch(5) < 2


def test_a_stream_does_not_undo_a_stop_and_a_pilot_is_not_fought(start_firmware, attach):
    rover = start_firmware("rover", WP_SPEED=2)
    rover.upload_mission((2000, 0))
    daemon = attach(rover)
    hold = under_way(daemon, rover)
    hold.velocity(2)
    daemon.client("bystander").stop("rover")
    with pytest.raises(Refused, match="at rest"):
        hold.velocity(2)
    assert_stops(daemon, rover, within_m=4)
    rover.set_mode("auto")
    assert rover.watch(5) > 5


@pytest.mark.parametrize("op", ["stop", "estop"])
def test_a_boat_in_a_tide_reaches_stopped(start_firmware, attach, op):
    boat = start_firmware("boat", SIM_TIDE_SPEED=0.7, SIM_TIDE_DIR=90)
    daemon = attach(boat)
    under_way(daemon, boat)
    done = daemon.cli(op, "--wait", "30")
    assert done.returncode == 0, done.stdout
    assert boat.speed < 0.9
    assert boat.mode == {"stop": "guided", "estop": "hold"}[op]
