"""The bus over NATS: the subjects and the connection that the bridge and the clients share."""

import ssl
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from gateway.errors import ConfigError

EVERY_SITE = "gateway.request"
PRESENCE = "gateway.presence"
SITE_HEADER = "Gateway-Site"
KNOWN_HEADER = "Gateway-Known"
"""The sites that the answering one has heard of, so that a client can tell who is missing."""
SITE_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$"


def request_subject(site: str) -> str:
    return f"gateway.{site}.request"


def event_subject(site: str, topic: str) -> str:
    return f"gateway.{site}.event.{topic.strip('/').replace('/', '.')}"


def import_nats() -> Any:
    try:
        import nats
    except ImportError:
        raise ConfigError("NATS needs an extra: install vehicle-gateway with `[nats]`") from None
    return nats


def tls_context(ca: Path | None, certificate: Path | None, key: Path | None) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=ca)
        if certificate:
            context.load_cert_chain(certificate, key)
    except OSError as error:
        files = ", ".join(str(path) for path in (ca, certificate, key) if path)
        raise ConfigError(f"cannot load the TLS files {files}: {error}") from None
    return context


async def connect_nats(
    url: str,
    on_error: Callable[[Exception], Awaitable[None]],
    credentials: Path | None = None,
    tls: ssl.SSLContext | None = None,
    **settings: Any,
) -> Any:
    """`url` may list several servers with commas. Nothing is kept to send after an outage."""
    servers = [server.strip() for server in url.split(",")]
    return await import_nats().connect(
        servers,
        error_cb=on_error,
        user_credentials=str(credentials) if credentials else None,
        tls=tls,
        pending_size=-1,
        ping_interval=2,
        **settings,
    )
