"""A simulator outside the daemon, on a pseudo-terminal or a loopback port."""

import contextlib
import os
import select
import socket
import time
import tty
from collections.abc import Callable, Mapping
from typing import Any

from gateway.config.convert import convert
from gateway.errors import GatewayError
from gateway.links.pace import Pace
from gateway.links.simulated import Simulation, read_query
from gateway.sdk.declare import options_type
from gateway.sdk.driver import Driver

HOST = "127.0.0.1"


class _Terminal:
    def __init__(self) -> None:
        self._master, slave = os.openpty()  # The slave stays open, so that the link can reconnect.
        tty.setraw(slave)
        os.set_blocking(self._master, False)
        self.link = os.ttyname(slave)
        self.sources: list[Any] = [self._master]

    def read(self, source: Any) -> bytes:
        return os.read(self._master, 4096)

    def write(self, data: bytes) -> None:
        os.write(self._master, data)


class _Tcp:
    def __init__(self, port: int) -> None:
        self._server = socket.create_server((HOST, port))
        self.link = f"socket://{HOST}:{self._server.getsockname()[1]}"
        self.sources: list[Any] = [self._server]

    def read(self, source: Any) -> bytes:
        if source is self._server:
            connection = self._server.accept()[0]
            connection.setblocking(False)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.sources.append(connection)
            return b""
        with contextlib.suppress(ConnectionError):
            if data := source.recv(4096):
                return bytes(data)
        self.sources.remove(source)
        source.close()
        return b""

    def write(self, data: bytes) -> None:
        for connection in self.sources[1:]:
            connection.send(data)


class _Udp:
    """It speaks to whoever spoke last, or before that to nobody."""

    def __init__(self, port: int) -> None:
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind((HOST, port))
        self.link = f"udp://{HOST}:{self._socket.getsockname()[1]}"
        self.sources: list[Any] = [self._socket]
        self._peer: Any = None

    def read(self, source: Any) -> bytes:
        data, self._peer = self._socket.recvfrom(65536)
        return data

    def write(self, data: bytes) -> None:
        if self._peer:
            self._socket.sendto(data, self._peer)


def serve_simulator(
    driver: type[Driver],
    query: Mapping[str, str],
    tcp: int | None,
    udp: int | None,
    announce: Callable[[str], None],
) -> None:
    def transmit(data: bytes) -> None:
        with contextlib.suppress(OSError):  # Nobody is reading: as on a wire, it is lost.
            end.write(data)

    pace = Pace(read_query(driver, query)[0].speed, time.monotonic())
    try:
        end = _Tcp(tcp) if tcp is not None else _Udp(udp) if udp is not None else _Terminal()
    except OSError as error:
        raise GatewayError(f"cannot serve the simulator: {error.strerror}") from None
    options = convert({}, options_type(driver))
    simulation = Simulation(pace.clock, driver, options, query, transmit, lambda *_: None)
    announce(simulation.simulator.reached_by.format(end.link))
    while True:
        wait = min(max(0.0, pace.next_due - time.monotonic()), 0.1)
        ready = select.select(end.sources, [], [], wait)[0]
        pace.before_input(time.monotonic())
        for source in ready:
            simulation.receive(end.read(source))
