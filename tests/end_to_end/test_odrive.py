import contextlib
import random
import re
import subprocess
import threading
import time

import pytest

from gateway.errors import Interlocked, LinkDown, Refused, RequestError
from tests.end_to_end.odrive_base import Base
from tests.end_to_end.test_recording import stock_read
from tests.support import GATEWAY, next_event, wait_until

pytestmark = pytest.mark.long

FENCE = """
[vehicles.base.interlocks.geofence]
polygon = [[-2, -2], [-2, 2], [2, 2], [2, -2]]
deceleration = 1.5
"""


@pytest.fixture
def base(tmp_path):
    base = Base(tmp_path / "adapter")
    yield base
    base.unplug()


@pytest.fixture
def start(base, start_daemon):
    def start(more="", link=f"can://slcan/{base.path}?bitrate=1000000", wait=True, **options):
        config = (
            f'[vehicles.base]\ntype = "odrive"\nlink = "{link}"\n'
            f"options = {{ counts_per_metre = 2, track = 0.4, top_speed = 1.0 }}\n{more}"
        )
        daemon = start_daemon(config, top="format = 2", **options)
        if wait:
            daemon.wait_for_link("base")
        return daemon

    return start


def drive_until(held, condition, forward=0.5):
    wait_until(lambda: held.command("drive", forward=forward) and condition(), timeout=20)


def test_it_stops_inside_a_fence_and_its_recording_replays(start, base, tmp_path):
    daemon = start(FENCE + "[loggers.mcap]")
    client = daemon.client()
    base.say(b"\xff\xfe\rtXYZ\r")
    wait_until(lambda: client.state("base")["bad_frames"])
    assert base.heard() == []
    with client.hold("base") as held, contextlib.suppress(Interlocked):
        drive_until(held, lambda: base.furthest > 1 and not base.moving, forward=1)
    daemon.wait_for_motion("base", "stopped")
    assert not base.moving and [axis.state for axis in base.axes] == ["IDLE", "IDLE"]
    assert 1 < base.furthest < 2 and 1 < base.fastest_asked <= 2
    assert client.telemetry("base", "pose")["north"] == pytest.approx(base.place.real, abs=0.02)
    daemon.stop()

    (file,) = tmp_path.glob("logs/*.mcap")
    again = start("[loggers.mcap]", f"replay://{file}?speed=0", False, folder=tmp_path / "again")
    wait_until(lambda: "end of the recording" in again.entry("base").link_reason)
    again.stop()
    live, replayed = stock_read(file), stock_read(next(tmp_path.glob("again/logs/*.mcap")))
    places = [[pose["north"] for pose in run["base/telemetry/pose/"]] for run in (live, replayed)]
    assert places[1][-1] == pytest.approx(places[0][-1], abs=0.01) and len(places[1]) > 50
    assert "base/wire/tx/" in live and "base/wire/tx/" not in replayed


def test_200_estops_in_mid_traffic_leave_no_motion_frame_after_any(start, base):
    """Each round has a speed of its own, so a late frame cannot pass for the next round's."""
    daemon = start("setpoint_timeout = 5")
    guard, chance, rounds = daemon.client("guard"), random.Random(1), []

    def flood(forward):
        with contextlib.suppress(RequestError):
            while True:
                held.command("drive", forward=forward)

    def estop_at(signal, value, speed):
        """False if the link was lost first, as when a busy computer stalls for half a second."""
        began, pilot = len(base.heard()), threading.Thread(target=flood, args=(speed / 2,))

        def seen():
            return any(frame.signals.get(signal) == value for frame in base.heard(began))

        pilot.start()
        try:
            wait_until(lambda: seen() or not pilot.is_alive())
            time.sleep(chance.uniform(0, 0.02))  # So that it falls anywhere in the traffic.
        finally:
            flooding, report = pilot.is_alive(), guard.estop("base")["base"]
            stopped = len(base.heard())
            pilot.join()
        assert not (report.written and any(axis.input_vel for axis in base.axes))
        guard.reset("base")
        wait_until(come_to_neutral)
        assert not (report.written and any(frame.moves for frame in base.heard(stopped)))
        rounds.append((began, speed))
        return flooding and report.written

    def come_to_neutral():
        with contextlib.suppress(LinkDown):
            return held.command("drive")

    with daemon.client("pilot").hold("base", ttl=30) as held:
        counted = 0
        while counted < 200:
            assert len(rounds) - counted < 10, "the link is lost again and again"
            speed = (len(rounds) + 1) / 128
            # Every fourth comes just as the loops are being closed.
            cue = ("Input_Vel", speed) if counted % 4 else ("Input_Mode", "PASSTHROUGH")
            counted += estop_at(*cue, speed)
        assert guard.estop("base", wait=20)["base"].motion == "stopped"
    speeds = [frame.signals.get("Input_Vel") for frame in base.heard()]
    for began, speed in rounds:
        if speed in speeds[began:]:
            first_of_stop = speeds.index(0, speeds.index(speed, began))
            assert speed not in speeds[first_of_stop:]
    assert not base.moving


def test_a_killed_worker_ends_in_a_stop(start, base):
    daemon = start("setpoint_timeout = 10")
    client = daemon.client()
    held = client.hold("base", ttl=30).__enter__()
    drive_until(held, lambda: all(axis.speed == 1 for axis in base.axes))
    with client.subscribe("base/safety/") as safety:
        daemon.kill_worker("base")
        assert next_event(safety, lambda event: event.data["event"] == "rescue").data["written"]
    wait_until(lambda: not any(axis.wanted for axis in base.axes))
    since = len(base.heard())
    daemon.wait_for_motion("base", "stopped")
    assert not base.moving and not any(frame.moves for frame in base.heard(since))


def test_an_unplugged_adapter_and_then_an_error_each_end_in_a_stop(start, base):
    daemon = start("setpoint_timeout = 10")
    client = daemon.client()
    with client.hold("base", ttl=30) as held:
        drive_until(held, lambda: base.moving)
        base.unplug()
        daemon.wait_for_link("base", "down")
        assert str(base.path) in daemon.entry("base").link_reason and base.moving
        base.plug()
        daemon.wait_for_motion("base", "stopped")
        assert not base.moving

        held.command("drive")
        drive_until(held, lambda: base.moving)
        base.axes[1].error, base.axes[1].state = "MOTOR_OVER_TEMP", "IDLE"
        wait_until(lambda: not base.moving)
        assert [alarm["name"] for alarm in client.state("base")["alarms"]] == ["right_axis"]
        held.command("drive")
        with pytest.raises(Refused, match="0x2000"):
            held.command("drive", forward=0.5)
        held.run("clear_errors")
        assert not client.state("base")["alarms"] and not base.moving


def test_gateway_sim_is_an_adapter_that_the_printed_link_reaches(start):
    with subprocess.Popen([GATEWAY, "sim", "odrive"], stdout=subprocess.PIPE, text=True) as sim:
        try:
            link = re.search(r"can://slcan//dev/[\w/]+", sim.stdout.readline())[0]
            client = start(link=link).client()
            with client.hold("base") as held:
                drive_until(held, lambda: client.telemetry("base", "pose")["north"] > 0.1)
            assert client.stop("base", wait=20)["base"].motion == "stopped"
        finally:
            sim.terminate()
