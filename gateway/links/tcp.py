"""`socket://`: raw TCP to a serial device server, and a server that will not have us."""

import contextlib
import fcntl
import select
import socket
import struct
from typing import Any

from gateway.links.address import Address
from gateway.links.port import Port

GIVE_UP_MS = 2000
KNOCK_WITHIN_S = 2.0
MAX_SAID_BYTES = 65536
_SIOCOUTQNSD = 0x894B  # Linux: bytes that a TCP socket has not yet sent.


class TurnedAway(OSError):
    def __init__(self, link: str, said: bytes) -> None:
        words = " ".join(said.decode("ascii", "ignore").split())
        quote = f', saying "{words}"' if words and words.isprintable() and len(words) < 200 else ""
        cure = (
            "; it may be serving another program, or a connection that has died: restart it, "
            "and in ser2net set `kickolduser: true`"
        )
        if "Device open failure" in words:  # ser2net's words.
            cure = "; check the serial device at the server"
        super().__init__(f"{link} accepts the connection and closes it{quote}{cure}")
        self.said = said


class TcpPort(Port):
    def __init__(self, opened: Any) -> None:
        self._serial = opened
        self._socket: socket.socket = opened._socket  # pyserial sets none of these options.
        self.fd = self._socket.fileno()
        self.own_port: int = self._socket.getsockname()[1]
        for level, option, value in (
            (socket.IPPROTO_TCP, socket.TCP_NODELAY, 1),
            (socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, GIVE_UP_MS),
            (socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1),
            (socket.IPPROTO_TCP, socket.TCP_KEEPIDLE, 2),
            (socket.IPPROTO_TCP, socket.TCP_KEEPINTVL, 1),
        ):
            self._socket.setsockopt(level, option, value)

    def require_kept(self, seconds: float) -> None:
        """Raises `TurnedAway` if the server closes the connection within this time."""
        if _closes_within(self._socket, seconds):
            said = b""
            with contextlib.suppress(OSError):
                said = self._socket.recv(MAX_SAID_BYTES)
            self.close()
            raise TurnedAway(self._serial.port, said)

    def write(self, data: bytes) -> int:
        return 0 if self._has_unsent() else super().write(data)

    def release(self, discard: bool) -> None:
        with contextlib.suppress(OSError):
            if discard:  # Or the kernel would go on trying to deliver stale commands.
                self._socket.setsockopt(
                    socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0)
                )
                self._socket.close()
            self._serial.close()

    def _has_unsent(self) -> bool:
        return any(fcntl.ioctl(self._socket, _SIOCOUTQNSD, bytes(4)))


def knock(address: Address, own_port: int) -> bool:
    """Make the server drop what it still keeps of an earlier connection from this port.

    It answers our SYN as if that one went on, and our kernel resets it (RFC 9293, 3.5.1).
    """
    target = address.host, address.port
    try:
        knocking = socket.create_connection(target, KNOCK_WITHIN_S, ("", own_port))
    except OSError:
        return False
    with knocking, contextlib.suppress(OSError):
        knocking.shutdown(socket.SHUT_WR)
        _closes_within(knocking, KNOCK_WITHIN_S)  # Then it is free for the next.
    return True


def _closes_within(connection: socket.socket, seconds: float) -> bool:
    poller = select.poll()
    poller.register(connection, select.POLLRDHUP)
    return bool(poller.poll(seconds * 1000))
