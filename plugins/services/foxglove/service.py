"""The `foxglove` service: the bus's events, on the channels that the recorder gives them."""

import asyncio
import contextlib
import secrets
from collections.abc import Mapping
from typing import Any

from aiohttp import web

from gateway.sdk import channels, printable
from gateway.sdk.bus import AsyncClient, Event, GatewayError, Service
from gateway.sdk.web import (
    WebOptions,
    check_host,
    check_token,
    keep_backlog_here,
    serve,
    tls_context,
)

from .catalogue import Catalogue
from .viewer import Viewer

PROTOCOLS = ("foxglove.websocket.v1", "foxglove.sdk.v1")
"""Two names for one protocol."""
MAX_VIEWERS = 16
MAX_REQUEST_BYTES = 256 << 10
MAX_LOGGED_REFUSALS = 20
PING_AFTER_S = 120
"""Long, since a viewer says nothing by itself, and a slow one finds the ping behind much data."""


class FoxgloveOptions(WebOptions):
    listen: str = "127.0.0.1:8765"


class Foxglove(Service):
    options: FoxgloveOptions
    role = "observer"

    @classmethod
    def check(cls, options: FoxgloveOptions, vehicles: Mapping[str, Mapping[str, Any]]) -> None:
        tls_context(options)

    def run(self) -> None:
        self._catalogue, self._session = Catalogue(), secrets.token_hex(8)
        self._viewers: set[Viewer] = set()
        self._refusals: set[str] = set()
        asyncio.run(self._serve())

    async def _serve(self) -> None:
        app = web.Application()
        app.router.add_get("/", self._websocket)
        async with self.connect_async() as client, await client.subscribe("") as events:

            async def listen() -> None:
                async for event in events:
                    await self._pass_on(event, client)

            await serve(self, self.options, app, "ws", listen())

    async def _pass_on(self, event: Event, client: AsyncClient) -> None:
        if event.topic not in self._catalogue.by_topic:
            await self._list(event, client)
        nanoseconds = round(event.t * 1e6) * 1000
        self._offer(event.topic, nanoseconds, event.data)
        if fix := channels.location_fix(event, nanoseconds):
            channel = channels.location_channel(event.source)
            if channel.topic not in self._catalogue.by_topic:
                self._add(channel)
            self._offer(channel.topic, nanoseconds, fix)

    async def _list(self, event: Event, client: AsyncClient) -> None:
        description: dict[str, Any] = {}
        if event.subject.startswith("telemetry/"):
            with contextlib.suppress(GatewayError):
                description = await client.describe(event.source)
        self._add(channels.channel_of(event, description))
        if event.source != "gateway":  # So that a panel can be waiting for the first stop.
            for subject in channels.KNOWN:
                awaited = event._replace(topic=f"{event.source}/{subject}/", data={})
                self._add(channels.channel_of(awaited, {}))

    def _add(self, channel: channels.Channel) -> None:
        self._catalogue.add(channel)
        for viewer in self._viewers:
            viewer.wake.set()

    def _offer(self, topic: str, nanoseconds: int, data: dict[str, Any]) -> None:
        if listed := self._catalogue.by_topic.get(topic):
            listed.latest = nanoseconds, data
            for viewer in self._viewers:
                viewer.offer(listed)

    async def _websocket(self, request: web.Request) -> web.WebSocketResponse:
        self._admit(request)
        keep_backlog_here(request)
        socket = web.WebSocketResponse(
            protocols=PROTOCOLS,
            heartbeat=PING_AFTER_S,
            max_msg_size=MAX_REQUEST_BYTES,
            compress=False,
            timeout=1,
        )
        await socket.prepare(request)
        viewer = Viewer(socket, self._catalogue)
        self._viewers.add(viewer)
        try:
            with contextlib.suppress(ConnectionError):
                await viewer.serve(self._session)
        finally:
            self._viewers.discard(viewer)
        return socket

    def _admit(self, request: web.Request) -> None:
        """A viewer shows only that it failed to connect, so the reason goes in the log."""
        try:
            check_host(request, self.options)
            check_token(request, self.options, in_query=True)
            if len(self._viewers) >= MAX_VIEWERS:
                raise web.HTTPServiceUnavailable(
                    text=f"{MAX_VIEWERS} viewers are connected already"
                )
        except web.HTTPException as refusal:
            origin = printable(request.headers.get("Origin", "none")[:100])
            words = f"a viewer with the Origin {origin} was refused: {refusal.text}"
            if words not in self._refusals and len(self._refusals) < MAX_LOGGED_REFUSALS:
                self._refusals.add(words)
                self.log.warning(words)
            raise
