"""The geometry of a move: closely spaced configurations, each of them checked. No timing."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gateway.sdk import Refused

from .clearance import Clearance
from .kinematics import FLANGE, Elbow, Kinematics, Knots, Place, Tool
from .machine import YAWS, Configuration, Machine

KNOT_SPACING_S = 0.1
"""Of travel at full speed. It keeps the flange within about 0.1 mm of a straight line."""
SKETCH_SPACING_S = 0.8
"""Enough to tell at once whether and where a long line can go."""
LEVER_M = 0.5
"""Pitch, roll and a work unit's turning joints count as moving a point this far out."""
ELBOW_RATIO = 8
"""An elbow outruns the flange by less than this on any line that keeps off a singularity."""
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
    """In metres as `Router.metres` counts them."""
    tool: Tool = FLANGE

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

    def __init__(
        self, machine: Machine, kinematics: Kinematics, spacing: float = KNOT_SPACING_S
    ) -> None:
        self.machine, self.kinematics, self._spacing = machine, kinematics, spacing
        self._levers = [
            math.radians(LEVER_M) if axis.unit == "deg" else 1.0 for axis in machine.axes[4:]
        ]

    @functools.cached_property
    def clearance(self) -> Clearance:
        return Clearance(self.kinematics)

    def with_tool(self, tool: Tool) -> "Router":
        if tool == self.kinematics.tool:
            return self
        return Router(self.machine, Kinematics(self.kinematics.options, tool), self._spacing)

    def sketching(self) -> "Router":
        return Router(self.machine, self.kinematics, SKETCH_SPACING_S)

    def metres(self, knots: Knots, tool: Tool = FLANGE) -> Knots:
        """From each knot to the next: the flange's travel, unless something else moves more.

        So a speed or a distance also holds for a roll, a gripper and a reconfiguration.
        """
        flange = np.linalg.norm(np.diff(self.kinematics.flanges(knots), axis=0), axis=1)
        corners = np.abs(np.diff(self.kinematics.outlines(knots, tool), axis=0))
        elbows = corners[:, :4].max(axis=1) - ELBOW_RATIO * flange
        wrist = (np.abs(np.diff(knots[:, 4:], axis=0)) * self._levers).max(axis=1)
        metres: Knots = np.max((flange, corners[:, 5], elbows, wrist), axis=0)
        return metres

    def by_joint(self, start: Configuration, end: Configuration, speed: float) -> Stretch:
        self.machine.require_in_range(end, start)
        edges = math.ceil(self.machine.seconds_apart(start, end) / KNOT_SPACING_S)
        return Stretch(np.linspace(start, end, max(edges, 1) + 1), speed, tool=self.kinematics.tool)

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
                "straight line; only a move by joint, which swings the boom wide, can change it"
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
            stretches.append(Stretch(np.array(knots), 1.0, speed, self.kinematics.tool))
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
            apart = self.machine.seconds_apart(knots[-1], joints) / self._spacing
            stride = min(1 / 16, (ahead - done) * 0.9 / max(apart, 0.5))
            if apart <= 1:
                knots.append(joints)
                done = ahead
            elif stride < 1e-9:
                raise Refused("singularity: a joint would have to jump")


def seconds_along(knots: Knots, machine: Machine) -> Knots:
    """From the first knot to each, in seconds of travel at full speed."""
    lengths = np.abs(np.diff(knots, axis=0) / machine.speeds).max(axis=1)
    return np.concatenate(([0.0], np.cumsum(lengths)))


def all_knots(route: Sequence[Stretch]) -> Knots:
    return np.vstack([stretch.knots for stretch in route])


def require_clear(router: Router, route: Sequence[Stretch], spare: float = 0.0) -> None:
    if route:
        router.clearance.require(all_knots(route), route[0].tool, spare)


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
