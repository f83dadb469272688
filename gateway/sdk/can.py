"""A CAN frame as a driver reads and writes it on `can://`."""

import re
from typing import NamedTuple

_FRAME = re.compile(rb"(?:([tr])([0-7][0-9A-F]{2})|([TR])([01][0-9A-F]{7}))([0-8])([0-9A-F]*)\r?")


class CanFrame(NamedTuple):
    """Its bytes are the text of a serial CAN adapter (SLCAN), so a recording can be read by eye."""

    id: int
    data: bytes = b""
    """In a remote frame only its length counts."""
    extended: bool = False
    remote: bool = False

    def to_bytes(self) -> bytes:
        if not 0 <= self.id < 1 << (29 if self.extended else 11) or len(self.data) > 8:
            raise ValueError(f"{self} does not fit a CAN frame")
        kind = "r" if self.remote else "t"
        head = f"{kind.upper()}{self.id:08X}" if self.extended else f"{kind}{self.id:03X}"
        return f"{head}{len(self.data)}{'' if self.remote else self.data.hex().upper()}\r".encode()

    @classmethod
    def from_bytes(cls, text: bytes) -> "CanFrame":
        """Raises `ValueError`. The closing carriage return may be missing."""
        if found := _FRAME.fullmatch(text):
            kind, length, digits = found[1] or found[3], int(found[5]), found[6].decode()
            remote = kind in b"rR"
            if len(digits) == (0 if remote else 2 * length):
                data = bytes(length) if remote else bytes.fromhex(digits)
                return cls(int(found[2] or found[4], 16), data, kind.isupper(), remote)
        raise ValueError(f"{text[:40]!r} is not a CAN frame")
