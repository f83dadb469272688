"""The geometry of a move: closely spaced configurations, each of them checked. No timing."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gateway.sdk import Refused

from .kinematics import Elbow, Kinematics, Knots, Place
from .machine import YAWS, Configuration, Machine

KNOT_SPACING_S = 0.1
"""Of travel at full speed. It keeps the flange within about 0.1 mm of a straight line."""
JOINT_SPEED = 0.5
FLANGE_SPEED_M_S = 0.15

_Vector = Sequence[float]
"""A place, followed by a configuration of which the three free yaw joints are ignored."""


class Stretch(NamedTuple):
    """A path with no corner, travelled from rest to rest."""

    knots: Knots
    joint_speed: float = 1.0
    """Of full speed."""
    flange_speed: float = math.inf

    @property
    def end(self) -> Configuration:
        return tuple(self.knots[-1].tolist())

    def backwards(self) -> "Stretch":
        return self._replace(knots=self.knots[::-1])


class Target(NamedTuple):
    north: float
    east: float
    heading: float | None = None
    """None keeps the heading of the point before."""
    taught: Configuration | None = None
    """Where the frozen joint, pitch, roll and the work unit go on the way."""


class Router:
    """Raises `Refused`, with the cause, for a move that the boom cannot make."""

    def __init__(self, machine: Machine, kinematics: Kinematics) -> None:
        self.machine, self.kinematics = machine, kinematics

    def by_joint(self, start: Configuration, end: Configuration, speed: float) -> Stretch:
        self.machine.require_in_range(end, start)
        edges = math.ceil(self.machine.seconds_apart(start, end) / KNOT_SPACING_S)
        return Stretch(np.linspace(start, end, max(edges, 1) + 1), speed)

    def resolve(
        self, place: Place, given: Configuration, frozen: int, elbow: Elbow, start: Configuration
    ) -> Configuration:
        joints = self.kinematics.solve(place, given, frozen, elbow)
        self.kinematics.require_regular(joints, frozen)
        self.machine.require_in_range(joints, start)
        return joints

    def straight(
        self,
        start: Configuration,
        targets: Sequence[Target],
        frozen: int,
        speed: float,
        blend: float = 0.0,
        elbow: Elbow | None = None,
    ) -> list[Stretch]:
        """Lines through the targets, with the elbow kept. Corners are cut by `blend` metres."""
        self.kinematics.require_regular(start, frozen)
        present = self.kinematics.elbow(start, frozen)
        taught = [self.kinematics.elbow(t.taught, frozen) for t in targets if t.taught]
        if any(other not in (None, present) for other in (elbow, *taught)):
            raise Refused(
                f"with {YAWS[frozen]} frozen the elbow is {present}, and it cannot flip on a "
                "straight line; change it with a move by joint"
            )

        def resolve(vector: _Vector) -> Configuration:
            return self.resolve(Place(*vector[:3]), tuple(vector[3:]), frozen, present, start)

        corners = self._corners(start, targets)
        for corner in corners[1:]:
            resolve(corner)  # So that a bad target is named, and not some place on the way to it.
        stretches, here = [], start
        for curves in _rounded(corners, blend):
            knots = [here]
            try:
                for curve in curves:
                    self._sample(curve, resolve, knots)
            except Refused as refusal:
                raise Refused(f"on the way there, {refusal}") from None
            stretches.append(Stretch(np.array(knots), 1.0, speed))
            here = knots[-1]
        return stretches

    def _corners(self, start: Configuration, targets: Sequence[Target]) -> list[_Vector]:
        corners: list[_Vector] = [(*self.kinematics.place(start), *start)]
        for north, east, heading, taught in targets:
            before = corners[-1]
            if heading is None:
                heading = before[2]
            elif taught is None:
                heading = before[2] + math.remainder(heading - before[2], 360)
            corners.append((north, east, heading, *(taught or before[3:])))
        return corners

    def _sample(
        self,
        curve: Sequence[_Vector],
        resolve: Callable[[_Vector], Configuration],
        knots: list[Configuration],
    ) -> None:
        done, stride = 0.0, 1 / 16
        while done < 1:
            ahead = min(1.0, done + stride)
            joints = resolve(_bezier(curve, ahead))
            apart = self.machine.seconds_apart(knots[-1], joints) / KNOT_SPACING_S
            stride = min(1 / 16, (ahead - done) * 0.9 / max(apart, 0.5))
            if apart <= 1:
                knots.append(joints)
                done = ahead
            elif stride < 1e-9:
                raise Refused("singularity: a joint would have to jump")


def _rounded(corners: list[_Vector], blend: float) -> list[list[Sequence[_Vector]]]:
    """For each stretch, the control points of its lines and parabolas."""
    lengths = [math.dist(a[:2], b[:2]) for a, b in itertools.pairwise(corners)]
    stretches: list[list[Sequence[_Vector]]] = [[]]
    here = corners[0]
    for index, corner in enumerate(corners[1:-1]):
        before, after = lengths[index], lengths[index + 1]
        cut = min(blend, before / 2, after / 2)
        if cut < 1e-3:
            stretches[-1].append((here, corner))
            stretches.append([])
            here = corner
        else:
            entry = _bezier((corner, corners[index]), cut / before)
            leaving = _bezier((corner, corners[index + 2]), cut / after)
            stretches[-1] += [(here, entry), (entry, corner, leaving)]
            here = leaving
    stretches[-1].append((here, corners[-1]))
    return stretches


def _bezier(points: Sequence[_Vector], share: float) -> _Vector:
    while len(points) > 1:
        points = [
            [a + (b - a) * share for a, b in zip(one, other, strict=True)]
            for one, other in itertools.pairwise(points)
        ]
    return points[0]
