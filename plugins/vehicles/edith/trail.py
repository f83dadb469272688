"""The path just travelled, kept for backtracking (section 2.2)."""

import numpy as np

from .follower import SAME_KNOT_S
from .kinematics import Knots
from .machine import Configuration
from .routes import Router, Stretch

MAX_KNOTS = 20_000
MAX_STRETCHES = 100
SAME_PLACE_S = 1e-4
LOST_BEYOND_S = 0.5
"""A boom that rests this far from the trail got there by a way that we did not see."""


class Trail:
    """Unbroken stretches, oldest first. The last ends where the boom rests."""

    def __init__(self, router: Router) -> None:
        self._router, self._speeds = router, np.array(router.machine.speeds)
        self._stretches: list[tuple[Knots, Knots]] = []
        """The knots of each, and the metres that the flange had covered at each knot."""
        self.unsettled = False
        """The last stretch may run on past the boom."""

    @property
    def metres(self) -> float:
        return sum(float(metres[-1]) for _, metres in self._stretches)

    def __len__(self) -> int:
        return len(self._stretches)

    def extend(self, knots: Knots) -> None:
        if self._stretches and self._gaps(self._stretches[-1][0][-1:], knots[0])[0] > 0.01:
            self._stretches.clear()
        self._push(knots)
        self.unsettled = True
        while len(self) > MAX_STRETCHES or sum(len(k) for k, _ in self._stretches) > MAX_KNOTS:
            del self._stretches[0]

    def retract(self, stretches_left: int, knots_passed: int) -> None:
        """The boom has gone back to this many stretches, and over some knots of the last."""
        del self._stretches[stretches_left:]
        if self._stretches:
            knots = self._stretches.pop()[0]
            self._push(knots[: len(knots) - knots_passed])
        self.unsettled = True

    def settle(self, joints: Configuration) -> None:
        """Cut the end off, at the place where the boom has come to rest."""
        self.unsettled = False
        if not self._stretches:
            return
        knots = self._stretches[-1][0]
        gaps = self._gaps(knots, np.array(joints))
        if gaps[-1] < SAME_PLACE_S:
            return
        # Searched from the end, since a path can pass one place twice.
        receding = np.flatnonzero(np.diff(gaps) < 0)
        nearest = int(receding[-1]) + 1 if len(receding) else 0
        self._stretches.pop()
        if gaps[nearest] > LOST_BEYOND_S:
            self._stretches.clear()
            return
        edge = min(nearest, len(knots) - 2)
        onwards = (knots[edge + 1] - knots[edge]) / self._speeds**2
        passed = nearest + int(np.dot(joints - knots[nearest], onwards) > 0)
        if nearest or (passed and gaps[0] >= SAME_PLACE_S):
            self._push(np.vstack((knots[:passed], joints)))
        else:  # It is back at the start of this stretch, or was pushed further.
            self.settle(joints)

    def way_back(self, metres: float, moves: int | None, speed: float) -> list[Stretch]:
        route: list[Stretch] = []
        for knots, covered in self._stretches[::-1][:moves]:
            knots, covered = knots[::-1], covered[-1] - covered[::-1]
            if covered[-1] > metres:
                end = [np.interp(metres, covered, joint) for joint in knots.T]
                knots = np.vstack((knots[covered < metres], end))
            route.append(Stretch(knots, 1.0, speed))
            metres -= float(covered[-1])
            if metres <= 0:
                break
        return route

    def _push(self, knots: Knots) -> None:
        moved = np.abs(np.diff(knots, axis=0) / self._speeds).max(axis=1) > 2 * SAME_KNOT_S
        knots = knots[np.concatenate(([True], moved))]
        if len(knots) > 1:
            steps = np.linalg.norm(np.diff(self._router.kinematics.flanges(knots), axis=0), axis=1)
            self._stretches.append((knots, np.concatenate(([0.0], np.cumsum(steps)))))

    def _gaps(self, knots: Knots, joints: Knots) -> Knots:
        gaps: Knots = np.linalg.norm((knots - joints) / self._speeds, axis=1)
        return gaps
