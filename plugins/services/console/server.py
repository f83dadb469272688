"""The console's web server."""

import asyncio
import socket
import ssl
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from aiohttp import WSCloseCode, web
from aiohttp.typedefs import Handler

from gateway.sdk import ConfigError
from gateway.sdk.bus import MAX_REQUEST_BYTES, Service, split_address

from .access import ConsoleOptions, check_host, check_token
from .visitor import Visitor

PAGE = Path(__file__).with_name("page")
MAX_VISITORS = 32
PING_AFTER_S = 10
"""A silent visitor is pinged, and is dropped if it does not answer in half as long again."""
SEND_BUFFER_BYTES = 64 << 10
"""Small, so that old telemetry waits where it can be dropped and not in the kernel."""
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
        _tls(options)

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
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
        await runner.setup()
        (host, port), tls = split_address(self.options.listen), _tls(self.options)
        try:
            await web.TCPSite(runner, host, port, ssl_context=tls).start()
        except OSError as error:
            raise ConfigError(f"cannot listen on {self.options.listen}: {error.strerror}") from None
        shown = self.options.listen.rpartition(":")[0]
        self.ready(f"http{'s' if tls else ''}://{shown}:{runner.addresses[0][1]}/")
        await asyncio.to_thread(self.stopping.wait)
        await runner.cleanup()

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
        if request.transport:
            connection = request.transport.get_extra_info("socket")
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER_BYTES)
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


def _tls(options: ConsoleOptions) -> ssl.SSLContext | None:
    if options.tls_certificate is None:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(options.tls_certificate, options.tls_key)
    except OSError as error:
        raise ConfigError(f"tls_certificate: cannot load it with tls_key: {error}") from None
    return context
