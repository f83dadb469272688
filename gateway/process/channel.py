"""The private line between the core and one child. Messages are lists: a verb, then its data.

From the core: `brief`, `go`, `ping`, `call`, `subscribed`, `quit`. To it: `loaded`, `status`,
`reply`, `failed`.

It is a plain Unix socket. ZeroMQ would wake a thread at each end for every command, and would
hide the moment at which the other end dies.
"""

import select
import socket
from typing import Any

import msgpack
import msgspec

from gateway.bus.poller import Poller
from gateway.config.plan import HelperPlan, VehiclePlan

READ_SIZE = 1 << 16
LONGEST_TICK_S = 0.1
TICKS_A_WATCHDOG = 5
LEFT_AT_REST = 77
"""A worker's exit status when it owes no stop. Not 0, which a plugin could exit with by mistake."""
_NO_SIGNAL = int(socket.MSG_NOSIGNAL)


def tick_seconds(watchdog: float) -> float:
    """How often each end looks for the other's silence."""
    return min(LONGEST_TICK_S, watchdog / TICKS_A_WATCHDOG)


class Brief(msgspec.Struct):
    """What a child needs in order to start."""

    label: str
    plan: VehiclePlan | HelperPlan
    state_dir: str
    watchdog: float
    log_format: str
    publish_to: str
    subscribe_to: str
    requests: str
    """A logger's or service's own endpoint on the router."""


class Channel:
    """Either end. It never blocks: call `receive` whenever `poller` names `fd`."""

    def __init__(self, connection: socket.socket, poller: Poller) -> None:
        connection.setblocking(False)
        self._connection, self.poller, self.fd = connection, poller, connection.fileno()
        self._pack = msgpack.Packer().pack
        self._unpacker = msgpack.Unpacker(strict_map_key=False, read_size=4096, max_buffer_size=0)
        self._buffer = memoryview(bytearray(READ_SIZE))
        self._unsent = bytearray()
        self.ended = False
        """The other end has gone, and all that it sent has been read."""
        poller.register(self.fd)

    def send(self, *message: object) -> None:
        packed = self._pack(message)
        if self._unsent:
            self._unsent += packed
        elif (taken := self._write(packed)) < len(packed):
            self._unsent += packed[taken:]
            self.poller.register(self.fd, for_room=True)

    def receive(self) -> list[Any]:
        """Every whole message that has come."""
        if self._unsent:
            self._send_more()
        size = READ_SIZE
        while size == READ_SIZE and not self.ended:
            try:
                size = self._connection.recv_into(self._buffer)
            except BlockingIOError:
                break
            except ConnectionError:
                size = 0
            self._unpacker.feed(self._buffer[:size])
            if not size:
                self.close()
        return list(self._unpacker)

    def flush(self, patience_s: float) -> None:
        """Before an exit: send what is left, for as long as the other end keeps taking it."""
        room = select.poll()
        room.register(self.fd, select.POLLOUT)
        while self._unsent and room.poll(patience_s * 1000):
            self._send_more()

    def close(self) -> None:
        if not self.ended:
            self.ended = True
            self._unsent.clear()
            self.poller.unregister(self.fd)
            self._connection.close()

    def _send_more(self) -> None:
        del self._unsent[: self._write(self._unsent)]
        if not self._unsent:
            self.poller.register(self.fd)

    def _write(self, data: bytes | bytearray) -> int:
        try:
            return self._connection.send(data, _NO_SIGNAL)
        except BlockingIOError:
            return 0
        except OSError:  # Nobody is left to read it, as `receive` will find.
            return len(data)
