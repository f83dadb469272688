"""The ground that an action will cover, and the speed at which a `goto` can cover it."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gateway.sdk import Spot, Swath, wrap_degrees

from .area import Area, step
from .figures import SLOWEST_M_S, Figures
from .track import AT_REST_M_S, Fix, Point, bearing_to

# All of these are our own.
SLOWER_BY = 0.85
OFF_COURSE_DEG = 10.0
LATE_BRAKING_S = 0.3
BACK_OFF_M = (1.0, 1.5, 2.0, 2.5, 3.0, 4.0, 6.0, 10.0, 20.0)
BACK_OFF_SPARE_M = 0.5
WIDER_TURN = 1.25
_CORNERS = 16
_OUTSIDE_THE_DISC = 1 / math.cos(math.pi / _CORNERS)


def hull(swath: Swath, shift: Point = (0.0, 0.0)) -> BaseGeometry:
    corners = [
        step((north + shift[0], east + shift[1]), 360 * at / _CORNERS, radius * _OUTSIDE_THE_DISC)
        for north, east, radius in swath
        for at in range(_CORNERS if radius else 1)
    ]
    return shapely.convex_hull(shapely.multipoints(corners))


def fits(area: Area, swath: Swath, shift: Point, least: float) -> bool:
    """Whether it is all inside, with this much clearance."""
    if len(swath) > 1:
        return area.holds(hull(swath, shift), least)
    north, east, radius = swath[0]
    return area.clearance((north + shift[0], east + shift[1])) >= radius + least


def first_turn(at: Point, heading: float | None, goal: Point, radius: float) -> Sequence[Swath]:
    """For a vehicle that steers like a car, and whose driver does not say what it sweeps."""
    if heading is None:
        return [[Spot(*at, 2 * WIDER_TURN * radius)]]
    error, radius = wrap_degrees(bearing_to(at, goal) - heading), radius * WIDER_TURN
    side = math.copysign(90, error)
    centre = step(at, heading + side, radius)
    angles = [heading - side + error * eighth / 8 for eighth in range(9)]
    arc = [Spot(*step(centre, angle, radius)) for angle in angles]
    return [arc, [arc[0], arc[-1], Spot(*goal)]]


def advice(area: Area, fix: Fix, swaths: Sequence[Swath], shift: Point, least: float) -> str:
    """What to do about swaths that come nearer to the edge than `least`."""
    here = fix.at[0] - shift[0], fix.at[1] - shift[1]
    for spot, *others in swaths:
        at_the_goal = not others and math.dist(spot[:2], here) > 1e-3
        if at_the_goal and not fits(area, [spot], shift, least):
            place = f"north {spot.north:.1f}, east {spot.east:.1f}"
            return f"choose a goal that is {spot.radius + least:.1f} m or more inside, not {place}"
    if fix.travel.speed > AT_REST_M_S:
        return "stop first, and send it again"
    for metres in BACK_OFF_M if fix.heading is not None else ():
        backed = step(shift, (fix.heading or 0.0) + 180, metres - BACK_OFF_SPARE_M)
        if all(fits(area, swath, backed, least) for swath in swaths if len(swath) > 1):
            return f"back away {metres:g} m first, as with `velocity forward=-0.5`"
    return "first drive further in, or choose a goal that needs less of a turn"


def safe_speed(
    area: Area, fix: Fix, path: Sequence[Point], cruise: float, figures: Figures
) -> float:
    """The fastest at which a stop from anywhere on the way still ends inside."""
    speed = _straight_speed(area, path[-2] if len(path) > 1 else fix.at, path[-1], cruise, figures)
    if len(path) > 1:
        return _cornering_speed(area, [fix.at, *path], speed, figures)
    if figures.turn_radius and math.dist(fix.at, path[0]) > 4 * figures.turn_radius:
        turned_at = first_turn(fix.at, fix.heading, path[0], figures.turn_radius)[0][-1]
        speed = _straight_speed(area, turned_at[:2], path[0], speed, figures)
    return speed


def _cornering_speed(area: Area, path: Sequence[Point], cruise: float, figures: Figures) -> float:
    """It need not slow for a corner, and may be stopped just as it reaches one."""
    places = np.array([complex(*point) for point in path])
    legs = np.diff(places[np.append(True, np.diff(places) != 0)])
    corners, ways = (places[0] + np.cumsum(legs))[:-1], (legs / np.abs(legs))[:-1]
    fan = np.exp(1j * np.radians([-OFF_COURSE_DEG, OFF_COURSE_DEG]))
    for speed in _speeds(cruise):
        run_out = figures.stopping_distance(figures.peak_of(speed), LATE_BRAKING_S)
        triangles = np.column_stack([corners, corners[:, None] + run_out * ways[:, None] * fan])
        if area.holds_all(shapely.polygons(np.stack([triangles.real, triangles.imag], axis=-1))):
            return speed
    return min(cruise, SLOWEST_M_S)


def _speeds(cruise: float) -> Iterator[float]:
    while cruise > SLOWEST_M_S:
        yield cruise
        cruise = math.floor(cruise * SLOWER_BY * 100) / 100


def _straight_speed(
    area: Area, start: Point, goal: Point, cruise: float, figures: Figures
) -> float:
    length, bearing = math.dist(start, goal), bearing_to(start, goal)
    arriving = figures.handling.arrival_braking or math.inf
    for speed in _speeds(cruise):
        peak = min(figures.peak_of(speed), math.sqrt(2 * arriving * length))
        run_out = figures.stopping_distance(peak, LATE_BRAKING_S)
        beyond = max(
            figures.stopping_distance(each, LATE_BRAKING_S) - each**2 / (2 * arriving)
            for each in (peak * tenth / 10 for tenth in range(1, 11))
        )
        aside = run_out * math.sin(math.radians(OFF_COURSE_DEG))
        ends = [step(start, bearing, min(run_out, length)), step(goal, bearing, beyond)]
        corners = [step(end, bearing + side, aside) for end in ends for side in (-90, 90)]
        if area.holds_ahead(start, shapely.convex_hull(shapely.multipoints([start, *corners]))):
            return speed
    return min(cruise, SLOWEST_M_S)
