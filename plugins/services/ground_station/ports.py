"""The sockets on which stations are reached."""

import asyncio
import socket
import time
from typing import Any, cast

from .codec import Reader
from .desk import Desk
from .options import Link
from .station import Station

MAX_STATIONS = 8
FORGOTTEN_S = 10.0
READ_SIZE = 2048
"""More than a station sends at once, and little enough that noise cannot hold up the rest."""
MAX_UNSENT_BYTES = 64 << 10
DEAD_AFTER_S = 10
"""A station that lost power would otherwise keep its place, for good if nothing is sent to it."""


async def open_port(link: Link, desk: Desk) -> asyncio.BaseTransport | asyncio.Server:
    loop, address = asyncio.get_running_loop(), (link.host, link.port)
    if link.scheme == "tcpin":
        connections: set[_Connection] = set()
        return await loop.create_server(lambda: _Connection(desk, connections), *address)
    if link.scheme == "udpin":
        return (await loop.create_datagram_endpoint(lambda: _Datagrams(desk), address))[0]
    return (await loop.create_datagram_endpoint(lambda: _Datagrams(desk), remote_addr=address))[0]


class _Datagrams(asyncio.DatagramProtocol):
    """A connected socket has one station. One that listens has those that have sent it MAVLink."""

    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._stations: dict[Any, Station] = {}
        self._heard_at: dict[Any, float] = {}

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(Any, transport)  # Its stubs leave out the size of the buffer.
        if peer := transport.get_extra_info("peername"):
            self._admit(peer)

    def connection_lost(self, error: Exception | None) -> None:
        if error:
            self._desk.fail(error)

    def datagram_received(self, data: bytes, peer: Any) -> None:
        if not (messages := Reader().feed(data[:READ_SIZE])):
            return
        now = self._heard_at[peer] = time.monotonic()
        # Only when another speaks, so that a lone script that just listens stays served.
        for silent in [each for each, at in self._heard_at.items() if now - at > FORGOTTEN_S]:
            del self._heard_at[silent]
            self._desk.dismiss(self._stations.pop(silent))
        if peer not in self._stations:
            if len(self._stations) >= MAX_STATIONS:
                del self._heard_at[peer]
                return
            self._admit(peer)
        for message in messages:
            self._desk.on_message(self._stations[peer], message)

    def _admit(self, peer: Any) -> None:
        def write(frame: bytes) -> None:
            if self._transport.get_write_buffer_size() < MAX_UNSENT_BYTES:
                self._transport.sendto(frame, peer)

        self._stations[peer] = self._desk.admit(write)


class _Connection(asyncio.BufferedProtocol):
    def __init__(self, desk: Desk, connections: set["_Connection"]) -> None:
        self._desk, self._connections = desk, connections
        self._reader, self._buffer = Reader(), bytearray(READ_SIZE)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        tcp = transport.get_extra_info("socket")
        tcp.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE, DEAD_AFTER_S // 2)
        tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPINTVL, 1)
        tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, DEAD_AFTER_S * 1000)
        self._station = self._desk.admit(self._write)
        self._connections.add(self)
        if len(self._connections) > MAX_STATIONS:
            self._transport.abort()

    def connection_lost(self, error: Exception | None) -> None:
        self._connections.discard(self)
        self._desk.dismiss(self._station)

    def get_buffer(self, size_hint: int) -> bytearray:
        return self._buffer

    def buffer_updated(self, count: int) -> None:
        for message in self._reader.feed(bytes(self._buffer[:count])):
            self._desk.on_message(self._station, message)

    def _write(self, frame: bytes) -> None:
        if self._transport.get_write_buffer_size() > MAX_UNSENT_BYTES:
            self._transport.abort()  # It has stopped reading, and would later be shown the past.
        elif not self._transport.is_closing():
            self._transport.write(frame)
