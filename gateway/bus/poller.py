"""Waiting on ZeroMQ sockets and descriptors together.

`zmq.Poller` questions every socket again on waking, which costs a system call each, just when a
command is waiting. This names those whose descriptors have fired, and their readers find out.
"""

import select
from typing import Any

import zmq
from zmq.backend import zmq_poll

from gateway.bus.sockets import POLLIN, Socket


class Poller:
    def __init__(self) -> None:
        self._poll = select.poll()
        self._sockets: dict[int, Socket] = {}
        self._asked: list[tuple[Any, int]] = []

    def register(self, source: Socket | int, *, for_room: bool = False) -> None:
        """With `for_room`, a descriptor is also ready when it can be written to."""
        if isinstance(source, zmq.Socket):
            self._sockets[source.fileno()] = source
            self._asked.append((source, POLLIN))
        self._poll.register(source, select.POLLIN | (select.POLLOUT if for_room else 0))

    def unregister(self, descriptor: int) -> None:
        self._poll.unregister(descriptor)

    def wait(self, seconds: float | None) -> list[Any]:
        """The descriptors that can be read or have closed, and the sockets that may be read."""
        # A socket's descriptor fires only on a change, which any use of the socket can swallow.
        ready: list[Any] = [socket for socket, _ in zmq_poll(self._asked, 0)] if self._asked else []
        timeout_ms = 0 if ready else None if seconds is None else max(0.0, seconds * 1000)
        for descriptor, _ in self._poll.poll(timeout_ms):
            if (source := self._sockets.get(descriptor, descriptor)) not in ready:
                ready.append(source)
        return ready
