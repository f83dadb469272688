"""Reading the `link` setting."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

from gateway.errors import ConfigError
from gateway.text import suggest

NETWORK_SCHEMES = ("socket", "rfc2217", "udp", "udpin")
SCHEMES = (*NETWORK_SCHEMES, "sim", "replay")


@dataclass(frozen=True)
class Address:
    scheme: str
    """One of `SCHEMES`, or `device`."""
    path: str = ""
    """A file, or for a network link the whole URL."""
    host: str = ""
    port: int = 0
    query: dict[str, str] = field(default_factory=dict)


def parse_link(link: str, folder: Path = Path()) -> Address:
    link = link.strip()
    scheme, marker, rest = link.partition("://")
    if not link:
        raise ConfigError("is empty; give a device such as /dev/ttyUSB0, or sim://")
    if not marker:
        return Address("device", str(folder / Path(link).expanduser()))
    scheme = scheme.lower()
    if scheme not in SCHEMES:
        advice = "use socket:// for TCP" if scheme == "tcp" else suggest(scheme, SCHEMES)
        raise ConfigError(f"there is no kind of link called '{scheme}'; {advice}")
    target, _, query_text = rest.partition("?")
    query = dict(parse_qsl(query_text, keep_blank_values=True))
    if scheme == "sim":
        if target.strip("/"):
            raise ConfigError(f"a simulator's options follow a question mark: sim://?{target}")
        return Address(scheme, query=query)
    if scheme == "replay":
        return Address(scheme, str(folder / Path(target).expanduser()), query=query)
    try:
        url = urlsplit(link)
        host, port = url.hostname, url.port
    except ValueError:
        host = port = None
    if not host or not port:
        raise ConfigError(
            f"needs a host and a port from 1 to 65535, as in {scheme}://127.0.0.1:5760"
        )
    if query and scheme != "rfc2217":
        raise ConfigError(f"{scheme}:// takes no options")
    return Address(scheme, f"{scheme}://{rest}", host, port, query)


def parse_serial_format(serial_format: str) -> tuple[int, str, int]:
    """Data bits, parity and stop bits from a text such as `8N1`."""
    parts = re.fullmatch(r"([5-8])([NEO])([12])", serial_format.strip().upper())
    if not parts:
        raise ConfigError(f"'{serial_format}' is not a serial format such as 8N1 or 7E2")
    return int(parts[1]), parts[2], int(parts[3])


def byte_time(baud: int, serial_format: str) -> float:
    data_bits, parity, stop_bits = parse_serial_format(serial_format)
    return (1 + data_bits + (parity != "N") + stop_bits) / baud
