"""The rule for a setpoint: move only so that a stop would still end in the clear.

A vehicle at speed v runs on for the age of its pose and its delay, then brakes over v² / 2a.
A setpoint may also run until it expires, or for as long as the vehicle keeps it. Meanwhile the
vehicle can turn, so the room is measured in a fan around its course.
"""

import math
from collections.abc import Collection
from typing import Protocol

from gateway.sdk import wrap_degrees

from .figures import TIGHTER, Figures, Motion, Turn
from .track import AT_REST_M_S, CLEAR_COURSE_DEG, Fix, Travel

WAY_IN_DEG = 88.0
TURNING_IN_DEG = 100.0
"""A car that lies along the edge can only get in by first running along it."""
OPPOSED_DEG = 120.0
SHORT_ARCS_DEG = (150.0, 60.0)


class Ground(Protocol):
    """What is around the vehicle now."""

    @property
    def way_in(self) -> float | None:
        """From outside, the bearing of the nearest allowed point. None from inside."""

    def room(self, bearing: float, spread: float, needed: float, under_way: bool) -> float:
        """How far, up to `needed`, any course within `spread` of `bearing` can go."""


class Grant:
    def __init__(
        self,
        ground: Ground,
        fix: Fix,
        figures: Figures,
        unseen: Collection[Motion] = (),
        late_by: float = 0.0,
    ) -> None:
        """`unseen` are setpoints whose effect the pose may not show yet.

        `late_by` is how many seconds a stop may be held up on its way.
        """
        self._late_by = late_by
        self._ground, self._fix, self._figures = ground, fix, figures
        self._turns = [Turn(fix.turn_rate), *(motion.turn for motion in unseen)]
        moving = [fix.travel] if fix.travel.speed > AT_REST_M_S else []
        self._under_way = _fastest_each_way([*moving, *(m.travel(fix.heading) for m in unseen)])

    def shares(self, wanted: Motion, recovery_speed: float) -> tuple[float, float]:
        """The most travel and turning that pass. A turn is kept so as to turn away."""
        travel, best = wanted.travel(self._fix.heading), (0.0, 0.0, 0.0)
        for turn in (1.0, 0.5, 0.0) if wanted.turn.rate else (1.0,):
            speed = self._top_allowed(travel, wanted.turn.times(turn), recovery_speed)
            if speed is None:
                continue
            go = 1.0 if speed >= travel.speed else speed / travel.speed
            # A car cannot turn without going.
            worth = go * (0.5 + turn) if self._figures.turn_radius else go + turn
            best = max(best, (worth, go, turn), key=lambda each: each[0])
            if go == 1.0:
                break
        return best[1:]

    def must_stop(self) -> bool:
        """Whether a stop that is sent now only just ends in the clear."""
        travel = self._fix.travel
        # One that is only setting off has yet to show which way.
        slow = AT_REST_M_S * (2 if travel.spread > CLEAR_COURSE_DEG else 1)
        return travel.speed > slow and self._spare(travel, self._turns) < 0

    def _spare(self, travel: Travel, turns: list[Turn], extra: float = 0.0) -> float:
        """The room that is left after a stop from `travel`, counted up to `extra`."""
        needed = self._figures.stopping_distance(travel.speed, self._fix.age + self._late_by)
        room = self._room(travel, turns, needed + extra, under_way=True)
        return extra if room >= needed + extra else room - needed

    def _top_allowed(self, travel: Travel, turn: Turn, recovery_speed: float) -> float | None:
        """The speed to allow along `travel`; None if the vehicle must do nothing but stop."""
        figures, turns = self._figures, [*self._turns, turn]
        if (way_in := self._ground.way_in) is not None:
            return recovery_speed if self._leads_in(travel, turn, way_in, recovery_speed) else 0.0
        allowed = travel.speed
        for each in self._under_way:
            apart = abs(wrap_degrees(each.bearing - travel.bearing)) - each.spread - travel.spread
            spare = self._spare(each, turns, extra=travel.speed * figures.hold)
            if spare < 0 and (apart < OPPOSED_DEG or turn.rate):
                return None
            if spare < 0:  # It brakes no worse than a stop would, and a current needs it.
                allowed = min(allowed, recovery_speed)
            elif apart < 90:  # The setpoint may carry this motion further.
                allowed = min(allowed, spare / figures.hold)
        after = self._fix.age + figures.hold
        needed = figures.stopping_distance(travel.speed, after)
        room = self._room(travel, turns, needed)
        if room >= needed:
            return allowed
        # A car that goes less far also turns less far, which may keep it clear of the edge.
        arcs = [math.radians(angle) * figures.turn_radius * TIGHTER for angle in SHORT_ARCS_DEG]
        room = max([room, *(self._room(travel, turns, arc) for arc in arcs if room < arc < needed)])
        return min(allowed, figures.speed_within(room, after))

    def _room(
        self, travel: Travel, turns: list[Turn], needed: float, under_way: bool = False
    ) -> float:
        figures = self._figures
        seconds = figures.turning_time(travel.speed, self._fix.age)
        left, right = figures.swing(turns, seconds, needed)
        if not figures.turn_radius:  # It loses nothing by this, since it can turn on the spot.
            left = right = max(left, right)
        bearing, spread = travel.bearing + (right - left) / 2, travel.spread + (left + right) / 2
        return self._ground.room(bearing, spread, needed, under_way)

    def _leads_in(self, travel: Travel, turn: Turn, way_in: float, speed: float) -> bool:
        figures, error = self._figures, wrap_degrees(travel.bearing - way_in)
        after = self._fix.age + figures.hold
        left, right = figures.swing([turn], after, figures.stopping_distance(speed, after))
        to_left = TURNING_IN_DEG if right and not left else WAY_IN_DEG
        to_right = TURNING_IN_DEG if left and not right else WAY_IN_DEG
        return (
            -to_left <= error - left - travel.spread and error + right + travel.spread <= to_right
        )


def _fastest_each_way(travels: list[Travel]) -> list[Travel]:
    fastest: dict[tuple[int, float], Travel] = {}
    for travel in sorted(travels):
        if travel.speed:
            fastest[round(travel.bearing), travel.spread] = travel
    return list(fastest.values())
