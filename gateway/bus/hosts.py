"""Telling a mistyped host from one that is only away, without asking the network."""

import ipaddress
import re
import socket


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
