"""The service never runs on deaf, and a station that has vanished gives up its place."""

import contextlib
import ctypes
import socket
import struct
import time

import pytest

from gateway.sdk.bus import Event
from plugins.services.ground_station.ports import MAX_STATIONS, _Datagrams
from tests.plugins.services.ground_station.bench import HEARTBEAT, Bench
from tests.support import PATIENCE_S, free_port, wait_until

SO_ATTACH_FILTER, BPF_RETURN = 26, 6


def lose_power(connection):
    """The kernel then drops all that arrives for this socket, so nothing is acknowledged."""
    program = ctypes.create_string_buffer(struct.pack("HBBI", BPF_RETURN, 0, 0, 0))
    handle = struct.pack("HP", 1, ctypes.addressof(program))
    connection.setsockopt(socket.SOL_SOCKET, SO_ATTACH_FILTER, handle)


def test_a_heartbeat_that_waited_while_the_clock_was_set_back_is_dropped(bench):
    bench.publish("telemetry/heartbeat", HEARTBEAT, age=3 - 14 * 86400)
    bench.report("attitude", time_boot_ms=5000)
    assert bench.kinds() == ["ATTITUDE"]


@pytest.mark.long
def test_stations_that_lost_power_give_up_their_places():
    def is_served():
        with socket.create_connection(address, 1) as new, contextlib.suppress(OSError):
            bench.settle()
            bench.report("heartbeat", **HEARTBEAT)
            return new.recv(1)

    bench = Bench(port := free_port(), "tcpin", "tcp")
    address = "127.0.0.1", port
    with contextlib.ExitStack() as stack:
        stack.callback(bench.end)
        for _ in range(MAX_STATIONS - 1):
            lose_power(stack.enter_context(socket.create_connection(address)))
        assert not is_served()
        wait_until(lambda: is_served() or time.sleep(0.5), "a free place")


@pytest.mark.parametrize("part", ["socket", "subscription"])
def test_the_service_ends_with_its_socket_or_its_subscription(part, monkeypatch):
    ports, made = [], _Datagrams.connection_made
    monkeypatch.setattr(
        _Datagrams, "connection_made", lambda self, port: ports.append(port) or made(self, port)
    )
    bench = Bench(free_port(socket.SOCK_DGRAM))

    async def no_more(_):
        raise StopAsyncIteration

    try:
        if part == "socket":  # As asyncio does after an error that it cannot get past.
            bench.gateway.loop.call_soon_threadsafe(ports[0]._fatal_error, ZeroDivisionError())
        else:
            monkeypatch.setattr(type(bench.gateway), "__anext__", no_more)
            bench.gateway.loop.call_soon_threadsafe(
                bench.gateway.events.put_nowait, Event("rover/link/", 0, 1, {"link": "up"})
            )
        assert bench._running.exception(PATIENCE_S)
    finally:
        with contextlib.suppress(Exception):
            bench.end()
