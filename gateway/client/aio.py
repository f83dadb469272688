"""The asyncio client. It has the blocking client's methods, as coroutines."""

import asyncio
import contextlib
from pathlib import Path
from typing import Any, Self

import zmq
import zmq.asyncio

from gateway.bus.events import Event
from gateway.bus.requests import unpack_request
from gateway.client.polled import PolledSocket, loop_is_blind
from gateway.client.session import Holding, Session
from gateway.client.transport import Feed, Message, Target, Transport, ZmqTransport, pack, unpack


class AsyncZmqTransport(ZmqTransport):
    """Requests may overlap, so an e-stop does not wait behind a slow one."""

    def __init__(self, target: Target) -> None:
        super().__init__(target)
        self._replies: dict[int, asyncio.Future[Message]] = {}
        self._reader: asyncio.Task[None] | None = None

    def connect(self, kind: int, endpoint: str, **options: Any) -> Any:
        if loop_is_blind():
            return PolledSocket(super().connect(kind, endpoint, **options))
        return self.target.connect(zmq.asyncio.Context.instance(), kind, endpoint, **options)

    async def exchange(self, request: Message, timeout: float) -> Message:
        self._count = id = self._count + 1
        packed = pack({**request, "id": id})
        unpack_request(packed)  # If it is unreadable, the gateway's refusal could carry no id.
        if self._socket is None:
            self._socket = self.connect(zmq.DEALER, self.target.url, immediate=1)
            self._reader = asyncio.create_task(self._read_replies(self._socket))
        self._replies[id] = reply = asyncio.Future[Message]()
        try:
            async with asyncio.timeout(timeout):
                await self._socket.send(packed)
                return await reply
        except TimeoutError:
            if len(self._replies) == 1:
                await self.close()  # Which drops the request, if it has not left.
            raise self.target.silence(timeout) from None
        finally:
            del self._replies[id]

    async def receive(self, socket: Any, timeout: float | None) -> list[bytes] | None:
        await asyncio.sleep(0)  # A busy feed must not starve other tasks.
        if not await socket.poll(None if timeout is None else timeout * 1000):
            return None
        frames: list[bytes] = await socket.recv_multipart()
        return frames

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    async def close(self) -> None:
        if self._reader:
            self._reader.cancel()
        await super().close()

    async def _read_replies(self, socket: Any) -> None:
        while True:
            packed = await socket.recv()
            # One that is unreadable must not end this task, and so lose all later replies.
            with contextlib.suppress(KeyError, TypeError, ValueError, asyncio.InvalidStateError):
                reply = unpack(packed)
                self._replies[reply["id"]].set_result(reply)


def open_transport(target: Target) -> Transport:
    if not target.is_fleet:
        return AsyncZmqTransport(target)
    from gateway.client.fleet import FleetTransport

    return FleetTransport(target.url)


class AsyncHold(Holding):
    """A vehicle under lease, as an `async with` block. No task renews it: only your calls do."""

    async def __aenter__(self) -> Self:
        await self.acquire()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.release()


class AsyncSubscription:
    """Events, from the moment that it was made. Use `async for`, or call `get`."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed

    async def get(self, timeout: float | None = None) -> Event | None:
        return await self._feed.get(timeout)

    async def add(self, *prefixes: str) -> None:
        await self._feed.add(prefixes)

    async def close(self) -> None:
        await self._feed.close()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Event:
        if (event := await self.get()) is None:
            raise StopAsyncIteration
        return event

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()


class AsyncClient(Session):
    """See `gateway.client.Client`."""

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
        super().__init__(open_transport(target), name, timeout, max_delay)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    def hold(
        self, vehicle: str, *, ttl: float = 2.0, take: bool = False, protective: bool = False
    ) -> AsyncHold:
        return AsyncHold(self, vehicle, ttl, take, protective)

    async def subscribe(self, *prefixes: str) -> AsyncSubscription:
        return AsyncSubscription(await self.open_feed(*prefixes))
