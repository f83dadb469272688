"""A stop over a link that fades, and what counts as having seen it work."""

import pytest

from gateway.testing import Rig
from plugins.interlocks.spatial.geofence import Geofence
from plugins.vehicles.mavlink.driver import Mavlink
from tests.plugins.vehicles.mavlink.helper import (
    BOAT,
    GUIDED,
    HOLD,
    MANUAL,
    ROVER,
    SUB,
    SUB_ALT_HOLD,
    SUB_AUTO,
    SUB_GUIDED,
    SUB_SURFACE,
    Puppet,
    armed,
    do,
    parse,
    sent,
)
from tests.plugins.vehicles.mavlink.test_stopping import modes_asked, moving_in


def answering(puppet):
    """It answers each parameter read, as any ArduPilot does."""

    def answer(data):
        for each in parse(data):
            if each.get_type() == "PARAM_REQUEST_READ" and each.param_id == "FS_GCS_ENABLE":
                puppet.say("param_value", param_id=b"FS_GCS_ENABLE")

    puppet.rig.on_sent = answer
    return puppet


@pytest.mark.parametrize("direction", ["up", "both"])
@pytest.mark.parametrize(
    ("op", "mode", "seconds"),
    [("stop", "guided", 2.5), ("stop", "guided", 60), ("stop", "auto", 11), ("estop", "auto", 11)],
)
def test_it_stops_when_the_fade_ends(op, mode, seconds, direction):
    rig = moving_in(mode)
    rig.fade(seconds, direction)
    rig.request(op)
    rig.run(seconds - 0.1)
    assert rig.simulator.guidance.goal
    rig.run(0.6)
    assert rig.simulator.guidance.goal is None
    rig.run(12)
    assert (rig.simulator.moving, rig.motion_state) == (False, "stopped")
    assert rig.simulator.guidance.mode == ("guided" if mode == "guided" else "hold")


def test_a_fences_trip_in_a_fade_holds_when_the_fade_ends():
    fence = {"polygon": [[-60, -60], [-60, 60], [60, 60], [60, -60]], "deceleration": 0.25}
    rig = Rig(Mavlink, interlocks={Geofence: fence})
    rig.run(2)
    rig.acquire()
    do(rig, "set_mode", mode="guided")
    do(rig, "arm")
    rig.command("goto", north=59, east=0, speed=4)
    rig.run(1)
    rig.simulator.guidance.change_speed(4)  # Faster than the fence has granted.
    rig.fade(1000, "up")
    rig.run_until(lambda: rig.published("safety")[-1]["event"] == "trip")
    rig.fade(2.5, "up")
    rig.run(30)
    assert rig.simulator.rover.north < 50


@pytest.mark.parametrize("command", [("arm", {}), ("set_mode", {"mode": "guided"})])
def test_a_command_that_cuts_a_lost_stop_short_does_not_let_the_goto_run_on(command):
    rig = moving_in("guided")
    rig.fade(1, "up")
    rig.request("stop")
    do(rig, command[0], **command[1])
    assert rig.simulator.guidance.goal is None


def test_a_rover_that_is_stuck_has_not_stopped_until_it_has_the_stop():
    rig = moving_in("guided")
    rig.clock.every(0.01, lambda: setattr(rig.simulator.rover, "speed", 0.0))
    rig.fade(20, "up")
    assert rig.request("stop", wait=19)["motion"] == "stopping"
    rig.run(5)
    assert (rig.simulator.guidance.goal, rig.motion_state) == (None, "stopped")


def test_a_rover_with_no_fix_is_stopped_once_it_has_had_time_to_coast():
    rig = armed("manual", fix=False)
    rig.hold(9, "drive", forward=1)
    assert rig.request("stop", wait=15)["motion"] == "stopped"
    assert not rig.simulator.moving
    assert "reports no speed" in rig.published("safety")[-1]["reason"]


def test_repeats_do_not_hold_off_the_vehicles_own_failsafe():
    rig = moving_in("manual", failsafe=True)
    rig.fade(1000, "down")
    rig.release()
    rig.run(7)
    assert (rig.motion_state, rig.simulator.guidance.mode) == ("stopping", "hold")


@pytest.mark.parametrize(("kind", "mode"), [(ROVER, MANUAL), (SUB, SUB_ALT_HOLD)])
def test_without_a_lease_sticks_cease_though_the_repeats_go_on(kind, mode):
    puppet = answering(Puppet(kind, mode))
    puppet.position["vx"] = 150
    rig = puppet.lease()
    rig.command("drive", forward=1)
    rig.release()
    rig.run(4)
    before = len(rig.sent)
    rig.run(60)
    assert sent(rig, since=before)
    assert not sent(rig, "manual_control", since=before) + sent(rig, "heartbeat", since=before)


def test_a_rover_that_does_not_slow_is_held():
    puppet = answering(Puppet())
    puppet.position["vx"] = 150
    puppet.rig.request("stop")
    puppet.rig.run(5)
    assert not modes_asked(puppet.rig)
    puppet.rig.run(5)
    assert modes_asked(puppet.rig) == {HOLD}


@pytest.mark.parametrize(
    ("kind", "mode", "op", "motion"),
    [
        (BOAT, GUIDED, "stop", "stopped"),
        (BOAT, HOLD, "estop", "stopped"),
        (ROVER, HOLD, "estop", "stopping"),
    ],
)
def test_drift_is_not_driving_but_only_what_floats_drifts(kind, mode, op, motion):
    puppet = answering(Puppet(kind, mode))
    puppet.position["vy"] = 70
    assert puppet.rig.request(op, wait=10)["motion"] == motion
    puppet.rig.run(60)
    assert "moving_unbidden" not in str(puppet.rig.published("safety"))


def test_a_latched_estop_fights_a_pilot():
    rig = moving_in("auto")
    rig.request("estop", wait=20)
    rig.simulator.guidance.set_mode("auto")
    rig.run(10)
    assert rig.simulator.guidance.mode == "hold"
    assert [each["name"] for each in rig.published("alarm")] == ["moving_unbidden"] * 2


def surfacing(puppet):
    """As ArduSub 4.5 with FS_LEAK_ENABLE=2: its state stays `active`."""
    puppet.heartbeat |= {"custom_mode": SUB_SURFACE, "system_status": 4}
    puppet.beat()


@pytest.mark.parametrize("cause", ["stop", "release", "reconnect", "kill_worker", "restart"])
def test_a_leaking_sub_is_left_to_surface(cause):
    puppet = answering(Puppet(SUB, SUB_GUIDED))
    rig = puppet.lease()
    rig.command("velocity", forward=0.3)
    blind = parse(rig.driver.stop_bytes())  # The supervisor's may be from before the leak.
    surfacing(puppet)
    if cause == "reconnect":
        rig.unplug()
        rig.plug()
    else:
        rig.request(cause) if cause == "stop" else getattr(rig, cause)()
    rig.run(30)
    assert not modes_asked(rig)
    assert not [each for each in blind if hasattr(each, "command")]
    assert "surfacing by itself" in rig.request("state")["alarms"][0]["text"]


def test_a_sub_whose_mode_is_out_of_date_is_not_held():
    puppet = Puppet(SUB, SUB_AUTO)
    puppet.timer.cancel()
    puppet.rig.run(2)
    puppet.rig.request("stop")
    puppet.rig.run(1)
    assert not modes_asked(puppet.rig)
    puppet.beat()
    puppet.rig.run(0.5)
    assert modes_asked(puppet.rig) == {SUB_ALT_HOLD}


def test_an_ascent_that_we_asked_for_is_left_alone_too_since_a_leak_may_go_unheard():
    puppet = Puppet(SUB, SUB_GUIDED)
    rig = puppet.lease()
    rig.command("set_mode", mode="surface")
    puppet.ack(176)
    surfacing(puppet)
    before = len(rig.sent)
    rig.request("stop")
    rig.run(5)
    assert not modes_asked(rig, before)


@pytest.mark.parametrize("op", ["stop", "estop"])
@pytest.mark.parametrize("mode", [SUB_GUIDED, SUB_ALT_HOLD, SUB_SURFACE])
def test_a_stop_does_not_arm_the_failsafe_of_a_sub_that_we_never_held(op, mode):
    puppet = answering(Puppet(SUB, mode))
    changing(puppet, "relative_alt", 60)
    rig = puppet.rig
    rig.request(op)
    rig.run(20)
    assert not sent(rig, "manual_control")


def test_nor_that_of_a_rover_which_we_drove_earlier():
    rig = moving_in("manual")
    rig.release()
    rig.run(10)
    before = len(rig.sent)
    assert rig.request("stop", wait=10)["motion"] == "stopped"
    assert not sent(rig, "manual_control", since=before)


def changing(puppet, field, step, modulo=2**30):
    def change():
        puppet.position[field] = (puppet.position.get(field, 0) + step) % modulo
        puppet.say("global_position_int", **puppet.position)

    puppet.rig.clock.every(0.1, change)


def by_sticks(puppet):
    centred = {f"chan{number}_raw": 1500 for number in range(1, 9)}
    puppet.rig.clock.every(0.25, lambda: puppet.say("rc_channels", **centred | {"chan5_raw": 1660}))


@pytest.mark.parametrize(
    ("pilot", "seen"),
    [
        (by_sticks, "driven by sticks"),
        (lambda puppet: changing(puppet, "hdg", 400, 36000), "turning at"),
        (lambda puppet: changing(puppet, "relative_alt", 60), "changing depth"),
    ],
)
def test_a_sub_with_no_fix_is_seen_to_move_under_a_latch(pilot, seen):
    puppet = answering(Puppet(SUB, SUB_ALT_HOLD))
    puppet.position |= {"lat": 0, "lon": 0}
    assert puppet.rig.request("estop", wait=10)["motion"] == "stopped"
    assert sent(puppet.rig, "command_long", command=511, param1=65)
    pilot(puppet)
    puppet.rig.run(10)
    assert seen in puppet.rig.request("state")["alarms"][0]["text"]
    assert bool(sent(puppet.rig, "manual_control")) == (pilot is by_sticks)


def test_a_rover_that_a_pilot_spins_on_the_spot_is_held():
    puppet = answering(Puppet(ROVER, MANUAL))
    changing(puppet, "hdg", 2200, 36000)
    puppet.rig.run(1)
    puppet.rig.request("stop")
    assert modes_asked(puppet.rig) == {HOLD}
