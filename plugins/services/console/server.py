"""The console's web server."""

import asyncio
import importlib.util
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from aiohttp import ClientSession, WSCloseCode, web
from aiohttp.typedefs import Handler

from gateway.sdk import ConfigError, suggest
from gateway.sdk.bus import MAX_REQUEST_BYTES, Service
from gateway.sdk.web import check_host, check_token, keep_backlog_here, serve, tls_context

from .cameras import Camera
from .history import History
from .options import ConsoleOptions
from .tiles import open_tiles
from .visitor import Visitor

PAGE = Path(__file__).with_name("page")
MAX_VISITORS = 32
PING_AFTER_S = 10
"""A silent visitor is pinged, and is dropped if it does not answer in half as long again."""
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' blob: data:; base-uri 'none'; form-action 'none'; "
        "frame-ancestors 'none'"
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
        open_tiles(options)
        for name, camera in options.cameras.items():
            if camera.vehicle not in vehicles and not options.connect:
                raise ConfigError(
                    f"cameras.{name}.vehicle: there is no vehicle '{camera.vehicle}'; "
                    + suggest(camera.vehicle, vehicles)
                )

    def run(self) -> None:
        asyncio.run(self._serve())

    async def _serve(self) -> None:
        self._sockets: set[web.WebSocketResponse] = set()
        self._tiles, self._history = open_tiles(self.options), History()

        @web.middleware
        async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
            check_host(request, self.options)
            response = await handler(request)
            if not response.prepared:
                response.headers.update({**HEADERS, **response.headers})
            return response

        app = web.Application(middlewares=[guard])
        app.router.add_get("/", self._index)
        app.router.add_get("/access", self._access)
        app.router.add_get("/ws", self._websocket)
        app.router.add_get("/setup", self._setup)
        app.router.add_get(r"/tiles/{z:[0-9]{1,2}}/{x:[0-9]{1,9}}/{y:[0-9]{1,9}}", self._tile)
        app.router.add_get("/cameras/{name}", self._frame)
        app.router.add_static("/page", PAGE)
        app.router.add_static("/lib", _leaflet())
        async with ClientSession() as self._web:
            self._cameras = {
                name: Camera(options, self._web) for name, options in self.options.cameras.items()
            }
            history = self._history.keep(lambda: self.connect_async(self.options.connect))
            cameras = [camera.follow() for camera in self._cameras.values()]
            await serve(self, self.options, app, "http", history, *cameras)

    async def _index(self, _: web.Request) -> web.FileResponse:
        return web.FileResponse(PAGE / "index.html")

    async def _access(self, request: web.Request) -> web.Response:
        """A script cannot see why a WebSocket was refused, so the page asks here first."""
        check_token(request, self.options)
        return web.Response(status=204)

    async def _setup(self, request: web.Request) -> web.Response:
        """It names no source, since a URL may hold a password."""
        check_token(request, self.options)
        cameras = [
            {
                "name": name,
                "vehicle": each.vehicle,
                "max_age": each.max_age,
                "required": each.required,
            }
            for name, each in self.options.cameras.items()
        ]
        return web.json_response({"tiles": self._tiles and self._tiles.facts, "cameras": cameras})

    async def _tile(self, request: web.Request) -> web.Response:
        check_token(request, self.options)
        z, x, y = (int(request.match_info[name]) for name in "zxy")
        tile = self._tiles and await self._tiles.picture(z, x, y, self._web)
        if not tile:
            raise web.HTTPNotFound(text="there is no such tile")
        cache = {"Cache-Control": "private, max-age=3600"}
        return web.Response(body=tile[1], content_type=tile[0], headers=cache)

    async def _frame(self, request: web.Request) -> web.Response:
        """One frame a request, so that a slow browser has no backlog of old ones."""
        check_token(request, self.options)
        if (camera := self._cameras.get(request.match_info["name"])) is None:
            raise web.HTTPNotFound(text="there is no such camera")
        headers = {"Cache-Control": "no-store"}
        if (frame := await camera.frame_after(request.query.get("after", ""))) is None:
            return web.Response(status=204, headers=headers | {"X-Problem": camera.problem})
        headers |= {"X-Frame": str(frame.number), "X-Age": f"{frame.age:.3f}"}
        headers |= {"X-Dated": "yes"} if frame.dated else {}
        return web.Response(body=frame.jpeg, content_type="image/jpeg", headers=headers)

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
            client = self.connect_async(self.options.connect)
            await Visitor(websocket, client, self._history).serve()
        except Exception:
            # Left open, the page would look connected and hear nothing. Closed, it connects again.
            self.log.exception("a visitor's connection failed, and is being closed")
            await websocket.close(code=WSCloseCode.INTERNAL_ERROR, drain=False)
        finally:
            self._sockets.discard(websocket)
        return websocket


def _leaflet() -> Path:
    package = importlib.util.find_spec("xstatic.pkg.leaflet")
    assert package and package.origin
    return Path(package.origin).with_name("data")
