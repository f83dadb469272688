"""Joystick motion: by joint, resolved, and reconfiguration (sections 8.2 and 9.3)."""

import cmath
import contextlib
import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from gateway.sdk import Refused

from .clearance import SPARE_M
from .follower import Pace, eased, lead_s
from .kinematics import FLANGE, Knots, Place, Tool
from .machine import ACROSS_PATH, ALONG_PATH, Configuration
from .protocol import SetPoint
from .routes import Router

CRUMB_SPACING_S = 5e-4
MAX_CRUMBS = 6000
_INSTANT_S = 1e-4


class Jog(NamedTuple):
    """What the operator asks for."""

    space: Literal["joints", "world", "tool"] = "joints"
    rates: tuple[float, ...] = ()
    """One for each joint; or the flange's two speeds, its turn, and the frozen joint's own rate.

    So reconfiguration is a resolved jog in which only the frozen joint has a rate.
    """
    frozen: int = 0
    tool: Tool = FLANGE

    @property
    def kind(self) -> tuple[str, int, Tool]:
        return self.space, self.frozen, self.tool


class Jogger:
    """Follows one kind of jog, and ends at rest once the operator wants another or none.

    It speeds up only while its rest point is reachable, so it halts short of any limit.
    """

    def __init__(
        self, start: Configuration, wanted: Callable[[], Jog], router: Router, pace: Pace
    ) -> None:
        self._wanted, self._clearance, self._pace = wanted, router.clearance, pace
        self._kind = wanted()
        self._machine = router.machine
        self._kinematics = router.with_tool(self._kind.tool).kinematics
        self.position = self._rest = start
        self._elbow = self._kinematics.elbow(start, self._kind.frozen)
        self._still = self._rates = (0.0,) * len(self._kind.rates)
        self._crumbs = deque([start], maxlen=MAX_CRUMBS)
        self._blocked_jog: Jog | None = None
        self.obstacle = ""
        """Why it has halted against the operator's wish."""
        self.done = False

    def look_ahead(self, seconds: float) -> list[Configuration]:
        """Where the jog leads in this time, short of any limit. Raises if it cannot even begin."""
        if self._kind.space != "joints":
            self._kinematics.require_regular(self.position, self._kind.frozen)
        rates = self._within_limits(self._kind.rates)
        ahead = [self._checked(rates, 0.01)]
        self._require_clear(ahead[0])
        with contextlib.suppress(Refused):
            for part in range(1, 9):
                ahead.append(self._checked(rates, seconds * part / 8))
        return ahead

    def covered(self, ahead: float = 0.0) -> Knots:
        halt = np.linspace(self.position, self._rest, 2)
        with contextlib.suppress(Refused):
            lead = self._lead(self._rates)
            halt = np.array([self._checked(self._rates, lead * part / 4) for part in range(5)])
        return np.vstack((np.array(self._crumbs), halt))

    def advance(self, seconds: float) -> SetPoint:
        jog = self._wanted()
        mine = any(jog.rates) and jog.kind == self._kind.kind
        rates = None
        if mine and jog != self._blocked_jog:
            self.obstacle = ""
            try:
                goal = self._within_limits([rate * self._pace.override for rate in jog.rates])
                rates = self._towards(goal, seconds)
                self._require_clear(self._checked(rates, seconds + self._lead(rates)))
            except Refused as refusal:
                rates, self._blocked_jog, self.obstacle = None, jog, str(refusal)
        rates = rates or self._towards(self._still, seconds)
        mean = [(old + new) / 2 for old, new in zip(self._rates, rates, strict=True)]
        self.position, self._rates = self._after(self.position, mean, seconds), rates
        with contextlib.suppress(Refused):  # The rest point before this one still holds.
            self._rest = self._checked(rates, self._lead(rates))
        if not any(rates):
            self._rest, self.done = self.position, not mine
        if self._machine.seconds_apart(self._crumbs[-1], self.position) > CRUMB_SPACING_S:
            self._crumbs.append(self.position)
        return SetPoint(self.position, self._velocity(self.position, rates), self._rest)

    def _within_limits(self, rates: Sequence[float]) -> tuple[float, ...]:
        """Scaled as a whole, so that the direction is kept, to what suits here and ahead."""
        share, scale = self._machine.share_of_full_speed, 1.0
        for joints in (self.position, self._rest):
            velocity = self._velocity(joints, rates)
            if speed := share(velocity):
                moment = 0.01 / max(speed, 1.0)
                later = self._velocity(self._after(joints, rates, moment), rates)
                curving = self._machine.seconds_apart(velocity, later) / moment
                scale = min(scale, 1 / speed, math.sqrt(ACROSS_PATH / max(curving, 1e-9)))
        return tuple(rate * scale for rate in rates)

    def _towards(self, goal: Sequence[float], seconds: float) -> Configuration:
        share, here = self._machine.share_of_full_speed, self.position
        change = [new - old for new, old in zip(goal, self._rates, strict=True)]
        slowing = sum(c * rate for c, rate in zip(change, self._rates, strict=True)) < 0
        needed = share(self._velocity(here, change))
        allowed = eased(needed, ALONG_PATH * (1 if slowing else self._pace.acceleration), seconds)
        if needed <= allowed:
            return tuple(goal)
        return tuple(r + c * allowed / needed for r, c in zip(self._rates, change, strict=True))

    def _lead(self, rates: Sequence[float]) -> float:
        share = self._machine.share_of_full_speed
        return lead_s(max(share(self._velocity(at, rates)) for at in (self.position, self._rest)))

    def _checked(self, rates: Sequence[float], seconds: float) -> Configuration:
        joints = self._after(self.position, rates, seconds)
        if self._kind.space != "joints":
            self._kinematics.require_regular(joints, self._kind.frozen)
        self._machine.require_in_range(joints, self.position)
        return joints

    def _require_clear(self, joints: Configuration) -> None:
        self._clearance.require(np.array((self.position, joints)), self._kind.tool, SPARE_M)

    def _velocity(self, joints: Configuration, rates: Sequence[float]) -> Configuration:
        if self._kind.space == "joints":
            return tuple(rates)
        later = self._after(joints, rates, _INSTANT_S)
        return tuple((b - a) / _INSTANT_S for a, b in zip(joints, later, strict=True))

    def _after(
        self, joints: Configuration, rates: Sequence[float], seconds: float
    ) -> Configuration:
        if not any(rates):
            return joints
        if self._kind.space == "joints":
            return tuple(at + rate * seconds for at, rate in zip(joints, rates, strict=True))
        frozen, place = self._kind.frozen, self._kinematics.place(joints)
        shift, turn = complex(rates[0], rates[1]) * seconds, rates[2] * seconds
        if self._kind.space == "tool":
            shift *= cmath.rect(1, math.radians(place.heading + turn / 2))
        place = Place(place.north + shift.real, place.east + shift.imag, place.heading + turn)
        given = (*joints[:frozen], joints[frozen] + rates[3] * seconds, *joints[frozen + 1 :])
        return self._kinematics.solve(place, given, frozen, self._elbow)
