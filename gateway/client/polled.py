"""Sockets for an event loop that cannot watch a descriptor, such as the default one of Windows.

pyzmq's own would need tornado there.
"""

import asyncio
import math
import time
from typing import Any

import zmq

from gateway.bus.sockets import NOW

LOOK_EVERY_S = 0.002


def loop_is_blind() -> bool:
    return type(asyncio.get_running_loop()).add_reader is asyncio.AbstractEventLoop.add_reader


class PolledSocket:
    """The part of `zmq.asyncio.Socket` that the client uses."""

    def __init__(self, socket: Any) -> None:
        self._socket = socket

    def __getattr__(self, name: str) -> Any:
        return getattr(self._socket, name)

    async def poll(self, timeout_ms: float | None = None, event: int = zmq.POLLIN) -> bool:
        deadline = math.inf if timeout_ms is None else time.monotonic() + timeout_ms / 1000
        while not (ready := self._is_ready(event)) and time.monotonic() < deadline:
            await asyncio.sleep(LOOK_EVERY_S)
        return ready

    async def send(self, frame: bytes) -> None:
        await self.poll(None, zmq.POLLOUT)
        self._socket.send(frame, NOW)

    async def recv(self) -> Any:
        await self.poll()
        return self._socket.recv(NOW)

    async def recv_multipart(self) -> Any:
        await self.poll()
        return self._socket.recv_multipart(NOW)

    def _is_ready(self, event: int) -> bool:
        if self._socket.closed:
            raise asyncio.CancelledError  # As pyzmq ends a wait on a socket that is closed.
        return bool(self._socket.poll(0, event))
