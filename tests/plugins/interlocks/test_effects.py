"""Rules that guard what a command does, whatever its name, on the vehicles that ship."""

import pytest

from gateway.errors import ConfirmRequired, EStopped, Interlocked
from gateway.testing import Rig
from plugins.interlocks.confirm import Confirm
from plugins.interlocks.enabling_switch import EnablingSwitch
from plugins.interlocks.limits import Limits
from plugins.interlocks.require import Require
from plugins.interlocks.spatial.geofence import Geofence
from plugins.vehicles.andros.driver import Andros
from plugins.vehicles.asv.driver import Asv
from plugins.vehicles.fars.driver import Fars
from plugins.vehicles.mavlink.driver import Mavlink
from tests.cart_rig import CartRig
from tests.plugins.interlocks.spatial_rig import SQUARE
from tests.plugins.vehicles.mavlink.helper import do


def leased(driver, interlocks, **settings):
    rig = Rig(driver, interlocks=interlocks, **settings)
    rig.run(3)
    rig.acquire()
    return rig


def events(rig):
    return [each["event"] for each in rig.published("safety")]


def true_speed(rig):
    return rig.latest("simulated_truth")["speed"]


@pytest.mark.parametrize("speed_range", ["low", "medium", "high"])
def test_limits_bound_the_andros_speed_in_every_range_and_for_the_next_holder(speed_range):
    rig = leased(Andros, {Limits: {"drive": {"forward": [-0.3, 0.5]}}})
    rig.hold(1, "drive", forward=1)
    rig.command("speed_range", range=speed_range)
    rig.run(0.3)
    assert true_speed(rig) == pytest.approx(0.25, abs=0.01), "the live setpoint keeps its speed"
    rig.release()
    rig.acquire("next")
    rig.hold(1, "drive", forward=1)
    assert true_speed(rig) == pytest.approx(0.25, abs=0.01)
    reason = rig.command("drive", forward=1)["clamped"][0]["reason"]
    assert ("present speed range" in reason) == (speed_range != "low")


def test_a_fence_plans_for_the_andros_speed_range():
    def speed_near_the_fence(speed_range):
        fence = {"polygon": SQUARE, "deceleration": 1, "pose_from": "gps", "top_speed": 0.5}
        rig = leased(Andros, {Geofence: fence})
        rig.command("speed_range", range=speed_range)
        rig.vehicle.observe("gps", "pose", {"north": 9.2, "east": 0, "heading": 0, "speed": 0}, 0)
        rig.command("drive", forward=1)
        rig.run(0.3)
        return true_speed(rig)

    assert 0.2 < speed_near_the_fence("low") < 0.4
    assert speed_near_the_fence("high") == pytest.approx(speed_near_the_fence("low"), abs=0.01)


def test_a_clamp_names_each_interlock_and_its_reason_in_the_reply_and_the_event():
    limits = {"velocity": {"forward": [-1, 3], "right": {"rate": 1}}}
    rig = CartRig(interlocks={Limits: limits, Geofence: {"polygon": SQUARE, "deceleration": 1}})
    rig.feed(b"P 8 0 0 0 0\n")
    fields = {"name": "velocity", "args": {"forward": 9, "right": 1}, "lease": rig.lease}
    dry, reply = (rig.request("command", **fields, dry_run=each) for each in (True, False))
    assert (
        reply["clamped"]
        == dry["clamped"]
        == rig.published("command")[0]["clamped"]
        == [
            {
                "interlock": "limits",
                "reason": "velocity.forward is -1 to 3; velocity.right grows by at most 1 a second",
            },
            {
                "interlock": "geofence",
                "reason": "it must be able to stop short of the fence, 2.0 m away",
            },
        ]
    )
    assert "clamped" not in rig.command("velocity", forward=-0.1)


@pytest.mark.long
def test_a_state_that_the_link_told_us_goes_stale_with_the_link():
    docked = {"conditions": [{"field": "docking.state", "equals": "docked"}]}
    rig = leased(Fars, {Require: docked})
    do(rig, "inventory")
    rig.run(600)
    assert rig.vehicle.latest("vehicle", "docking").age <= 1
    rig.unplug()
    rig.run(600)
    assert rig.vehicle.latest("vehicle", "docking").age == pytest.approx(600, abs=1)
    assert rig.request("state")["telemetry"]["docking"]["age"] == pytest.approx(600, abs=1)
    rig.plug()
    rig.run(2)
    with pytest.raises(Interlocked, match="is 'unknown', and must be 'docked'"):
        rig.command("prepare", direction="transfer")
    do(rig, "inventory")
    do(rig, "prepare", direction="transfer")


def needing_a_fix(**condition):
    table = {"conditions": [{"field": "battery.voltage", "min": 12.0, **condition}]}
    rig = leased(Mavlink, {Require: table})
    do(rig, "set_mode", mode="guided")
    do(rig, "arm")
    return rig


def flatten_battery(rig):
    rig.simulator._reports["sys_status"] = lambda: {"voltage_battery": 9000}


@pytest.mark.parametrize("pause", [0, 5])
def test_a_command_that_require_allows_is_not_tripped_for_the_arming_before_it(pause):
    rig = needing_a_fix(allow=["goto"])
    flatten_battery(rig)
    rig.run(pause)
    do(rig, "goto", north=20, east=0)
    rig.run(5)
    assert "trip" not in events(rig)


@pytest.mark.parametrize("whose", ["ours", "another station's"])
def test_require_watches_a_mission_whoever_began_it(whose):
    rig = needing_a_fix(allow=["goto"])
    if whose == "ours":
        do(rig, "set_mode", mode="auto")
    else:
        rig.request("stop", wait=10)
        rig.simulator.guidance.set_mode("auto")
    rig.run(3)
    flatten_battery(rig)
    rig.run(10)
    assert "trip" in events(rig) and not rig.simulator.moving


PROTECTIVE = [
    (Asv, "safety_valve", {"leg": "front_left", "mode": "dump_with_block"}),
    (Fars, "breakaway", {}),
    (Mavlink, "set_mode", {"mode": "hold"}),
    (Mavlink, "set_mode", {"mode": "HOLD"}),
]


@pytest.mark.parametrize(("driver", "name", "args"), PROTECTIVE)
def test_a_protective_command_runs_to_its_end_whatever_refuses_the_others(driver, name, args):
    rig = leased(driver, {EnablingSwitch: {}})
    rig.vehicle.chain.veto = "loggers.audit", "the disk is full"
    do(rig, name, **args)
    rig.run(5)
    assert "trip" not in events(rig)
    rig.request("estop")
    with pytest.raises(EStopped):
        rig.command(name, **args)


def test_only_the_mode_that_holds_is_protective_and_needs_no_confirmation():
    rig = leased(Mavlink, {Confirm: {"commands": ["set_mode"]}})
    described = rig.request("describe")["commands"]["set_mode"]
    assert (described["protective"], described["protective_when"]) == (False, {"mode": ["hold"]})
    rig.request("command", name="set_mode", args={"mode": "hold"}, lease=rig.lease)
    with pytest.raises(ConfirmRequired):
        rig.request("command", name="set_mode", args={"mode": "auto"}, lease=rig.lease)


def test_a_protective_command_that_is_lost_does_not_hide_the_motion_before_it():
    rig = needing_a_fix()
    rig.command("goto", north=500, east=0)
    rig.run(3)
    rig.fade(5, "up")
    rig.command("set_mode", mode="hold")
    flatten_battery(rig)
    rig.run(20)
    assert not rig.simulator.moving
