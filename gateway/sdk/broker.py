"""A connection to a NATS broker that comes back from any failure, and names each refusal."""

import asyncio
import contextlib
import re
import ssl
from collections.abc import Awaitable, Callable, Mapping
from pathlib import Path
from typing import Any

from gateway.errors import ConfigError, Forbidden, TooLarge, Unreachable

RETRY_S = 0.5
CHECK_EVERY_S = 1.0
MAX_FAILED_CHECKS = 8
"""More than the library takes to notice a dead peer and try the cluster's other servers."""
RESUBSCRIBE_AFTER_CHECKS = 5
_VIOLATION = re.compile(r'permissions violation for (publish|subscription) to "([^"]*)"', re.I)

Listener = Callable[[Any], None]


def import_nats() -> Any:
    try:
        import nats
    except ImportError:
        raise ConfigError("NATS needs an extra: install vehicle-gateway with `[nats]`") from None
    return nats


def tls_context(ca: Path | None, certificate: Path | None, key: Path | None) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=ca)
        if certificate:
            context.load_cert_chain(certificate, key)
    except OSError as error:
        files = ", ".join(str(path) for path in (ca, certificate, key) if path)
        raise ConfigError(f"cannot load the TLS files {files}: {error}") from None
    return context


async def connect_nats(
    url: str,
    on_error: Callable[[Exception], Awaitable[None]],
    credentials: Path | None = None,
    tls: ssl.SSLContext | None = None,
    **settings: Any,
) -> Any:
    """`url` may list several servers with commas. Nothing is kept to send after an outage."""
    servers = [server.strip() for server in url.split(",")]
    return await import_nats().connect(
        servers,
        error_cb=on_error,
        user_credentials=str(credentials) if credentials else None,
        tls=tls,
        pending_size=-1,
        ping_interval=2,
        **settings,
    )


class Broker:
    """The library reconnects, but gives up when the broker sends an error, and can wait for many
    minutes to close a socket whose peer lost power. `run` then replaces the whole connection.

    `on_error` gets a `Forbidden` for each refusal, with its `subject` in `details`. `on_change`
    is told whether there is a connection.
    """

    def __init__(
        self,
        url: str,
        credentials: Path | None,
        tls: ssl.SSLContext | None,
        on_error: Callable[[Exception], None],
        on_change: Callable[[bool], None] = lambda _: None,
        name: str | None = None,
    ) -> None:
        self._url, self._credentials, self._tls, self._name = url, credentials, tls, name
        self._on_error, self._on_change = on_error, on_change
        self._errors = import_nats().errors
        self._nats: Any = None
        self._wanted: set[tuple[str, Listener]] = set()
        self._subscriptions: dict[tuple[str, Listener], Any] = {}
        self._subscribing = asyncio.Lock()
        self._closed = False
        self.shown_url = re.sub(r"//[^/@]*@", "//", url)
        self.opened = asyncio.Event()
        """Clear until the first connection, and while one is being replaced."""
        self.refused: dict[str, Forbidden] = {}
        """The subscriptions that the broker has refused. They are tried again."""

    @property
    def connected(self) -> bool:
        return self.opened.is_set() and bool(self._nats.is_connected)

    @property
    def unsent_bytes(self) -> int:
        return int(self._nats.pending_data_size) if self._nats else 0

    async def run(self) -> None:
        """Keep the connection until `close`, or until it is cancelled."""
        while not self._closed:
            try:
                await self._connect()
                await self._watch()
            except (OSError, Unreachable, self._errors.Error) as error:
                self._on_error(error)
            finally:
                await self._discard()
            await asyncio.sleep(RETRY_S)

    async def close(self) -> None:
        self._closed = True
        await self._discard()

    async def subscribe(self, subject: str, listener: Listener) -> None:
        self._wanted.add((subject, listener))
        await self._resubscribe()

    async def unsubscribe(self, subject: str, listener: Listener) -> None:
        self._wanted.discard((subject, listener))
        await self._resubscribe()

    async def publish(
        self, subject: str, data: bytes, headers: Mapping[str, str] | None = None, reply: str = ""
    ) -> None:
        """Raises `TooLarge`, or `Unreachable` in an outage."""
        self._require_connection()
        # The library leaves the headers out of its count, and the broker then hangs up.
        size, limit = len(data) + _size_of(headers), self._nats.max_payload
        if size > limit:
            raise TooLarge(
                f"it has {size} bytes, and the NATS broker's max_payload is {limit}; "
                "raise that, or connect to the site itself"
            )
        try:
            await self._nats.publish(subject, data, reply, headers)
        except (OSError, self._errors.Error) as error:
            raise Unreachable(f"NATS at {self.shown_url}: {error}") from None

    async def flush(self, timeout: float) -> None:
        """Returns once the broker has taken, or refused, all that was sent before."""
        for _ in range(2):  # The library's ping goes ahead of what it has yet to send.
            await self._ping(timeout)

    async def _ping(self, timeout: float) -> None:
        self._require_connection()
        try:
            await self._nats.flush(timeout)
        except (OSError, self._errors.Error):
            raise Unreachable(f"NATS at {self.shown_url} is not answering") from None

    def _require_connection(self) -> None:
        if not self.connected:
            raise Unreachable(f"the connection to NATS at {self.shown_url} is down")

    async def _connect(self) -> None:
        async def reconnected() -> None:
            self._on_change(True)

        async def disconnected() -> None:
            # The library would send the lost connection's last messages on the next one.
            if nats := self._nats:
                nats._pending, nats._pending_data_size = [], 0
                self._on_change(False)

        self._nats = await connect_nats(
            self._url,
            self._note_error,
            self._credentials,
            self._tls,
            name=self._name,
            max_reconnect_attempts=-1,
            reconnect_time_wait=RETRY_S,
            reconnected_cb=reconnected,
            disconnected_cb=disconnected,
        )
        await self._resubscribe()
        self.opened.set()
        self._on_change(True)

    async def _watch(self) -> None:
        checks = failures = 0
        while not self._closed:
            await asyncio.sleep(CHECK_EVERY_S)
            if self._nats is None or self._nats.is_closed:
                cause = self._nats and self._nats.last_error
                raise Unreachable(f"the broker closed the connection: {cause}")
            try:
                await self._ping(2 * CHECK_EVERY_S)
            except Unreachable:
                if (failures := failures + 1) >= MAX_FAILED_CHECKS:
                    raise
            else:
                checks, failures = checks + 1, 0
                if self.refused and checks % RESUBSCRIBE_AFTER_CHECKS == 0:
                    await self._resubscribe(again=True)

    async def _resubscribe(self, again: bool = False) -> None:
        """Make the subscriptions those that are wanted; `again` also renews the refused ones."""
        async with self._subscribing:
            with contextlib.suppress(self._errors.Error):  # The next connection will have them.
                for key in list(self._subscriptions):
                    if key not in self._wanted or (again and key[0] in self.refused):
                        self.refused.pop(key[0], None)
                        if subscription := self._subscriptions.pop(key, None):
                            await subscription.unsubscribe()
                for key in self._wanted - self._subscriptions.keys():
                    if self._nats is not None:
                        self._subscriptions[key] = await self._nats.subscribe(
                            key[0], cb=_as_callback(key[1])
                        )

    async def _note_error(self, error: Exception) -> None:
        if violation := _VIOLATION.search(str(error)):
            verb, subject = violation.groups()
            publishing = verb.lower() == "publish"
            error = Forbidden(
                f"the NATS broker does not let this user {'publish' if publishing else 'subscribe'}"
                f" to {subject}; allow it in the broker's permissions",
                subject=subject,
            )
            if not publishing:  # The library gives the subject in lower case.
                self.refused |= {each: error for each, _ in self._wanted if each.lower() == subject}
        self._on_error(error)

    async def _discard(self) -> None:
        nats, self._nats = self._nats, None
        self.opened.clear()
        self._subscriptions.clear()
        self.refused.clear()
        if nats is not None:
            self._on_change(False)
            # Closing waits for unsent bytes to leave, which must not arrive late anyway.
            with contextlib.suppress(AttributeError):
                nats._transport._io_writer.transport.abort()
            with contextlib.suppress(OSError, RuntimeError):
                await nats.close()


def _as_callback(listener: Listener) -> Callable[[Any], Awaitable[None]]:
    async def callback(message: Any) -> None:
        listener(message)

    return callback


def _size_of(headers: Mapping[str, str] | None) -> int:
    if headers is None:
        return 0
    lines = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
    return len(f"NATS/1.0\r\n{lines}\r\n".encode())
