"""Telling greetings, states, answers and packets apart, and finding the next one after noise."""

from collections.abc import Callable

from gateway.sdk import Framing, Skipped

from . import packets, protocol

Cut = tuple[int, bytes | Skipped] | None


class _Shared(Framing):
    """What both directions carry. Each frame is known by its looks, so no error is lasting."""

    gap = 0.2

    def cut(self, data: bytes, start: int) -> Cut:
        opening = data[start : start + packets.HEADER_BYTES]
        if opening.startswith(protocol.GREETING):
            return start + len(protocol.GREETING), protocol.GREETING
        if protocol.GREETING.startswith(opening):
            return None
        if not opening.startswith(packets.MARKER[: len(opening)]):
            return self.cut_exchange(data, start)
        if len(opening) < packets.HEADER_BYTES:
            return None
        length = packets.length(opening)
        if length is None:
            return start + 1, Skipped.DAMAGED
        return _whole(data, start, length, packets.intact)

    def cut_exchange(self, data: bytes, start: int) -> Cut:
        raise NotImplementedError


class FromVehicle(_Shared):
    def cut_exchange(self, data: bytes, start: int) -> Cut:
        head = data[start : start + protocol.HEAD_BYTES]
        if len(head) < protocol.HEAD_BYTES:
            return None
        length = protocol.state_length(head)
        if length is None:
            return start + 1, Skipped.NOISE
        return _whole(data, start, length)


class FromGuidance(_Shared):
    def cut_exchange(self, data: bytes, start: int) -> Cut:
        if not protocol.STATUS.startswith(data[start : start + len(protocol.STATUS)]):
            return start + 1, Skipped.NOISE
        return _whole(data, start, protocol.ANSWER_BYTES, protocol.is_answer)


def _whole(data: bytes, start: int, length: int, valid: Callable[[bytes], bool] = bool) -> Cut:
    frame = data[start : start + length]
    if packets.MARKER in frame[1:]:  # It was cut short, and must not swallow a halt.
        return start + 1, Skipped.DAMAGED
    if len(frame) < length:
        return None
    return (start + length, frame) if valid(frame) else (start + 1, Skipped.DAMAGED)
