"""The real ser2net through outages and stalls. The Andros is one-way, so only TCP can tell."""

import socket
import threading

import pytest

from tests.end_to_end.andros_wire import (
    andros_on,
    assert_stays_safe,
    drive_until_moving,
    read_packets,
)
from tests.end_to_end.cart_wire import SAMPLES, cart_on
from tests.end_to_end.ser2net import Ser2net
from tests.support import next_event, wait_until

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("make_wire")]
BOTH = pytest.mark.parametrize("scheme", ["socket", "rfc2217"])
CURE = "kickolduser: true"


@pytest.fixture
def start_ser2net(need, wire):
    need("ser2net")
    servers = []

    def start(scheme, **options):
        servers.append(Ser2net(wire, scheme, **options))
        wait_until(servers[-1].is_listening, "ser2net")
        return servers[-1]

    yield start
    for server in servers:
        server.close()


def moving(wire, since=0):
    return sum(not packet.safe for packet in read_packets(wire.chunks[since:]))


@BOTH
def test_a_dead_connection_that_an_outage_left_at_the_server_is_cleared_for_the_stop(
    island, start_ser2net, start_daemon, wire, scheme
):
    server = start_ser2net(scheme, island=island)
    daemon = start_daemon(andros_on(server, extra="setpoint_timeout = 10"), island=island)
    daemon.wait_for_link("rover")
    drive_until_moving(daemon.client().hold("rover", ttl=60).__enter__(), wire)
    with island.outage():
        wait_until(lambda: not island.sockets(to=server.port), "the gateway to give up")
        assert "established" in island.sockets(own=server.port)
    daemon.wait_for_motion("rover", "stop_sent")
    assert_stays_safe(wire)
    assert daemon.log.count("link up") == 2


@pytest.mark.parametrize("lost", ["worker", "power"])
def test_it_is_cleared_even_by_a_later_worker_or_daemon(
    island, start_ser2net, start_daemon, wire, lost
):
    server = start_ser2net("socket", island=island)
    daemon = start_daemon(andros_on(server, extra="setpoint_timeout = 10"), island=island)
    daemon.wait_for_link("rover")
    drive_until_moving(daemon.client().hold("rover", ttl=60).__enter__(), wire)
    wait_until((daemon.folder / "state/links/rover.json").exists)
    with island.outage():
        daemon.kill_worker("rover") if lost == "worker" else daemon.kill_all()
        wait_until(lambda: not island.sockets(to=server.port), "the connection to vanish")
        assert "established" in island.sockets(own=server.port)
    if lost == "power":
        daemon.start()
    daemon.wait_for_motion("rover", "stop_sent")
    assert_stays_safe(wire)


def test_a_server_whose_device_is_missing_is_quoted(start_ser2net, start_daemon, wire):
    server = start_ser2net("socket")
    wire.unplug()
    daemon = start_daemon(andros_on(server))
    reason = wait_until(lambda: "saying" in (text := daemon.entry("rover").link_reason) and text)
    assert "Device open failure" in reason
    assert reason.endswith("check the serial device at the server")


@BOTH
def test_a_server_that_serves_another_leaves_the_link_down_and_names_the_cure(
    start_ser2net, start_daemon, wire, scheme
):
    server = start_ser2net(scheme)
    with socket.create_connection(("127.0.0.1", server.port)) as other:
        other.sendall(b"hello")
        wait_until(lambda: wire.data)
        daemon = start_daemon(andros_on(server))
        wait_until(lambda: CURE in daemon.entry("rover").link_reason)
        links = daemon.client().subscribe("rover/link/")
        for _ in range(5):  # One comes each second, and it tries more often than every other.
            report = next_event(links).data
            assert (report["link"], CURE in report["reason"]) == ("down", True)
        assert scheme == "rfc2217" or '"Port already in use"' in report["reason"]
    daemon.wait_for_link("rover")


def test_the_cure_that_it_names_works(start_ser2net, start_daemon, wire):
    server = start_ser2net("socket", options=CURE)
    with socket.create_connection(("127.0.0.1", server.port)) as other:
        other.sendall(b"hello")
        wait_until(lambda: wire.data)
        start_daemon(andros_on(server))
        wait_until(lambda: read_packets(wire.chunks))


def test_a_server_that_gives_one_reading_a_connection_is_still_read(start_daemon):
    def serve():
        for number in range(1, 1000):
            with listener.accept()[0] as connection:
                connection.sendall(b"V %d\n" % number)

    listener = socket.create_server(("127.0.0.1", 0))
    threading.Thread(target=serve, daemon=True).start()
    link = f"socket://127.0.0.1:{listener.getsockname()[1]}"
    daemon = start_daemon(cart_on(link), gateway=SAMPLES)
    wait_until(lambda: (daemon.reported("cart", "battery", "voltage") or 0) > 4)


def test_a_stalled_rfc2217_server_is_noticed_and_gathers_few_commands_ahead_of_the_stop(
    start_ser2net, start_daemon, wire
):
    server = start_ser2net("rfc2217")
    daemon = start_daemon(andros_on(server, extra="setpoint_timeout = 10"))
    daemon.wait_for_link("rover")
    client = daemon.client()
    drive_until_moving(client.hold("rover", ttl=60).__enter__(), wire)
    server.process.suspend()
    wait_until(lambda: server.process.status() == "stopped")
    before = len(wire.chunks)
    daemon.wait_for_link("rover", "down")
    assert "the server has stopped answering" in daemon.entry("rover").link_reason
    assert not client.estop("rover")["rover"].written
    daemon.kill_all()  # So that only what lay at the server can arrive.
    server.process.resume()
    wait_until(lambda: any(packet.safe for packet in read_packets(wire.chunks[before:])), "a stop")
    assert moving(wire, before) <= 12
    assert read_packets(wire.chunks)[-1].safe


def test_an_idle_link_also_notices_the_stall_and_comes_back(start_ser2net, start_daemon, wire):
    server = start_ser2net("rfc2217")
    daemon = start_daemon(cart_on(server), gateway=SAMPLES)
    daemon.wait_for_link("cart")
    server.process.suspend()
    daemon.wait_for_link("cart", "down")
    server.process.resume()
    daemon.wait_for_link("cart")
    assert wire.data == b""


def test_raw_tcp_cannot_see_a_stall_so_all_that_was_sent_goes_ahead_of_the_stop(
    start_ser2net, start_daemon, wire
):
    """The limit that the docs state."""
    server = start_ser2net("socket")
    daemon = start_daemon(andros_on(server, extra="setpoint_timeout = 10"))
    daemon.wait_for_link("rover")
    client = daemon.client()
    drive_until_moving(client.hold("rover", ttl=60).__enter__(), wire)
    server.process.suspend()
    wait_until(lambda: server.process.status() == "stopped")
    before, sent = len(wire.chunks), client.state("rover")["frames_sent"]
    wait_until(lambda: client.state("rover")["frames_sent"] > sent + 40)
    assert client.estop("rover")["rover"].written
    server.process.resume()
    assert_stays_safe(wire)
    assert moving(wire, before) >= 40
