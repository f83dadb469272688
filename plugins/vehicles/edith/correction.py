"""Shifting a path sideways while it runs, by the operator's stick (appendix B). Limits are ours.

In the plane a complex number is a shift or a speed, north + i east.
"""

from collections.abc import Callable

import numpy as np

from gateway.sdk import Refused

from .clearance import SPARE_M
from .follower import Follower, lead_s
from .kinematics import Knots, Tool
from .machine import ACROSS_PATH, Configuration
from .protocol import SetPoint
from .routes import Router, Stretch

MAX_CORRECTION_M = 0.1
CORRECTING_SHARE = 0.15
PATH_SHARE = 0.75
"""Of a joint's full speed: what the correction may take, and what a corrected path may."""
CRUMB_SPACING_S = 0.01
_INSTANT_S = 1e-3


class Correction:
    """The shift of one run. Each shifted set point is checked as a jog's is."""

    def __init__(
        self, router: Router, frozen: int, shift: complex, wanted: Callable[[], complex]
    ) -> None:
        self.router, self._frozen, self.wanted = router, frozen, wanted
        self.shift, self.rate = shift, 0j
        self._blocked: complex | None = None
        self.obstacle = ""
        """Why it has stopped growing against the operator's wish."""

    def shifted(self, joints: Configuration, more: complex = 0j) -> Configuration:
        return self.router.kinematics.shifted(joints, self.shift + more, self._frozen)

    def apply(self, point: SetPoint, wanted: complex, seconds: float, tool: Tool) -> SetPoint:
        """Raises `Refused` if the path cannot go on, even with no more correction."""
        if wanted and wanted != self._blocked:
            try:
                rate = self._towards(point, wanted, seconds)
                ahead = abs(self.shift + rate * (seconds + lead_s(CORRECTING_SHARE)))
                if ahead > max(MAX_CORRECTION_M, abs(self.shift)):
                    raise Refused(f"a correction is at most {MAX_CORRECTION_M:g} m")
                return self._step(point, rate, seconds, tool, SPARE_M)
            except Refused as refusal:
                self._blocked, self.obstacle = wanted, str(refusal)
        elif not wanted:
            self._blocked = None
        return self._step(point, self._towards(point, 0j, seconds), seconds, tool, 0.0)

    def _towards(self, point: SetPoint, goal: complex, seconds: float) -> complex:
        here = self.shifted(point.position)

        def within(rate: complex, share: float) -> complex:
            soon = self.shifted(point.position, rate * _INSTANT_S)
            needed = self.router.machine.seconds_apart(here, soon) / _INSTANT_S
            return rate if needed <= share else rate * share / needed

        change = within(goal, CORRECTING_SHARE) - self.rate
        return self.rate + within(change, ACROSS_PATH * seconds)

    def _step(
        self, point: SetPoint, rate: complex, seconds: float, tool: Tool, spare: float
    ) -> SetPoint:
        router, moved = self.router, (self.rate + rate) / 2 * seconds
        position = self.shifted(point.position, moved)
        soon = tuple(p + v * _INSTANT_S for p, v in zip(*point[:2], strict=True))
        later = self.shifted(soon, moved + rate * _INSTANT_S)
        velocity = tuple((b - a) / _INSTANT_S for a, b in zip(position, later, strict=True))
        lead = lead_s(router.machine.share_of_full_speed(velocity))
        rest = self.shifted(point.rest, moved + rate * lead)
        router.kinematics.require_regular(rest, self._frozen)
        router.machine.require_in_range(rest, position)
        router.clearance.require(np.array((position, rest)), tool, spare)
        self.shift, self.rate = self.shift + moved, rate
        return SetPoint(position, velocity, rest)


class Corrected:
    """A follower's set points, shifted. While there is no correction it changes nothing."""

    def __init__(
        self, follower: Follower, stretch: Stretch, correction: Correction, *, last: bool
    ) -> None:
        self._follower, self._correction, self._last = follower, correction, last
        self._tool, self._machine = stretch.tool, correction.router.machine
        start = stretch.backwards().end
        self._point = SetPoint(start, (0.0,) * len(start), start)
        self._rest = correction.shifted(start)
        self._crumbs = [self._rest] if correction.shift else []

    @property
    def done(self) -> bool:
        return self._follower.done and not (self._last and self._correction.rate)

    def covered(self, ahead: float = 0.0) -> Knots:
        if not self._crumbs:
            return self._follower.covered(ahead)
        return np.array([*self._crumbs, self._rest])

    def advance(self, seconds: float) -> SetPoint:
        follower, correction = self._follower, self._correction
        wanted = 0j if follower.done else correction.wanted()
        if wanted and not self._crumbs:
            passed = follower.covered()[: follower.knots_passed + 1]
            self._crumbs = [*map(tuple, passed.tolist()), self._point.position]
            self._rest = self._point.rest
        if not follower.done:
            self._point = follower.advance(seconds)
        if not self._crumbs:
            return self._point
        point = correction.apply(self._point, wanted, seconds, self._tool)
        # Shifted towards a singularity, the same path asks more of the joints.
        planned, asked = (
            self._machine.share_of_full_speed(p.velocity) for p in (self._point, point)
        )
        follower.ceiling = PATH_SHARE * min(1.0, (planned + CORRECTING_SHARE) / max(asked, 1e-9))
        self._rest = point.rest
        if self._machine.seconds_apart(self._crumbs[-1], point.position) > CRUMB_SPACING_S:
            self._crumbs.append(point.position)
        return point
