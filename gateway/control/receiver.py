"""Feeding received bytes to a driver or a simulator, frame by frame."""

import struct
from collections.abc import Callable, Iterator

from gateway.control.replies import Replies
from gateway.sdk.clock import Clock, Timer
from gateway.sdk.framing import Deframer
from gateway.sdk.station import Station

# What a parser raises on bytes that it did not expect. Anything else is a fault in the plugin.
_MALFORMED = (ValueError, LookupError, OverflowError, struct.error)


class Receiver:
    def __init__(
        self,
        clock: Clock,
        station: Station,
        is_reply: Callable[[bytes, bytes], bool] = lambda *_: True,
    ) -> None:
        self._clock, self._station = clock, station
        self.replies = Replies(is_reply)
        self._only_replies = type(station).on_frame is Station.on_frame
        self._gap_timer: Timer | None = None
        self.frames = self.bad_frames = 0
        self.restart()

    def restart(self) -> None:
        """Forget a half-received frame."""
        self._deframer = Deframer(self._station.framing)

    def feed(self, data: bytes) -> None:
        if self.replies.measuring:
            data = self._after_the_reply(data)
        elif self._only_replies and self.replies.requests and self.replies.to_another:
            return
        self._hand_over(self._deframer.feed(data))
        if self._gap_timer:
            self._gap_timer.cancel()
        if (gap := self._station.framing.gap) and self._deframer.unsettled:
            self._gap_timer = self._clock.after(gap, self.flush)

    def flush(self) -> None:
        self._hand_over(self._deframer.flush())

    def _after_the_reply(self, data: bytes) -> bytes:
        try:
            rest = self.replies.measure(data)
        except _MALFORMED:
            self._count(good=False)
            return b""
        if rest is not None:
            self._count(good=True)
        return rest or b""

    def _hand_over(self, frames: Iterator[bytes | None]) -> None:
        for frame in frames:
            self._count(good=frame is not None and self._accepts(frame))

    def _count(self, *, good: bool) -> None:
        if good:
            self.frames += 1
        else:
            self.bad_frames += 1
            self._station.on_bad_frame()
        self._clock.settle()

    def _accepts(self, frame: bytes) -> bool:
        try:
            if self.replies.claim(frame):
                return True
            self._station.on_frame(frame)
        except _MALFORMED:
            return False
        return not (self._only_replies and self.replies.requests)  # Nobody asked for it.
