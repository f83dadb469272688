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
    """The course depends on something that the surface does not know. It says what."""


class Place(NamedTuple):
    at: Point
    depth: float
    heading: float | None
    floor: float | None
    """The depth of the bottom, which is taken to be level."""
    min_altitude: float = 0.0
    doppler: bool = True

    def facing(self, heading: int | None) -> float:
        """A commanded heading, of which 0 means the present one."""
        if not heading and self.heading is None:
            raise Unforeseeable("its heading by then is not known; give one")
        return heading or self.heading or 0.0

    def depth_at(self, altitude: float) -> float:
        """The depth for a commanded altitude, of which 0 means the present one."""
        return self.bottom - altitude if altitude else self.lifted(self.depth)

    @property
    def bottom(self) -> float:
        if self.floor is None:
            raise Unforeseeable("the Doppler has not yet seen the bottom")
        return self.floor

    def lifted(self, depth: float) -> float:
        """Where the minimum altitude would hold a vehicle that is told to keep this depth."""
        if self.floor is None or not self.doppler:
            return depth
        return max(0.0, min(depth, self.floor - self.min_altitude))


class Course(NamedTuple):
    corners: list[Corner]
    end: Place | None
    """None if it is too uncertain for another course to start from."""


def plot(name: str, args: Any, start: Place, options: AussOptions) -> Course:
    """Raises `Unforeseeable`, as for a write to the vehicle's memory."""
    if name not in _PLOTTERS:
        raise Unforeseeable("it changes how the vehicle steers, or where it takes itself to be")
    return _PLOTTERS[name](args, start, options)


def _vertical(start: Place, depth: float) -> Course:
    """The minimum altitude can lift it. Without the Doppler it goes to the depth as asked."""
    # A bottom that has not been seen may be just below.
    lifted = start._replace(floor=start.depth if start.floor is None else start.floor).lifted(depth)
    corners = [(start.at, each) for each in dict.fromkeys((depth, lifted))]
    return Course(corners, start._replace(depth=start.lifted(depth)))


def _depth(args: Any, start: Place, options: AussOptions) -> Course:
    if not args.on:
        return Course([], start)
    start = start._replace(min_altitude=args.min_altitude_ft)
    return _vertical(start, args.depth_ft or start.depth)


def _altitude(args: Any, start: Place, options: AussOptions) -> Course:
    if not args.on:
        return Course([], start)
    start = start._replace(min_altitude=args.min_altitude_ft)
    return _vertical(start, start.lifted(start.depth_at(args.altitude_ft)))


def _doppler(args: Any, start: Place, options: AussOptions) -> Course:
    return _vertical(start._replace(doppler=args.on), start.depth)


def _heading(args: Any, start: Place, options: AussOptions) -> Course:
    if args.on and args.bias_thrust_percent:
        raise Unforeseeable("a bias thrust has no end")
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
    end = start._replace(at=goal, depth=depth, heading=heading)
    return Course(corners, None if args.standoff_ft else end)


def _run(start: Place, heading: int, feet: float, depth: float) -> Course:
    """Open loop, so only as far as still water would let it go."""
    return Course([(offset(start.at, start.facing(heading), feet), depth)], None)


def _dead_reckon(args: Any, start: Place, options: AussOptions) -> Course:
    feet = speed_at(args.thrust_percent, options) * (60 * args.minutes + args.seconds)
    return _run(start, args.heading, feet, args.depth_ft or start.depth_at(0))


def _thrust_test(args: Any, start: Place, options: AussOptions) -> Course:
    return _run(start, 0, speed_at(args.thrust_percent, options) * args.seconds, start.depth)


def _manual_thrust(args: Any, start: Place, options: AussOptions) -> Course:
    vertical = args.aft_vertical_percent or args.forward_vertical_percent or args.elevator
    if vertical or args.port_percent != args.starboard_percent:
        raise Unforeseeable("it turns or dives with no control loop")
    return _run(start, 0, speed_at(args.port_percent, options) * args.seconds, start.depth)


def _survey(start: Place, points: list[Point], depth: float) -> Course:
    end = start._replace(at=points[-1], depth=depth, heading=None) if points else start
    return Course([(point, depth) for point in points], end)


def _sonar_search(args: Any, start: Place, options: AussOptions) -> Course:
    depth = start.depth_at(0 if args.altitude_ft == KEEP_DEPTH else args.altitude_ft)
    if args.leg_minutes:
        feet = speed_at(args.thrust_percent, options) * 60 * args.leg_minutes
        return _run(start, args.heading, feet, depth)
    legs = sonar_ladder(args, start.at, start.facing(args.heading))
    return _survey(start, [point for leg in legs for point in (leg.start, leg.end)], depth)


def _mosaic(args: Any, start: Place, options: AussOptions) -> Course:
    depth = start.depth_at(args.altitude_ft)
    width = (start.bottom - depth) * options.picture_width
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
    "doppler": _doppler,
    **dict.fromkeys(("trim", "gyro"), _in_place),
}
