"""Where two wheel counters have taken a vehicle."""

import math
from collections import deque
from dataclasses import dataclass
from enum import Enum
from itertools import pairwise

# All of these are our own.
SPEED_OVER_S = 0.15
SURE_SPEED_OVER_S = 1.5
STILL_M = 0.005
FASTEST = 3.0
"""Times the top speed. A counter that changes faster is doubted."""
HELD_UP_S = 5.0
"""The reading before may have been held up for this long, so that the next one catches up."""
SLACK_M = 0.05
UNSEEN_SLACK_M, UNSEEN_SPEEDUP = 0.15, 1.5
RESTART_GAP_S = 1.0
"""After such a silence, the controller may have started afresh."""

Pair = tuple[float, float]
"""Left and right."""


class Odd(Enum):
    """Why a reading gives no distance."""

    DOUBTED = "the next one will tell a damaged reading from a true change"
    JUMPED = "the counters go on from another value, as when a controller restarts"
    UNEXPLAINED = "after a silence they show travel that it was not on its way to"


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
        self._doubted: tuple[Pair, float] | None = None
        self._asked: list[Pair] = [(0.0, 0.0)]
        """The speeds since the last reading, the newest last."""
        self.counts: Pair | None = None
        self.doubts = 0
        """Readings in a row."""
        self.seen_at = self.moved_at = self.steady_since = -math.inf

    def expect(self, speeds: Pair) -> None:
        lefts, rights = zip(*self._asked, strict=True)
        self._asked = [(min(lefts), min(rights)), (max(lefts), max(rights)), speeds]

    def note(self, counts: Pair, now: float) -> Pair | Odd:
        """The metres since the last reading."""
        before, elapsed = self.counts or counts, now - self.seen_at
        odd = self._judge(before, counts, now)
        if odd is Odd.DOUBTED:
            self._doubted, self.doubts = (counts, now), self.doubts + 1
            return odd
        self.counts, self.seen_at, self._doubted, self.doubts = counts, now, None, 0
        self._asked = self._asked[-1:]
        if odd or elapsed > RESTART_GAP_S:  # Nothing is known of the time between.
            self.steady_since = now
        if odd:
            return odd
        step = self.step(before, counts)
        rolled = self._rolled = self._rolled[0] + step[0], self._rolled[1] + step[1]
        if max(abs(rolled[side] - self._resting_at[side]) for side in (0, 1)) > self._noise:
            self._resting_at, self.moved_at, self.steady_since = rolled, now, now
        self._recent.append((now, rolled))
        while len(self._recent) > 2 and now - self._recent[1][0] >= SURE_SPEED_OVER_S:
            self._recent.popleft()
        return step

    @property
    def speeds(self) -> Pair:
        earlier = (
            each for each in reversed(self._recent) if self.seen_at - each[0] >= SPEED_OVER_S
        )
        return self._speeds_since(next(earlier, self._recent[0]), 0.0)

    @property
    def least_speeds(self) -> Pair:
        """Over longer, and allowing for the longest gap, since a late reply inflates `speeds`."""
        gaps = (later[0] - earlier[0] for earlier, later in pairwise(self._recent))
        return self._speeds_since(self._recent[0], max(gaps, default=0.0))

    def _speeds_since(self, start: tuple[float, Pair], slack: float) -> Pair:
        seconds = (self.seen_at - start[0] + slack) or math.inf
        return (self._rolled[0] - start[1][0]) / seconds, (self._rolled[1] - start[1][1]) / seconds

    def _judge(self, before: Pair, counts: Pair, now: float) -> Odd | None:
        elapsed, far = now - self.seen_at, self.apart(before, counts)
        if self.counts and elapsed > RESTART_GAP_S:
            return self._judge_after_silence(before, counts, elapsed)
        if self._doubted and self._is_in_reach(*self._doubted, counts, now):
            too_far = far > self._top_speed * (elapsed + HELD_UP_S)
            return Odd.JUMPED if too_far or self.restarted(before, self._doubted[0]) else None
        return None if self._is_in_reach(before, self.seen_at, counts, now) else Odd.DOUBTED

    def _judge_after_silence(self, before: Pair, counts: Pair, elapsed: float) -> Odd | None:
        step, restarted = self.step(before, counts), self.restarted(before, counts)
        stood = self.seen_at - self.moved_at > SPEED_OVER_S and not any(map(any, self._asked))
        from_zero = self.step((0, 0), counts)
        if stood and all(min(abs(step[side]), abs(from_zero[side])) <= SLACK_M for side in (0, 1)):
            return Odd.JUMPED if restarted else None
        for side, speeds in enumerate(zip((0.0, 0.0), self.speeds, *self._asked, strict=True)):
            least, most = (UNSEEN_SPEEDUP * elapsed * end(speeds) for end in (min, max))
            if restarted or not least - UNSEEN_SLACK_M <= step[side] <= most + UNSEEN_SLACK_M:
                return Odd.UNEXPLAINED
        return None

    def restarted(self, before: Pair, after: Pair) -> bool:
        """Either counter has gone back to zero. Each wheel may have a controller of its own."""
        pairs = zip(self.step((0, 0), after), self.step(before, after), strict=True)
        return any(abs(count) <= SLACK_M < abs(step) for count, step in pairs)

    def _is_in_reach(self, before: Pair, then: float, counts: Pair, now: float) -> bool:
        return self.apart(before, counts) <= FASTEST * self._top_speed * (now - then) + SLACK_M

    def apart(self, before: Pair, after: Pair) -> float:
        return max(map(abs, self.step(before, after)))

    def step(self, before: Pair, after: Pair) -> Pair:
        """In metres, the short way round a counter that wraps."""
        return self._metres(after[0] - before[0]), self._metres(after[1] - before[1])

    @property
    def _noise(self) -> float:
        """A whole counter can flicker by one."""
        return max(STILL_M, 1.5 / self._scale) if self._modulus else STILL_M

    def _metres(self, counts: float) -> float:
        if self._modulus:
            counts = (counts + self._modulus // 2) % self._modulus - self._modulus // 2
        return counts / self._scale
