"""Telling a mistyped host from one that is only away, without asking the network."""

import ipaddress
import re
import socket
from urllib.parse import urlsplit


def host_flaw(host: str) -> str | None:
    """Why no look-up could ever find it."""
    try:
        if ":" in host:
            ipaddress.IPv6Address(host)
        elif re.fullmatch(r"[0-9.]+", host):
            socket.inet_aton(host)
        elif not re.fullmatch(rb"[\w.-]+|\*", host.encode("idna")):
            raise ValueError
    except (ValueError, OSError):
        return f"'{host}' is neither an IP address nor a host's name"
    return None


def check_urls(urls: str) -> None:
    """Raises `ValueError`, which suits an `Options.__post_init__`. Commas separate several."""
    for url in map(str.strip, urls.partition("?")[0].split(",")):
        parts = urlsplit(url if "://" in url else f"//{url}")
        if parts.scheme == "ipc":
            continue
        if flaw := host_flaw(parts.hostname or ""):
            raise ValueError(flaw)
        try:
            lacks_port = not parts.port and parts.scheme in ("", "tcp")
        except ValueError:
            lacks_port = True
        if lacks_port:
            raise ValueError(f"'{parts.hostname}' needs a port from 1 to 65535")
