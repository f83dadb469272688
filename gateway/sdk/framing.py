"""Cutting a byte stream into frames, and finding the next good frame after noise."""

from collections.abc import Iterator
from enum import Enum


class Skipped(Enum):
    """Why bytes were passed over."""

    NOISE = "bytes that start no frame"  # A run of these counts as one bad frame.
    DAMAGED = "a frame that failed its check"  # Each counts.


class Framing:
    """How a protocol's frames are found. It holds no state. This base passes on every read."""

    gap: float | None = None
    """Seconds of silence after which a half-received frame is given up."""

    def cut(self, data: bytes, start: int) -> tuple[int, bytes | Skipped] | None:
        """Look at `data[start:]`. Return where its first piece ends and what it is.

        Return None if more bytes are needed, but only up to the protocol's longest frame.
        """
        return len(data), data[start:]


class Messages(Framing):
    """For a link that carries whole messages: each read is one frame, and so is each write."""


class Lines(Framing):
    """Text lines. The frame has no line ending; a line that is too long is skipped whole."""

    def __init__(self, max_length: int = 256, end: bytes = b"\n") -> None:
        self.max_length, self.end = max_length, end

    def cut(self, data: bytes, start: int) -> tuple[int, bytes | Skipped] | None:
        end = data.find(self.end, start)
        # An endless line keeps a tail that is still too long, so that it never reads as a line.
        too_long = self.max_length + len(self.end) + 1
        if end < 0:
            return (len(data) - too_long, Skipped.NOISE) if len(data) - start > too_long else None
        line = data[start:end].removesuffix(b"\r")
        return end + len(self.end), line if len(line) <= self.max_length else Skipped.NOISE


class Packets(Framing):
    """Binary frames that begin with `sync`. After a bad one, the search goes on one byte later."""

    sync: bytes
    header_length: int
    """How many bytes, `sync` included, `length` needs."""

    def length(self, header: bytes) -> int | None:
        """The whole frame's length, or None if no frame has such a header."""
        raise NotImplementedError

    def valid(self, frame: bytes) -> bool:
        raise NotImplementedError

    def cut(self, data: bytes, start: int) -> tuple[int, bytes | Skipped] | None:
        found = data.find(self.sync, start)
        if found != start:
            end = found if found > 0 else len(data) - len(self.sync) + 1
            return (end, Skipped.NOISE) if end > start else None
        if len(data) - start < self.header_length:
            return None
        length = self.length(data[start : start + self.header_length])
        if length is None or length < self.header_length:
            return start + 1, Skipped.DAMAGED
        if len(data) - start < length:
            return None
        frame = data[start : start + length]
        return (start + length, frame) if self.valid(frame) else (start + 1, Skipped.DAMAGED)


class Deframer:
    """One stream's receive buffer. It yields each frame, and None for each bad one."""

    def __init__(self, framing: Framing) -> None:
        if not isinstance(framing, Framing):
            raise TypeError(f"`framing` must be an instance such as Lines(), not {framing!r}")
        if isinstance(framing, Packets):
            for name in ("sync", "header_length"):
                if not getattr(framing, name, None):
                    raise TypeError(f"{type(framing).__name__} needs `{name}`")
        self._framing = framing
        self._rest = b""
        self._in_noise = False

    @property
    def unsettled(self) -> bool:
        """Whether `flush` has anything to do."""
        return bool(self._rest) or self._in_noise

    def feed(self, data: bytes) -> Iterator[bytes | None]:
        return self._cut(self._rest + data, ended=False)

    def flush(self) -> Iterator[bytes | None]:
        """The line has gone quiet: give up the unfinished frame, and keep any that it hid."""
        yield from self._cut(self._rest, ended=True)
        self._in_noise = False

    def _cut(self, data: bytes, *, ended: bool) -> Iterator[bytes | None]:
        start, cut = 0, self._framing.cut
        while start < len(data):
            piece = cut(data, start)
            if piece is None and not ended:
                break
            start, frame = piece or (start + 1, Skipped.NOISE)
            if isinstance(frame, bytes):
                self._in_noise = False
                if frame:
                    yield frame
            elif frame is Skipped.DAMAGED or not self._in_noise:
                self._in_noise = True
                yield None
        self._rest = data[start:]
