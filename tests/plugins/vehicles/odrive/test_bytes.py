import pytest

from gateway.testing import Rig
from plugins.vehicles.odrive import protocol
from plugins.vehicles.odrive.driver import ODrive
from tests.plugins.vehicles.odrive import dbc

BASE = {"counts_per_metre": 2, "track": 0.4, "top_speed": 1.0}
each_firmware = pytest.mark.parametrize("firmware", dbc.FILES)


def whole_session(firmware):
    rig = Rig(ODrive, BASE | {"firmware": firmware, "left_node": 3, "invert_right": True})
    rig.run(1)
    rig.acquire()
    rig.hold(1, "drive", forward=0.75)
    rig.request("stop", wait=5)
    return rig


@pytest.mark.parametrize(
    ("arguments", "line"),
    [
        ((0, protocol.SET_SPEED, 1.0), b"t00D80000803F00000000\r"),
        ((1, protocol.SET_SPEED, -2.5), b"t02D8000020C000000000\r"),
        ((1, protocol.SET_STATE, protocol.CLOSED_LOOP), b"t02780800000000000000\r"),
        ((62, protocol.SET_STATE, protocol.IDLE), b"t7C780100000000000000\r"),
        ((0, protocol.SET_MODE, 2, 1), b"t00B80200000001000000\r"),
        ((2, protocol.CLEAR_ERRORS), b"t058100\r"),
    ],
)
def test_literal_frames(arguments, line):
    assert protocol.frame(*arguments) == line


@each_firmware
def test_every_frame_that_the_driver_sends_is_what_the_dbc_encodes(firmware):
    def both(name, firmware=firmware, **signals):
        return [dbc.encode(node, name, firmware, **signals) for node in (3, 1)]

    rig = whole_session(firmware)
    assert list(dict.fromkeys(sent.data for sent in rig.sent)) == [
        *both("Set_Input_Vel"),
        *both("Set_Controller_Mode", Control_Mode="VELOCITY_CONTROL", Input_Mode="PASSTHROUGH"),
        *both("Clear_Errors", "0.6"),  # That of 0.5 has no data, and its firmware reads none.
        *both("Set_Axis_State", Axis_Requested_State="CLOSED_LOOP_CONTROL"),
        dbc.encode(3, "Set_Input_Vel", firmware, Input_Vel=1.5),
        dbc.encode(1, "Set_Input_Vel", firmware, Input_Vel=-1.5),
        *both("Set_Axis_State", Axis_Requested_State="IDLE"),
    ]
    assert dbc.decode(both("Clear_Errors", "0.6")[0], firmware).name == "Clear_Errors"
    assert rig.driver.stop_bytes().parts == both("Set_Input_Vel")


@each_firmware
def test_every_frame_of_the_simulator_reads_by_the_dbc(firmware):
    lines = [event["bytes"] for event in whole_session(firmware).published("wire/rx")]
    heard = [dbc.decode(line, firmware) for line in lines]
    assert [dbc.encode(node, name, firmware, **signals) for node, name, signals in heard] == lines
    beats = {(s["Axis_Error"], s["Axis_State"]) for _, name, s in heard if name == "Heartbeat"}
    assert beats == {
        ("NONE", "IDLE"), ("WATCHDOG_TIMER_EXPIRED", "IDLE"), ("NONE", "CLOSED_LOOP_CONTROL"),
    }  # fmt: skip
    assert {(3, 1.5), (1, -1.5)} <= {(node, s.get("Vel_Estimate")) for node, _, s in heard}


@each_firmware
def test_the_driver_reads_what_the_dbc_encodes(firmware):
    rig = Rig(ODrive, BASE | {"firmware": firmware}, sim=None)
    for step in range(11):
        for node in (0, 1):
            beat = {"Axis_State": "IDLE", "Axis_Error": 64 * node, "Trajectory_Done_Flag": 1}
            rig.feed(dbc.encode(node, "Heartbeat", firmware, **beat))
        for node in (0, 1):
            rig.feed(
                dbc.encode(node, "Get_Encoder_Estimates", firmware, Pos_Estimate=7 + step / 10)
            )
        rig.run(0.1)
    assert rig.latest("pose")["north"] == pytest.approx(0.5)
    (alarm,) = rig.published("alarm")
    assert alarm["name"] == "right_axis" and "0x40" in alarm["text"]
