"""What is sent with a lease, and without one."""

import pytest

from gateway.errors import Refused
from gateway.testing import Rig
from plugins.vehicles.mavlink.driver import Mavlink
from tests.plugins.vehicles.mavlink.helper import (
    SUB,
    SUB_GUIDED,
    Puppet,
    armed,
    do,
    pack,
    sent,
    simulated,
    warnings,
)


def poses_in(rig, seconds):
    before = len(rig.published("telemetry/pose"))
    rig.run(seconds)
    return len(rig.published("telemetry/pose")) - before


def test_a_vehicle_in_mid_mission_is_only_listened_to():
    rig = simulated()
    rig.simulator.guidance.armed = True
    rig.simulator.guidance.set_mode("auto")
    rig.run(30)
    assert rig.simulator.moving
    assert not rig.sent


@pytest.mark.parametrize("ping", [True, False])
def test_only_a_silent_udp_server_is_pinged_and_it_gets_no_heartbeat(ping):
    rig = Rig(Mavlink, sim=None, must_speak_first=ping)
    rig.run(5.5)
    assert [message.get_type() for message in sent(rig)] == ["PING"] * 4 * ping


@pytest.mark.parametrize("end", [Rig.release, Rig.fall_silent])
def test_our_heartbeat_flows_only_under_a_lease(end):
    rig = simulated()
    rig.acquire()
    rig.run(9.5)
    assert len(sent(rig, "heartbeat", type=6, autopilot=8)) == 10
    end(rig)
    rig.run_until(lambda: not rig.vehicle.leased)
    before = len(rig.sent)
    rig.run(20)
    assert not sent(rig, since=before)


@pytest.mark.parametrize("failsafe", [True, False])
def test_the_vehicles_own_failsafe_is_left_to_end_a_goto_that_outlives_the_lease(failsafe):
    rig = armed(failsafe=failsafe, on_lease_lost="continue")
    rig.command("goto", north=500, east=0)
    rig.run(10)
    assert rig.simulator.moving
    rig.fall_silent()
    rig.run(25)
    assert rig.simulator.moving != failsafe


def test_a_failsafe_that_is_off_is_warned_of_once_a_lease():
    rig = simulated()
    rig.acquire()
    rig.run(10)
    assert ["failsafe is off" in warning for warning in warnings(rig)] == [True]
    assert rig.latest("status")["failsafe"] is False
    do(rig, "set_parameter", name="FS_GCS_ENABLE", value=1)
    rig.release()
    rig.acquire()
    rig.run(10)
    assert len(warnings(rig)) == 1
    assert rig.latest("status")["failsafe"] is True


def test_a_failsafe_that_cannot_be_read_is_warned_of():
    rig = Puppet().rig
    rig.acquire()
    rig.run(10)
    assert any("failsafe may be off" in warning for warning in warnings(rig))


def test_the_failsafe_is_read_again_when_the_link_returns():
    rig = armed(failsafe=True)
    rig.unplug()
    rig.simulator.parameters["FS_GCS_ENABLE"] = 0.0
    rig.plug()
    rig.run(5)
    assert "failsafe is off" in warnings(rig)[0]


def test_a_subs_failsafe_that_only_warns_counts_as_off():
    puppet = Puppet(SUB, SUB_GUIDED)
    rig = puppet.lease()
    assert not warnings(rig)
    puppet.say("param_value", param_id=b"FS_GCS_ENABLE", param_value=1)
    assert "failsafe is off" in warnings(rig)[0]


def test_a_sub_gets_sticks_only_from_a_lease_that_has_commanded_it():
    rig = Puppet(SUB, SUB_GUIDED).lease()
    rig.run(3)
    assert not sent(rig, "manual_control")
    rig.hold(3, "velocity", forward=0.2)
    assert len(sent(rig, "manual_control", z=500)) == 3


def test_sticks_that_the_vehicle_would_ignore_are_refused():
    rig = armed("manual", {"own_system": 200})
    with pytest.raises(Refused, match="only from system 255"):
        rig.command("drive", forward=0.5)
    do(rig, "set_parameter", name="SYSID_MYGCS", value=200)
    rig.hold(1, "drive", forward=0.5)
    assert rig.simulator.moving


def test_the_position_comes_ten_times_a_second_once_leased_and_is_kept_so():
    rig = simulated()
    assert poses_in(rig, 5) == pytest.approx(5, abs=1)
    rig.acquire()
    assert poses_in(rig, 5) == pytest.approx(50, abs=1)
    rig.far_end.write(pack("command_long", (254, 1), command=511, param1=33, param2=1e6))
    rig.run(11)
    assert poses_in(rig, 5) == pytest.approx(50, abs=1)
