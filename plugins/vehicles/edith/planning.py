"""Moves and whole programs as routes. These functions can run in the computing process."""

from collections.abc import Callable
from typing import NamedTuple

from gateway.sdk import Refused, suggest

from .commands import MoveTo
from .frames import frame_named, from_world, to_world, tool_named
from .kinematics import Kinematics, Place
from .language import (
    Exchange,
    JointMove,
    Line,
    Point,
    Program,
    Step,
    located,
    read_points,
    read_program,
)
from .machine import BOOM, YAWS, Configuration, EdithOptions, Machine, UnitName
from .routes import JOINT_SPEED, Router, Stretch, Target, require_clear
from .track import Track

Shift = tuple[float, float]
NO_SHIFT: Shift = (0.0, 0.0)


class Texts(NamedTuple):
    """A program, its point list and the operator's frames, as they are stored."""

    name: str
    program: str
    points: str
    frames: str = ""


class Leg(NamedTuple):
    step: Step
    route: list[Stretch]
    """Empty for a step that moves nothing."""
    track: Track


class Plan(NamedTuple):
    texts: Texts
    program: Program
    points: dict[str, Point]
    legs: list[Leg]
    rests: list[Configuration]
    """Where the boom is before each step, and after the last."""
    units: list[UnitName]
    """Likewise, what is docked."""
    shiftable: bool
    """It is a path, and not a configuration sequence (appendix B)."""
    frozen: int | None
    """The joint that all its lines freeze, if they agree."""

    @property
    def docks(self) -> bool:
        return any(isinstance(leg.step.order, Exchange) for leg in self.legs)


class Recipe(NamedTuple):
    """A single move: its route, or if that takes work, a function that can be pickled."""

    source: list[Stretch] | Callable[[Router], list[Stretch]]
    spare: float = 0.0
    """Metres of room to keep, beyond the boom's width."""

    def route(self, router: Router) -> list[Stretch]:
        return self.source(router) if callable(self.source) else self.source


def checked_route(recipe: Recipe, router: Router) -> list[Stretch]:
    route = recipe.route(router)
    require_clear(router, route, recipe.spare)
    return route


def plan_program(options: EdithOptions, texts: Texts, shift: Shift) -> Plan:
    """Raises `Refused`, naming the line and the cause."""
    program = read_program(texts.name, texts.program)
    points = read_points(program.points, texts.points)
    file = f"{texts.name}.program"
    router = Router(Machine(options, program.unit), Kinematics(options))
    places = Places(points, texts.frames, shift)
    fixed = [step for step in program.steps if _moves_yaw_by_joint(step)]
    if fixed and any(shift):
        with located(file, fixed[0].line):
            raise Refused("this makes it a configuration sequence, which cannot be shifted")
    lines = [step.order for step in program.steps if isinstance(step.order, Line)]
    with located(file, program.start_line):
        rests = [places.start(router, program.start, lines[0].frozen if lines else 0)]
    legs, units = [], [program.unit]
    for step in program.steps:
        with located(file, step.line):
            route = places.route(router, rests[-1], step.order)
            require_clear(router, route)
        legs.append(Leg(step, route, Track(route, router.machine)))
        rest = route[-1].end if route else rests[-1]
        if isinstance(step.order, Exchange) and step.order.unit != units[-1]:
            router = Router(Machine(options, step.order.unit), router.kinematics)
            # A work unit waits in its rack with every joint at zero.
            rest = rest[: len(BOOM)] + (0.0,) * (len(router.machine.axes) - len(BOOM))
        rests.append(rest)
        units.append(router.machine.unit)
    frozen = lines[0].frozen if len({line.frozen for line in lines}) == 1 else None
    return Plan(texts, program, points, legs, rests, units, not fixed, frozen)


def plan_move(
    router: Router, start: Configuration, wanted: MoveTo, frozen: int, frames: str
) -> list[Stretch]:
    router = router.with_tool(tool_named(frames, wanted.tool))
    frame, place = frame_named(frames, wanted.frame), router.kinematics.place(start)
    here = from_world(frame, place)
    north = here.north if wanted.north is None else wanted.north
    east = here.east if wanted.east is None else wanted.east
    target = to_world(frame, north, east, wanted.heading)
    if wanted.straight:
        via = [to_world(frame, at[0], at[1], at[2] if at[2:] else None) for at in wanted.via]
        return router.straight(
            start, [*via, target], frozen, wanted.speed, wanted.blend, wanted.elbow
        )
    heading = place.heading if target.heading is None else target.heading
    elbow = wanted.elbow or router.kinematics.elbow(start, frozen)
    end = router.resolve(Place(target.north, target.east, heading), start, frozen, elbow, start)
    return [router.by_joint(start, end, JOINT_SPEED)._replace(flange_speed=wanted.speed)]


def _moves_yaw_by_joint(step: Step) -> bool:
    order = step.order
    return isinstance(order, JointMove) and bool(order.point or order.values.keys() & set(YAWS))


class Places:
    """Named points, as targets under one offset."""

    def __init__(self, points: dict[str, Point], frames: str, shift: Shift) -> None:
        self._points, self._frames, self._shift = points, frames, shift

    def start(self, router: Router, name: str, frozen: int) -> Configuration:
        machine, kinematics = router.machine, router.kinematics
        joints = machine.with_values((0.0,) * len(machine.axes), self._joints(name))
        machine.require_in_range(joints)
        if not any(self._shift):
            return joints
        north, east, heading = kinematics.place(joints)
        place = Place(north + self._shift[0], east + self._shift[1], heading)
        return router.resolve(place, joints, frozen, kinematics.elbow(joints, frozen), joints)

    def route(self, router: Router, here: Configuration, order: object) -> list[Stretch]:
        if isinstance(order, Line):
            router = router.with_tool(tool_named(self._frames, order.tool))
            frame = frame_named(self._frames, order.frame)
            targets: list[Target] = []
            given = here
            for name in order.points:
                targets.append(self._target(router, name, frame, given))
                given = targets[-1].taught or given
            if order.frame and all(target.taught for target in targets):
                raise Refused("a frame moves only places, and these points are configurations")
            return router.straight(here, targets, order.frozen, order.speed, order.blend)
        if isinstance(order, JointMove):
            values = (self._joints(order.point) if order.point else {}) | order.values
            return [router.by_joint(here, router.machine.with_values(here, values), order.speed)]
        return []

    def _target(self, router: Router, name: str, frame: Place, given: Configuration) -> Target:
        values, (north, east) = self._values(name), self._shift
        if "north" in values:
            target = to_world(frame, values["north"], values["east"], values.get("heading"))
        else:
            taught = router.machine.with_values(given, values)
            target = Target(*router.kinematics.place(taught), taught)
        return target._replace(north=target.north + north, east=target.east + east)

    def _joints(self, name: str) -> dict[str, float]:
        if "north" in (values := self._values(name)):
            raise Refused(f"'{name}' is only a place, and this needs a point with joints")
        return values

    def _values(self, name: str) -> dict[str, float]:
        if name not in self._points:
            raise Refused(f"there is no point '{name[:40]}'; {suggest(name, self._points)}")
        return self._points[name].values
