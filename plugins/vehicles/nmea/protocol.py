"""Sentences to values and back.

pynmea2 names the fields. It turns a bad one into text or into zero, and a sentence can be garbled
under a valid checksum, so each field that is used is checked here. A bad one raises `ValueError`,
which `unless_odd` turns into null for a field that the position does not depend on.
"""

import re
from collections.abc import Callable, Collection
from typing import Any, TypeVar

import pynmea2

from gateway.sdk import Framing, Skipped

MAX_LINE_BYTES = 512  # The standard says 82, but makers' own sentences run past 200.
KNOT_M_S = 1852 / 3600
FOOT_M = 0.3048

_LINE = re.compile(
    r"(?:\\[^\\]*\\)?"  # A tag block, which multiplexers add.
    r"([$!])([A-Z0-9]{3,}(?:,[^$!*\x00-\x1f\x7f]*)?)(?:\*([0-9A-Fa-f]{2}))?\s*"
)
_TAGS = rb"\\[ \"#%-\[\]-~]*"  # With no `$`, or a stray backslash would swallow a sentence.
_BODY = rb"[$!][ \"#%-)+-~]*"  # Printable, but for the marks that begin and end one.
_WHOLE = re.compile(rb"(?:%s\\)?%s(?:\*[0-9A-Fa-f]{2}|(?=[\r\n]))" % (_TAGS, _BODY))
_UNFINISHED = re.compile(rb"%s|(?:%s\\)?(?:%s(?:\*[0-9A-Fa-f]?)?)?" % (_TAGS, _TAGS, _BODY))
_EDGE = re.compile(rb"[$!\\\r\n]|\Z")
_NUMBER = re.compile(r"[-+]?(\d{1,9}\.?\d*|\.\d+)")
_TIME = re.compile(r"([01]\d|2[0-3])([0-5]\d)((?:[0-5]\d|60)(?:\.\d{1,6})?)")
_ANGLE = re.compile(r"(\d{1,3})([0-5]\d(?:\.\d*)?)")
_OWN_FIELDS = {"THS": {"heading": 0, "mode": 1}}  # pynmea2 lacks it.

T = TypeVar("T")


class Sentences(Framing):
    """From a `$` or `!` to the checksum, or else to a CR or LF. All between is passed over."""

    def __init__(self, max_length: int = MAX_LINE_BYTES) -> None:
        self.max_length = max_length

    def cut(self, data: bytes, start: int) -> tuple[int, bytes | Skipped] | None:
        if data[start] in b"\r\n":
            return start + 1, b""
        limit = start + self.max_length + 1
        if (whole := _WHOLE.match(data, start, limit)) and whole.end() < limit:
            return whole.end(), whole[0]
        if len(data) < limit and _UNFINISHED.fullmatch(data, start):
            return None
        edge = _EDGE.search(data, start + 1)
        assert edge is not None
        return edge.start(), Skipped.NOISE


def unless_odd(read: Callable[..., T], *args: Any) -> T | None:
    try:
        return read(*args)
    except ValueError:
        return None


class Sentence:
    """A talker's sentence, with its fields under pynmea2's names."""

    def __init__(self, body: str, checked: bool) -> None:
        address, *self._fields = body.split(",")
        self.kind, self._checked = address[2:], checked
        self._places: dict[str, int] = (
            _OWN_FIELDS.get(self.kind) or getattr(pynmea2, self.kind).name_to_idx
        )

    def text(self, name: str) -> str:
        """Empty if the field is, or if an older talker does not send it."""
        place = self._places[name]
        return self._fields[place].strip() if place < len(self._fields) else ""

    def require(self, name: str) -> None:
        """A sentence that ends before this field has lost its middle."""
        if self._places[name] >= len(self._fields):
            raise ValueError(f"{self.kind} ends before its {name}")

    @property
    def is_unpadded(self) -> bool:
        """Its degrees lack their leading zeros, or else have lost a digit."""
        return any(
            len(self.text(name).partition(".")[0]) < digits
            for name, digits in (("lat", 4), ("lon", 5))
        )

    def number(self, name: str, low: float, high: float) -> float | None:
        if not (text := self.text(name)):
            return None
        if not _NUMBER.fullmatch(text) or not low <= float(text) <= high:
            raise ValueError(f"{self.kind} has a bad {name}")
        return float(text)

    def letter(self, name: str, allowed: Collection[str]) -> str:
        if (text := self.text(name)) and text not in set(allowed):
            raise ValueError(f"{self.kind} has a bad {name}")
        return text

    def easterly(self, name: str, direction: str) -> float | None:
        """A compass correction in degrees, to be added."""
        angle, side = self.number(name, 0, 180), self.letter(direction, "EW")
        if angle is None or (angle and not side):
            return None
        return -angle if side == "W" else angle

    def time(self) -> str | None:
        parts = _TIME.fullmatch(self.text("timestamp"))
        return ":".join(parts.groups()) if parts else None

    def position(self) -> tuple[float, float] | None:
        """Latitude and longitude. None if they are empty or both zero, which means no fix."""
        if not (self.text("lat") or self.text("lon")):
            return None
        position = self._angle("lat", "NS", 90), self._angle("lon", "EW", 180)
        return position if any(position) else None

    def _angle(self, name: str, sides: str, limit: float) -> float:
        parts, side = _ANGLE.fullmatch(self.text(name)), self.letter(f"{name}_dir", sides)
        if not parts or not side or len(parts[1]) > len(str(limit)):
            raise ValueError(f"{self.kind} has a bad {name}")
        if len(parts[1]) < len(str(limit)) and (not self._checked or float(parts[0]) <= limit):
            raise ValueError(f"{self.kind}'s {name} may have lost a digit, or be in plain degrees")
        degrees = int(parts[1]) + float(parts[2]) / 60
        if degrees > limit:
            raise ValueError(f"{self.kind} has a {name} beyond {limit} degrees")
        return degrees if side == sides[0] else -degrees


def decode(line: bytes, kinds: Collection[str], require_checksum: bool) -> Sentence | None:
    """None for a sound sentence of another kind, such as AIS or a maker's own."""
    parts = _LINE.fullmatch(line.decode("ascii"))
    if not parts:
        raise ValueError("not an NMEA sentence")
    start, body, checksum = parts.groups()
    if checksum is None and require_checksum:
        raise ValueError("the sentence has no checksum")
    if checksum is not None and int(checksum, 16) != pynmea2.NMEASentence.checksum(body):
        raise ValueError("the sentence fails its checksum")
    address = body.partition(",")[0]
    if start == "!" or address.startswith("P") or address[2:] not in kinds:
        return None
    return Sentence(body, checked=checksum is not None)


def encode(address: str, *fields: str) -> bytes:
    body = ",".join((address, *fields))
    return f"${body}*{pynmea2.NMEASentence.checksum(body):02X}\r\n".encode()


def position_fields(lat: float, lon: float) -> tuple[str, ...]:
    def spell(angle: float, width: int) -> str:
        degrees, minutes_e5 = divmod(round(abs(angle) * 60e5), 6_000_000)
        return f"{degrees:0{width}d}{minutes_e5 / 1e5:08.5f}"

    return spell(lat, 2), "NS"[lat < 0], spell(lon, 3), "EW"[lon < 0]
