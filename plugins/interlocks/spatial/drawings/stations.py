"""Fences from ground stations: `.plan`, `.waypoints`, `.poly` and the older `.fen`."""

import io
import itertools
import math
import re

from gateway.sdk import ConfigError, FenceShape, LocalFrame, PlanError, TextFile, read_fence

from ..area import Point
from .marks import keep_by_name
from .zones import EARTH_M, MOST_CORNERS, Drawing, NotAFence, Ring, Zone, bounded, in_degrees, shown

_WIDEST_M = 100_000.0
_CHORD_ERROR_M = 0.02
_FEWEST_SIDES, _MOST_SIDES = 16, 720
_NUMBER = r"([-+]?\d{1,20}(?:[.,]\d{1,40})?(?:[eE][-+]?\d{1,3})?)"
_PAIR = re.compile(rf"{_NUMBER}(?:,?\s+){_NUMBER}").fullmatch
_PAIR_BY_COMMA = re.compile(r"([-+]?\d{1,20}\.\d{1,40})[,;]([-+]?\d{1,20}\.\d{1,40})").fullmatch


def read_plan(file: TextFile) -> Drawing:
    try:
        shapes = read_fence(file.text)
    except PlanError as error:
        raise ConfigError(str(error)) from None
    if not shapes:
        raise NotAFence(
            "is a mission with no fence; draw one under Fence in QGroundControl's Plan view, "
            "or choose FENCE in Mission Planner's Plan screen, and save that"
        )
    return Drawing(bounded(map(_zone, shapes)), intersect=True)


def _zone(shape: FenceShape) -> Zone:
    ring = shape.points if shape.radius is None else _circle(shape, shape.radius)
    return Zone(shape.where, "in" if shape.inclusion else "out", [ring])


def _circle(shape: FenceShape, radius: float) -> Ring:
    """A polygon that allows nothing that the circle forbids."""
    if radius > _WIDEST_M:
        raise ConfigError(f"{shape.where} has a radius of {radius:g} m; the most is {_WIDEST_M:g}")
    needed = math.ceil(math.pi * math.sqrt(radius / (2 * _CHORD_ERROR_M)))
    sides = min(max(needed, _FEWEST_SIDES), _MOST_SIDES)
    # The radius runs along the ground, which curves away from the frame's plane.
    reach = EARTH_M * math.sin(radius / EARTH_M)
    if not shape.inclusion:
        reach /= math.cos(math.pi / sides)
    frame, ring = LocalFrame(*shape.points[0]), []
    for side in range(sides):
        angle = math.tau * side / sides
        corner = reach * math.cos(angle), reach * math.sin(angle)
        ring.append(frame.to_degrees(*corner))
        if not (abs(ring[-1][0]) < 90 and math.dist(frame.to_metres(*ring[-1]), corner) < 0.01):
            raise ConfigError(f"{shape.where} is too near a pole; draw it as a polygon")
    return ring


def is_corner_list(file: TextFile) -> bool:
    """Bare numbers could be in either order, so they need a ground station's header or habits."""
    lines = [line for _, line in _lines(file)]
    suffix = file.path.suffix.lower()
    if not any(_PAIR(line) or _PAIR_BY_COMMA(line) for line in lines[:5]):
        return False
    closed = len(lines) > 3 and lines[-1] in lines[:2] and len(lines[0].split()) == 2
    return (
        file.text.lstrip().lower().startswith("#saved by")
        or suffix in (".poly", ".fen")
        or (closed and suffix not in (".csv", ".tsv"))
    )


def read_corner_list(file: TextFile) -> Drawing:
    if keep_by_name(file.path.stem) == "out":
        raise NotAFence(
            "is named as a keep-out, but a list of corners is always keep-in; rename it, or make "
            "it an exclusion in Mission Planner's FENCE screen and save that as .waypoints"
        )
    ring = [_corner(line, f"line {number}") for number, line in _lines(file)]
    # A .fen starts with the point to return to, so it closes on its second line.
    if file.path.suffix.lower() == ".fen" or ring[1:2] == ring[-1:]:
        ring = ring if ring[0] == ring[-1] else ring[1:]
    return Drawing(bounded([Zone("the polygon", "in", [ring])]))


def _lines(file: TextFile) -> list[tuple[int, str]]:
    """No more than it takes to show that there are too many."""
    lines = (line.partition("#")[0].strip() for line in io.StringIO(file.text, newline=None))
    filled = ((number, line) for number, line in enumerate(lines, 1) if line)
    return list(itertools.islice(filled, MOST_CORNERS + 2))


def _corner(line: str, where: str) -> Point:
    if not (pair := _PAIR(line) or _PAIR_BY_COMMA(line)):
        raise ConfigError(
            f"{where} is '{shown(line)}'; write latitude, a space and longitude, in degrees"
        )
    lat, lon = (float(each.replace(",", ".")) for each in pair.groups())
    return in_degrees(lat, lon, where, "latitude, then longitude,")
