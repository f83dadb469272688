"""Who may reach the console. Any site that is open in the same browser can send it requests."""

import secrets
from pathlib import Path
from urllib.parse import urlsplit

from aiohttp import web

from gateway.sdk import Options, TextFile
from gateway.sdk.bus import check_urls, is_loopback, split_address

MIN_TOKEN_LENGTH = 16


class ConsoleOptions(Options):
    listen: str = "127.0.0.1:6872"
    connect: str | None = None
    """Another gateway, or a `nats://` fleet, to show in place of this gateway."""
    tls_certificate: Path | None = None
    tls_key: Path | None = None
    token_file: TextFile | None = None
    hosts: tuple[str, ...] = ()
    """Further names under which browsers reach it."""
    origins: tuple[str, ...] = ()
    """Other web front ends that may open the WebSocket, such as `http://localhost:5173`."""

    def __post_init__(self) -> None:
        if self.connect:
            check_urls(self.connect)
        if not is_loopback(split_address(self.listen)[0]) and not (
            self.tls_certificate and self.token_file
        ):
            raise ValueError(
                "beyond loopback the console needs tls_certificate, tls_key and token_file"
            )
        if self.token_file and len(self.token_file.text.strip()) < MIN_TOKEN_LENGTH:
            raise ValueError(f"token_file: the token needs at least {MIN_TOKEN_LENGTH} characters")


def check_host(request: web.Request, options: ConsoleOptions) -> None:
    """A foreign Host is a rebound DNS name; a foreign Origin is another site's script."""
    host = request.headers.get("Host", "")
    try:
        name = urlsplit(f"//{host}").hostname or ""
    except ValueError:
        name = ""
    known = {each.lower() for each in (*options.hosts, split_address(options.listen)[0])}
    if not (name in known or (is_loopback(name) and name != "lo")):
        raise web.HTTPForbidden(text="this Host is not the console's; if it is, list it in `hosts`")
    origin = request.headers.get("Origin")
    if origin not in (None, f"{request.scheme}://{host}", *options.origins):
        raise web.HTTPForbidden(text="this Origin is foreign; to allow it, list it in `origins`")


def check_token(request: web.Request, options: ConsoleOptions) -> None:
    """A browser can set no header on a WebSocket but its protocols, so the token may be one."""
    if options.token_file is None:
        return
    token = options.token_file.text.strip()
    offered = [request.headers.get("Authorization", "")]
    offered += request.headers.get("Sec-WebSocket-Protocol", "").replace(" ", "").split(",")
    accepted = f"Bearer {token}".encode(), f"token.{token.encode().hex()}".encode()
    given = (each.encode(errors="replace") for each in offered)
    if not any(secrets.compare_digest(each, form) for each in given for form in accepted):
        raise web.HTTPUnauthorized(text="the token is missing or wrong")
