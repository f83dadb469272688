"""Taking what only one daemon may have: the state folder and the bus's endpoints."""

import fcntl
import os
from pathlib import Path

import zmq

from gateway.bus.sockets import Socket
from gateway.errors import GatewayError
from gateway.files import make_folder


def lock(path: Path, what: str) -> None:
    """Hold a lock until this process ends."""
    try:
        make_folder(path.parent)
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o644)
    except OSError as error:
        raise GatewayError(f"cannot use {what}: {error.strerror}") from None
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        holder = os.read(descriptor, 20).decode(errors="replace").strip()
        raise GatewayError(f"another gateway (process {holder}) is using {what}") from None
    os.ftruncate(descriptor, 0)
    try:
        os.write(descriptor, b"%d\n" % os.getpid())
    except OSError:
        return  # The number is a courtesy; a full disk must not keep the daemon from starting.


def bind(socket: Socket, endpoint: str, setting: str) -> str:
    """Returns the endpoint with its real port."""
    if endpoint.startswith("ipc://"):  # A second bind would take the path silently.
        lock(Path(endpoint.removeprefix("ipc://") + ".lock"), endpoint)
    socket.ipv6 = "[" in endpoint
    try:
        socket.bind(endpoint)
    except zmq.ZMQError as error:
        taken = error.errno == zmq.EADDRINUSE
        advice = "is another gateway running? If not, change" if taken else "check"
        raise GatewayError(
            f"cannot listen on {endpoint}: {os.strerror(error.errno or 0)}; {advice} {setting}"
        ) from None
    return socket.getsockopt_string(zmq.LAST_ENDPOINT)
