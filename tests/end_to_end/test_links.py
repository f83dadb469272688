import contextlib
import socket
import subprocess
import threading
from types import SimpleNamespace

import pytest
import serial.rfc2217

from tests.end_to_end.cart_wire import SAMPLES, cart_on, heard, start_driving, wait_for_stop
from tests.support import GATEWAY, PATIENCE_S, free_port, wait_until


class Server:
    """A serial device server on loopback: raw TCP, or RFC 2217 through pyserial's own manager."""

    def __init__(self, scheme):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.path = f"{scheme}://127.0.0.1:{self._listener.getsockname()[1]}"
        self.chunks, self.line, self._scheme = [], serial.serial_for_url("loop://"), scheme
        threading.Thread(target=self._serve, daemon=True).start()

    @property
    def data(self):
        return b"".join(data for _, data in list(self.chunks))

    def _serve(self):
        while True:
            self.connection = connection = self._listener.accept()[0]
            decode = lambda data: [data]  # noqa: E731
            with connection, contextlib.suppress(OSError):
                if self._scheme == "rfc2217":
                    writer = SimpleNamespace(write=connection.sendall)
                    decode = serial.rfc2217.PortManager(self.line, writer).filter
                while data := connection.recv(4096):
                    self.chunks.append((1, b"".join(decode(data))))


@pytest.mark.parametrize("scheme", ["socket", "rfc2217"])
def test_a_network_port_carries_both_ways_and_is_stopped_on_reconnect(start_daemon, scheme):
    server = Server(scheme)
    daemon = start_daemon(cart_on(server, extra="baud = 4800"), gateway=SAMPLES)
    hold = start_driving(daemon, server)
    server.connection.sendall(b"V 12.5\n")
    client = daemon.client()
    assert wait_until(lambda: client.telemetry("cart", "battery"))["voltage"] == 12.5
    assert scheme == "socket" or server.line.baudrate == 4800
    server.connection.shutdown(socket.SHUT_RDWR)
    wait_for_stop(server)
    assert heard(server) == b"DRIVE 0.5 0\nSTOP\n"

    hold.drive(0.4)
    wait_until(lambda: b"DRIVE 0.4" in server.data)
    daemon.kill_worker("cart")
    wait_for_stop(server)


@pytest.mark.parametrize("scheme", ["udp", "udpin"])
def test_datagrams_go_both_ways_and_carry_the_supervisors_stop(start_daemon, scheme):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as vehicle:
        vehicle.bind(("127.0.0.1", 0))
        vehicle.settimeout(PATIENCE_S)
        port = vehicle.getsockname()[1] if scheme == "udp" else free_port(socket.SOCK_DGRAM)
        daemon = start_daemon(cart_on(f"{scheme}://127.0.0.1:{port}"), gateway=SAMPLES)
        client = daemon.client()
        while scheme == "udpin" and daemon.entry("cart").link == "down":
            vehicle.sendto(b"V 1\n", ("127.0.0.1", port))
        daemon.wait_for_link("cart")
        client.hold("cart", ttl=60).__enter__().drive(0.5)
        data, gateway = vehicle.recvfrom(100)
        assert data == b"DRIVE 0.5 0\n"
        vehicle.sendto(b"V 12.5\n", gateway)
        wait_until(lambda: (client.telemetry("cart", "battery") or {}).get("voltage") == 12.5)
        daemon.kill_worker("cart")
        assert vehicle.recv(100) == b"STOP\n"


def test_a_broadcast_is_answered_from_another_address_and_carries_the_supervisors_stop(
    start_daemon,
):
    with (
        socket.socket(type=socket.SOCK_DGRAM) as ear,
        socket.socket(type=socket.SOCK_DGRAM) as mouth,
    ):
        ear.bind(("127.255.255.255", 0))  # So that it hears nothing but broadcasts.
        ear.settimeout(PATIENCE_S)
        mouth.bind(("127.0.0.2", 0))
        link = f"udp://127.255.255.255:{ear.getsockname()[1]}"
        daemon = start_daemon(cart_on(link), gateway=SAMPLES)
        daemon.wait_for_link("cart")
        hold = daemon.client().hold("cart", ttl=60).__enter__()
        hold.drive(0.5)
        data, gateway = ear.recvfrom(100)
        assert data == b"DRIVE 0.5 0\n"
        mouth.sendto(b"V 12.5\n", gateway)
        wait_until(lambda: daemon.reported("cart", "battery", "voltage") == 12.5)
        hold.drive(0.4)
        assert ear.recv(100) == b"DRIVE 0.4 0\n"
        daemon.kill_worker("cart")
        assert ear.recv(100) == b"STOP\n"
        wait_until(lambda: "the supervisor sent it" in daemon.log)


def test_mavproxys_udpout_makes_the_gateway_speak_first(start_daemon):
    with socket.socket(type=socket.SOCK_DGRAM) as vehicle:
        vehicle.bind(("127.0.0.1", 0))
        vehicle.settimeout(PATIENCE_S)
        link = f"UDPOUT:127.0.0.1:{vehicle.getsockname()[1]}"
        start_daemon(f'[vehicles.rover]\ntype = "mavlink"\nlink = "{link}"')
        assert vehicle.recv(100)[7] == 4  # The number of MAVLink's PING.


@pytest.mark.parametrize("where", [[], ["--tcp", "0"]])
def test_a_standalone_simulator_prints_a_link_that_works(start_daemon, where):
    command = [GATEWAY, "sim", "andros_switchbox", "--option", "drive=200", *where]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as simulator:
        try:
            link = simulator.stdout.readline()
            client = start_daemon(f'[vehicles.box]\ntype = "andros_switchbox"\n{link}').client()
            assert wait_until(lambda: client.telemetry("box", "switchbox"))["drive"] == 200
        finally:
            simulator.terminate()
