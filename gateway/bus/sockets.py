"""ZeroMQ sockets, set up so that nothing lingers and nothing arrives late."""

import ipaddress
from typing import Any

import zmq
import zmq.backend

DEFAULT_REQUESTS = "tcp://127.0.0.1:6870"
DEFAULT_EVENTS = "tcp://127.0.0.1:6871"
EVENT_QUEUE = 20_000
"""Events held for one subscriber; beyond that it misses the newest, and `seq` shows it."""
SYNC_PREFIX = "gateway/sync/"
"""Subscribing under this draws one event, which shows that earlier subscriptions are in place."""
_PROBING = {
    # A peer that lost power says nothing, and only a probe shows that it has forgotten us.
    "tcp_keepalive": 1,
    "tcp_keepalive_idle": 2,
    "tcp_keepalive_intvl": 2,
    "tcp_keepalive_cnt": 10,
    "connect_timeout": 5000,  # Or the kernel's tries come ever further apart.
}

# As plain integers: arithmetic on pyzmq's enums costs more than the send itself.
NOW = int(zmq.DONTWAIT)
MORE = int(zmq.DONTWAIT | zmq.SNDMORE)
POLLIN = int(zmq.POLLIN)
_EVENTS = int(zmq.EVENTS)

Socket = zmq.Socket[bytes]
send: Any = zmq.backend.Socket.send
"""`send(socket, frame, flags)`, without the Python wrapper that pyzmq puts around it."""


def make_socket(context: zmq.Context[Any], kind: int, **options: Any) -> Any:
    socket = context.socket(kind)
    for name, value in {"linger": 0, **_PROBING, **options}.items():
        setattr(socket, name, value)
    return socket


def waiting(socket: Socket) -> bool:
    events: int = socket.get(_EVENTS)  # type: ignore[assignment]
    return bool(events & POLLIN)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() in ("localhost", "lo")
