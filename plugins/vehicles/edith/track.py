"""A route as one line, on which a place is a distance from its start.

Distances are in seconds of travel at full speed, as the follower has them.
"""

import math
from collections.abc import Sequence

import numpy as np

from .kinematics import Knots
from .machine import Configuration, Machine
from .routes import Stretch, seconds_along


class Track:
    def __init__(self, route: Sequence[Stretch], machine: Machine) -> None:
        self._tolerances = np.array(machine.tolerances)
        self._parts: list[tuple[Stretch, Knots]] = []
        self.length = 0.0
        for stretch in route:
            marks = self.length + seconds_along(stretch.knots, machine)
            self._parts.append((stretch, marks))
            self.length = float(marks[-1])

    def at(self, distance: float) -> Configuration:
        return self.between(distance, distance)[0].end

    def between(self, start: float, end: float) -> list[Stretch]:
        """The route from one distance to another, which may lie before it."""
        if start > end:
            return [stretch.backwards() for stretch in self.between(end, start)[::-1]]
        return [stretch._replace(knots=knots) for stretch, knots, _ in self._cut(start, end)]

    def nearest(
        self, joints: Configuration, hint: float, low: float = 0.0, high: float = math.inf
    ) -> tuple[float, float]:
        """The distance at which it passes these joints, and its miss in the joints' tolerances.

        A route may pass one place twice, as into a port and out. The pass nearer `hint` wins.
        """
        found = []
        for _, knots, marks in self._cut(low, high):
            knots = (knots - joints) / self._tolerances
            edges = np.diff(knots, axis=0)
            shares = -(knots[:-1] * edges).sum(axis=1) / np.maximum((edges**2).sum(axis=1), 1e-18)
            shares = shares.clip(0, 1)
            misses = np.abs(knots[:-1] + edges * shares[:, None]).max(axis=1)
            distances = marks[:-1] + np.diff(marks) * shares
            # However far from the hint, a pass within tolerance beats one that is not.
            costs = misses + np.abs(distances - hint) + 1e6 * (misses > 1)
            best = costs.argmin()
            found.append((float(costs[best]), float(distances[best]), float(misses[best])))
        return min(found)[1:]

    def _cut(self, low: float, high: float) -> list[tuple[Stretch, Knots, Knots]]:
        low, high = (min(max(end, 0.0), self.length) for end in (low, high))
        pieces = []
        for stretch, marks in self._parts:
            if marks[0] <= high and low <= marks[-1]:
                ends = max(low, marks[0]), min(high, marks[-1])
                first, last = np.array([np.interp(ends, marks, j) for j in stretch.knots.T]).T
                inner = (ends[0] < marks) & (marks < ends[1])
                knots = np.vstack((first, stretch.knots[inner], last))
                pieces.append((stretch, knots, np.hstack((ends[0], marks[inner], ends[1]))))
        return pieces
