"""A vehicle that is outside may come back, even against a current, and may go no further out."""

import math

from gateway.sdk import wrap_degrees

from .figures import Motion
from .track import AT_REST_M_S, CLEAR_COURSE_DEG, Fix

# All of these are our own.
LEAST_SLIP_M = 0.25
FASTEST_CURRENT_M_S = 2.0
OVERCOME_WITHIN_S = 15.0
HEADWAY_M = 1.5
BOOST_M_S2 = 0.3


class Excursion:
    """How far out it is, and how much further it may slip. Times are the vehicle's seconds."""

    def __init__(self) -> None:
        self._least_outside = self._least_excess = math.inf
        self._judged_at = self._pushed_at = self._noted_at = -math.inf
        self._current = self._swing = self._most_outside = 0.0
        self._returning = False
        """It has turned round and made headway, so it has no more excuse for slipping."""
        self.boost = 0.0
        """Speed that is granted on the way in, beyond `recovery_speed`, to stem a current."""

    def note_fix(
        self,
        now: float,
        inward_speed: float,
        *,
        pushing: bool,
        outside: bool,
        afloat: bool,
        wanted: float,
    ) -> None:
        seconds, self._noted_at = min(now - self._noted_at, 1.0), now
        if not pushing:
            self._pushed_at, self._swing, self.boost = now, 0.0, 0.0
            self._most_outside, self._returning = 0.0, False
            drifting = -inward_speed > AT_REST_M_S
            self._current = min(-inward_speed, FASTEST_CURRENT_M_S) * drifting
        elif outside and (self._current or afloat) and inward_speed < wanted / 2:
            self.boost = min(self.boost + BOOST_M_S2 * seconds, 2 * FASTEST_CURRENT_M_S)
        elif inward_speed > wanted:
            self.boost = max(self.boost - BOOST_M_S2 * seconds, 0.0)

    def begin(self, swing: float) -> None:
        """An action starts here, whose turn may first take it this much further out."""
        self._swing = swing
        self._most_outside, self._returning = 0.0, False

    def is_stemming(self, now: float, speed: float) -> bool:
        """It is driven against a current, and does no worse than it did adrift."""
        fresh = now - self._pushed_at < OVERCOME_WITHIN_S
        return fresh and bool(self._current) and speed <= self._current + AT_REST_M_S

    def has_slipped(self, now: float, outside: float, excess: float, leeway: float) -> bool:
        """`excess` is how far beyond the vertical bounds a stop would end."""
        if now - self._judged_at > 1.0:
            self._least_outside, self._least_excess = outside, excess
        self._judged_at = now
        self._most_outside = max(self._most_outside, outside)
        if not self._returning and outside < self._most_outside - HEADWAY_M:
            self._returning, self._least_outside = True, outside
        if self._returning:
            leeway = min(leeway, HEADWAY_M)
        else:
            leeway += self._swing + self._current * min(now - self._pushed_at, OVERCOME_WITHIN_S)
        slip = max(outside - self._least_outside - leeway, excess - self._least_excess)
        if slip > LEAST_SLIP_M or (excess > 0 and self._least_excess == 0):
            self._least_outside, self._least_excess = outside, excess
            return True
        self._least_outside = min(self._least_outside, outside)
        self._least_excess = min(self._least_excess, excess)
        return False


class HeadingGuess:
    """For a pose with no heading: the way that it went when it was last driven straight."""

    def __init__(self) -> None:
        self.heading: float | None = None
        self._driven: Motion | None = None
        self._since = 0.0

    def note_setpoint(self, now: float, motion: Motion) -> None:
        before = self._driven
        if motion.turn.rate:
            self.heading = self._driven = None
        elif not (before and before.travel(0.0).bearing == motion.travel(0.0).bearing):
            self._driven, self._since = motion if motion.travel(0.0).speed else None, now

    def note_action(self) -> None:
        self.heading = self._driven = None

    def note_fix(self, now: float, fix: Fix) -> None:
        travel, settled = fix.travel, now - self._since > fix.age + 1.0
        clear = travel.speed > AT_REST_M_S and travel.spread < CLEAR_COURSE_DEG
        if self._driven and settled and clear:
            self.heading = wrap_degrees(travel.bearing - self._driven.travel(0.0).bearing)
