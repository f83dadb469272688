"""A fleet for the blocking client. The thread only carries messages; it renews nothing."""

import asyncio
import threading
import time
from collections.abc import Coroutine, Sequence
from typing import Any, TypeVar

from gateway.bus.events import Event
from gateway.client.fleet import FleetTransport
from gateway.client.transport import Feed, Message, Target

T = TypeVar("T")


class ThreadedTransport:
    def __init__(self, target: Target) -> None:
        self._fleet = FleetTransport(target.url)
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    def finish(self, coroutine: Coroutine[Any, Any, T]) -> T:
        future = asyncio.run_coroutine_threadsafe(coroutine, self._loop)
        try:
            return future.result()
        finally:
            future.cancel()

    async def exchange(self, request: Message, timeout: float) -> Message:
        return self.finish(self._fleet.exchange(request, timeout))

    async def subscribe(self, prefixes: Sequence[str], timeout: float) -> Feed:
        return _ThreadedFeed(self, self.finish(self._fleet.subscribe(prefixes, timeout)))

    async def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    async def close(self) -> None:
        if not self._loop.is_closed():
            self.finish(self._fleet.close())
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()


class _ThreadedFeed:
    def __init__(self, transport: ThreadedTransport, feed: Feed) -> None:
        self._finish, self._feed = transport.finish, feed

    async def get(self, timeout: float | None) -> Event | None:
        return self._finish(self._feed.get(timeout))

    async def add(self, prefixes: Sequence[str]) -> None:
        self._finish(self._feed.add(prefixes))

    async def close(self) -> None:
        self._finish(self._feed.close())
