"""The path just travelled, kept for backtracking (section 2.2)."""

import copy
from collections.abc import Iterable

import numpy as np

from .contact import Contact, eased_off
from .follower import SAME_KNOT_S
from .kinematics import Knots
from .machine import Configuration
from .routes import Router, Stretch

MAX_KNOTS = 20_000
MAX_STRETCHES = 100
SAME_PLACE_S = 1e-4
SAME_PASS_S = 0.15
"""Two passes over one place differ by no more, given the spacing of their knots."""
LOST_BEYOND_S = 0.5
"""A boom that rests this far from the trail got there by a way that we did not see."""


class Trail:
    """Unbroken stretches, oldest first. The last ends where the boom rests."""

    def __init__(self, router: Router) -> None:
        self._router, self._speeds = router, np.array(router.machine.speeds)
        self._stretches: list[tuple[Knots, Knots]] = []
        """The knots of each, and the metres that had been covered at each knot."""
        self.unsettled = False
        """The last stretch may run on past the boom."""
        self.contact: Contact | None = None
        """What the boom has been pressed against, until it has come free."""
        self._struck: Contact | None = None
        self._retracing = False

    @property
    def metres(self) -> float:
        return sum(float(metres[-1]) for _, metres in self._stretches)

    def __len__(self) -> int:
        return len(self._stretches)

    @property
    def stretches(self) -> list[Knots]:
        return [knots for knots, _ in self._stretches]

    def copy(self) -> "Trail":
        twin = copy.copy(self)
        twin._stretches = list(self._stretches)
        return twin

    def restore(self, stretches: Iterable[Knots], contact: Contact | None) -> None:
        self._stretches = []
        for knots in stretches:
            self._push(knots)
        self.contact, self.unsettled = contact, True

    def strike(self, contact: Contact) -> None:
        """A force limit has ended the run. It counts once the boom has come to rest."""
        self._struck = contact

    def extend(self, knots: Knots) -> None:
        if self._stretches and self._gaps(self._stretches[-1][0][-1:], knots[0])[0] > 0.01:
            self._stretches.clear()
            self.contact = None
        self._push(knots)
        self.unsettled, self._retracing = True, False
        while len(self) > MAX_STRETCHES or sum(len(k) for k, _ in self._stretches) > MAX_KNOTS:
            del self._stretches[0]
            if self.contact:
                self.contact = self.contact._replace(junction=max(0, self.contact.junction - 1))

    def retract(self, stretches_left: int, knots_passed: int) -> None:
        """The boom has gone back to this many stretches, and over some knots of the last."""
        del self._stretches[stretches_left:]
        if self._stretches:
            knots = self._stretches.pop()[0]
            self._push(knots[: len(knots) - knots_passed])
        self.unsettled = self._retracing = True

    def settle(self, joints: Configuration) -> None:
        """The boom has come to rest here."""
        self.unsettled = False
        self._cut_at(joints)
        struck, self._struck = self._struck, None
        # What blocks the way back lies on the trail itself, and no easing can lead around it.
        if struck and not self._retracing:
            self.contact = struck._replace(deepest=joints[struck.axis], junction=len(self))
        elif self.contact:
            self.contact = self._ease_off(self.contact, joints) if self._stretches else None

    def moves_back_to(self, joints: Configuration) -> int | None:
        """How many moves `backtrack` must take to end at this place."""
        for moves, knots in enumerate(self.stretches[::-1], 1):
            if (np.abs(knots[0] - joints) <= self._router.machine.tolerances).all():
                return moves
        return None

    def _ease_off(self, contact: Contact, joints: Configuration) -> Contact | None:
        """Returns the contact if the boom still presses on it."""
        stretches, axis = self.stretches, contact.axis
        gone_at = contact.depth(contact.deepest) + self._router.machine.tolerances[axis]
        for knots in stretches[contact.junction :]:
            depths = contact.depth(knots[:, axis])
            if (depths[np.minimum.accumulate(depths) >= 0] > gone_at).any():
                return None  # The boom has gone on through the place, so the obstacle has gone.
            if depths.min() < 0:
                break
        before, self._stretches, junction = self._stretches, [], 0
        for index, knots in enumerate(eased_off(stretches, contact)):
            if np.array_equal(knots, before[index][0]):
                self._stretches.append(before[index])
            else:
                self._push(knots)
            junction = len(self) if index < contact.junction else junction
        return contact._replace(junction=junction) if contact.depth(joints[axis]) > 0 else None

    def _cut_at(self, joints: Configuration) -> None:
        if not self._stretches:
            return
        knots = self._stretches[-1][0]
        gaps = self._gaps(knots, np.array(joints))
        if gaps[-1] < SAME_PLACE_S:
            return
        # Searched from the end, since a path can pass one place twice.
        receding = np.flatnonzero((np.diff(gaps) < 0) & (gaps[1:] < gaps.min() + SAME_PASS_S))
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
            self._cut_at(joints)

    def way_back(self, metres: float, moves: int | None, speed: float) -> list[Stretch]:
        route: list[Stretch] = []
        for knots, covered in self._stretches[::-1][:moves]:
            knots, covered = knots[::-1], covered[-1] - covered[::-1]
            if covered[-1] > metres:
                end = [np.interp(metres, covered, joint) for joint in knots.T]
                knots = np.vstack((knots[covered < metres], end))
            route.append(Stretch(knots, 1.0, speed))
            metres -= float(covered[-1])
            if metres <= 1e-9:
                break
        return route

    def _push(self, knots: Knots) -> None:
        moved = np.abs(np.diff(knots, axis=0) / self._speeds).max(axis=1) > 2 * SAME_KNOT_S
        knots = knots[np.concatenate(([True], moved))]
        if len(knots) > 1:
            steps = self._router.metres(knots)
            self._stretches.append((knots, np.concatenate(([0.0], np.cumsum(steps)))))

    def _gaps(self, knots: Knots, joints: Knots) -> Knots:
        gaps: Knots = np.linalg.norm((knots - joints) / self._speeds, axis=1)
        return gaps
