"""Each command on real ArduPilot, as an owner would use it."""

import hashlib
import math

import pytest

from gateway.client import BadArgs, Failed, Refused
from tests.ardupilot.firmware import degrees
from tests.ardupilot.owner import alarms, fence, ready
from tests.plugins.vehicles.mavlink.helper import pack
from tests.support import next_event, wait_until

pytestmark = pytest.mark.timeout(300)


def top_speed(firmware, run):
    first = len(firmware.track)
    run()
    return max(firmware.speeds[first:])


@pytest.mark.parametrize("kind", ["rover", "boat"])
def test_only_the_goto_that_gives_a_speed_runs_at_it(start_firmware, attach, kind):
    firmware = start_firmware(kind)
    with ready(attach(firmware)) as rover:
        slow = top_speed(firmware, lambda: rover.run("goto", north=20, east=10, speed=2))
        assert math.dist(firmware.place, (20, 10)) < 1.5
        usual = top_speed(firmware, lambda: rover.run("goto", north=60, east=30))
    assert 1.8 < slow < 2.5 and usual > 4.3


def test_a_goto_inside_a_fence_is_slowed_so_that_it_arrives(start_firmware, attach):
    firmware = start_firmware("rover")
    with ready(attach(firmware, fence(50, deceleration=0.4))) as rover:
        status = rover.command("goto", north=40, east=0)
        assert status.clamped[0]["interlock"] == "geofence"
        rover.wait(status)
    assert math.dist(firmware.place, (40, 0)) < 1


@pytest.mark.parametrize("kind", ["rover", "skid"])
def test_done_means_arrived_and_at_rest(start_firmware, attach, kind):
    firmware = start_firmware(kind)
    with ready(attach(firmware)) as rover:
        for north, east in ((0, 1.5), (-1, 1.5), (-8, 1)):
            rover.run("goto", north=north, east=east, **{"speed": 0.5} if north == -8 else {})
            assert math.dist(firmware.place, (north, east)) < 0.8
            assert firmware.watch(4) < 0.25


def test_a_sub_goes_and_dives_and_moves_every_way(start_firmware, attach):
    sub = start_firmware("sub")
    with ready(attach(sub)) as rover:
        assert top_speed(sub, lambda: rover.run("goto", north=6, east=3, depth=4, speed=0.4)) < 0.6
        assert math.dist((*sub.place, sub.depth), (6, 3, 4)) < 0.8
        for mode, name, size in (("guided", "velocity", 0.5), ("alt_hold", "drive", 0.7)):
            rover.run("set_mode", mode=mode)
            start, depth, heading = complex(*sub.place), sub.depth, math.radians(sub.heading)
            while sub.depth < depth + 1.5:
                rover.command(name, right=size, down=size)
                rover.sleep(0.1)
            moved = (complex(*sub.place) - start) / complex(math.cos(heading), math.sin(heading))
            assert moved.imag > 0.5 and abs(moved.real) < moved.imag / 2
            rover.command(name)
            wait_until(lambda: sub.watch(1) < 0.05)


def test_a_rover_refuses_to_dive_and_says_what_it_caps_or_would_round(start_firmware, attach):
    firmware = start_firmware("rover")
    with ready(attach(firmware)) as rover:
        with pytest.raises(Refused, match="down: rover cannot velocity that way"):
            rover.command("velocity", down=1)
        assert "caps it at 5 m/s, its WP_SPEED" in rover.command("velocity", forward=7).detail
        with pytest.raises(BadArgs, match="would round 16777217 to 16777216"):
            rover.run("set_parameter", name="LOG_BITMASK", value=16777217)
    assert firmware.parameter("LOG_BITMASK") != 16777216


def test_acquire_says_what_a_sub_will_do_and_it_does(start_firmware, attach):
    sub = start_firmware("sub")
    daemon = attach(sub)
    with daemon.client().subscribe("rover/safety/") as events, ready(daemon):
        warning = next_event(events, lambda event: "own failsafe" in event.data["reason"])
        assert "disarms, and then floats" in warning.data["reason"]
        assert daemon.reported("rover", "status", "failsafe_action") == "disarm"
    wait_until(lambda: not sub.armed, "it to disarm")
    assert "disarms" in daemon.client().request("acquire", vehicle="rover")["notes"]


def test_the_failsafe_is_reported_rightly_when_it_is_set_just_after_acquire(start_firmware, attach):
    daemon = attach(start_firmware("rover"))
    with daemon.client().subscribe("rover/telemetry/heartbeat/") as beats:
        for value in [1, 0] * 6:
            with daemon.client().hold("rover", ttl=60) as rover:
                rover.run("set_parameter", name="FS_GCS_ENABLE", value=value)
                assert daemon.reported("rover", "status", "failsafe") is bool(value)
                while beats.get(0):
                    pass
                next_event(beats), next_event(beats)
                assert daemon.reported("rover", "status", "failsafe") is bool(value)


@pytest.mark.parametrize("kind", ["rover", "sub"])
def test_another_stations_target_fails_the_goto(start_firmware, attach, kind):
    firmware = start_firmware(kind)
    daemon = attach(firmware)
    with ready(daemon) as rover:
        status = rover.command("goto", north=100, east=0, speed=2 if kind == "rover" else 0.5)
        wait_until(lambda: firmware.place[0] > 3)
        lat, lon = (round(each * 1e7) for each in degrees(300, 10))
        firmware.station.set_position_target_global_int_send(
            0, 1, 1, 6, 0xDF8, lat, lon, -0.1, *[0] * 8
        )
        with pytest.raises(Failed, match="another station has given the vehicle a target"):
            rover.wait(status)
        assert alarms(daemon) == ["other_target"]
        daemon.wait_for_motion("rover", "stopped")
    assert firmware.place[0] < 15


def test_another_station_with_our_system_id_raises_an_alarm(start_firmware, attach):
    firmware = start_firmware("rover")
    daemon = attach(firmware)
    with ready(daemon):
        firmware.watch(3)
        assert not alarms(daemon)
        firmware.station.file.write(pack("heartbeat", (255, 230), type=6, autopilot=8))
        wait_until(lambda: alarms(daemon) == ["shared_system_id"])
        wait_until(lambda: not alarms(daemon))


def test_what_comes_ahead_of_the_autopilot_takes_neither_its_place_nor_its_origin(
    start_firmware, start_daemon
):
    firmware = start_firmware("rover")
    firmware.set_mode("guided")
    firmware.arm()
    early = [
        pack("heartbeat", (1, 100), type=0, autopilot=0)
        + pack("heartbeat", (253, 1), type=16, autopilot=3),
        pack("heartbeat", type=10, autopilot=3) + pack("global_position_int", lat=410, lon=-150),
    ]
    firmware.radio.filter_down = lambda data: early[0]
    daemon = start_daemon(f'[vehicles.rover]\ntype = "mavlink"\nlink = "{firmware.radio.link}"\n')
    daemon.wait_for_link("rover")
    assert daemon.client().estop("rover")["rover"].declined
    firmware.radio.filter_down = lambda data: early.pop() if len(early) > 1 else data
    wait_until(lambda: firmware.mode == "hold", "the e-stop to reach the real autopilot")
    origin = wait_until(lambda: daemon.reported("rover", "status", "origin"))
    assert origin == pytest.approx(degrees(0, 0), abs=1e-4)


@pytest.mark.parametrize(("keep_station", "least", "most"), [("true", 0, 6), ("false", 8, 25)])
def test_an_e_stopped_boat_keeps_station_by_option(
    start_firmware, attach, keep_station, least, most
):
    boat = start_firmware("boat", SIM_TIDE_SPEED=0.5)
    daemon = attach(boat, f"options.keep_station = {keep_station}\n")
    with ready(daemon) as rover:
        rover.command("goto", north=100, east=0, speed=2)
        wait_until(lambda: boat.speed > 1.8)
        daemon.client().estop("rover")
        daemon.wait_for_motion("rover", "stopped")
        assert least <= boat.watch(35) < most
        assert not alarms(daemon) and daemon.entry("rover").motion == "stopped"


def test_parameters_messages_and_named_outputs(start_firmware, attach):
    firmware = start_firmware("rover", RELAY1_FUNCTION=1, RELAY1_PIN=3)
    outputs = "options.servos = { lights.output = 9, steering.output = 1 }\n"
    daemon = attach(firmware, outputs + "options.relays.gripper = 0\n")
    client = daemon.client()
    listed = client.query("rover", "list_parameters")["parameters"]
    assert len(listed) > 1000 and listed["WP_SPEED"] == 5 and listed["ATC_SPEED_P"] == 0.1
    version = client.query("rover", "request_message", name="autopilot_version")
    assert version["flight_sw_version"] >> 8 == 0x040507
    firmware.stream("SERVO_OUTPUT_RAW", 36)
    with client.hold("rover", ttl=60) as rover:
        rover.run("set_servo", name="lights", level=0.75)
        wait_until(lambda: firmware.latest("SERVO_OUTPUT_RAW").servo9_raw == 1700)
        rover.run("set_relay", name="gripper", on=True)
        wait_until(lambda: int(firmware.parameter("SIM_PIN_MASK")) & 8)
        with pytest.raises(Failed, match="refused to set steering"):
            rover.run("set_servo", name="steering", level=1)
        with pytest.raises(BadArgs, match="name no 'winch'"):
            rover.run("set_relay", name="winch", on=True)


def test_one_parameter_is_read_and_a_moving_rover_is_disarmed(start_firmware, attach):
    firmware = start_firmware("rover", WP_SPEED=1.5)
    daemon = attach(firmware)
    answer = daemon.client().query("rover", "get_parameter", name="wp_speed")
    assert answer == {"name": "WP_SPEED", "value": 1.5}
    with ready(daemon) as rover:
        rover.command("goto", north=300, east=0)
        wait_until(lambda: firmware.speed > 1.2)
        rover.run("disarm")
        wait_until(lambda: not firmware.armed and firmware.speed < 0.1, "it to stand, disarmed")


def test_signing_both_ways_and_the_supervisors_stop(start_firmware, attach, start_daemon, tmp_path):
    firmware = start_firmware("rover", radio_port=1)
    key = hashlib.sha256(b"a long passphrase").digest()
    firmware.station.setup_signing_send(1, 1, key, 1)
    wait_until(lambda: firmware.latest("HEARTBEAT").get_msgbuf()[2] == 1, "it to sign")
    unsigned = attach(firmware, "options.retries = 1\n")
    with unsigned.client().hold("rover", ttl=60) as rover, pytest.raises(Failed):
        rover.run("set_parameter", name="WP_SPEED", value=1)
    unsigned.stop()
    (tmp_path / "key.txt").write_text("a long passphrase\r\n")
    daemon = attach(
        firmware,
        f'options.signing_key = "{tmp_path}/key.txt"\n[loggers.mcap]\ndir = "{tmp_path}/logs"\n',
    )
    with ready(daemon) as rover:
        rover.command("goto", north=300, east=0, speed=2)
        wait_until(lambda: firmware.speed > 1.8)
        firmware.radio.filter_down = lambda data: b""  # So the next worker can do nothing.
        daemon.kill_worker("rover")
        wait_until(lambda: firmware.mode == "hold", "the supervisor's stop")
        daemon.stop()
        recorded = b"".join(path.read_bytes() for path in (tmp_path / "logs").iterdir())
        assert recorded and key not in recorded and b"passphrase" not in recorded
