"""The low level's set point between telegrams, and after the last one."""

from collections.abc import Sequence

from .machine import ALONG_PATH, Configuration
from .protocol import PERIOD_S, SILENCE_S, SetPoint

LONGEST_LEAD_S = 1.0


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

    def halt(self, now: float) -> None:
        self._coast = min(self._coast, max(0.0, now - self._at))

    def ended(self, now: float) -> bool:
        return now - self._at >= 2 * self._lead - self._coast

    def sample(self, now: float) -> tuple[Configuration, Configuration]:
        """Positions and velocities."""
        positions, velocities, rests = self._point
        if self.ended(now):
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
