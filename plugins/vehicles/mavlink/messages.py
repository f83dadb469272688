"""Payloads to maps and back, by pymavlink's definitions.

Its parser makes several objects for each message, so only its tables are used.
"""

import functools
import math
import re
import struct
from typing import Any

from msgspec import Struct, defstruct
from msgspec.structs import asdict
from pymavlink.dialects.v20 import ardupilotmega

from gateway.sdk import printable

Fields = dict[str, Any]


class Message:
    """One kind of message."""

    def __init__(self, definition: Any) -> None:
        self.id: int = definition.id
        self.name: str = definition.msgname.lower()
        self.crc_extra = bytes([definition.crc_extra])
        self._struct: struct.Struct = definition.unpacker
        self._names: list[str] = definition.ordered_fieldnames
        self._units: dict[str, str] = definition.fieldunits_by_name
        codes = self._codes()
        self._flat = all(len(code) == 1 and code not in "cs" for code in codes)
        self._only_integers = self._flat and not any(code in "fd" for code in codes)
        self.size = self._struct.size
        # Fields that MAVLink 2 added are those for which the constructor has a default.
        original = len(codes) - len(definition.__init__.__defaults__ or ())
        self.version_1_size = struct.calcsize("<" + "".join(codes[:original]))

    def decode(self, payload: bytes) -> Fields:
        """Text is made printable, and a number that is not finite becomes None."""
        values = self._struct.unpack_from(payload.ljust(self.size, b"\0"))
        if self._only_integers or (self._flat and math.isfinite(sum(values))):
            return asdict(self._record(*values))
        fields: Fields = {}
        at = 0
        for name, count in zip(self._names, self._counts, strict=False):
            if count:
                fields[name] = [_finite(item) for item in values[at : at + count]]
            elif type(value := values[at]) is bytes:
                fields[name] = printable(value.partition(b"\0")[0].decode(errors="replace"))
            else:
                fields[name] = _finite(value)
            at += count or 1
        return fields

    def encode(self, fields: Fields) -> bytes:
        """Fields that are left out are zero."""
        if unknown := fields.keys() - self._names:
            raise TypeError(f"{self.name} has no field {unknown}")
        if self._flat:
            return self._struct.pack(*[fields.get(name, 0) for name in self._names])
        values: list[Any] = []
        for name, code, count in zip(self._names, self._codes(), self._counts, strict=True):
            if count:
                values += fields.get(name, [0] * count)
            else:
                values.append(fields.get(name, "").encode() if "s" in code else fields.get(name, 0))
        return self._struct.pack(*values)

    @functools.cached_property
    def schema(self) -> dict[str, Any]:
        properties = {}
        for name, code, count in zip(self._names, self._codes(), self._counts, strict=True):
            field: dict[str, Any] = {"type": "string" if code[-1] in "cs" else "integer"}
            if code[-1] in "fd":
                field = {"anyOf": [{"type": "number"}, {"type": "null"}]}
            if count:
                field = {"type": "array", "items": field}
            if name in self._units:
                field["unit"] = self._units[name]
            properties[name] = field
        return {"title": self.name.upper(), "type": "object", "properties": properties}

    @functools.cached_property
    def _record(self) -> type[Struct]:
        """Going by way of it takes half the time of `dict(zip(...))`."""
        return defstruct(self.name, self._names, gc=False)

    @functools.cached_property
    def _counts(self) -> list[int]:
        """The length of each field that is an array, and 0 for the others."""
        return [0 if code[-1] == "s" else int(code[:-1] or 0) for code in self._codes()]

    def _codes(self) -> list[str]:
        return re.findall(r"\d*[a-zA-Z]", self._struct.format)


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None


BY_ID = {number: Message(definition) for number, definition in ardupilotmega.mavlink_map.items()}
BY_NAME = {message.name: message for message in BY_ID.values()}
