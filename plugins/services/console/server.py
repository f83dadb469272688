"""The console's web server."""

import asyncio
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from aiohttp import WSCloseCode, web
from aiohttp.typedefs import Handler

from gateway.sdk.bus import MAX_REQUEST_BYTES, Service
from gateway.sdk.web import check_host, check_token, keep_backlog_here, serve, tls_context

from .options import ConsoleOptions
from .visitor import Visitor

PAGE = Path(__file__).with_name("page")
MAX_VISITORS = 32
PING_AFTER_S = 10
"""A silent visitor is pinged, and is dropped if it does not answer in half as long again."""
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}


class Console(Service):
    options: ConsoleOptions
    role = "admin"

    @classmethod
    def check(cls, options: ConsoleOptions, vehicles: Mapping[str, Mapping[str, Any]]) -> None:
        tls_context(options)

    def run(self) -> None:
        asyncio.run(self._serve())

    async def _serve(self) -> None:
        self._sockets: set[web.WebSocketResponse] = set()

        @web.middleware
        async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
            check_host(request, self.options)
            response = await handler(request)
            if not response.prepared:
                response.headers.update(HEADERS)
            return response

        app = web.Application(middlewares=[guard])
        app.router.add_get("/", self._index)
        app.router.add_get("/access", self._access)
        app.router.add_get("/ws", self._websocket)
        app.router.add_static("/page", PAGE)
        await serve(self, self.options, app, "http")

    async def _index(self, _: web.Request) -> web.FileResponse:
        return web.FileResponse(PAGE / "index.html")

    async def _access(self, request: web.Request) -> web.Response:
        """A script cannot see why a WebSocket was refused, so the page asks here first."""
        check_token(request, self.options)
        return web.Response(status=204)

    async def _websocket(self, request: web.Request) -> web.WebSocketResponse:
        check_token(request, self.options)
        if len(self._sockets) >= MAX_VISITORS:
            raise web.HTTPServiceUnavailable(text=f"{MAX_VISITORS} browsers are connected already")
        keep_backlog_here(request)
        websocket = web.WebSocketResponse(
            protocols=["gateway"],
            heartbeat=PING_AFTER_S,
            max_msg_size=MAX_REQUEST_BYTES,
            compress=False,
            timeout=1,
        )
        await websocket.prepare(request)
        self._sockets.add(websocket)
        try:
            await Visitor(websocket, self.connect_async(self.options.connect)).serve()
        except Exception:
            # Left open, the page would look connected and hear nothing. Closed, it connects again.
            self.log.exception("a visitor's connection failed, and is being closed")
            await websocket.close(code=WSCloseCode.INTERNAL_ERROR, drain=False)
        finally:
            self._sockets.discard(websocket)
        return websocket
