"""What a driver writes, where plain bytes are too little: a request, or several messages."""

from collections.abc import Callable, Generator, Iterable
from typing import Any, Self

from gateway.errors import TimedOut
from gateway.sdk.clock import Wait

ReplyEnd = int | bytes | Callable[[bytes], int | None] | None
"""Where a reply ends: after so many bytes; with these bytes; at the length that a function finds
from the bytes so far, or None while it cannot tell; or, for None, with the driver's `framing`."""


class Exchange(bytes):
    """A request, which has the line to itself until its reply has come. Await it for the reply."""

    end: ReplyEnd
    then: Callable[[bytes], object] | None
    timeout: float
    tries: int
    reply: bytes | None = None
    failure: str | None = None

    def __new__(
        cls,
        frame: bytes,
        end: ReplyEnd,
        then: Callable[[bytes], object] | None,
        timeout: float,
        tries: int,
    ) -> Self:
        if not frame or end in (0, b"") or tries < 1:
            raise TypeError("an exchange needs bytes, a reply and a try; with no reply, `write`")
        self = super().__new__(cls, frame)
        self.end, self.then, self.timeout, self.tries = end, then, timeout, tries
        return self

    @property
    def over(self) -> bool:
        return self.reply is not None or self.failure is not None

    def reply_length(self, so_far: bytes) -> int | None:
        if isinstance(self.end, bytes):
            found = so_far.find(self.end)
            return None if found < 0 else found + len(self.end)
        return self.end(so_far) if callable(self.end) else self.end

    def succeed(self, reply: bytes) -> None:
        if self.then:
            self.then(reply)
        self.reply = reply

    def fail(self, reason: str) -> None:
        if not self.over:
            self.failure = reason

    def __await__(self) -> Generator[Wait, None, bytes]:
        yield from Wait(lambda: self.over, None).__await__()
        if self.reply is None:
            raise TimedOut(self.failure or "")
        return self.reply


class Batch(bytes):
    """Several writes as one, for `stop_bytes`. Where messages have boundaries, these keep them."""

    parts: list[bytes]

    def __new__(cls, writes: Iterable[bytes]) -> Self:
        parts = [part for data in writes for part in _parts(data)]
        self = super().__new__(cls, b"".join(parts))
        self.parts = parts
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Batch, ([bytes(part) for part in self.parts],)


def pieces(data: bytes, whole_messages: bool) -> list[bytes]:
    """What goes to the port one at a time. On a stream, plain writes go together."""
    if type(data) is bytes:
        return [data] if data else []
    parts = _parts(data)
    apart = whole_messages or any(isinstance(part, Exchange) for part in parts)
    return parts if apart or not parts else [bytes(data)]


def _parts(data: bytes) -> list[bytes]:
    if isinstance(data, Batch):
        return list(data.parts)
    return [data if isinstance(data, Exchange) else bytes(data)] if data else []
