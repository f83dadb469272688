"""The low level's set point between telegrams, and after the last one."""

from collections.abc import Sequence
from typing import NamedTuple

from .machine import ALONG_PATH, Configuration
from .protocol import PERIOD_S, SILENCE_S, SetPoint

LONGEST_LEAD_S = 1.0
LATE_S = 1.5 * PERIOD_S
JOLT_S = 0.001
"""Of travel at full speed. A larger step of the set point is smoothed."""
MERGE_S = 0.4
MERGE_SPEED = 0.125
"""Of full speed: what a merge may add, which is short of the speed limit."""


class _Merge(NamedTuple):
    """How far the servos' set point is from the high level's. It fades out on a cubic."""

    since: float
    seconds: float
    positions: Configuration
    velocities: Configuration

    def added_to(self, state: "State", now: float) -> "State":
        part = (now - self.since) / self.seconds
        if part >= 1:
            return state
        left, span = 1 - part, self.seconds
        rows = list(zip(*state, self.positions, self.velocities, strict=True))
        return (
            tuple(p + left**2 * (dp * (1 + 2 * part) + dv * span * part) for p, _, dp, dv in rows),
            tuple(v + left * (dv * (1 - 3 * part) - 6 * dp * part / span) for _, v, dp, dv in rows),
        )


State = tuple[Configuration, Configuration]
"""Positions and velocities."""


class Interpolator:
    """Carries a set point on at its speed for a moment, then slows to its rest point.

    The slowing follows the parabola that leaves along the velocity and ends at the rest point, so
    a halt keeps to a curved path with no help from the high level.
    """

    def __init__(
        self, point: SetPoint, at: float, speeds: Sequence[float], before: "Interpolator | None"
    ) -> None:
        self._point: SetPoint = point
        self._at: float = at
        # The velocity keeps changing as it has been: in steps, it would shake the drives.
        earlier = before._point.velocity if before else (0.0,) * len(speeds)
        seconds = max(at - before._at, PERIOD_S) if before else PERIOD_S
        self._trend: list[float] = [
            (new - old) / seconds if new else 0.0
            for new, old in zip(point.velocity, earlier, strict=True)
        ]
        along = squared = 0.0
        for position, velocity, rest, speed in zip(*point, speeds, strict=True):
            along += (rest - position) * velocity / speed**2
            squared += (velocity / speed) ** 2
        # How long the rest point would take to reach at the present speed.
        self._lead = min(max(0.0, along / squared), LONGEST_LEAD_S) if squared else 0.0
        fastest = max(abs(v) / speed for v, speed in zip(point.velocity, speeds, strict=True))
        spare = max(0.0, self._lead - fastest / (2 * ALONG_PATH))
        self._coast = min(SILENCE_S, self._lead / 2, spare)
        self._speeds = speeds
        self._merge: _Merge | None = None

    def take_over(self, before: "Interpolator", now: float) -> None:
        """After a late or lost telegram the two differ. As a step, that would feel like contact."""
        self._merge = before._merge
        new = self._plain(now)
        if self._at - before._at > LATE_S or self._apart(before._plain(now)[0], new[0]) > JOLT_S:
            old = before.sample(now)
            seconds = max(MERGE_S, 1.5 * self._apart(old[0], new[0]) / MERGE_SPEED)
            positions, velocities = (
                tuple(a - b for a, b in zip(was, now_is, strict=True))
                for was, now_is in zip(old, new, strict=True)
            )
            self._merge = _Merge(now, seconds, positions, velocities)

    def _apart(self, one: Configuration, other: Configuration) -> float:
        return max(abs(a - b) / speed for a, b, speed in zip(one, other, self._speeds, strict=True))

    def halt(self, now: float) -> None:
        self._coast = min(self._coast, max(0.0, now - self._at))

    def ended(self, now: float) -> bool:
        merging = self._merge is not None and now < self._merge.since + self._merge.seconds
        return self._at_rest(now) and not merging

    def sample(self, now: float) -> State:
        return self._merge.added_to(self._plain(now), now) if self._merge else self._plain(now)

    def _at_rest(self, now: float) -> bool:
        return now - self._at >= 2 * self._lead - self._coast

    def _plain(self, now: float) -> State:
        positions, velocities, rests = self._point
        if self._at_rest(now):
            return rests, (0.0,) * len(rests)
        elapsed, coast = now - self._at, self._coast
        if elapsed <= coast:
            moved = tuple(p + v * elapsed for p, v in zip(positions, velocities, strict=True))
            since = min(elapsed, PERIOD_S)
            return moved, tuple(v + a * since for v, a in zip(velocities, self._trend, strict=True))
        lead = self._lead - coast
        # The slowing fades in and out, so that the servos do not overshoot at its end.
        part = (elapsed - coast) / (2 * lead)
        speed_left, covered = 1 - 3 * part**2 + 2 * part**3, 2 * part - 2 * part**3 + part**4
        rows = []
        for position, velocity, rest in zip(positions, velocities, rests, strict=True):
            aside = rest - position - velocity * self._lead
            rows.append(
                (
                    position + velocity * (coast + lead * covered) + aside * covered**2,
                    (velocity + 2 * aside * covered / lead) * speed_left,
                )
            )
        return tuple(row[0] for row in rows), tuple(row[1] for row in rows)
