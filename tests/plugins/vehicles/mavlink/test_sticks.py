"""`drive`, and rest, whatever the radio's calibration."""

import pytest

from gateway.errors import Refused
from tests.plugins.vehicles.mavlink.helper import MANUAL, RADIO, Puppet, armed, do, sent, simulated

CALIBRATIONS = [
    {"RC3_TRIM": 1000.0},
    {"RC3_TRIM": 2000.0, "RC3_REVERSED": 1.0},
    {"RC3_MIN": 982.0, "RC3_TRIM": 1333.0, "RC3_MAX": 2006.0, "RC1_TRIM": 1617.0},
    {"RCMAP_THROTTLE": 2.0, "RC2_TRIM": 1200.0, "RC2_REVERSED": 1.0},
]


def parked(calibration, readable=True):
    rig = simulated()
    rig.simulator.parameters |= calibration
    if not readable:
        write = rig.far_end.write
        rig.far_end.write = lambda data: b"RC" in data or write(data)
    return rig


def never_moves(rig, seconds=10):
    rig.clock.advance(rig.now + seconds, pause=lambda: rig.simulator.moving)
    return not rig.simulator.moving


@pytest.mark.parametrize("calibration", CALIBRATIONS)
@pytest.mark.parametrize("readable", [True, False], ids=["read", "unread"])
@pytest.mark.parametrize("act", ["stop", "estop", "arm", "drive 0", "a rescue", "a restart"])
def test_a_parked_rover_stays_put(calibration, readable, act):
    rig = parked(calibration, readable)
    rig.simulator.guidance.armed = act != "arm"
    assert never_moves(rig, 1.1)
    if "stop" in act:
        rig.request(act)
    else:
        rig.acquire()
        rig.run(0.5)
        {
            "arm": lambda: rig.command("arm"),
            "drive 0": lambda: rig.command("drive"),
            "a rescue": lambda: (rig.command("drive"), rig.kill_worker()),
            "a restart": lambda: rig.restart(),
        }[act]()
    assert never_moves(rig)
    assert rig.simulator.guidance.armed


@pytest.mark.parametrize("calibration", CALIBRATIONS)
def test_forward_is_forward_even_straight_after_the_lease_begins(calibration):
    rig = parked(calibration)
    rig.simulator.guidance.armed = True
    rig.run(1.1)
    rig.acquire()
    reply = rig.command("drive", forward=0.25)
    assert (reply["status"], reply["detail"]) == ("queued", "reading the radio calibration")
    assert rig.finish(reply)["status"] == "sent"
    rig.run(0.1)
    assert rig.simulator.guidance.sticks == (pytest.approx(0.25, abs=0.005), 0)
    assert rig.request("stop", wait=10)["motion"] == "stopped"
    assert (rig.simulator.guidance.mode, never_moves(rig)) == ("manual", True)


def test_the_bytes_for_a_trim_at_the_bottom():
    """ArduPilot makes a pulse of MIN + (MAX - MIN) * (z + 1000) / 2000."""
    rig = Puppet(mode=MANUAL).lease(RADIO | {b"RC3_TRIM": 1100})
    for forward in (0.5, 0, -1):
        rig.hold(0.1, "drive", forward=forward)
    assert [each.z for each in sent(rig, "manual_control")] == [0, -1000, -1000]


@pytest.mark.parametrize(
    ("radio", "why"),
    [({}, "has not answered for RC.*centred_sticks"), (RADIO | {b"RC3_TRIM": 900}, "calibrate")],
)
def test_drive_is_refused_while_rest_is_unknown(radio, why):
    rig = Puppet(mode=MANUAL).lease(radio)
    with pytest.raises(Refused, match=why):
        rig.hold(5, "drive", forward=0.1)
    assert {each.z for each in sent(rig, "manual_control")} <= {32767}


def test_centred_sticks_needs_no_reading():
    rig = Puppet(mode=MANUAL, options={"centred_sticks": True}).lease({})
    rig.command("drive", forward=0.5)
    assert sent(rig, "manual_control")[0].z == 500


def test_a_trim_that_changes_under_our_sticks_is_followed_but_never_set_by_us():
    puppet = Puppet(mode=MANUAL)
    rig = puppet.lease()
    rig.command("drive")
    with pytest.raises(Refused, match="disarm first"):
        rig.command("set_parameter", name="rc3_trim", value=1100)
    puppet.say("param_value", param_id=b"RC3_TRIM", param_value=1100)
    rig.run(0.05)
    assert sent(rig, "manual_control")[-1].z == -1000


def test_a_trim_that_we_set_is_not_trusted_though_its_echo_was_lost():
    rig = armed("manual")
    rig.fade(4.5, "down")
    setting = rig.command("set_parameter", name="RC3_TRIM", value=1300)
    assert rig.finish(setting)["status"] == "timed_out"
    for _ in range(20):
        rig.command("drive")
        assert never_moves(rig, 0.1)


@pytest.mark.parametrize("later", [5, 60])
def test_a_calibration_from_an_earlier_lease_is_not_trusted(later):
    rig = armed("manual")
    rig.hold(0.3, "drive", forward=0.1)
    rig.release()
    rig.run(later)
    rig.simulator.parameters["RC3_TRIM"] = 1000.0
    rig.request("stop")
    assert never_moves(rig, 2)
    rig.acquire()
    rig.command("drive")
    assert never_moves(rig)


def test_a_new_lease_while_it_coasts_leaves_it_in_its_mode():
    rig = armed("manual")
    rig.hold(3, "drive", forward=0.5)
    rig.release()
    rig.run(0.3)
    rig.acquire()
    rig.run(10)
    assert (rig.simulator.guidance.mode, rig.motion_state) == ("manual", "stopped")


def test_a_pilots_sticks_are_stopped_by_holding():
    rig = simulated()
    rig.simulator.guidance.armed = True
    rig.clock.every(0.01, lambda: rig.simulator.guidance.set_sticks(0.3, 0, rig.now))
    rig.run(3)
    assert rig.request("stop", wait=15)["motion"] == "stopped"
    assert rig.simulator.guidance.mode == "hold"


@pytest.mark.parametrize("fade", [0, 0.02])
def test_old_sticks_do_not_return_with_their_mode(fade):
    rig = armed("manual")
    rig.command("drive", forward=1)
    do(rig, "set_mode", mode="guided")
    rig.fade(fade, "up")
    rig.command("goto", north=50, east=0)
    rig.run(0.05)
    do(rig, "set_mode", mode="manual")
    rig.run(5)
    assert rig.simulator.rover.north < 0.1
