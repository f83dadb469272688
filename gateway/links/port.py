"""A real port. Opening and closing can block; reading and writing never do."""

import os
import threading
from collections.abc import Callable
from typing import Any

from gateway.sdk.link import Connection

READ_SIZE = 4096
"""Small, so that a burst of input cannot keep the worker from its timers for long."""

Settings = tuple[int, int, str, int]
"""The baud rate, data bits, parity and stop bits."""


class Port(Connection):
    """A connection that needs no thread: `write` takes what fits, and `fd` says when to `read`.

    Raises `OSError`, of which `SerialException` is one, when the port is lost.
    """

    fd: int
    last_words: Callable[[], bytes] = bytes
    """What must follow any bytes that closing cannot call back."""

    @property
    def sending(self) -> bool:
        """It has taken bytes, but cannot yet say that they went out."""
        return False

    @property
    def peers(self) -> list[Any]:
        """Whom a listening port answers."""
        return []

    def read(self) -> bytes:
        try:
            data = os.read(self.fd, READ_SIZE)
        except BlockingIOError:
            return b""
        if not data:
            raise OSError("the other end closed, or the device was unplugged")
        return data

    def write(self, data: bytes) -> int:
        try:
            return os.write(self.fd, data)
        except BlockingIOError:
            return 0

    def close(self) -> None:
        """Give up the port, and with it whatever it has not yet sent."""
        threading.Thread(target=self.release, args=(True,), name="port", daemon=True).start()

    def wait_until_free(self) -> None:
        """After `close`, until it is worth opening again."""

    def release(self, discard: bool) -> None:
        raise NotImplementedError
