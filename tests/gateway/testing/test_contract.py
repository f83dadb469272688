"""The kit must fail the drivers that it exists to catch."""

import asyncio
import contextlib
import importlib.util
import queue
import random
import select
import socket
import subprocess
import sys
import threading
import time

import pytest

from gateway import sdk
from gateway.scaffold import write_plugin
from gateway.testing import Rig, VehicleContract


@pytest.fixture
def sound(tmp_path):
    write_plugin("vehicle", "barrow", tmp_path)
    spec = importlib.util.spec_from_file_location("barrow", tmp_path / "barrow.py")
    module = importlib.util.module_from_spec(spec)
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "barrow", module)
        spec.loader.exec_module(module)
        yield module.BarrowDriver


def failures(driver):
    kit, failed = type("Kit", (VehicleContract,), {"driver": driver, "patience": 2})(), set()
    for name in (name for name in dir(kit) if name.startswith("test_")):
        try:
            getattr(kit, name)(*["stop"] * hasattr(getattr(kit, name), "pytestmark"))
        except AssertionError:
            failed.add(name)
    return failed


def test_a_sound_driver_passes(sound):
    assert failures(sound) == set()


def test_a_stop_that_sends_nothing_fails(sound):
    class Silent(sound):
        def stop(self):
            pass

    assert {"test_a_stop_is_written_and_holds", "test_a_lost_lease_stops_it"} <= failures(Silent)


def test_other_frames_do_not_pass_for_a_stop(sound):
    class Chatty(sound):
        def start(self):
            self.every(0.5, lambda: self.stopped and sound.stop(self))

        stopped = False

        def stop(self):
            self.stopped = True

    assert "test_a_stop_is_written_and_holds" in failures(Chatty)


def remembering(sound):
    class Remembering(sound):
        last = None

        @sdk.setpoint
        def drive(self, wanted: sdk.Drive):
            self.last = wanted
            sound.drive(self, wanted)

    return Remembering


def test_resuming_after_a_stop_fails(sound):
    class Resuming(remembering(sound)):
        def estop(self):
            self.stop()
            self.spawn(self.resume())

        async def resume(self):
            await self.until(lambda: not self.estopped)
            sound.drive(self, self.last)

    class Repeating(Resuming):
        def start(self):
            self.every(1, lambda: self.last and sound.drive(self, self.last))

    assert failures(Resuming) == {"test_an_estop_latches_and_a_reset_resumes_nothing"}
    assert "test_a_stop_is_written_and_holds" in failures(Repeating)


@pytest.mark.parametrize("verdict", ["stopped", "unclear"])
def test_evidence_that_ignores_the_vehicle_fails(sound, verdict):
    class Opinionated(sound):
        def stop_evidence(self, stop):
            return sdk.Evidence(verdict if self.now > stop.since + 4 else "unclear", "")

    assert failures(Opinionated) == {"test_its_own_evidence_of_rest_is_true"}


def test_a_stop_that_forgets_another_setpoint_fails(sound):
    class Forgetful(sound):
        spinning = False

        def start(self):
            self.every(0.5, lambda: self.spinning and self.write(b"M 1 -1\n"))

        @sdk.setpoint
        def spin(self, wanted: sdk.Drive):
            self.spinning = wanted != sdk.Drive()

    assert {"test_a_stop_in_a_fade_holds", "test_a_stop_in_mid_dialogue_holds"} <= failures(
        Forgetful
    )


def test_taking_each_read_for_a_frame_fails(sound):
    class Unframed(sound):
        framing = sdk.Framing()

    assert "test_frames_split_at_any_byte_read_the_same" in failures(Unframed)


def check(driver, name, **settings):
    getattr(
        type("Kit", (VehicleContract,), {"driver": driver, "patience": 2, **settings})(), name
    )()


def test_in_format_2_a_driver_that_reads_no_split_frame_at_all_fails(sound):
    class Datagrams(sound):
        framing = sdk.Framing()

        def on_frame(self, frame):
            if frame.count(b"\n") != 1 or len(frame) < 20:
                raise ValueError
            super().on_frame(frame)

    name = "test_frames_split_at_any_byte_read_the_same"
    check(Datagrams, name)
    check(type("Declared", (Datagrams,), {"framing": sdk.Messages()}), name, format=2)
    with pytest.raises(AssertionError, match="Messages"):
        check(Datagrams, name, format=2)


@pytest.mark.parametrize("hook", ["on_open", "on_link"])
def test_resuming_when_the_link_comes_back_fails(sound, hook):
    resuming = remembering(sound)
    setattr(resuming, hook, lambda self, up=True: up and self.last and self.drive(self.last))
    assert "test_a_link_that_comes_back_resumes_nothing" in failures(resuming)
    assert not failures(type("Greeting", (sound,), {hook: lambda self, *_: self.write(b"HI\n")}))


def wait_for_a_socket():
    near, far = socket.socketpair()
    with near, far:
        near.recv(1)


def spin():
    until = time.monotonic() + 600
    while time.monotonic() < until:
        pass


def sleep_quietly():
    with contextlib.suppress(Exception):
        time.sleep(600)


@pytest.mark.parametrize(
    "block",
    [
        lambda: time.sleep(600),
        lambda: threading.Event().wait(),
        lambda: queue.Queue().get(),
        lambda: subprocess.run(["sleep", "600"]),
        lambda: select.select([], [], []),
        wait_for_a_socket,
        spin,
        sleep_quietly,
    ],
)
def test_a_blocking_call_fails_with_its_line(sound, block):
    class Blocking(sound):
        @sdk.action(moves=False)
        def beep(self):
            block()

    with pytest.raises(AssertionError, match=r"test_contract.py, line \d+, calls .* a stop must"):
        check(Blocking, "test_nothing_blocks")


def test_what_is_computed_elsewhere_may_block(sound):
    class Thinking(sound):
        @sdk.query
        async def think(self):
            await self.compute(time.sleep, 0)
            thought.append(True)

    thought = []
    check(Thinking, "test_nothing_blocks")
    assert thought


@pytest.mark.parametrize("heading_too", [False, True])
def test_a_reversed_turn_fails(sound, heading_too):
    class Reversed(sound):
        @sdk.setpoint
        def drive(self, wanted: sdk.Drive):
            sound.drive(self, sdk.Drive(wanted.forward, -wanted.turn))

        def publish(self, pose):
            pose.heading = -pose.heading % 360 if heading_too else pose.heading
            super().publish(pose)

    assert failures(Reversed) == {"test_a_positive_turn_is_to_the_right"}


@pytest.mark.parametrize(("top_speed", "failed"), [(0.3, 1), (0.8, 0), (5.0, 0), (None, 0)])
def test_a_top_speed_that_is_far_too_low_fails(sound, top_speed, failed):
    found = failures(type("Modest", (sound,), {"top_speed": top_speed}))
    assert list(found) == ["test_top_speed_is_not_far_too_low"] * failed


def test_the_scaffold_is_not_up_on_noise(sound):
    rig, chance = Rig(sound, sim=None), random.Random(1)
    for _ in range(50):
        rig.feed(chance.randbytes(200) + b"\n1 2 3 4\n")
        rig.run(0.1)
    assert not rig.vehicle.line.up and "check the baud rate" in rig.vehicle.line.reason


@pytest.mark.parametrize("seconds", [0, 1])
def test_asyncio_in_an_action_is_explained(sound, seconds):
    class Sleepy(sound):
        @sdk.action
        async def nap(self):
            await asyncio.sleep(seconds)

    with pytest.raises(TypeError, match=r"use `await self.sleep\(seconds\)`"):
        check(Sleepy, "test_nothing_blocks")
