"""Feeding received bytes to a driver or a simulator, frame by frame."""

import struct
from collections.abc import Iterator

from gateway.sdk.clock import Clock, Timer
from gateway.sdk.framing import Deframer
from gateway.sdk.station import Station

# What a parser raises on bytes that it did not expect. Anything else is a fault in the plugin.
_MALFORMED = (ValueError, LookupError, OverflowError, struct.error)


class Receiver:
    def __init__(self, clock: Clock, station: Station) -> None:
        self._clock, self._station = clock, station
        self._gap_timer: Timer | None = None
        self.frames = self.bad_frames = 0
        self.restart()

    def restart(self) -> None:
        """Forget a half-received frame."""
        self._deframer = Deframer(self._station.framing)

    def feed(self, data: bytes) -> None:
        self._hand_over(self._deframer.feed(data))
        if self._gap_timer:
            self._gap_timer.cancel()
        if (gap := self._station.framing.gap) and self._deframer.unsettled:
            self._gap_timer = self._clock.after(gap, self.flush)

    def flush(self) -> None:
        self._hand_over(self._deframer.flush())

    def _hand_over(self, frames: Iterator[bytes | None]) -> None:
        for frame in frames:
            if frame is not None and self._accepts(frame):
                self.frames += 1
            else:
                self.bad_frames += 1
                self._station.on_bad_frame()
            self._clock.settle()

    def _accepts(self, frame: bytes) -> bool:
        try:
            self._station.on_frame(frame)
        except _MALFORMED:
            return False
        return True
