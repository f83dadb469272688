"""One WebSocket: its requests go to the bus as they are, and nothing is repeated for it."""

import asyncio
import contextlib
import math
import time
from typing import Annotated, Any

import msgspec
from aiohttp import WSMsgType, web

from gateway.sdk.bus import (
    AsyncClient,
    BadRequest,
    GatewayError,
    Relay,
    RequestError,
    Unavailable,
    make_reply,
    request_id,
)

from .backlog import Backlog
from .history import History

SEND_EVERY_S = 0.05
MAX_UNANSWERED = 256
MAX_PREFIXES = 10_000


class Subscribe(msgspec.Struct, forbid_unknown_fields=True):
    op: str
    topics: list[str]
    id: Any = None


class Ping(msgspec.Struct, forbid_unknown_fields=True):
    op: str
    telemetry_every: Annotated[float, msgspec.Meta(ge=0, le=60)] = 0.0
    id: Any = None


class Visitor:
    def __init__(
        self, socket: web.WebSocketResponse, client: AsyncClient, history: History
    ) -> None:
        self._socket, self._client, self._relay = socket, client, Relay(client)
        self._backlog, self._history = Backlog(), history
        self._telemetry_every = 0.0
        self._leases: dict[str, str] = {}
        self._answering: set[asyncio.Task[None]] = set()
        self._listening: asyncio.Task[None] | None = None
        self._subscribing = asyncio.Lock()

    async def serve(self) -> None:
        """Ends when the socket closes, or raises when any of its tasks fails."""
        try:
            async with asyncio.TaskGroup() as self._tasks:
                sending = self._tasks.create_task(self._send_events())
                await self._read()
                for each in (sending, self._listening, *self._answering):
                    if each:
                        each.cancel()
        finally:
            for vehicle, lease in self._leases.items():
                await self._relay.forward({"op": "release", "vehicle": vehicle, "lease": lease})
            await self._client.close()

    async def _read(self) -> None:
        async for message in self._socket:
            if message.type is WSMsgType.ERROR or len(self._answering) > MAX_UNANSWERED:
                break  # It asks without reading.
            task = self._tasks.create_task(self._answer(message.data))
            self._answering.add(task)
            task.add_done_callback(self._answering.discard)

    async def _answer(self, text: str | bytes) -> None:
        request: dict[str, Any] = {}
        try:
            request = msgspec.json.decode(text, type=dict[str, Any])
            if request.get("op") == "subscribe":
                await self._subscribe(msgspec.convert(request, Subscribe).topics)
                reply = make_reply(request.get("id"), time.monotonic(), {})
            elif request.get("op") == "ping":
                self._telemetry_every = msgspec.convert(request, Ping).telemetry_every
                reply = make_reply(request.get("id"), time.monotonic(), {})
            elif request.get("op") == "recent":
                reply = make_reply(request.get("id"), time.monotonic(), self._history.recent())
            else:
                reply = await self._relay.forward(request)
        except (msgspec.MsgspecError, RecursionError, UnicodeError) as error:
            reply = make_reply(request_id(request), time.monotonic(), BadRequest(str(error)))
        except GatewayError as error:
            refusal = error if isinstance(error, RequestError) else Unavailable(str(error))
            reply = make_reply(request_id(request), time.monotonic(), refusal)
        if reply["ok"] and request["op"] == "acquire":
            self._leases[request["vehicle"]] = reply["result"]["lease"]
        await self._send(reply)

    async def _subscribe(self, topics: list[str]) -> None:
        if len(topics) > MAX_PREFIXES or any(len(topic) > 300 for topic in topics):
            raise BadRequest("topics: too many, or one is too long")
        async with self._subscribing:
            events = await self._client.subscribe(*topics) if topics else None
            if self._listening:
                self._listening.cancel()
            self._listening = self._tasks.create_task(self._listen(events)) if events else None
            await asyncio.sleep(0)  # Once it has started, cancelling it closes its socket.

    async def _listen(self, events: Any) -> None:
        async with events:
            async for event in events:
                self._backlog.add(event)
        raise Unavailable("the subscription to the gateway's events has ended")

    async def _send_events(self) -> None:
        telemetry_at = -math.inf
        while not self._socket.closed:
            if telemetry := time.monotonic() - telemetry_at >= self._telemetry_every:
                telemetry_at = time.monotonic()
            while event := self._backlog.take(telemetry):
                await self._send(event._asdict())
            await asyncio.sleep(SEND_EVERY_S)

    async def _send(self, message: dict[str, Any]) -> None:
        with contextlib.suppress(ConnectionError):
            await self._socket.send_str(msgspec.json.encode(message).decode())
