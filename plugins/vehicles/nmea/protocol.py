"""Sentences to values and back.

pynmea2 names the fields. It turns a bad one into text or into zero, and a sentence can be garbled
under a valid checksum, so each field that is used is checked here. A bad one raises `ValueError`.
"""

import re
from collections.abc import Collection
from typing import Any

import pynmea2

from gateway.sdk import Lines, Skipped

MAX_LINE_BYTES = 512  # The standard says 82, but makers' own sentences run past 200.
KNOT_M_S = 1852 / 3600
FOOT_M = 0.3048

_LINE = re.compile(
    r"(?:\\[^\\]*\\)?"  # A tag block, which multiplexers add.
    r"([$!])([A-Z0-9]{3,}(?:,[^$!*\x00-\x1f\x7f]*)?)(?:\*([0-9A-Fa-f]{2}))?\s*"
)
_TAG_BLOCK_EDGE = ord("\\")
_NUMBER = re.compile(r"[-+]?(\d{1,9}\.?\d*|\.\d+)")
_TIME = re.compile(r"([01]\d|2[0-3])([0-5]\d)((?:[0-5]\d|60)(?:\.\d{1,6})?)")
_ANGLE = re.compile(r"(\d{1,3})([0-5]\d(?:\.\d*)?)")


class Sentences(Lines):
    """Lines, less what comes before the last `$`: binary packets, or a sentence cut short."""

    def cut(self, data: bytes, start: int) -> tuple[int, bytes | Skipped] | None:
        piece = super().cut(data, start)
        line = piece[1] if piece and isinstance(piece[1], bytes) else b""
        begins = line.rfind(b"$")
        if begins > 0 and not line[0] == line[begins - 1] == _TAG_BLOCK_EDGE:
            return start + begins, Skipped.NOISE
        return piece


class Sentence:
    """A talker's sentence, with its fields under pynmea2's names."""

    def __init__(self, parsed: Any) -> None:
        self.kind: str = parsed.sentence_type
        self._parsed = parsed

    def text(self, name: str) -> str:
        """Empty if the field is, or if an older talker does not send it."""
        place, data = self._parsed.name_to_idx[name], self._parsed.data
        return str(data[place]).strip() if place < len(data) else ""

    def require(self, name: str) -> None:
        """A sentence that ends before this field has lost its middle."""
        if self._parsed.name_to_idx[name] >= len(self._parsed.data):
            raise ValueError(f"{self.kind} ends before its {name}")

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
        if not (text := self.text("timestamp")):
            return None
        if not (parts := _TIME.fullmatch(text)):
            raise ValueError(f"{self.kind} has a bad time")
        return ":".join(parts.groups())

    def position(self) -> tuple[float, float] | None:
        """Latitude and longitude. None if they are empty or both zero, which means no fix."""
        if not (self.text("lat") or self.text("lon")):
            return None
        position = self._angle("lat", "NS", 90), self._angle("lon", "EW", 180)
        return position if any(position) else None

    def _angle(self, name: str, sides: str, limit: float) -> float:
        parts, side = _ANGLE.fullmatch(self.text(name)), self.letter(f"{name}_dir", sides)
        # The degrees have a fixed width, so a lost digit shows.
        if not parts or not side or len(parts[1]) != len(str(limit)):
            raise ValueError(f"{self.kind} has a bad {name}")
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
    return Sentence(pynmea2.parse(body))


def encode(address: str, *fields: str) -> bytes:
    body = ",".join((address, *fields))
    return f"${body}*{pynmea2.NMEASentence.checksum(body):02X}\r\n".encode()


def position_fields(lat: float, lon: float) -> tuple[str, ...]:
    def spell(angle: float, width: int) -> str:
        degrees, minutes_e5 = divmod(round(abs(angle) * 60e5), 6_000_000)
        return f"{degrees:0{width}d}{minutes_e5 / 1e5:08.5f}"

    return spell(lat, 2), "NS"[lat < 0], spell(lon, 3), "EW"[lon < 0]
