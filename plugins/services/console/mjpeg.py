"""Cutting an MJPEG stream into pictures.

It goes by the pictures' own markers. Cameras get their boundaries and lengths wrong in many ways,
and a reader that waits for the next boundary shows every frame one frame late.
"""

import re
from collections.abc import Iterator

MAX_FRAME_BYTES = 16 << 20
MAX_HEADER_BYTES = 1024
_START, _END = b"\xff\xd8\xff", 0xD9
_MARKER = re.compile(rb"\xff[^\x00\xd0-\xd7\xff]")
"""Within a scan, `FF` is followed by zero or by a restart marker."""
_STAMP = re.compile(rb"(?i)x-timestamp: *(\d{1,12}(?:\.\d{1,9})?)\s")


class Pictures:
    def __init__(self) -> None:
        self._data = bytearray()
        self._at: int | None = None
        """Where the next marker is looked for, in a picture that has begun."""
        self._stamp: float | None = None

    def feed(self, data: bytes) -> Iterator[tuple[bytes, float | None]]:
        """Each whole JPEG, with the camera's own time if its header gave one."""
        self._data += data
        while self._at is not None or self._find_start():
            if (end := self._find_end()) is not None:
                yield bytes(self._data[:end]), self._stamp
                self._begin_again(end)
            elif len(self._data) > MAX_FRAME_BYTES:
                self._begin_again(len(self._data))
            elif self._at is not None:
                return

    def _find_start(self) -> bool:
        start = self._data.find(_START)
        if start < 0:
            del self._data[:-MAX_HEADER_BYTES]
            return False
        stamps = _STAMP.findall(self._data[max(0, start - MAX_HEADER_BYTES) : start])
        self._stamp, self._at = float(stamps[-1]) if stamps else None, 2
        del self._data[:start]
        return True

    def _find_end(self) -> int | None:
        """Segments are stepped over whole, since one may hold a thumbnail with its own end."""
        assert self._at is not None
        while marker := _MARKER.search(self._data, self._at):
            at, kind = marker.start(), marker[0][1]
            if kind == _END:
                return at + 2
            if kind == _START[1]:  # The last one was cut short.
                self._begin_again(max(2, at - MAX_HEADER_BYTES))
                return None
            if len(self._data) < at + 4:
                self._at = at
                return None
            self._at = at + 2 + int.from_bytes(self._data[at + 2 : at + 4])
        self._at = max(self._at, len(self._data) - 1)
        return None

    def _begin_again(self, at: int) -> None:
        del self._data[:at]
        self._at = None
