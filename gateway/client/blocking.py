"""The blocking client: `Session`'s coroutines, run over a transport that never suspends."""

import functools
from collections.abc import Callable, Coroutine, Iterator
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

from gateway.bus.events import Event
from gateway.client.session import Holding, Session
from gateway.client.transport import Feed, Target, Transport, ZmqTransport

P = ParamSpec("P")
T = TypeVar("T")


def _finish(coroutine: Coroutine[Any, Any, T]) -> T:
    try:
        coroutine.send(None)
    except StopIteration as finished:
        result: T = finished.value
        return result
    raise RuntimeError("a blocking transport must not suspend")


def _blocking(
    method: Callable[Concatenate[Any, P], Coroutine[Any, Any, T]],
) -> Callable[Concatenate[Any, P], T]:
    @functools.wraps(method)
    def call(self: Any, /, *args: P.args, **kwargs: P.kwargs) -> T:
        return _finish(method(self._inner, *args, **kwargs))

    return call


class Hold:
    """A vehicle under lease, as a `with` block. No thread renews it: only your calls do."""

    def __init__(self, holding: Holding) -> None:
        self._inner = holding
        self.vehicle = holding.vehicle

    def __enter__(self) -> Self:
        _finish(self._inner.acquire())
        return self

    def __exit__(self, *_: object) -> None:
        _finish(self._inner.release())

    @property
    def lease(self) -> str | None:
        return self._inner.lease

    command = _blocking(Holding.command)
    wait = _blocking(Holding.wait)
    run = _blocking(Holding.run)
    cancel = _blocking(Holding.cancel)
    drive = _blocking(Holding.drive)
    velocity = _blocking(Holding.velocity)
    renew = _blocking(Holding.renew)
    sleep = _blocking(Holding.sleep)


class Subscription:
    """Events, from the moment that it was made. Iterate over it, or call `get`."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed

    def get(self, timeout: float | None = None) -> Event | None:
        """The next event, or None if none comes in time."""
        return _finish(self._feed.get(timeout))

    def add(self, *prefixes: str) -> None:
        """Subscribe to more. Unlike the first, these take effect a moment after the call."""
        _finish(self._feed.add(prefixes))

    def close(self) -> None:
        _finish(self._feed.close())

    def __iter__(self) -> Iterator[Event]:
        return iter(self.get, None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Client:
    """A connection to a gateway, or with `nats://` to a fleet. Use it from one thread.

    `url`, `key` and `server_key` default to `GATEWAY_URL`, `GATEWAY_KEY` and `GATEWAY_SERVER_KEY`.
    A command that takes more than `max_delay` seconds to arrive is refused.
    """

    def __init__(
        self,
        url: str | Target | None = None,
        *,
        name: str | None = None,
        key: str | Path | None = None,
        server_key: str | Path | None = None,
        timeout: float = 3.0,
        max_delay: float = 0.5,
    ) -> None:
        target = url if isinstance(url, Target) else Target(url, key, server_key)
        transport: Transport = ZmqTransport(target)
        if target.is_fleet:
            from gateway.client.threaded import ThreadedTransport

            transport = ThreadedTransport(target)
        self._inner = Session(transport, name, timeout, max_delay)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def hold(
        self, vehicle: str, *, ttl: float = 2.0, take: bool = False, protective: bool = False
    ) -> Hold:
        """`with client.hold("rover") as rover:` takes the lease, and releases it on the way out."""
        return Hold(Holding(self._inner, vehicle, ttl, take, protective))

    def subscribe(self, *prefixes: str) -> Subscription:
        """Events whose topic begins with one of the prefixes; with none, all events."""
        return Subscription(_finish(self._inner.open_feed(*prefixes)))

    request = _blocking(Session.request)
    relay = _blocking(Session.relay)
    hello = _blocking(Session.hello)
    vehicles = _blocking(Session.vehicles)
    describe = _blocking(Session.describe)
    state = _blocking(Session.state)
    telemetry = _blocking(Session.telemetry)
    query = _blocking(Session.query)
    status = _blocking(Session.status)
    follow = _blocking(Session.follow)
    stop = _blocking(Session.stop)
    estop = _blocking(Session.estop)
    reset = _blocking(Session.reset)
    reload = _blocking(Session.reload)
    close = _blocking(Session.close)
