"""Where one command would take the vehicle."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from .commands.flight import KEEP_DEPTH
from .geometry import destination, mosaic_ladder, offset, sonar_ladder, speed_at
from .options import AussOptions
from .protocol import Point

Corner = tuple[Point, float]
"""A point and a depth."""


class Unforeseeable(Exception):
    """The course depends on something that the surface does not know."""


class Place(NamedTuple):
    at: Point
    depth: float
    heading: float | None
    floor: float | None
    """The depth of the bottom, which is taken to be level."""

    def facing(self, heading: int | None) -> float:
        """A commanded heading, of which 0 means the present one."""
        if not heading and self.heading is None:
            raise Unforeseeable
        return heading or self.heading or 0.0

    def depth_at(self, altitude: float) -> float:
        """The depth for a commanded altitude, of which 0 means the present one."""
        if not altitude:
            return self.depth
        if self.floor is None:
            raise Unforeseeable
        return self.floor - altitude


class Course(NamedTuple):
    corners: list[Corner]
    end: Place | None
    """None if it is too uncertain for another course to start from."""


def plot(name: str, args: Any, start: Place, options: AussOptions) -> Course | None:
    """None if the course is unknown, as after a write to the vehicle's memory."""
    try:
        return _PLOTTERS[name](args, start, options) if name in _PLOTTERS else None
    except Unforeseeable:
        return None


def _vertical(start: Place, depth: float) -> Course:
    return Course([(start.at, depth)], start._replace(depth=depth))


def _depth(args: Any, start: Place, options: AussOptions) -> Course:
    return _vertical(start, (args.on and args.depth_ft) or start.depth)


def _altitude(args: Any, start: Place, options: AussOptions) -> Course:
    wanted = args.altitude_ft and max(args.altitude_ft, args.min_altitude_ft)
    return _vertical(start, start.depth_at(wanted) if args.on else start.depth)


def _heading(args: Any, start: Place, options: AussOptions) -> Course:
    if args.on and args.bias_thrust_percent:
        raise Unforeseeable  # It has no end.
    return Course([], start._replace(heading=(args.heading or start.heading) if args.on else None))


def _watch_circle(centre: Point, radius: float, depth: float) -> list[Corner]:
    """An octagon round the circle, anywhere on which a current can put the vehicle."""
    reach = radius / math.cos(math.pi / 8)
    return [(offset(centre, bearing, reach), depth) for bearing in range(0, 361, 45) if radius]


def _hover(args: Any, start: Place, options: AussOptions) -> Course:
    if not args.on:
        return Course([], start)
    centre = offset(start.at, start.facing(args.heading), args.standoff_ft)
    return Course(_watch_circle(centre, args.standoff_ft, start.depth), None)


def _go(args: Any, start: Place, options: AussOptions) -> Course:
    goal = destination(args, start.at, start.facing(args.bearing) if args.range_ft else 0.0)
    depth = args.depth_ft or start.depth_at(args.altitude_ft)
    cruise = min(start.depth, depth) - args.trajectory_ft
    corners = [(start.at, cruise), (goal, depth), *_watch_circle(goal, args.standoff_ft, depth)]
    heading = start.heading if args.return_to_heading else None
    return Course(corners, None if args.standoff_ft else Place(goal, depth, heading, start.floor))


def _run(start: Place, heading: int, feet: float, depth: float) -> Course:
    """Open loop, so only as far as still water would let it go."""
    return Course([(offset(start.at, start.facing(heading), feet), depth)], None)


def _dead_reckon(args: Any, start: Place, options: AussOptions) -> Course:
    feet = speed_at(args.thrust_percent, options) * (60 * args.minutes + args.seconds)
    return _run(start, args.heading, feet, args.depth_ft or start.depth)


def _thrust_test(args: Any, start: Place, options: AussOptions) -> Course:
    return _run(start, 0, speed_at(args.thrust_percent, options) * args.seconds, start.depth)


def _manual_thrust(args: Any, start: Place, options: AussOptions) -> Course:
    vertical = args.aft_vertical_percent or args.forward_vertical_percent or args.elevator
    if vertical or args.port_percent != args.starboard_percent:
        raise Unforeseeable
    return _run(start, 0, speed_at(args.port_percent, options) * args.seconds, start.depth)


def _survey(start: Place, points: list[Point], depth: float) -> Course:
    end = Place(points[-1], depth, None, start.floor) if points else start
    return Course([(point, depth) for point in points], end)


def _sonar_search(args: Any, start: Place, options: AussOptions) -> Course:
    depth = start.depth if args.altitude_ft == KEEP_DEPTH else start.depth_at(args.altitude_ft)
    if args.leg_minutes:
        feet = speed_at(args.thrust_percent, options) * 60 * args.leg_minutes
        return _run(start, args.heading, feet, depth)
    legs = sonar_ladder(args, start.at, start.facing(args.heading))
    return _survey(start, [point for leg in legs for point in (leg.start, leg.end)], depth)


def _mosaic(args: Any, start: Place, options: AussOptions) -> Course:
    if start.floor is None:
        raise Unforeseeable
    depth = start.depth_at(args.altitude_ft)
    width = (start.floor - depth) * options.picture_width
    points = []
    for number, leg in enumerate(mosaic_ladder(args, start.at, start.facing(args.heading), width)):
        points += [leg.at(-options.mosaic_setback_ft if number else 0), leg.end]
    return _survey(start, points, depth)


def _in_place(args: Any, start: Place, options: AussOptions) -> Course:
    return Course([], start)


_PLOTTERS: dict[str, Callable[[Any, Place, AussOptions], Course]] = {
    "altitude": _altitude,
    "depth": _depth,
    "heading": _heading,
    "hover": _hover,
    "go": _go,
    "dead_reckon": _dead_reckon,
    "thrust_test": _thrust_test,
    "manual_thrust": _manual_thrust,
    "sonar_search": _sonar_search,
    "mosaic": _mosaic,
    **dict.fromkeys(("trim", "doppler", "gyro"), _in_place),
}
