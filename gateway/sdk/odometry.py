"""Where two wheel counters have taken a vehicle."""

import json
import math
from collections import deque
from dataclasses import dataclass

# All of these are our own.
SPEED_OVER_S = 0.15
STILL_M = 0.005
FASTEST = 3.0
"""Times the top speed. A counter that changes faster has jumped."""
SLACK_M = 0.05
RESTART_GAP_S = 1.0
"""After such a silence, counters at zero mean that the controller has started afresh."""
FORMAT = 1

Pair = tuple[float, float]
"""Left and right."""


@dataclass
class Place:
    """Metres from where it began, and radians clockwise from the way that it faced."""

    north: float = 0.0
    east: float = 0.0
    heading: float = 0.0

    def roll(self, left: float, right: float, track: float) -> None:
        half_turn = (left - right) / track / 2
        chord = (left + right) / 2 * (math.sin(half_turn) / half_turn if half_turn else 1.0)
        self.north += chord * math.cos(self.heading + half_turn)
        self.east += chord * math.sin(self.heading + half_turn)
        self.heading = (self.heading + 2 * half_turn) % math.tau


class Axle:
    """A left and a right counter."""

    def __init__(self, counts_per_metre: float, top_speed: float, bits: int | None) -> None:
        self._scale, self._top_speed = counts_per_metre, top_speed
        self._modulus = bits and 2**bits
        self._recent: deque[tuple[float, Pair]] = deque()
        self._rolled = self._resting_at = 0.0, 0.0
        self.counts: Pair | None = None
        self.speeds: Pair = 0.0, 0.0
        self.seen_at = self.moved_at = self.steady_since = -math.inf

    def note(self, counts: Pair, now: float) -> Pair | None:
        """The metres since the last reading, or None if the counters have jumped."""
        elapsed = now - self.seen_at
        step = self.step(self.counts or counts, counts)
        restarted = (
            elapsed > RESTART_GAP_S and self.is_zero(counts) and max(map(abs, step)) > SLACK_M
        )
        jumped = restarted or max(map(abs, step)) > FASTEST * self._top_speed * elapsed + SLACK_M
        self.counts, self.seen_at = counts, now
        if jumped or elapsed > RESTART_GAP_S:  # Nothing is known of the time between.
            self.steady_since = now
        if jumped:
            return None
        rolled = self._rolled = self._rolled[0] + step[0], self._rolled[1] + step[1]
        if max(abs(rolled[side] - self._resting_at[side]) for side in (0, 1)) > self._noise:
            self._resting_at, self.moved_at, self.steady_since = rolled, now, now
        self._recent.append((now, rolled))
        while len(self._recent) > 2 and now - self._recent[1][0] >= SPEED_OVER_S:
            self._recent.popleft()
        then, earlier = self._recent[0]
        if now > then:
            self.speeds = (
                (rolled[0] - earlier[0]) / (now - then),
                (rolled[1] - earlier[1]) / (now - then),
            )
        return step

    def step(self, before: Pair, after: Pair) -> Pair:
        """In metres, the short way round a counter that wraps."""
        return self._metres(after[0] - before[0]), self._metres(after[1] - before[1])

    def is_zero(self, counts: Pair) -> bool:
        return max(map(abs, self.step((0, 0), counts))) <= self._noise

    @property
    def _noise(self) -> float:
        """A whole counter can flicker by one."""
        return max(STILL_M, 1.5 / self._scale) if self._modulus else STILL_M

    def _metres(self, counts: float) -> float:
        if self._modulus:
            counts = (counts + self._modulus // 2) % self._modulus - self._modulus // 2
        return counts / self._scale


def dump_place(place: Place, counts: Pair) -> str:
    return json.dumps({"format": FORMAT, **vars(place), "counts": counts})


def load_place(text: str) -> tuple[Place, Pair]:
    """Raises `ValueError`."""
    try:
        found = json.loads(text)
        left, right = found["counts"]
        numbers = [
            float(each) for each in (found["north"], found["east"], found["heading"], left, right)
        ]
        sound = found["format"] == FORMAT and all(abs(each) < 1e15 for each in numbers)
    except (LookupError, TypeError, OverflowError, RecursionError):
        sound = False
    if not sound:
        raise ValueError(f"it is not a place in format {FORMAT}")
    return Place(*numbers[:3]), (numbers[3], numbers[4])
