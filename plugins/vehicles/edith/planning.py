"""A whole program as routes, checked from its start to its end before anything moves."""

from typing import NamedTuple

import numpy as np

from gateway.sdk import Refused, suggest

from .kinematics import Kinematics, Place
from .language import JointMove, Line, Point, Program, Step, located, read_points, read_program
from .machine import YAWS, Configuration, EdithOptions, Machine
from .routes import Router, Stretch, Target

Shift = tuple[float, float]
NO_SHIFT: Shift = (0.0, 0.0)


class Texts(NamedTuple):
    """A program and its point list, as they are stored."""

    name: str
    program: str
    points: str


class Leg(NamedTuple):
    step: Step
    route: list[Stretch]
    """Empty for a step that moves nothing."""


class Plan(NamedTuple):
    texts: Texts
    program: Program
    points: dict[str, Point]
    legs: list[Leg]
    rests: list[Configuration]
    """Where the boom is before each step, and after the last."""
    shiftable: bool
    """It is a path, and not a configuration sequence (appendix B)."""


def plan_program(options: EdithOptions, texts: Texts, shift: Shift) -> Plan:
    """Raises `Refused`, naming the line and the cause. It runs in the computing process."""
    program = read_program(texts.name, texts.program)
    points = read_points(program.points, texts.points)
    file = f"{texts.name}.program"
    router = Router(Machine(options, program.unit), Kinematics(options))
    places = Places(router, points, shift)
    fixed = [step for step in program.steps if _moves_yaw_by_joint(step)]
    if fixed and any(shift):
        with located(file, fixed[0].line):
            raise Refused("this makes it a configuration sequence, which cannot be shifted")
    lines = [step.order for step in program.steps if isinstance(step.order, Line)]
    with located(file, program.start_line):
        rests = [places.start(program.start, lines[0].frozen if lines else 0)]
    legs = []
    for step in program.steps:
        with located(file, step.line):
            legs.append(Leg(step, places.route(step.order, rests[-1])))
        rests.append(legs[-1].route[-1].end if legs[-1].route else rests[-1])
    return Plan(texts, program, points, legs, rests, not fixed)


def _moves_yaw_by_joint(step: Step) -> bool:
    order = step.order
    return isinstance(order, JointMove) and bool(order.point or order.values.keys() & set(YAWS))


class Places:
    """Named points, as targets for one machine under one offset."""

    def __init__(self, router: Router, points: dict[str, Point], shift: Shift) -> None:
        self._router, self._points, self._shift = router, points, shift
        self._machine, self._kinematics = router.machine, router.kinematics

    def start(self, name: str, frozen: int) -> Configuration:
        zeros = (0.0,) * len(self._machine.axes)
        joints = self._machine.with_values(zeros, self._joints(name))
        self._machine.require_in_range(joints)
        if not any(self._shift):
            return joints
        north, east, heading = self._kinematics.place(joints)
        place = Place(north + self._shift[0], east + self._shift[1], heading)
        elbow = self._kinematics.elbow(joints, frozen)
        return self._router.resolve(place, joints, frozen, elbow, joints)

    def route(self, order: object, here: Configuration) -> list[Stretch]:
        if isinstance(order, Line):
            targets: list[Target] = []
            given = here
            for name in order.points:
                targets.append(self._target(name, given))
                given = targets[-1].taught or given
            return self._router.straight(here, targets, order.frozen, order.speed, order.blend)
        if isinstance(order, JointMove):
            values = (self._joints(order.point) if order.point else {}) | order.values
            end = self._machine.with_values(here, values)
            return [self._router.by_joint(here, end, order.speed)]
        return []

    def _target(self, name: str, given: Configuration) -> Target:
        values, (north, east) = self._values(name), self._shift
        if "north" in values:
            return Target(values["north"] + north, values["east"] + east, values.get("heading"))
        taught = self._machine.with_values(given, values)
        place = self._kinematics.place(taught)
        return Target(place.north + north, place.east + east, place.heading, taught)

    def _joints(self, name: str) -> dict[str, float]:
        if "north" in (values := self._values(name)):
            raise Refused(f"'{name}' is only a place, and this needs a point with joints")
        return values

    def _values(self, name: str) -> dict[str, float]:
        if name not in self._points:
            raise Refused(f"there is no point '{name[:40]}'; {suggest(name, self._points)}")
        return self._points[name].values


def rest_of(route: list[Stretch], joints: Configuration, machine: Machine) -> list[Stretch] | None:
    """What is left of a route for a boom that stands on it; None if it does not."""
    tolerances = np.array([axis.tolerance for axis in machine.axes])
    for index, stretch in enumerate(route):
        knots = (stretch.knots - joints) / tolerances
        edges = np.diff(knots, axis=0)
        shares = -(knots[:-1] * edges).sum(axis=1) / np.maximum((edges**2).sum(axis=1), 1e-18)
        nearest = knots[:-1] + edges * np.clip(shares, 0, 1)[:, None]
        gaps = np.abs(nearest).max(axis=1)
        if len(near := np.flatnonzero(gaps <= 1)):
            # The first pass, so that a path which returns to a place is never cut short.
            first = near[near - near[0] == np.arange(len(near))]
            edge = int(first[gaps[first].argmin()])
            ahead = np.vstack((nearest[edge] * tolerances + joints, stretch.knots[edge + 1 :]))
            return [stretch._replace(knots=ahead), *route[index + 1 :]]
    return None
