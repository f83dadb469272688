"""Finding the autopilot, and what is published."""

import subprocess
import sys

import pytest

from gateway.errors import ConfigError, UnknownCommand
from gateway.testing import Rig
from plugins.vehicles.mavlink.driver import Mavlink
from plugins.vehicles.mavlink.messages import BY_NAME
from plugins.vehicles.mavlink.protocol import Sender
from tests.plugins.vehicles.mavlink.helper import (
    COPTER,
    HOME,
    ROVER,
    SUB,
    Puppet,
    pack,
    sent,
    warnings,
)
from tests.support import ROOT


def hear(rig, source, mav_type, autopilot=3, **fields):
    rig.feed(pack("heartbeat", source, type=mav_type, autopilot=autopilot, **fields))
    rig.run(0.01)


def test_only_a_vehicles_autopilot_brings_the_link_up():
    rig = Rig(Mavlink, sim=None)
    hear(rig, (255, 190), 6)  # A ground station that names an autopilot.
    hear(rig, (1, 100), 30, autopilot=8)  # A camera.
    hear(rig, (1, 191), ROVER, autopilot=8)  # A companion that names the vehicle's type.
    assert not rig.vehicle.line.up
    assert "no autopilot has been heard" in rig.request("stop")["detail"]
    hear(rig, (1, 241), ROVER)
    assert rig.vehicle.line.up
    assert rig.latest("status")["component"] == 241


def test_the_option_chooses_among_systems_and_sets_our_ids():
    rig = Rig(Mavlink, {"system": 2, "own_system": 200, "own_component": 25}, sim=None)
    for system in (1, 2, 3):
        hear(rig, (system, 1), ROVER)
    for system in (1, 2, 3):
        rig.feed(pack("attitude", (system, 1), roll=system))
    assert [each["roll"] for each in rig.published("telemetry/attitude")] == [2]
    rig.acquire()
    rig.run(1)
    assert {(each.get_srcSystem(), each.get_srcComponent()) for each in sent(rig)} == {(200, 25)}
    assert {each.target_system for each in sent(rig, "command_long")} == {2}
    assert not warnings(rig)


def test_without_the_option_the_first_is_kept_with_one_warning():
    rig = Puppet().rig
    hear(rig, (2, 1), SUB)
    hear(rig, (2, 1), SUB)
    assert rig.latest("status")["system"] == 1
    assert ["set the option `system`" in warning for warning in warnings(rig)] == [True]


def test_a_gimbals_attitude_is_kept_apart():
    rig = Puppet().rig
    rig.feed(pack("attitude", roll=1) + pack("attitude", (1, 154), roll=2))
    assert (rig.latest("attitude")["roll"], rig.latest("attitude_from_154")["roll"]) == (1, 2)
    assert "attitude_from_154" in rig.request("describe")["telemetry"]


def test_the_number_of_telemetry_names_is_bounded():
    rig = Puppet().rig
    for component in range(2, 6):
        rig.feed(b"".join(Sender(1, component).wrap(each, b"") for each in BY_NAME.values()))
    assert len(rig.driver.schemas) == 512
    rig.feed(pack("wind", speed=3))
    assert rig.latest("wind")["speed"] == 3, "the autopilot's own are never shut out"


def test_no_message_has_the_name_of_our_own_telemetry():
    assert not BY_NAME.keys() & {"pose", "status", "battery", "text"}


def test_a_message_can_be_described_before_it_arrives():
    described = Rig(Mavlink, {"messages": ["wind"]}, sim=None).request("describe")["telemetry"]
    assert described["wind"]["properties"]["speed"]["unit"] == "m/s"
    with pytest.raises(ConfigError, match="did you mean 'wind'"):
        Rig(Mavlink, {"messages": ["wnid"]})


def test_pose_is_in_metres_from_the_origin():
    puppet = Puppet(SUB, options={"origin": [47.999, -123.001]})
    puppet.say("global_position_int", **HOME, relative_alt=-2500, vx=30, vy=-40, hdg=27050)
    assert puppet.rig.latest("pose") == pytest.approx(
        # At 48 degrees a thousandth of a degree is 111.19 m north and 74.63 m east.
        {"north": 111.19, "east": 74.63, "down": 2.5, "heading": 270.5, "speed": 0.5}
        | {"lat": 48, "lon": -123},
        abs=0.01,
    )


@pytest.mark.parametrize("place", [{"lat": 0, "lon": 0}, {"lat": 2**31 - 1, "lon": 2**31 - 1}])
def test_no_fix_is_null(place):
    puppet = Puppet()
    puppet.say("global_position_int", **place, hdg=65535)
    assert set(puppet.rig.latest("pose").values()) == {None}


def test_a_position_that_outlives_its_fix_is_null_unless_the_estimator_vouches_for_it():
    puppet = Puppet()
    puppet.say("gps_raw_int", fix_type=1)
    puppet.beat()
    assert puppet.rig.latest("pose")["lat"] is None
    puppet.say("ekf_status_report", flags=0x08)
    puppet.beat()
    assert puppet.rig.latest("pose")["lat"] == 48


def test_battery():
    puppet = Puppet()
    puppet.say("sys_status", voltage_battery=12600, current_battery=150, battery_remaining=80)
    puppet.say("sys_status", voltage_battery=65535, current_battery=-1, battery_remaining=-1)
    assert puppet.rig.published("telemetry/battery") == [
        {"voltage": 12.6, "current": 1.5, "remaining": 80},
        {"voltage": None, "current": None, "remaining": None},
    ]


def test_text_cannot_steer_a_terminal():
    puppet = Puppet()
    puppet.say("statustext", severity=200, text=b"\x1b[2J\r\n\xc2\x9bok")
    for name in ("text", "statustext"):
        assert puppet.rig.latest(name)["text"] == r"\x1b[2J\r\n\x9bok"


def test_a_long_text_is_joined_even_if_its_end_is_lost():
    puppet = Puppet()
    puppet.say("statustext", text=b"a" * 50, id=1)
    puppet.say("statustext", text=b"b", id=1, chunk_seq=1)
    puppet.say("statustext", text=b"c" * 50, id=2)
    puppet.rig.run(1)
    texts = [each["text"] for each in puppet.rig.published("telemetry/text")]
    assert texts == ["a" * 50 + "b", "c" * 50]


def test_the_link_is_lost_after_five_silent_seconds():
    puppet = Puppet()
    puppet.timer.cancel()
    puppet.rig.run_until(lambda: not puppet.rig.vehicle.line.up)
    assert 5 < puppet.rig.now < 5.5


def test_positions_bridge_lost_heartbeats_but_not_for_long():
    puppet = Puppet()
    puppet.timer.cancel()
    puppet.rig.clock.every(0.1, lambda: puppet.say("global_position_int", **HOME))
    puppet.rig.run_until(lambda: not puppet.rig.vehicle.line.up)
    assert 10 < puppet.rig.now < 10.5


@pytest.mark.parametrize(
    ("mav_type", "autopilot", "why"),
    [(COPTER, 3, "aircraft"), (1, 12, "aircraft"), (ROVER, 12, "not ArduPilot")],
)
def test_other_vehicles_are_monitored_only(mav_type, autopilot, why):
    rig = Puppet(mav_type, autopilot=autopilot).rig
    rig.acquire()
    described = rig.request("describe")
    assert why in described["notes"]
    assert described["commands"].keys() <= {"get_parameter"}
    for name in ("velocity", "drive", "arm", "disarm"):
        with pytest.raises(UnknownCommand, match=why):
            rig.command(name)
    for op in ("stop", "estop"):
        reply = rig.request(op)
        assert not reply["written"]
        assert why in reply["detail"]
    rig.run(5)
    assert rig.latest("pose")["lat"] == 48
    assert (rig.sent, rig.driver.stop_bytes()) == ([], b"")


def test_the_driver_loads_nothing_heavy():
    code = "import sys, plugins.vehicles.mavlink.driver; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert not {"numpy", "pymavlink.mavutil"} & set(loaded)
