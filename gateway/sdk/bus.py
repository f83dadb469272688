"""The plugin API of loggers and services, which run in their own processes as bus clients."""

import logging
import threading
from collections.abc import Callable, Mapping
from typing import Any

from gateway import __version__
from gateway.bus.events import Event
from gateway.bus.hosts import check_urls, host_flaw
from gateway.bus.requests import MAX_REQUEST_BYTES, Role, make_reply, request_id, unpack_request
from gateway.bus.sockets import is_loopback
from gateway.client import Client, Hold
from gateway.client.aio import AsyncClient
from gateway.client.deputy import Deputy
from gateway.client.relay import Relay
from gateway.client.transport import Target
from gateway.errors import BadRequest, GatewayError, RequestError, TooLarge, Unavailable
from gateway.sdk.declare import Options

__all__ = [
    "MAX_REQUEST_BYTES",
    "AsyncClient",
    "BadRequest",
    "Client",
    "Event",
    "GatewayError",
    "Hold",
    "Logger",
    "Relay",
    "RequestError",
    "Service",
    "TooLarge",
    "Unavailable",
    "check_urls",
    "is_loopback",
    "make_reply",
    "request_id",
    "split_address",
    "unpack_request",
]


def split_address(address: str) -> tuple[str, int]:
    """`host:port` as a pair. Raises `ValueError`, which suits an `Options.__post_init__`."""
    host, _, port = address.strip().rpartition(":")
    if not (host and port.isdecimal() and int(port) < 65536) or "/" in host:
        raise ValueError(f"'{address}' is not an address such as 127.0.0.1:6872")
    if flaw := host_flaw(host.strip("[]")):
        raise ValueError(flaw)
    return host.strip("[]"), int(port)


class _BusPlugin:
    options: Options
    """Annotate this with an `Options` subclass to take settings."""

    version = __version__
    """The gateway's."""

    def __init__(self, name: str, options: Options, gateway: Target | None = None) -> None:
        self.name, self.options, self._gateway = name, options, gateway
        self.log = logging.getLogger("gateway")
        """Goes to the daemon's log."""

    def connect(self) -> Client:
        """A client of this gateway, under this plugin's name and role."""
        return Client(self._gateway, name=self.name)


class Logger(_BusPlugin):
    """Is given every event, from before the first command can be accepted.

    Events that were missed are told in one on `gateway/gap/`. After an `OSError` the gateway
    reports the failure, calls `close`, and each second tries a new instance, to which it gives
    again what had not been flushed.
    """

    subjects: tuple[str, ...] = ("",)
    """The beginnings of the topics that it wants, after the vehicle's name: `"safety/"`."""

    def start(self) -> str | None:
        """Open what it writes to. What it returns goes in the daemon's log."""
        return None

    def record(self, event: Event) -> None:
        raise NotImplementedError(f"{type(self).__name__} needs `record`")

    def flush(self) -> None:
        """Make what has been recorded safe. Called four times a second."""

    def close(self) -> None:
        """Finish and release what `start` opened."""


class Service(_BusPlugin):
    """A front end or a bridge. It is restarted, with back-off, if `run` ends or raises."""

    role: Role = "operator"
    """What it may ask of the gateway, unless its table sets `role`."""

    def __init__(
        self,
        name: str,
        options: Options,
        gateway: Target | None = None,
        ready: Callable[[str], None] = lambda _: None,
    ) -> None:
        super().__init__(name, options, gateway)
        self._ready = ready
        self.stopping = threading.Event()
        """Set when `run` should return."""

    @classmethod
    def check(cls, options: Any, vehicles: Mapping[str, Mapping[str, Any]]) -> None:
        """Raise `ConfigError` if the options do not fit these vehicles, given as by `describe`."""

    def run(self) -> None:
        raise NotImplementedError(f"{type(self).__name__} needs `run`")

    def ready(self, note: str = "") -> None:
        """Call this once it serves. The note, such as its address, goes in the daemon's log."""
        self._ready(note)

    def connect_async(self, url: str | None = None) -> AsyncClient:
        """As `connect`, for asyncio. With `url`, a client of another gateway or of a fleet.

        There too it has no more than this service's role, and names others as `NAME via SERVICE`.
        """
        client = AsyncClient(self._gateway, name=self.name)
        if url:
            client.transport = Deputy(self.name, client.transport, AsyncClient(url).transport)
        return client
