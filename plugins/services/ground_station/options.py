"""The service's table in the configuration."""

from typing import NamedTuple

from gateway.sdk import Options
from gateway.sdk.bus import is_loopback, split_address

SCHEMES = ("udp", "udpin", "tcpin")
EVERY_ADDRESS = ("0.0.0.0", "::")


class Link(NamedTuple):
    scheme: str
    host: str
    port: int


class StationOptions(Options):
    vehicle: str
    link: str = "udp://127.0.0.1:14550"  # Where QGroundControl and Mission Planner listen.
    insecure: bool = False
    """Listen beyond loopback, where anyone can then watch the vehicle and stop it."""

    def __post_init__(self) -> None:
        link = parse_link(self.link)
        if link.scheme != "udp" and not (is_loopback(link.host) or self.insecure):
            raise ValueError(
                "link: beyond loopback, anyone who can reach it could watch the vehicle and stop "
                "it; send to the station with udp://, or set insecure = true"
            )


def parse_link(text: str) -> Link:
    scheme, _, rest = text.strip().partition(":")
    scheme, target = scheme.lower(), rest.removeprefix("//")
    try:
        host, port = split_address(target)
    except ValueError:
        host, port = "", 0
    # Without its slashes `udp:` is MAVProxy's, which listens or sends according to its place.
    known = scheme in (*SCHEMES, "udpout") and (scheme != "udp" or rest != target)
    if not (known and port):
        target = target if port else "127.0.0.1:14550"
        raise ValueError(
            f"link: write udp://{target} to send to a station, "
            f"or udpin://{target} or tcpin://{target} to wait for one"
        )
    if scheme in ("udp", "udpout") and host in EVERY_ADDRESS:
        raise ValueError(f"link: udp:// sends, to a station's address; to listen, udpin://{target}")
    return Link(scheme.removesuffix("out"), host, port)
