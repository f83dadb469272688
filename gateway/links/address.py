"""Reading the `link` setting."""

import os
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

from gateway.bus.hosts import host_flaw
from gateway.config.discovery import normal_name
from gateway.errors import ConfigError
from gateway.text import suggest

NETWORK_SCHEMES = ("socket", "rfc2217", "udp", "udpin")
SCHEMES = (*NETWORK_SCHEMES, "sim", "replay")
RFC2217_OPTIONS = ("ign_set_control", "logging", "poll_modem", "timeout")  # pyserial's.
# MAVProxy's and MAVSDK's spellings that mean just what one of ours does.
SYNONYMS = {
    "udpin:": "udpin://",
    "udpout:": "udp://",
    "udpout://": "udp://",
    "tcp:": "socket://",
    "tcpout:": "socket://",
    "tcpout://": "socket://",
}
_WITH_RATE = (
    r"(?i)serial://(.+):(\d+)|(/.+?)\s*,\s*(\d+)|(/.+):(\d{4,7})"
    r"|(?:serial://)?(/dev/.+?)(?:\s+|\s*@\s*|\?baud(?:rate)?=)(\d{3,7})"
)


class UnknownScheme(ConfigError):
    """A plugin that did not load may be the cause."""


@dataclass(frozen=True)
class Address:
    scheme: str
    """One of `SCHEMES`, a plugin's, or `device`."""
    path: str = ""
    """A file, the whole URL of a network link, or what follows a plugin's scheme."""
    host: str = ""
    port: int = 0
    query: dict[str, str] = field(default_factory=dict)


def parse_link(link: str, folder: Path = Path(), provided: Collection[str] = ()) -> Address:
    """`provided` are the schemes of link plugins, which read the rest themselves."""
    scheme, marker, rest = link.strip().partition("://")
    if (
        marker
        and (scheme := normal_name(scheme)) in provided
        and scheme not in (*SCHEMES, "serial")
    ):
        target, _, query_text = rest.partition("?")
        return Address(scheme, target, query=dict(parse_qsl(query_text, keep_blank_values=True)))
    link = _in_our_spelling(link.strip(), folder)
    scheme, marker, rest = link.partition("://")
    if not link:
        raise ConfigError("is empty; give a device such as /dev/ttyUSB0, or sim://")
    if not marker:
        return Address("device", str(folder / Path(link).expanduser()))
    scheme = scheme.lower()
    if scheme not in SCHEMES:
        raise UnknownScheme(
            f"there is no kind of link called '{scheme}'; {suggest(scheme, {*SCHEMES, *provided})}"
        )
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
    if flaw := host_flaw(host):
        raise ConfigError(flaw)
    if query and scheme != "rfc2217":
        raise ConfigError(f"{scheme}:// takes no options")
    if option := next((each for each in query if each not in RFC2217_OPTIONS), None):
        raise ConfigError(
            f"rfc2217:// has no option '{option}'; {suggest(option, RFC2217_OPTIONS)}"
        )
    return Address(scheme, f"{scheme}://{rest}", host, port, query)


def _in_our_spelling(link: str, folder: Path) -> str:
    """Translate another program's link. One whose meaning is in doubt is refused, with ours."""
    if os.path.lexists(folder / link):  # A device may have any name.
        return link
    if advice := _what_was_meant(link):
        raise ConfigError(advice)
    if serial := re.fullmatch(_WITH_RATE, link):
        device, baud = filter(None, serial.groups())
        raise ConfigError(
            f'the rate is a key of its own: write link = "{device}" and baud = {baud}'
        )
    if re.fullmatch(r"([\w.-]+|\[[\w:]+\]):\d+", link) and not re.match(
        r"(?i)(udp|tcp)(in|out|bcast)?:", link
    ):
        raise ConfigError(
            f"write udpin://{link} to listen there, as MAVProxy would; "
            f"udp://{link} to send there; or socket://{link} for TCP"
        )
    if other := re.match(r"(?i)(mcast|wss?|wsserver):", link):
        raise ConfigError(
            f"the gateway has no {other[0]} link; have MAVProxy or a router pass it on by UDP, "
            "and write udpin://127.0.0.1:PORT"
        )
    parts = re.fullmatch(r"(?i)((?:udp|tcp)(?:in|out|bcast)?:(?://)?|serial://)(.*)", link)
    if not parts:
        return link
    prefix, target = parts[1].lower(), parts[2]
    if prefix == "serial://":
        return target
    host, _, port = target.rpartition(":")
    if not port.isdecimal():
        host, port = target, "PORT"
    if advice := _correction(prefix, host, port):
        raise ConfigError(advice)
    return SYNONYMS.get(prefix, prefix.removesuffix("//") + "//") + target


def _what_was_meant(link: str) -> str | None:
    """For a name that would pass for a file, which would then never appear."""
    if re.fullmatch(r"(?i)(serial://|\\\\\.\\|/dev/)?COM\d+([:,]\d*)?", link):
        return (
            f"{link} is a Windows port, and the daemon runs on Linux; `gateway ports` lists this "
            "computer's, such as /dev/ttyUSB0"
        )
    if bus := re.fullmatch(r"(?i)(?:/dev/|socketcan:/*|can:)?((?:v|sl)?can\d+)", link):
        return f"{bus[1]} is a CAN interface, not a file; write can://socketcan/{bus[1].lower()}"
    if re.fullmatch(r"(?i)\d+(\.\d+){3}|localhost|[\w-]+\.local", link):
        return (
            f"{link} is a host, and needs a kind of link and a port: socket://{link}:PORT for TCP, "
            f"udp://{link}:PORT, or http://{link}"
        )
    if re.fullmatch(r"(?i)sim(ulat(or|ion))?:?/?", link):
        return "for the simulator, write sim://"
    if slashes := re.fullmatch(r"(?i)(socket|rfc2217|https?|can|ros2):/?(?!/)(.+)", link):
        return f"two slashes follow the kind of link: write {slashes[1].lower()}://{slashes[2]}"
    return None


def _correction(prefix: str, host: str, port: str) -> str | None:
    name, target = prefix.partition(":")[0], f"{host or '0.0.0.0'}:{port}"
    if prefix == "udp:":  # Two slashes would reverse its meaning, so it is not guessed at.
        return (
            "udp: listens in MAVProxy's --master, but udp:// sends here; "
            f"write udpin://{target} to listen, or udp://{host or 'HOST'}:{port} to send"
        )
    if name in ("udp", "udpin") and not host:
        return f"needs a host; write udpin://{target} to listen on every address"
    if name == "udpbcast":
        return (
            "udpbcast: turns to the first host that answers, but a broadcast here always goes to "
            f"every host; write udp://{host or '255.255.255.255'}:{port} for that, "
            "or give the vehicle's own address"
        )
    if name == "tcpin" or (prefix == "tcp://" and host in ("", "0.0.0.0")):
        return (
            "the gateway does not listen for a vehicle on TCP; have the vehicle's end listen, "
            f"and write socket://HOST:{port} with its address"
        )
    if prefix == "tcp://":
        return f"tcp:// is the bus's, and is not a link; write socket://{target}"
    return None


def parse_serial_format(serial_format: str) -> tuple[int, str, int]:
    """Data bits, parity and stop bits from a text such as `8N1`."""
    parts = re.fullmatch(r"([5-8])([NEO])([12])", serial_format.strip().upper())
    if not parts:
        raise ConfigError(f"'{serial_format}' is not a serial format such as 8N1 or 7E2")
    return int(parts[1]), parts[2], int(parts[3])


def byte_time(baud: int, serial_format: str) -> float:
    data_bits, parity, stop_bits = parse_serial_format(serial_format)
    return (1 + data_bits + (parity != "N") + stop_bits) / baud
