"""Waiting on ZeroMQ sockets and descriptors together.

`zmq.Poller` questions every socket again on waking, which costs a system call each, just when a
command is waiting. This asks only the sockets whose descriptors have fired.
"""

import select
from typing import Any

import zmq

from gateway.bus.sockets import Socket, waiting


class Poller:
    def __init__(self) -> None:
        self._poll = select.poll()
        self._sockets: dict[int, Socket] = {}

    def register(self, source: Socket | int) -> None:
        if isinstance(source, zmq.Socket):
            self._sockets[source.fileno()] = source
        self._poll.register(source, select.POLLIN)

    def unregister(self, descriptor: int) -> None:
        self._poll.unregister(descriptor)

    def wait(self, seconds: float | None) -> list[Any]:
        """The sockets that have a message, and the descriptors that can be read or have closed."""
        # A socket's descriptor fires only on a change, which any use of the socket can swallow.
        ready: list[Any] = [socket for socket in self._sockets.values() if waiting(socket)]
        timeout_ms = 0 if ready else None if seconds is None else max(0.0, seconds * 1000)
        for descriptor, _ in self._poll.poll(timeout_ms):
            socket = self._sockets.get(descriptor)
            if socket is None:
                ready.append(descriptor)
            elif socket not in ready and waiting(socket):
                ready.append(socket)
        return ready
