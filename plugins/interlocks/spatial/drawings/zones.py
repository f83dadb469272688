"""What every reader returns, and the bounds that they share."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from gateway.sdk import ConfigError, TextFile, printable

from ..area import Point

Ring = list[Point]
EARTH_M = 6_371_000.0
MOST_BYTES = 16_000_000
MOST_CORNERS = 200_000
MOST_ZONES = 10_000
KINDS = "GeoJSON, KML, KMZ, .plan, .poly or fence .waypoints"


class Zone(NamedTuple):
    name: str
    keep: str
    rings: list[Ring]
    """The outline, then its holes."""


class Drawing(NamedTuple):
    zones: list[Zone]
    doubts: Sequence[str] = ()
    """Signs that a zone which was read as keep-in was meant as keep-out."""
    intersect: bool = False
    """The vehicle must be inside all the keep-in zones, rather than any one."""


class NotAFence(ConfigError):
    """Says what the file is instead, in words that follow its name."""


@contextlib.contextmanager
def naming(file: TextFile) -> Iterator[None]:
    """Put the file's name before any error."""
    try:
        yield
    except ConfigError as error:
        joint = " " if isinstance(error, NotAFence) else ": "
        raise ConfigError(f"file: {file.path}{joint}{error}") from None


def bounded(zones: Iterable[Zone]) -> list[Zone]:
    kept, corners = [], 0
    for zone in zones:
        kept.append(zone)
        corners += sum(map(len, zone.rings))
        if corners > MOST_CORNERS or len(kept) > MOST_ZONES:
            raise ConfigError(
                f"it has more than {MOST_CORNERS:,} corners or {MOST_ZONES:,} zones; "
                "simplify it, or export only this site"
            )
    return kept


def shown(text: object) -> str:
    """A user's text, fit for one line of a message."""
    line = " ".join(str(text).split())
    return printable(line if len(line) <= 80 else f"{line[:77]}...")


def in_degrees(lat: float, lon: float, where: str, order: str) -> Point:
    if abs(lat) <= 90 and abs(lon) <= 180:
        return lat, lon
    swapped = abs(lon) <= 90 and abs(lat) <= 180
    cause = "they may be swapped, or metres" if swapped else "they may be metres"
    raise ConfigError(
        f"{where} has latitude {lat:.10g} and longitude {lon:.10g}; {cause}: "
        f"write {order} in degrees"
    )
