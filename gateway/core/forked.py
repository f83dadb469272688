"""One forked process as the core holds it, from the order to its exit status."""

import contextlib
import os
import signal
import socket
import struct
from collections.abc import Callable
from pathlib import Path

from gateway.core.readers import Readers
from gateway.process.channel import Channel
from gateway.process.whereabouts import Whereabouts

NEVER_RAN = 1 << 8
"""In place of an exit status."""
_CREDENTIALS = struct.Struct("iII")


class Forked:
    """It has a `pid` only once it has called in at `address`."""

    def __init__(self, address: Path, readers: Readers, hear: Callable[..., None]) -> None:
        self.is_routine = False
        """The nursery has forked its like before, so it has nothing to import first."""
        self._address, self._readers, self._hear = address, readers, hear
        self.pid: int | None = None
        self.exit_status: int | None = None
        self.whereabouts = Whereabouts()
        self._channel: Channel | None = None
        self._door: socket.socket | None = socket.socket(socket.AF_UNIX)
        self._door.setblocking(False)
        self._door.bind(str(address))
        self._door.listen()
        readers.watch(self._door.fileno(), self._admit)

    def send(self, *message: object) -> None:
        if self._channel:
            self._channel.send(*message)

    def kill(self) -> None:
        """With all that it has started. One that has yet to call in will find no door, and end."""
        if self.pid is None:
            self._shut_door()
            self.exit_status = NEVER_RAN
        else:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self.pid, signal.SIGKILL)

    def hear_out(self) -> None:
        """It has exited. Take its last messages, and give up all that was held for it."""
        self.whereabouts.close()
        if self._channel:
            self._read()
            self._channel.close()
            self._readers.forget(self._channel.fd, self._read)

    def _admit(self) -> None:
        assert self._door
        try:
            connection, _ = self._door.accept()
        except BlockingIOError:
            return
        except OSError:
            self.kill()
            return
        self._shut_door()
        try:
            socket.send_fds(connection, [b"\0"], [self.whereabouts.fileno()], socket.MSG_NOSIGNAL)
        except OSError:  # It has died already, and may have been reaped as a stranger.
            connection.close()
            self.exit_status = NEVER_RAN
            return
        peer = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
        self.pid = _CREDENTIALS.unpack(peer)[0]
        self._channel = Channel(connection, self._readers.poller)
        self._readers.watch(self._channel.fd, self._read)
        self._hear("hello")

    def _read(self) -> None:
        assert self._channel
        for message in self._channel.receive():
            self._hear(*message)

    def _shut_door(self) -> None:
        if self._door:
            self._readers.poller.unregister(self._door.fileno())
            self._readers.forget(self._door.fileno(), self._admit)
            self._door.close()
            self._door = None
            self._address.unlink(missing_ok=True)
