"""Who may connect, and what each role may ask."""

from collections.abc import Callable, Iterable

import zmq
from zmq.utils import z85
from zmq.utils.monitor import parse_monitor_message

from gateway.bus.requests import Request
from gateway.bus.roles import privilege, suffices
from gateway.bus.sockets import NOW, Socket, make_socket
from gateway.config.plan import Identity
from gateway.errors import Forbidden

ANYONE = Identity("", "admin")
"""Every client, on a bus with no keys."""

_ZAP_ENFORCE_DOMAIN = 93


def serve_with_key(socket: Socket, secret_key: str | None) -> Socket | None:
    """Require CURVE on later binds. Returns a socket that reports failed handshakes."""
    if secret_key is None:
        return None
    socket.curve_secretkey, socket.curve_server = secret_key.encode(), True
    # Without these two, a missing key check would admit every key.
    socket.zap_domain = b"gateway"
    socket.set(_ZAP_ENFORCE_DOMAIN, 1)
    failures = zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
    return socket.get_monitor_socket(failures)


def may_control(identity: Identity, vehicle: str) -> bool:
    listed = identity.vehicles is None or vehicle in identity.vehicles
    return identity.role != "observer" and listed


def authorize(identity: Identity, request: Request, name: str) -> None:
    """`name` is the caller's, for the record of a refusal."""
    (action, needed), vehicle = privilege(request), getattr(request, "vehicle", None)
    if needed == "observer":
        return
    if not suffices(identity.role, needed):
        raise Forbidden(f"{action} needs the role {needed}, and {name} has {identity.role}")
    if vehicle is not None and not may_control(identity, vehicle):
        raise Forbidden(f"{name} may not control {vehicle}")


class Keyring:
    """Answers libzmq's question, for each new connection, of whether its key is known."""

    def __init__(self, context: zmq.Context[Socket], refused: Callable[[str], None]) -> None:
        self._refused = refused
        self.identities: dict[str, Identity] = {}
        self.socket: Socket = make_socket(context, zmq.REP)
        self.socket.bind("inproc://zeromq.zap.01")

    def replace(self, identities: Iterable[Identity]) -> bool:
        """Returns whether a key was removed."""
        before, self.identities = self.identities, {each.key: each for each in identities}
        return bool(before.keys() - self.identities.keys())

    def identify(self, key: str) -> Identity:
        if key not in self.identities:
            raise Forbidden(f"the key that begins {key[:8]} has been removed")
        return self.identities[key]

    def answer(self) -> None:
        version, request, _, address, _, mechanism, *credentials = self.socket.recv_multipart(NOW)
        key = z85.encode(credentials[0]) if mechanism == b"CURVE" else b""
        known = key.decode() in self.identities
        self.socket.send_multipart([version, request, b"200" if known else b"400", b"", key, b""])
        if not known:
            origin = address.decode() or "this host"
            self._refused(f"an unknown key that begins {key[:8].decode()}, from {origin}")

    def note_failed_handshake(self, monitor: Socket) -> None:
        endpoint = parse_monitor_message(monitor.recv_multipart(NOW))["endpoint"].decode()
        self._refused(f"a client at {endpoint} with no key, or with the wrong key for this gateway")
