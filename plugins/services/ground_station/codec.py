"""Between the bus's maps and MAVLink frames, through pymavlink."""

import math
import re
from collections.abc import Mapping
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

__all__ = ["KINDS", "Fields", "Message", "Reader", "Writer", "build", "mavlink", "name_of"]

Fields = Mapping[str, Any]
Message = Any
"""One of pymavlink's, which has no types that mypy can follow."""

KINDS = {kind.msgname.lower(): kind for kind in mavlink.mavlink_map.values()}
_MARKER = re.compile(rb"[\xfd\xfe]")


def name_of(message: Message) -> str:
    return str(message.get_type()).lower()


def build(name: str, fields: Fields) -> Message:
    """Fields that are left out are zero. Null, as the bus gives a NaN, is NaN again."""
    kind, values = KINDS[name], []
    for field, kind_of_field, place in zip(
        kind.fieldnames, kind.fieldtypes, kind.orders, strict=True
    ):
        if kind_of_field == "char":
            values.append(fields.get(field, "").encode())
        elif length := kind.array_lengths[place]:
            items = [_number(item) for item in fields.get(field, ())]
            values.append(items + [0] * (length - len(items)))
        else:
            values.append(_number(fields.get(field, 0)))
    return kind(*values)


def _number(value: float | None) -> float:
    return math.nan if value is None else value


class Writer:
    """Numbers each component's frames apart, or a station would count the gaps as losses."""

    def __init__(self) -> None:
        self._sources: dict[tuple[int, int], Any] = {}

    def frame(self, message: Message, system: int, component: int) -> bytes:
        if (source := self._sources.get((system, component))) is None:
            source = self._sources[system, component] = mavlink.MAVLink(None, system, component)
        frame: bytes = message.pack(source)
        source.seq = (source.seq + 1) % 256
        return frame


class Reader:
    """Finds frames among noise.

    pymavlink's own parser trusts a length before its checksum, so one stray byte could swallow
    the request to hold that follows it. Here each marker is tried, and only decoded by pymavlink.
    """

    def __init__(self) -> None:
        self._decoder, self._unread = mavlink.MAVLink(None), b""

    def feed(self, data: bytes) -> list[Message]:
        data, messages = self._unread + data, []
        at, unfinished = 0, None
        while found := _MARKER.search(data, at):
            start, end = found.start(), _end_of_frame(data, found.start())
            if end <= len(data) and (message := self._decode(data[start:end])):
                messages.append(message)
                at, unfinished = end, None
                continue
            if end > len(data) and unfinished is None:
                unfinished = start
            at = start + 1
        self._unread = b"" if unfinished is None else data[unfinished:]
        return messages

    def _decode(self, frame: bytes) -> Message | None:
        try:
            message = self._decoder.decode(bytearray(frame))
        except mavlink.MAVError:
            return None
        return message if name_of(message) in KINDS else None  # Others have no checksum we know.


def _end_of_frame(data: bytes, start: int) -> int:
    marker, length, flags = data[start : start + 3].ljust(3, b"\0")
    if marker == mavlink.PROTOCOL_MARKER_V1:
        return start + 8 + length
    return start + 12 + length + (13 if flags & mavlink.MAVLINK_IFLAG_SIGNED else 0)
