"""Set points that come late, or not at all, for less than the 0.1 s that the page allows."""

import pytest

from plugins.vehicles.edith import protocol
from tests.plugins.vehicles.edith.helper import STRAIGHT, Truth, ready_rig

LADEN = {"work_unit": "DHD", "payload_kg": 1000}


def hold_up_driver(rig, seconds):
    """Its next wait lasts longer, as on a busy computer."""
    sleep = rig.driver.sleep

    def late(period):
        del rig.driver.sleep
        return sleep(period + seconds)

    rig.driver.sleep = late


TROUBLES = {
    "driver": hold_up_driver,
    "delayed": lambda rig, seconds: rig.stall(seconds, "up"),
    "lost": lambda rig, seconds: rig.fade(seconds, "up"),
}


def disturbed_move(trouble, at, seconds):
    """Returns the outcome, and the degrees by which it passed its target."""
    rig = ready_rig(at=STRAIGHT, **LADEN)
    with Truth(rig) as truth:
        move = rig.command("move_joints", Z1=3, speed=1)
        rig.run(at)
        TROUBLES[trouble](rig, seconds)
        status = rig.finish(move)
    return status, truth.joints[:, 0].max() - 3


@pytest.mark.parametrize("trouble", TROUBLES)
@pytest.mark.parametrize("at", [0.31, 1.11])
def test_a_stall_while_the_speed_changes_is_ridden_out(trouble, at):
    status, beyond = disturbed_move(trouble, at, 0.06)
    assert status["status"] == "done", status
    assert beyond < 0.002


@pytest.mark.parametrize("trouble", TROUBLES)
def test_a_jog_rides_out_a_stall(trouble):
    rig = ready_rig(**LADEN)
    for rate in (-3, 3):
        rig.hold(0.2, "jog", Z1=rate)
        TROUBLES[trouble](rig, 0.06)
        rig.hold(0.6, "jog", Z1=rate)
    assert rig.simulator.mode is protocol.Mode.FOLLOWING


def test_a_late_first_set_point_does_not_jolt_the_run():
    status, _ = disturbed_move("delayed", 0, 0.075)
    assert status["status"] == "done", status


@pytest.mark.parametrize("trouble", TROUBLES)
def test_a_longer_stall_is_a_halt_and_no_contact(trouble):
    status, _ = disturbed_move(trouble, 0.31, 0.15)
    assert status["status"] == "failed"
    assert "silent high level" in status["detail"]
