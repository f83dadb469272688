"""A plugin's connection, which may block, as a port that never does."""

import contextlib
import logging
import os
import threading
import time
from collections import deque
from collections.abc import Callable

from gateway.errors import GatewayError
from gateway.links.port import Port
from gateway.sdk.link import Connection, Link

MAX_UNREAD = 1024
"""Beyond this the oldest is lost, since a backlog would pass for fresh readings."""
QUICK_WRITE_S = 0.001
EMPTY_READ_S = 0.002
CLOSE_WITHIN_S = 1.0
STOP_LEAVES_WITHIN_S = 0.5
"""A new connection is kept for this long even if `read` fails, so that an owed stop gets out."""

log = logging.getLogger("gateway")


def open_as_port(link: Link, on_late_write: Callable[[], object] = bool) -> Port:
    """Blocks. Whatever the plugin raises becomes an `OSError`."""
    try:
        opened = link.open()
        if not isinstance(opened, Connection):
            raise TypeError(f"`open` must return a Connection, not {type(opened).__name__}")
    except OSError:
        raise
    except (Exception, SystemExit) as error:
        raise OSError(f"cannot open the link: {_in_words(error)}") from None
    return opened if isinstance(opened, Port) else ThreadedPort(opened, on_late_write)


class ThreadedPort(Port):
    """It takes one write at a time, so that all else waits where a stop can drop it."""

    def __init__(self, connection: Connection, on_late_write: Callable[[], object]) -> None:
        self._connection, self._on_late_write = connection, on_late_write
        self.byte_time, self.write_timeout = connection.byte_time, connection.write_timeout
        self.fd = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)
        self._changed = threading.Condition()
        self._unread: deque[bytes] = deque(maxlen=MAX_UNREAD)
        self._outgoing: bytes | None = None
        self._failure: str | None = None
        self._closed = self._may_move = False
        self._released = threading.Event()
        self._start("link writer", self._keep_writing)
        if type(connection).read is not Connection.read:
            self._start("link reader", self._keep_reading)

    @property
    def sending(self) -> bool:
        return self._outgoing is not None

    def require_sound(self) -> None:
        if self._failure is not None:
            raise OSError(self._failure)

    def read(self) -> bytes:
        with self._changed:
            if not self._unread:
                self.require_sound()
            data = self._unread.popleft() if self._unread else b""
            if not self._unread and self._failure is None:
                with contextlib.suppress(BlockingIOError):
                    os.eventfd_read(self.fd)
            return data

    def write(self, data: bytes) -> int:
        with self._changed:
            self.require_sound()
            if self.sending or not data:
                return 0
            self._outgoing = data
            self._changed.notify_all()
            self._changed.wait_for(lambda: not self.sending, QUICK_WRITE_S)
        return len(data)

    def close(self) -> None:
        self._may_move = bool(self.last_words())
        with self._changed:
            if self._closed:
                return
            self._closed = True
            os.close(self.fd)
            self._changed.notify_all()
        self._start("link closer", self._close_connection)

    def wait_until_free(self) -> None:
        self._released.wait(CLOSE_WITHIN_S)

    def release(self, discard: bool) -> None:
        self.close()
        self.wait_until_free()

    def _start(self, name: str, work: Callable[[], None]) -> None:
        def run() -> None:
            try:
                work()
            except (Exception, SystemExit) as error:
                if not self._closed and not isinstance(error, OSError | GatewayError):
                    log.exception("a fault in the link's plugin")
                self._tell(failure=_in_words(error))

        threading.Thread(target=run, name=name, daemon=True).start()

    def _keep_reading(self) -> None:
        grace_ends = time.monotonic() + STOP_LEAVES_WITHIN_S
        try:
            while not self._closed:
                data = self._connection.read()
                if not isinstance(data, bytes | bytearray | None):
                    raise TypeError(f"`read` must return bytes, not {type(data).__name__}")
                self._tell(bytes(data)) if data else time.sleep(EMPTY_READ_S)
        finally:
            time.sleep(max(0.0, grace_ends - time.monotonic()))

    def _keep_writing(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self.sending or self._closed)
                data = self._outgoing
                if self._closed or data is None:
                    return
            try:
                answer = self._connection.write(data)
            finally:
                # It may have reached the vehicle behind the next connection's stop.
                if self._closed and self._may_move:
                    self._on_late_write()
            with self._changed:
                if isinstance(answer, bytes | bytearray) and answer:
                    self._tell(bytes(answer))
                self._outgoing = None
                self._changed.notify_all()

    def _close_connection(self) -> None:
        try:
            self._connection.close()
        finally:
            self._released.set()

    def _tell(self, data: bytes = b"", failure: str | None = None) -> None:
        with self._changed:
            if not self._closed:
                self._unread.extend([data] if data else [])
                self._failure = self._failure or failure
                os.eventfd_write(self.fd, 1)


def _in_words(error: BaseException) -> str:
    plain = isinstance(error, OSError | GatewayError) and str(error)
    return plain or f"{type(error).__name__}: {error}".removesuffix(": ")
