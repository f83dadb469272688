"""One viewer's WebSocket, in Foxglove's protocol. Nothing that it sends reaches the bus."""

import asyncio
import contextlib
import struct
from collections import deque
from typing import Annotated, Any

import msgspec
from aiohttp import WSMsgType, web

from .catalogue import Catalogue, Listed

MAX_WAITING_BYTES = 512 << 10
MESSAGE_DATA, WARNING = 1, 1
READ_ONLY = "this server only shows data; it takes `subscribe` and `unsubscribe`"
SLOW = "this viewer is too slow for its subscriptions, so old messages are being dropped"

Id = Annotated[int, msgspec.Meta(ge=0, lt=2**32)]


class Subscription(msgspec.Struct, rename="camel"):
    id: Id
    channel_id: Id


class Subscribe(msgspec.Struct, tag_field="op", tag="subscribe"):
    subscriptions: list[Subscription]


class Unsubscribe(msgspec.Struct, tag_field="op", tag="unsubscribe", rename="camel"):
    subscription_ids: list[Id]


class Waiting:
    """Messages up to a size, beyond which the oldest are lost."""

    def __init__(self) -> None:
        self.messages: deque[bytes] = deque()
        self._size = 0

    def add(self, message: bytes) -> bool:
        """Whether any was lost."""
        self.messages.append(message)
        self._size, count = self._size + len(message), len(self.messages)
        while self._size > MAX_WAITING_BYTES and len(self.messages) > 1:
            self.take()
        return len(self.messages) < count

    def take(self) -> bytes:
        self._size -= len(self.messages[0])
        return self.messages.popleft()


class Viewer:
    def __init__(self, socket: web.WebSocketResponse, catalogue: Catalogue) -> None:
        self._socket, self._catalogue = socket, catalogue
        self._subscriptions: dict[int, int] = {}
        """By channel."""
        self._rare, self._bulk = Waiting(), Waiting()
        self._warnings: dict[str, None] = {}
        self._advertised, self._told_of_loss = 0, False
        self.wake = asyncio.Event()

    async def serve(self, session: str) -> None:
        info = {"name": "vehicle-gateway", "capabilities": [], "sessionId": session}
        await self._send_json(op="serverInfo", **info)
        async with asyncio.TaskGroup() as tasks:
            sending = tasks.create_task(self._keep_sending())
            async for message in self._socket:
                if message.type is WSMsgType.ERROR:
                    break
                self._obey(message.data)
            sending.cancel()

    def offer(self, listed: Listed) -> None:
        """Its latest message, if this viewer wants it."""
        if listed.latest and (subscription := self._subscriptions.get(listed.id)) is not None:
            head = struct.pack("<BIQ", MESSAGE_DATA, subscription, listed.latest[0])
            waiting = self._bulk if listed.is_bulk else self._rare
            if waiting.add(head + msgspec.json.encode(listed.latest[1])) and not self._told_of_loss:
                self._told_of_loss = True
                self._warn(SLOW)
            self.wake.set()

    def _obey(self, text: str | bytes) -> None:
        try:
            request = msgspec.json.decode(text, type=Subscribe | Unsubscribe)
        except (msgspec.MsgspecError, RecursionError, UnicodeError):
            self._warn(READ_ONLY)
            return
        if isinstance(request, Unsubscribe):
            ended = set(request.subscription_ids)
            self._subscriptions = {c: s for c, s in self._subscriptions.items() if s not in ended}
            return
        for wanted in request.subscriptions:
            if listed := self._catalogue.find(wanted.channel_id):
                self._subscriptions[listed.id] = wanted.id
                self.offer(listed)
            else:
                self._warn("a subscription names a channel that was not advertised")

    def _warn(self, text: str) -> None:
        self._warnings[text] = None
        self.wake.set()

    async def _keep_sending(self) -> None:
        with contextlib.suppress(ConnectionError):
            while True:
                self.wake.clear()
                if new := self._catalogue.listed[self._advertised :]:
                    self._advertised += len(new)
                    channels = [each.advertisement() for each in new]
                    await self._send_json(op="advertise", channels=channels)
                elif self._warnings:
                    text = self._warnings.popitem()[0]
                    await self._send_json(op="status", level=WARNING, message=text)
                elif self._rare.messages or self._bulk.messages:
                    waiting = self._rare if self._rare.messages else self._bulk
                    await self._socket.send_bytes(waiting.take())
                else:
                    await self.wake.wait()

    async def _send_json(self, **message: Any) -> None:
        await self._socket.send_str(msgspec.json.encode(message).decode())
