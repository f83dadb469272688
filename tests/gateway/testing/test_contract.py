"""The kit must fail the drivers that it exists to catch."""

import importlib.util
import sys

import pytest

from gateway import sdk
from gateway.scaffold import write_plugin
from gateway.testing import VehicleContract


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


def test_resuming_after_a_stop_fails(sound):
    class Resuming(sound):
        last = None

        @sdk.setpoint
        def drive(self, wanted: sdk.Drive):
            self.last = wanted
            sound.drive(self, wanted)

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
