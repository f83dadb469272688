"""How a client's messages travel. The interface is async; a blocking one simply never suspends."""

import os
import secrets
import time
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

import msgpack
import zmq

from gateway.bus.events import GAP, Event
from gateway.bus.sockets import DEFAULT_REQUESTS, NOW, SYNC_PREFIX, make_socket
from gateway.errors import BadRequest, ConfigError, Unreachable

Message = dict[str, Any]
RECONNECTED = "the connection was lost and is back; events may have been missed"


class Feed(Protocol):
    async def get(self, timeout: float | None) -> Event | None: ...
    async def add(self, prefixes: Sequence[str]) -> None: ...
    async def close(self) -> None: ...


class Transport(Protocol):
    async def exchange(self, request: Message, timeout: float) -> Message: ...
    async def subscribe(self, prefixes: Sequence[str], timeout: float) -> Feed: ...
    async def sleep(self, seconds: float) -> None: ...
    async def close(self) -> None: ...


class Target:
    """Where a gateway is, and the keys for it. What is not given comes from the environment."""

    def __init__(
        self,
        url: str | None = None,
        key: str | Path | None = None,
        server_key: str | Path | None = None,
        events: str | None = None,
    ) -> None:
        url = url or os.environ.get("GATEWAY_URL") or DEFAULT_REQUESTS
        self.url = url if "://" in url else f"tcp://{url}"
        self.key = os.environ.get("GATEWAY_KEY") if key is None else key
        self.server_key = os.environ.get("GATEWAY_SERVER_KEY") if server_key is None else server_key
        self.events = events

    @property
    def is_fleet(self) -> bool:
        return self.url.startswith(("nats://", "tls://"))

    def connect(self, context: zmq.Context[Any], kind: int, endpoint: str, **options: Any) -> Any:
        if self.key or self.server_key:
            from gateway.bus.keys import load_public_key, load_secret_key

            if not (self.key and self.server_key):
                raise ConfigError(
                    "give both keys: your own secret one and the gateway's public one"
                )
            public, secret = load_secret_key(Path(self.key).expanduser())
            options["curve_serverkey"] = load_public_key(self.server_key).encode()
            options |= {"curve_publickey": public.encode(), "curve_secretkey": secret.encode()}
        socket = make_socket(context, kind, ipv6="[" in endpoint, **options)
        try:
            socket.connect(endpoint)
        except zmq.ZMQError:
            socket.close()
            raise ConfigError(f"'{endpoint}' is not an endpoint like {DEFAULT_REQUESTS}") from None
        return socket

    def events_endpoint(self, announced: str) -> str:
        """A gateway knows its events' port, but not by which of its addresses it is reached."""
        if announced.startswith("tcp://") and self.url.startswith("tcp://"):
            host, _, port = announced.rpartition(":")
            if host.endswith(("//0.0.0.0", "//[::]")):
                return f"{self.url.rpartition(':')[0]}:{port}"
        return announced

    def silence(self, timeout: float) -> Unreachable:
        keys = "does it know this key" if self.key else "does it need keys"
        return Unreachable(
            f"no answer from {self.url} in {timeout:g} s; is a gateway running there, and {keys}?"
        )


def pack(request: Message) -> bytes:
    try:
        packed: bytes = msgpack.packb(request, default=_from_array)
    except (TypeError, ValueError, OverflowError) as error:
        raise BadRequest(f"the request cannot be sent: {error}") from None
    return packed


def _from_array(value: Any) -> Any:
    if not hasattr(value, "tolist"):
        raise TypeError(f"msgpack cannot hold {value!r:.60}")
    return value.tolist()


def unpack(packed: bytes) -> Any:
    return msgpack.unpackb(packed, strict_map_key=False)


class ZmqTransport:
    """Blocking ZeroMQ. `AsyncZmqTransport` differs only in how it waits."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self._socket: Any = None
        self._count = 0

    def connect(self, kind: int, endpoint: str, **options: Any) -> Any:
        return self.target.connect(zmq.Context.instance(), kind, endpoint, **options)

    async def exchange(self, request: Message, timeout: float) -> Message:
        self._count += 1
        packed = pack({**request, "id": self._count})
        if self._socket is None:
            # IMMEDIATE: nothing is queued for a gateway that is not there.
            self._socket = self.connect(zmq.DEALER, self.target.url, immediate=1)
        deadline = time.monotonic() + timeout
        try:
            self._socket.sndtimeo = round(timeout * 1000)
            self._socket.send(packed)
            while self._socket.poll(max(0.0, deadline - time.monotonic()) * 1000):
                reply: Message = unpack(self._socket.recv())
                if reply["id"] in (self._count, None):
                    return reply
        except zmq.Again:
            pass
        await self.close()  # Which drops the request, if it has not left.
        raise self.target.silence(timeout)

    async def subscribe(self, prefixes: Sequence[str], timeout: float) -> Feed:
        endpoint = self.target.events
        if endpoint is None:
            hello = await self.exchange({"op": "hello"}, timeout)
            if not hello["ok"]:
                raise Unreachable(hello["error"]["message"])
            endpoint = self.target.events_endpoint(hello["result"]["events"])
        feed = ZmqFeed(self, self.connect(zmq.SUB, endpoint))
        if not await feed.subscribe(prefixes, timeout):
            await feed.close()
            raise Unreachable(f"no events came from {endpoint} in {timeout:g} s")
        return feed

    async def receive(self, socket: Any, timeout: float | None) -> list[bytes] | None:
        try:
            topic = socket.recv(NOW)  # On a busy feed, polling first would cost more than this.
        except zmq.Again:
            if not socket.poll(None if timeout is None else timeout * 1000):
                return None
            topic = socket.recv()
        return [topic, socket.recv()]

    async def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    async def close(self) -> None:
        if self._socket is not None:
            self._socket.close()
            self._socket = None


class ZmqFeed:
    def __init__(self, transport: ZmqTransport, socket: Any) -> None:
        self._transport, self._socket = transport, socket
        self._early: deque[Event] = deque()
        self._marker = f"{SYNC_PREFIX}{secrets.token_hex(8)}/"
        self._gaps, self._wants_gaps = 0, False

    async def subscribe(self, prefixes: Sequence[str], timeout: float) -> bool:
        """Returns once the gateway has the subscriptions, so that no later event is missed."""
        await self.add(prefixes)
        # Twice: what is subscribed before the connection stands is sent in no set order.
        deadline = time.monotonic() + timeout
        for topic in (self._marker + "1/", self._marker + "2/"):
            self._socket.subscribe(topic)
            while (event := await self._next(deadline)) and event.topic != topic:
                self._early.append(event)
            if event is None:
                return False
        # The second stays. ZeroMQ repeats it on a new connection, which is how we learn of one.
        self._socket.unsubscribe(self._marker + "1/")
        return True

    async def add(self, prefixes: Sequence[str]) -> None:
        for prefix in prefixes:
            self._socket.subscribe(prefix)
            self._wants_gaps |= GAP.startswith(prefix)

    async def get(self, timeout: float | None) -> Event | None:
        deadline = None if timeout is None else time.monotonic() + timeout
        while True:
            event = self._early.popleft() if self._early else await self._next(deadline)
            if event is None or not event.topic.startswith(SYNC_PREFIX):
                return event
            if event.topic == self._marker + "2/" and (gap := self._note_gap(event.t)):
                return gap

    async def close(self) -> None:
        self._socket.close()

    def _note_gap(self, t: float) -> Event | None:
        """A program that asked for one topic may be unable to read another, so it gets no event."""
        self._gaps += 1
        if self._wants_gaps:
            return Event(GAP, t, self._gaps, {"topic": "", "missed": None, "reason": RECONNECTED})
        import logging  # Here, since an e-stop should not wait for it to load.

        logging.getLogger("gateway.client").warning(
            "%s: %s", self._transport.target.url, RECONNECTED
        )
        return None

    async def _next(self, deadline: float | None) -> Event | None:
        timeout = None if deadline is None else max(0.0, deadline - time.monotonic())
        frames = await self._transport.receive(self._socket, timeout)
        if frames is None:
            return None
        body = unpack(frames[1])
        return Event(frames[0].decode(errors="replace"), body["t"], body["seq"], body["data"])
