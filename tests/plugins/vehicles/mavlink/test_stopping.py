import pytest

from tests.plugins.vehicles.mavlink.helper import (
    AUTO,
    BOAT,
    COPTER,
    HOLD,
    MANUAL,
    SUB,
    SUB_ALT_HOLD,
    SUB_AUTO,
    SUB_GUIDED,
    SUB_MANUAL,
    SUB_SURFACE,
    Puppet,
    armed,
    do,
    parse,
    sent,
)

SET_MODE, ARM = 176, 400


def moving_in(mode, options=None, **sim):
    rig = armed(mode, options, north=-50, **sim)
    if mode == "manual":
        rig.hold(4, "drive", forward=0.3)
    elif mode == "guided":
        rig.command("goto", north=200, east=0, speed=2)
        rig.run(6)
    else:
        rig.run(4)
    assert rig.simulator.rover.speed > 1
    return rig


def modes_asked(rig, since=0):
    return {each.param2 for each in sent(rig, "command_long", command=SET_MODE, since=since)}


@pytest.mark.parametrize("op", ["stop", "estop"])
def test_from_two_metres_a_second_it_brakes_and_does_not_coast(op):
    rig = moving_in("guided")
    rover, before = rig.simulator.rover, len(rig.sent)
    start = rover.north
    rig.request(op)
    first = parse(rig.sent[before].data)[0]
    assert (first.get_type(), first.vx) == ("SET_POSITION_TARGET_LOCAL_NED", 0)
    rig.run(10)
    assert rover.north - start == pytest.approx(2.7, abs=0.25)
    assert rig.simulator.guidance.mode == {"stop": "guided", "estop": "hold"}[op]
    assert rig.simulator.guidance.armed


@pytest.mark.parametrize("op", ["stop", "estop"])
@pytest.mark.parametrize("mode", ["manual", "guided", "auto", "rtl"])
@pytest.mark.parametrize("seed", range(3))
def test_it_stops_in_each_mode_though_half_the_frames_are_lost(op, mode, seed):
    rig = moving_in(mode, seed=seed)
    rig.far_end.simulation.wire.loss = 0.5
    rig.request(op)
    rig.run(2)
    assert not any(rig.simulator.guidance.sticks), "sticks must not be left to time out"
    rig.run(10)
    assert not rig.simulator.moving
    held = op == "estop" or mode in ("auto", "rtl")
    assert rig.simulator.guidance.mode == ("hold" if held else mode)


def test_a_stop_ends_a_mission_that_no_heartbeat_has_shown_yet():
    rig = armed()
    rig.simulator.guidance.set_mode("auto")
    rig.request("stop")
    rig.run(10)
    assert rig.simulator.guidance.mode == "hold"


def test_a_stop_overtakes_a_mission_that_was_just_asked_for():
    rig = Puppet().lease()
    rig.command("set_mode", mode="auto")
    before = len(rig.sent)
    rig.request("stop")
    assert modes_asked(rig, before) == {HOLD}


def test_a_stop_ceases_once_it_is_seen_to_hold():
    rig = moving_in("auto")
    rig.release()
    rig.run_until(lambda: rig.motion_state == "stopped")
    assert not rig.simulator.moving
    before = len(rig.sent)
    rig.run(20)
    assert len(rig.sent) == before


def test_a_stop_that_is_not_obeyed_is_reported_and_never_given_up():
    rig = Puppet(BOAT, AUTO).rig
    rig.request("stop")
    rig.run(30)
    assert len(sent(rig, "command_long", param2=HOLD)) > 20
    assert rig.sent[-1].t > 29.5
    [alarm] = rig.request("state")["alarms"]
    assert alarm["text"].startswith("the stop is not confirmed after 15 s: it is still in auto")


def test_the_repeats_of_a_stop_do_not_cancel_a_new_command():
    rig = armed()
    rig.request("stop")
    do(rig, "goto", north=10, east=0)


def test_a_zero_setpoint_is_repeated_against_loss():
    rig = armed("manual")
    rig.hold(1, "drive", forward=0.5)
    rig.far_end.simulation.wire.loss = 1
    rig.command("drive")
    rig.run(0.1)
    rig.far_end.simulation.wire.loss = 0
    rig.run(0.3)
    assert not any(rig.simulator.guidance.sticks)


def test_an_estop_disarms_by_option_and_a_stop_never():
    rig = moving_in("guided", {"estop_disarms": True})
    rig.request("stop")
    rig.run(3)
    assert rig.simulator.guidance.armed
    rig.request("estop")
    rig.run(0.1)
    assert not rig.simulator.guidance.armed
    assert sent(rig, "command_long", command=ARM, param1=0, param2=21196)


@pytest.mark.parametrize("mode", [SUB_MANUAL, SUB_GUIDED, SUB_AUTO])
def test_a_sub_gets_its_own_neutral_and_holds_its_depth_armed(mode):
    rig = Puppet(SUB, mode).rig
    rig.request("estop")
    rig.run(5)
    sticks = sent(rig, "manual_control") + parse(rig.driver.stop_bytes())[:2]
    axes = {(m.x, m.y, m.z, m.r) for m in sticks if m.get_type() == "MANUAL_CONTROL"}
    assert axes == {(0, 0, 500, 0)}
    assert modes_asked(rig) == {SUB_ALT_HOLD}
    assert not sent(rig, "command_long", command=ARM)


def test_only_an_estop_halts_a_sub_that_a_failsafe_is_bringing_up():
    puppet = Puppet(SUB, SUB_SURFACE)
    puppet.heartbeat["system_status"] = 5
    puppet.beat()
    puppet.rig.request("stop")
    puppet.rig.run(3)
    assert not modes_asked(puppet.rig)
    puppet.rig.request("estop")
    assert modes_asked(puppet.rig) == {SUB_ALT_HOLD}


@pytest.mark.parametrize("mav_type", [SUB, COPTER])
def test_a_rovers_stop_is_never_sent_to_what_takes_its_place(mav_type):
    puppet = Puppet(mode=MANUAL)
    rig = puppet.lease()
    rig.request("stop")
    rig.run(0.25)
    puppet.heartbeat["type"] = mav_type
    puppet.beat()
    before = len(rig.sent)
    rig.run(5)
    assert not sent(rig, "manual_control", z=0, since=before)
    assert HOLD not in modes_asked(rig, before)


def test_the_supervisors_stop_ends_a_mission():
    rig = moving_in("auto")
    assert rig.driver.stop_bytes() == rig.driver.stop_bytes()
    rig.far_end.write(rig.driver.stop_bytes())
    rig.run(15)
    assert not rig.simulator.moving
