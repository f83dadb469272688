"""Stock clients, through the service and a real daemon, to the simulated rover."""

import contextlib
import re
import socket

import pytest
from mavsdk.plugins.action.action import Action, ActionError, ActionResult
from mavsdk.plugins.info.info import Info
from mavsdk.plugins.mission_raw.mission_raw import MissionRaw, MissionRawError, MissionRawResult
from mavsdk.plugins.param.param import Param, ParamError
from mavsdk.plugins.telemetry.telemetry import Telemetry

from gateway.check.main import check_file
from tests.end_to_end.stations import (
    Pymavlink,
    mavlink,
    mavsdk_at,
    sent_to_vehicle,
    shown,
)
from tests.support import ROOT, free_port, next_event, run_gateway, wait_until

pytestmark = pytest.mark.long

ROVER = "sim://?system=7"
LATITUDE = -35.363261
MISSION = "QGC WPL 110\n" + "".join(
    f"{n}\t0\t3\t16\t0\t0\t0\t0\t{LATITUDE + n / 1e4:.7f}\t149.16523\t0\t1\n" for n in range(3)
)


@pytest.fixture
def start(start_daemon):
    def start(config):
        daemon = start_daemon(config, top="format = 2")
        daemon.wait_for_link("rover")
        with daemon.client().hold("rover", ttl=60) as hold:
            hold.run("upload_mission", text=MISSION)
        return daemon

    return start


def truth(daemon, field):
    return daemon.reported("rover", "simulated_truth", field)


def under_way(daemon):
    """A goto that would last minutes, under a lease that is never released."""
    hold = daemon.client("planner").hold("rover", ttl=60).__enter__()
    hold.run("set_mode", mode="guided")
    hold.run("arm", confirm=True)
    hold.command("goto", north=2000, east=0)
    wait_until(lambda: truth(daemon, "speed") > 1.5, "it to get going")


def mission_on_board(daemon):
    items = daemon.client().query("rover", "download_mission", kind="mission")["items"]
    assert len(items) > 2
    return [(item["command"], item["x"], item["y"]) for item in items]


def assert_only_the_gateway_read(frames):
    """Nobody held a lease, so a heartbeat from any system would be one too many."""
    assert {(frame.get_srcSystem(), frame.get_srcComponent()) for frame in frames} == {(255, 190)}
    assert {frame.get_type() for frame in frames} <= {
        "PARAM_REQUEST_LIST", "PARAM_REQUEST_READ", "COMMAND_LONG",
        "MISSION_REQUEST_LIST", "MISSION_REQUEST_INT", "MISSION_ACK",
    }  # fmt: skip
    assert {getattr(frame, "command", 512) for frame in frames} == {512}


@pytest.mark.parametrize(("scheme", "theirs"), [("udp", "udpin"), ("tcpin", "tcpout")])
def test_mavsdk_reads_everything_changes_nothing_and_can_hold(start, scheme, theirs):
    config, address = shown(ROVER, scheme)
    daemon = start(config)
    client = daemon.client()
    wire = client.subscribe("rover/wire/tx/")
    with mavsdk_at(f"{theirs}://{address}") as system:
        assert system.get_system_id() == 7
        telemetry, parameters, action = Telemetry(system), Param(system), Action(system)
        wait_until(lambda: telemetry.position().latitude_deg == pytest.approx(LATITUDE))
        assert Info(system).get_version().flight_sw_major == 4

        assert parameters.get_param_float("WP_SPEED") == 5
        every = parameters.get_all_params()
        listed = {each.name: each.value for each in every.float_params + every.int_params}
        assert listed == pytest.approx(client.query("rover", "list_parameters")["parameters"])
        with pytest.raises(ParamError):
            parameters.set_param_float("WP_SPEED", 9)

        missions = MissionRaw(system)
        items = missions.download_mission()
        assert [(item.command, item.x, item.y) for item in items] == mission_on_board(daemon)
        items[0].current = 1
        with pytest.raises(MissionRawError) as refusal:
            missions.upload_mission(items)
        assert refusal.value.result == MissionRawResult.DENIED

        with pytest.raises(ActionError) as refusal:
            action.arm()
        assert refusal.value.result == ActionResult.COMMAND_DENIED
        assert_only_the_gateway_read(sent_to_vehicle(wire))

        under_way(daemon)
        action.hold()
        assert truth(daemon, "speed") < 0.3
        wait_until(lambda: truth(daemon, "speed") == 0)


@pytest.mark.parametrize(("scheme", "theirs"), [("udp", "udpin"), ("udpin", "udpout")])
def test_pymavlink_reads_everything_changes_nothing_and_can_hold(start, scheme, theirs):
    config, address = shown(ROVER, scheme)
    daemon = start(config)
    client = daemon.client()
    wire, safety = client.subscribe("rover/wire/tx/"), client.subscribe("rover/safety/")
    with contextlib.closing(Pymavlink(f"{theirs}:{address}")) as station:
        station.beat()
        heartbeat = station.expect("HEARTBEAT")
        assert (heartbeat.get_srcSystem(), heartbeat.get_srcComponent()) == (7, 1)
        station.beat()
        assert station.expect("GLOBAL_POSITION_INT").lat == round(LATITUDE * 1e7)

        listed = {each.param_id: each.param_value for each in station.parameters()}
        on_board = client.query("rover", "list_parameters")["parameters"]
        assert (list(listed), listed) == (list(on_board), pytest.approx(on_board))
        station.mav.param_set_send(7, 1, b"WP_SPEED", 9, mavlink.MAV_PARAM_TYPE_REAL32)
        assert station.expect("PARAM_VALUE", param_id="WP_SPEED").param_value == 5
        items = station.mission()
        assert [(item.command, item.x, item.y) for item in items] == mission_on_board(daemon)

        station.mav.manual_control_send(7, 0, 0, 1000, 0, 0)
        station.expect("STATUSTEXT", text="Gateway: dropped MANUAL_CONTROL")
        assert station.command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1) == mavlink.MAV_RESULT_DENIED
        assert_only_the_gateway_read(sent_to_vehicle(wire))

        station.seen.clear()
        under_way(daemon)
        station.expect(
            "HEARTBEAT", lambda beat: beat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED
        )
        assert not station.all("COMMAND_ACK") + station.all("PARAM_VALUE")  # The holder's own.
        assert station.command(mavlink.MAV_CMD_DO_SET_MODE, 1, 4) == mavlink.MAV_RESULT_ACCEPTED
        assert truth(daemon, "speed") < 0.3
        stop = next_event(safety, lambda event: event.data["event"] == "stop")
        assert stop.data["client"] == "ground_station"


def test_a_link_that_leads_back_into_the_gateway_does_not_keep_a_dead_vehicle_alive(start_daemon):
    port = free_port(socket.SOCK_DGRAM)
    daemon = start_daemon(
        f'[vehicles.rover]\ntype = "mavlink"\nlink = "udpin://127.0.0.1:{port}"\n'
        f'[services.ground_station]\nvehicle = "rover"\nlink = "udp://127.0.0.1:{port}"\n'
    )
    with socket.socket(type=socket.SOCK_DGRAM) as vehicle:
        vehicle.bind(("127.0.0.1", 0))
        heartbeat = mavlink.MAVLink_heartbeat_message(10, 3, 1, 0, 4, 3)

        def beat():
            vehicle.sendto(heartbeat.pack(mavlink.MAVLink(None, 1, 1)), ("127.0.0.1", port))
            return daemon.entry("rover").link == "up"

        wait_until(beat)
    daemon.wait_for_link("rover", "down")
    assert "comes back on the link of rover" in daemon.log


def test_a_port_that_is_taken_holds_nothing_up_and_is_tried_again(start):
    config, address = shown(ROVER, "tcpin")
    with socket.create_server(("127.0.0.1", int(address.partition(":")[2]))):
        daemon = start(config)
        assert f"cannot open tcpin://{address}" in daemon.log
    wait_until(lambda: "rover is shown at" in daemon.log)
    with contextlib.closing(Pymavlink(f"tcp:{address}")) as station:
        station.expect("HEARTBEAT")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('vehicle = "arm"', "must be a mavlink vehicle; choose from: rover"),
        ('vehicle = "rovre"', "did you mean 'rover'"),
        ('vehicle = "rover"\nlink = "/dev/ttyUSB0"', "write udp://127.0.0.1:14550"),
        ('vehicle = "rover"\nlink = "udp://127.0.0.1:0"', "write udp://127.0.0.1:14550"),
        ('vehicle = "rover"\nlink = "udp:127.0.0.1:9"', "write udp://127.0.0.1:9 to send"),
        ('vehicle = "rover"\nlink = "udp://0.0.0.0:9"', "to listen, udpin://0.0.0.0:9"),
        ('vehicle = "rover"\nlink = "udpin://0.0.0.0:9"', "insecure = true"),
        ('vehicle = "rover"\nlink = "UDPIN:0.0.0.0:9"\ninsecure = true', None),
    ],
)
def test_check_refuses_another_kind_of_vehicle_or_a_bad_link(tmp_path, table, message):
    (file := tmp_path / "site.toml").write_text(
        '[vehicles.rover]\ntype = "mavlink"\nlink = "sim://"\n'
        f'[vehicles.arm]\ntype = "andros"\nlink = "sim://"\n[services.ground_station]\n{table}'
    )
    done = run_gateway("check", file)
    assert bool(done.returncode) == bool(message)
    assert (message or "") in " ".join(done.stderr.split())


def test_the_pages_example_is_valid_and_may_only_query_and_stop(tmp_path):
    page = (ROOT / "docs/ground-station.md").read_text()
    (file := tmp_path / "site.toml").write_text(re.search(r"(?s)```toml\n(.*?)```", page)[1])
    assert check_file(file).units["services.ground_station"].role == "observer"
