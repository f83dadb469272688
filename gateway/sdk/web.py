"""For a service that browsers reach. Any site that is open in one can send it requests."""

import asyncio
import secrets
import socket
import ssl
from collections.abc import Coroutine
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from aiohttp import web

from gateway.errors import ConfigError
from gateway.sdk.bus import Service, is_loopback, split_address
from gateway.sdk.declare import Options, TextFile

MIN_TOKEN_LENGTH = 16
SEND_BUFFER_BYTES = 64 << 10


class WebOptions(Options):
    listen: str = "127.0.0.1:0"
    tls_certificate: Path | None = None
    tls_key: Path | None = None
    token_file: TextFile | None = None
    hosts: tuple[str, ...] = ()
    """Further names under which browsers reach it."""
    origins: tuple[str, ...] = ()
    """Other web front ends that may open the WebSocket, such as `http://localhost:5173`."""

    def __post_init__(self) -> None:
        if not is_loopback(split_address(self.listen)[0]) and not (
            self.tls_certificate and self.token_file
        ):
            raise ValueError("beyond loopback it needs tls_certificate, tls_key and token_file")
        if self.token_file and len(self.token_file.text.strip()) < MIN_TOKEN_LENGTH:
            raise ValueError(f"token_file: the token needs at least {MIN_TOKEN_LENGTH} characters")


def check_host(request: web.Request, options: WebOptions) -> None:
    """A foreign Host is a rebound DNS name; a foreign Origin is another site's script."""
    host = request.headers.get("Host", "")
    try:
        name = urlsplit(f"//{host}").hostname or ""
    except ValueError:
        name = ""
    known = {each.lower() for each in (*options.hosts, split_address(options.listen)[0])}
    if not (name in known or (is_loopback(name) and name != "lo")):
        raise web.HTTPForbidden(text="this Host is not the server's; if it is, list it in `hosts`")
    origin = request.headers.get("Origin")
    if origin not in (None, f"{request.scheme}://{host}", *options.origins):
        raise web.HTTPForbidden(text="this Origin is foreign; to allow it, list it in `origins`")


def check_token(request: web.Request, options: WebOptions, *, in_query: bool = False) -> None:
    """A browser can set no header on a WebSocket but its protocols, so the token may be one.

    `in_query` also takes `?token=`, for a viewer that lets its user give only a URL.
    """
    if options.token_file is None:
        return
    token = options.token_file.text.strip()
    offered = [request.headers.get("Authorization", "")]
    offered += request.headers.get("Sec-WebSocket-Protocol", "").replace(" ", "").split(",")
    if in_query:  # People paste a token's `+` as it is.
        offered += [
            f"Bearer {each.replace(' ', '+')}" for each in request.query.getall("token", ())
        ]
        offered += [f"Bearer {each}" for each in request.query.getall("token", ())]
    accepted = f"Bearer {token}".encode(), f"token.{token.encode().hex()}".encode()
    given = (each.encode(errors="replace") for each in offered)
    if not any(secrets.compare_digest(each, form) for each in given for form in accepted):
        raise web.HTTPUnauthorized(text="the token is missing or wrong")


def tls_context(options: WebOptions) -> ssl.SSLContext | None:
    if options.tls_certificate is None:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(options.tls_certificate, options.tls_key)
    except OSError as error:
        raise ConfigError(f"tls_certificate: cannot load it with tls_key: {error}") from None
    return context


def keep_backlog_here(request: web.Request) -> None:
    """Shrink the kernel's buffer, so that old data waits where it can still be dropped."""
    if request.transport:
        connection = request.transport.get_extra_info("socket")
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER_BYTES)


async def serve(
    service: Service,
    options: WebOptions,
    app: web.Application,
    scheme: str,
    *beside: Coroutine[Any, Any, None],
) -> None:
    """Until the service is told to stop, or one of `beside` ends. `scheme` is `http` or `ws`."""
    tasks = [asyncio.create_task(each) for each in beside]
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    (host, port), tls = split_address(options.listen), tls_context(options)
    try:
        await web.TCPSite(runner, host, port, ssl_context=tls).start()
    except OSError as error:
        raise ConfigError(f"cannot listen on {options.listen}: {error.strerror}") from None
    shown = options.listen.rpartition(":")[0]
    service.ready(f"{scheme}{'s' if tls else ''}://{shown}:{runner.addresses[0][1]}/")
    stopping = asyncio.create_task(asyncio.to_thread(service.stopping.wait))
    ended, _ = await asyncio.wait([stopping, *tasks], return_when=asyncio.FIRST_COMPLETED)
    service.stopping.set()  # Or its thread would keep the process alive.
    for task in tasks:
        task.cancel()
    await runner.cleanup()
    for each in ended:
        each.result()
