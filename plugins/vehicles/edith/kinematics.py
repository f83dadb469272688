"""From joints to the end flange, and back with one yaw joint frozen (appendix C).

In the plane a complex number is a position, north + i east, so its phase is a heading.
"""

import cmath
import functools
import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gateway.sdk import Refused, wrap_degrees

from .machine import FRAMES, YAWS, Configuration, EdithOptions, Frame

Elbow = Literal["left", "right"]
"""The way in which the boom bends at the middle one of the three free joints."""
Point = tuple[float, float, float]
Knots = NDArray[np.float64]
"""Configurations along a path, one a row."""

SINGULAR_WITHIN_DEG = 10.0


class Tool(NamedTuple):
    """A point that the flange carries, in metres from it. It pitches and rolls with the flange."""

    forward: float = 0.0
    right: float = 0.0
    down: float = 0.0

    @property
    def in_last_frame(self) -> Point:
        """The last Denavit-Hartenberg frame has x up, y to the right and z forward."""
        return -self.down, self.right, self.forward


FLANGE = Tool()


class Place(NamedTuple):
    """The tool point seen from above. Its heading is that of the link which Z4 moves."""

    north: float
    east: float
    heading: float


class _Triangle(NamedTuple):
    """The yaw links, merged across the frozen joint. Each is in the frame of its first link."""

    free: list[int]
    shoulder: complex
    links: list[complex]
    turns: list[float]
    """Radians that the frozen joint adds before the first link, and within each of the three."""


class Kinematics:
    """`place` and `solve` are about the tool point."""

    def __init__(self, options: EdithOptions, tool: Tool = FLANGE) -> None:
        self.options, self.tool = options, tool
        self.frames = tuple((FRAMES | options.frames).values())
        self._base = Frame(theta=options.base_heading)
        self._origin = options.base

    def linkage(self, joints: Sequence[float]) -> list[Point]:
        """The origin of each frame, from the base to the flange."""
        origins = (self._to_world(joints, count) for count in range(len(self.frames) + 1))
        return [(float(north), float(east), float(down)) for north, east, down in origins]

    def flange(self, joints: Sequence[float]) -> Point:
        north, east, down = self._to_world(joints, len(self.frames))
        return float(north), float(east), float(down)

    def flanges(self, knots: Knots) -> Knots:
        return np.column_stack(self._to_world(knots.T, len(self.frames)))

    def outlines(self, knots: Knots, tool: Tool = FLANGE) -> NDArray[np.complex128]:
        """For each knot: the four yaw axes, the flange and the tool point, seen from above."""
        turns = knots[:, :4] + [frame.theta for frame in self.frames[:4]]
        headings = np.exp(1j * np.radians(self._base.theta + np.cumsum(turns, axis=1)))
        corners = np.zeros((len(knots), 6), complex)
        links = headings[:, :3] * [frame.a for frame in self.frames[:3]]
        corners[:, 1:4] = np.cumsum(links, axis=1)
        wrist = -self.frames[3].theta, knots[:, 4], knots[:, 5]
        ends = {each: _carry(self.frames[3:], wrist, each.in_last_frame) for each in (FLANGE, tool)}
        for column, (x, y, _) in ((4, ends[FLANGE]), (5, ends[tool])):
            corners[:, column] = corners[:, 3] + (x + 1j * y) * headings[:, 3]
        return corners + complex(*self._origin[:2])

    def shifted(self, joints: Configuration, by: complex, frozen: int) -> Configuration:
        """With the tool point moved north and east, and the heading and the elbow kept."""
        if not by:
            return joints
        north, east, heading = self.place(joints)
        place = Place(north + by.real, east + by.imag, heading)
        return self.solve(place, joints, frozen, self.elbow(joints, frozen))

    def place(self, joints: Configuration) -> Place:
        position, heading = complex(*self._origin[:2]), self._base.theta
        for frame, angle, link in zip(self.frames, joints, self._links(joints), strict=False):
            heading += frame.theta + angle
            position += link * cmath.rect(1, math.radians(heading))
        return Place(position.real, position.imag, heading)

    def bend(self, joints: Configuration, frozen: int) -> float:
        """Degrees by which the elbow is bent to the right."""
        triangle = self._triangle(joints, frozen)
        middle = triangle.free[1]
        fixed = triangle.turns[1] + cmath.phase(triangle.links[1] / triangle.links[0])
        return _signed(math.degrees(fixed) + joints[middle] + self.frames[middle].theta)

    def elbow(self, joints: Configuration, frozen: int) -> Elbow:
        return "right" if self.bend(joints, frozen) > 0 else "left"

    def require_regular(self, joints: Configuration, frozen: int) -> None:
        bend = abs(self.bend(joints, frozen))
        if not SINGULAR_WITHIN_DEG <= bend <= 180 - SINGULAR_WITHIN_DEG:
            raise Refused(
                f"singularity: with {YAWS[frozen]} frozen the elbow is within "
                f"{SINGULAR_WITHIN_DEG:g} deg of {'straight' if bend < 90 else 'folded'}; "
                "freeze another joint, or bend the elbow with a slow jog by joint"
            )

    def solve(self, place: Place, given: Configuration, frozen: int, elbow: Elbow) -> Configuration:
        """`given`, with its three free yaw joints set so that the flange is at `place`."""
        free, shoulder, (upper, fore, hand), turns = self._triangle(given, frozen)
        hand_heading = math.radians(place.heading) - turns[3]
        reach = complex(place.north, place.east) - hand * cmath.rect(1, hand_heading) - shoulder
        longest, shortest = abs(upper) + abs(fore), abs(abs(upper) - abs(fore))
        if not shortest < abs(reach) < longest:
            miss = max(abs(reach) - longest, shortest - abs(reach))
            raise Refused(
                f"north {place.north:.3f}, east {place.east:.3f}, heading "
                f"{wrap_degrees(place.heading):.1f} is unreachable with {YAWS[frozen]} frozen: "
                f"{miss:.3f} m too {'far' if abs(reach) >= longest else 'near'}"
            )
        cosine = (abs(reach) ** 2 - abs(upper) ** 2 - abs(fore) ** 2) / (2 * abs(upper * fore))
        bend = math.acos(min(1, max(-1, cosine))) * (1 if elbow == "right" else -1)
        between = bend - cmath.phase(fore / upper)
        upper_heading = cmath.phase(reach / (upper + fore * cmath.rect(1, between)))
        angles = (
            upper_heading - turns[0],
            between - turns[1],
            hand_heading - upper_heading - between - turns[2],
        )
        solved = list(given)
        for index, angle in zip(free, angles, strict=True):
            solved[index] = _signed(math.degrees(angle) - self.frames[index].theta)
        return tuple(solved)

    def _triangle(self, joints: Configuration, frozen: int) -> _Triangle:
        links = [complex(*self._origin[:2]), *self._links(joints)]
        turns = [math.radians(self._base.theta), 0.0, 0.0, 0.0]
        turns[frozen] += math.radians(joints[frozen] + self.frames[frozen].theta)
        links[frozen] += links.pop(frozen + 1) * cmath.rect(1, turns[frozen])
        return _Triangle([i for i in range(4) if i != frozen], links[0], links[1:], turns)

    def _links(self, joints: Configuration) -> list[complex]:
        last = _last_link(self.frames[3:], joints[4], joints[5], self.tool)
        return [*(complex(frame.a) for frame in self.frames[:3]), last]

    def _to_world(self, joints: Any, count: int) -> tuple[Any, Any, Any]:
        """The origin of frame `count`, for one configuration or for columns of them."""
        x, y, z = _carry((self._base, *self.frames[:count]), (0.0, *joints[:count]))
        return x + self._origin[0], y + self._origin[1], z + self._origin[2]


@functools.lru_cache(maxsize=8)
def _last_link(frames: tuple[Frame, ...], pitch: float, roll: float, tool: Tool) -> complex:
    """From Z4 to the tool point, seen from above."""
    x, y, _ = _carry(frames, (-frames[0].theta, pitch, roll), tool.in_last_frame)
    return complex(x, y)


def _carry(
    frames: Sequence[Frame], angles: Sequence[Any], point: Point = (0.0, 0.0, 0.0)
) -> tuple[Any, Any, Any]:
    """A point of the last frame, carried back through each Denavit-Hartenberg row."""
    zero = 0.0 * angles[-1]
    x, y, z = (zero + value for value in point)
    for frame, angle in zip(reversed(frames), reversed(angles), strict=True):
        twist = math.radians(frame.alpha)
        y, z = y * math.cos(twist) - z * math.sin(twist), y * math.sin(twist) + z * math.cos(twist)
        x, z = x + frame.a, z + frame.d
        turn = (angle + frame.theta) * (math.pi / 180)
        cosine, sine = np.cos(turn), np.sin(turn)
        x, y = x * cosine - y * sine, x * sine + y * cosine
    return x, y, z


def _signed(degrees: float) -> float:
    return math.remainder(degrees, 360)
