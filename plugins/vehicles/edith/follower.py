"""Travelling along a stretch within the joints' speeds and accelerations.

Distance is in seconds of travel at full speed, so a speed is the busiest joint's share of its own.
"""

import bisect
import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .kinematics import Knots
from .machine import ACROSS_PATH, ALONG_PATH, Configuration
from .protocol import PERIOD_S, SILENCE_S, SetPoint
from .routes import Router, Stretch

SAME_KNOT_S = 1e-6
CORNER_SPEED = 0.008
"""So slow that turning right round within one period is within the acceleration."""
HALT_BEND_DEG = 30
LANDING_S = 0.15
"""The last of the speed fades with this time constant, so that the servos do not overshoot."""
TOUCHDOWN_SPEED = 0.001
EASING_S = 0.08
"""Likewise for the last of the acceleration, so that they do not overshoot a speed."""


@dataclass
class Pace:
    """The operator's shares of the programmed speed and of the joints' acceleration."""

    override: float = 1.0
    acceleration: float = 1.0


class Source(Protocol):
    """Something that gives set points, from rest to rest."""

    @property
    def done(self) -> bool: ...
    def advance(self, seconds: float) -> SetPoint: ...
    def covered(self, ahead: float = 0.0) -> Knots:
        """The path from its start through its latest rest point, and what it knows of `ahead`."""


def lead_s(speed: float) -> float:
    """How far ahead the rest point lies, in seconds at the present speed."""
    return SILENCE_S + speed / (2 * ALONG_PATH)


def eased(change: float, ramp: float, seconds: float) -> float:
    """How much of a wanted change of speed to make in this period."""
    return min(change, ramp * seconds, max(change * seconds / EASING_S, TOUCHDOWN_SPEED))


class Follower:
    """Each knot is rounded by a parabola, so that the joints' velocities are continuous."""

    def __init__(self, stretch: Stretch, router: Router, pace: Pace) -> None:
        speeds = np.array(router.machine.speeds)
        moved = np.abs(np.diff(stretch.knots, axis=0) / speeds).max(axis=1) > SAME_KNOT_S
        knots = self._knots = stretch.knots[np.concatenate(([True], moved))]
        steps = np.diff(knots, axis=0)
        lengths = np.abs(steps / speeds).max(axis=1)
        starts = np.concatenate(([0.0], np.cumsum(lengths)))
        self._slopes = steps / lengths[:, None]
        self._directions = steps / speeds / np.linalg.norm(steps / speeds, axis=1)[:, None]
        self._turns = np.zeros_like(knots)
        self._turns[1:-1] = np.diff(self._slopes, axis=0)
        reaches = np.zeros(len(knots))
        reaches[1:-1] = np.minimum(lengths[:-1], lengths[1:]) / 2

        metres = router.metres(knots, stretch.tool)
        cruise = stretch.flange_speed * lengths / np.maximum(metres, 1e-12)
        cruise = np.minimum(cruise, stretch.joint_speed)
        sharpness = np.maximum(np.abs(self._turns / speeds).max(axis=1), 1e-12)
        limits = np.maximum(np.sqrt(2 * ACROSS_PATH * reaches / sharpness), CORNER_SPEED)
        limits[:-1] = np.minimum(limits[:-1], cruise)
        limits[[0, -1]] = 1.0
        # A speed v at distance s can still meet every limit ahead if v² + 2as is within this.
        self._ramp = ALONG_PATH * pace.acceleration
        budgets = limits**2 + 2 * self._ramp * (starts - reaches)
        self._budgets: list[float] = np.minimum.accumulate(budgets[::-1])[::-1].tolist()

        self._starts: list[float] = starts.tolist()
        self._reaches: list[float] = reaches.tolist()
        self._cruise: list[float] = cruise.tolist()
        self._limits: list[float] = limits.tolist()
        self._pace = pace
        self._length: float = self._starts[-1]
        self._distance: float = 0.0
        self._speed: float = 0.0
        self._rest_at = 0.0
        self.ceiling = 1.0
        """A share of full speed to keep under for now."""
        self.done = len(knots) < 2

    @property
    def fraction(self) -> float:
        return 1.0 if self.done else self._distance / self._length

    @property
    def knots_passed(self) -> int:
        return self._edge(self._distance)

    def covered(self, ahead: float = 0.0) -> Knots:
        """Not past a place ahead where it turns back: the boom would seem to have been there."""
        first, last = self._edge(self._rest_at), self._edge(self._rest_at + ahead)
        if last > first:
            back = np.flatnonzero(
                self._directions[first : last + 1] @ self._directions[first] < -0.5
            )
            last = first + int(back[0]) - 1 if len(back) else last
        return self._knots[: last + 2]

    def advance(self, seconds: float) -> SetPoint:
        before, ramp = self._speed, self._ramp
        allowed = self._allowed(min(self._distance + before * seconds, self._length))
        if allowed > before:
            # While this computer was held up, the low level did not speed up either.
            self._speed += eased(allowed - before, ramp, min(seconds, 2 * PERIOD_S))
        else:  # A little more than was planned makes up for deciding only once a period.
            self._speed = max(allowed, before - 1.05 * ramp * seconds)
        self._distance += (before + self._speed) / 2 * seconds
        if self._distance >= self._length:
            self._distance, self._speed, self.done = self._length, 0.0, True
        self._rest_at = self._rest_distance()
        position, slope = self._at(self._distance)
        return SetPoint(position, tuple(s * self._speed for s in slope), self._at(self._rest_at)[0])

    def _rest_distance(self) -> float:
        """Short of any bend too sharp for the low level's parabola. The speed allows for that."""
        distance = min(self._distance + self._speed * lead_s(self._speed), self._length)
        first = self._edge(self._distance)
        ahead = self._directions[first : self._edge(distance) + 1]
        bent = np.flatnonzero(ahead @ ahead[0] < math.cos(math.radians(HALT_BEND_DEG)))
        if not len(bent):
            return distance
        shortest = self._distance + self._speed * (PERIOD_S + self._speed / (2 * ALONG_PATH))
        return min(distance, max(self._starts[first + int(bent[0])], shortest))

    def _allowed(self, distance: float) -> float:
        """The speed to have at this distance ahead, with regard to every knot on the way."""
        edge, ramp = self._edge(distance), self._ramp
        soft = ramp * LANDING_S
        landing = math.sqrt(2 * ramp * (self._length - distance) + soft**2) - soft
        knot = self._edge(self._distance)
        knot += self._distance >= self._starts[knot] + self._reaches[knot]
        corners = 1.0
        while knot < len(self._starts) - 1 and self._starts[knot] - self._reaches[knot] <= distance:
            corners = min(corners, self._limits[knot])
            knot += 1
        beyond = math.sqrt(max(self._budgets[knot] - 2 * ramp * distance, CORNER_SPEED**2))
        cruise = self._cruise[edge] * self._pace.override
        return min(cruise, self.ceiling, corners, beyond, landing + TOUCHDOWN_SPEED)

    def _at(self, distance: float) -> tuple[Configuration, list[float]]:
        edge = self._edge(distance)
        slope = self._slopes[edge]
        position = self._knots[edge] + slope * (distance - self._starts[edge])
        if (knot := self._rounding(distance, edge)) is not None:
            reach = self._reaches[knot]
            inside = reach - abs(distance - self._starts[knot])
            position = position + self._turns[knot] * (inside**2 / (4 * reach))
            slope = slope + self._turns[knot] * (inside / (2 * reach) * (1 if knot > edge else -1))
        return tuple(position.tolist()), slope.tolist()

    def _edge(self, distance: float) -> int:
        return max(0, min(bisect.bisect_right(self._starts, distance), len(self._starts) - 1) - 1)

    def _rounding(self, distance: float, edge: int) -> int | None:
        """The knot on whose parabola this distance lies."""
        for knot in (edge, edge + 1):
            if abs(distance - self._starts[knot]) < self._reaches[knot]:
                return knot
        return None
