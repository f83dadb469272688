"""How old a position is, by the receiver's own time of day."""

from gateway.sdk import SourceClock

from .protocol import Sentence

DAY_S = 86_400
STAMP_LASTS_S = 3.0
"""A sentence with no time is as old as one that came this shortly before it."""


class Epochs:
    def __init__(self) -> None:
        self._clock = SourceClock(wraps_at=DAY_S)
        self._first_time: str | None = None
        self._ticks = False
        self._positions: dict[str, tuple[float, float] | None] = {}
        self._age, self._aged_at = 0.0, 0.0

    def age(self, sentence: Sentence, position: tuple[float, float] | None, now: float) -> float:
        time = sentence.time()
        moved = self._positions.get(sentence.kind, position) != position
        self._positions[sentence.kind] = position
        if not (time and position):  # Before a fix, a receiver's time is a guess.
            return self._age if now - self._aged_at < STAMP_LASTS_S else 0.0
        self._first_time = self._first_time or time
        self._ticks = self._ticks or time != self._first_time
        if moved and not self._ticks:  # A source with no clock, which fills the field in.
            self._clock = SourceClock(wraps_at=DAY_S)
        hours, minutes, seconds = map(float, time.split(":"))
        self._age, self._aged_at = self._clock.age(hours * 3600 + minutes * 60 + seconds, now), now
        return self._age
