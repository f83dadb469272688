"""The command and parameter protocols, and what is refused."""

import math

import pytest

from gateway.errors import BadArgs, ConfirmRequired, Refused
from tests.plugins.vehicles.mavlink.helper import (
    HOLD,
    MANUAL,
    ROVER,
    SUB,
    SUB_GUIDED,
    SUB_MANUAL,
    Puppet,
    armed,
    do,
    sent,
    simulated,
)

ARM, SET_MODE = 400, 176


def test_arming_must_be_confirmed():
    rig = Puppet(armed=False).lease()
    with pytest.raises(ConfirmRequired):
        rig.request("command", name="arm", lease=rig.lease)


def test_a_command_is_resent_with_its_confirmation_counting_up():
    rig = Puppet(options={"retries": 3}).lease()
    began = rig.now
    assert rig.finish(rig.command("disarm"))["status"] == "timed_out"
    assert [each.confirmation for each in sent(rig, "command_long", command=ARM)] == [0, 1, 2, 3]
    assert rig.now - began == pytest.approx(2.0)


def test_accepted_is_not_done_until_a_heartbeat_shows_it():
    puppet = Puppet(armed=False)
    rig = puppet.lease()
    reply = rig.command("arm")
    puppet.ack(ARM)
    rig.run(3)
    assert rig.status(reply)["status"] == "accepted"
    puppet.heartbeat["base_mode"] = 129
    assert rig.finish(reply)["status"] == "done"


def test_in_progress_extends_the_wait():
    puppet = Puppet()
    rig = puppet.lease()
    reply = rig.command("disarm")
    for percent in (10, 60):
        puppet.ack(ARM, 5, progress=percent)
        rig.run(2.5)
        assert rig.status(reply)["progress"] == percent / 100
    assert len(sent(rig, "command_long", command=ARM)) == 1
    assert rig.finish(reply)["status"] == "timed_out"


def test_an_answer_to_another_station_or_command_is_not_ours():
    puppet = Puppet()
    rig = puppet.lease()
    reply = rig.command("disarm")
    puppet.ack(ARM, target_system=254)
    puppet.ack(ARM, target_system=255, target_component=1)
    puppet.ack(SET_MODE)
    assert rig.status(reply)["status"] in ("queued", "sent")


def test_the_answer_to_a_replaced_command_does_not_pass_for_the_next():
    puppet = Puppet()
    rig = puppet.lease()
    rig.command("set_mode", mode="manual")
    rig.run(0.05)
    second = rig.command("set_mode", mode="hold")
    rig.run(0.05)
    assert not sent(rig, "command_long", command=SET_MODE, param2=HOLD)
    puppet.ack(SET_MODE)
    rig.run(0.05)
    assert rig.status(second)["status"] == "sent"


def test_a_refusal_carries_the_autopilots_words():
    rig = simulated(arming_fault="Accels inconsistent")
    rig.acquire()
    status = rig.finish(rig.command("arm"))
    assert status["status"] == "failed"
    assert status["detail"] == "the autopilot refused arm (failed): Arm: Accels inconsistent"


def test_modes_go_by_name():
    rig = armed("HOLD")
    assert rig.latest("status")["custom_mode"] == HOLD
    with pytest.raises(BadArgs, match="did you mean 'guided'"):
        rig.command("set_mode", mode="guide")
    assert "No such mode 8" in rig.finish(rig.command("set_mode", mode="dock"))["detail"]


@pytest.mark.parametrize(
    ("name", "args"),
    [("velocity", {"forward": 1}), ("drive", {"forward": 1}), ("goto", {"north": 5, "east": 0})],
)
@pytest.mark.parametrize(("state", "why"), [({"armed": False}, "disarmed"), ({}, "is in hold")])
def test_motion_that_would_be_ignored_is_refused(name, args, state, why):
    rig = Puppet(mode=HOLD, **state).lease()
    before = len(rig.sent)
    with pytest.raises(Refused, match=why):
        rig.command(name, **args)
    assert len(rig.sent) == before


@pytest.mark.parametrize(
    ("name", "args", "why"),
    [
        ("velocity", {"right": 1}, "cannot move sideways"),
        ("velocity", {"forward": 1e300}, "within 100 m/s"),
        ("velocity", {"yaw_rate": 1e300}, "yaw_rate"),
        ("goto", {"north": 1, "east": 1, "depth": 2}, "cannot dive"),
        ("goto", {"north": 1e300, "east": 0}, "100 km"),
        ("goto", {"lat": 0, "lon": 0}, "100 km"),
        ("goto", {"north": 1, "east": 1, "speed": 1e300}, "speed"),
        ("set_parameter", {"name": "A" * 17, "value": 1}, "name"),
        ("set_parameter", {"name": "A", "value": 1e300}, "value"),
    ],
)
def test_what_the_wire_cannot_carry_is_refused(name, args, why):
    with pytest.raises((BadArgs, Refused), match=why):
        Puppet().lease().command(name, **args)


@pytest.mark.parametrize(
    ("mav_type", "mode", "axes"),
    [(ROVER, MANUAL, (0, -250, 500, 0)), (SUB, SUB_MANUAL, (500, 0, 500, -250))],
)
def test_a_rover_and_a_sub_read_the_sticks_differently(mav_type, mode, axes):
    rig = Puppet(mav_type, mode).lease()
    rig.command("drive", forward=0.5, turn=-0.25)
    sticks = sent(rig, "manual_control")[-1]
    assert (sticks.x, sticks.y, sticks.z, sticks.r) == axes
    assert (sticks.target, sticks.buttons) == (1, 0)


def test_velocity_is_in_the_body_frame_and_in_radians():
    rig = Puppet(SUB, SUB_GUIDED).lease()
    rig.command("velocity", forward=0.5, right=-0.25, yaw_rate=90)
    target = sent(rig, "set_position_target_local_ned")[-1]
    assert (target.coordinate_frame, target.type_mask) == (9, 0x5C7)
    assert (target.vx, target.vy, target.vz) == (0.5, -0.25, 0)
    assert target.yaw_rate == pytest.approx(math.pi / 2)


def test_parameters():
    rig = simulated()
    assert do(rig, "get_parameter", name="wp_speed") == {"name": "WP_SPEED", "value": 5}
    assert "may not exist" in rig.finish(rig.command("get_parameter", name="NOPE"))["detail"]
    rig.acquire()
    assert do(rig, "set_parameter", name="WP_SPEED", value=0.1)["value"] == 0.1
    assert rig.simulator.parameters["WP_SPEED"] == pytest.approx(0.1)


def test_a_parameter_that_keeps_its_value_is_a_failure():
    puppet = Puppet()
    rig = puppet.lease()
    reply = rig.command("set_parameter", name="WP_SPEED", value=9)
    puppet.say("param_value", param_id=b"WP_SPEED", param_value=2)
    status = rig.finish(reply)
    assert (status["status"], status["detail"]) == ("failed", "the autopilot has WP_SPEED at 2.0")
