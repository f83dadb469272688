"""Where a mission, or the way home, takes the vehicle."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

from gateway.sdk import CourseUnknown, LocalFrame, Refused, Spot, Waypoint

from .items import GLOBAL_FRAMES, JUMP, WAYPOINT
from .messages import Fields
from .protocol import DEGREES_E7
from .settings import MavlinkOptions

# MAV_CMD
LOITER_FOR_EVER, LOITER_TURNS, LOITER_TIME, RETURN_HOME, LAND = range(17, 22)
GOES_THERE = {WAYPOINT, LOITER_FOR_EVER, LOITER_TURNS, LOITER_TIME, LAND}
SET_RELAY, REPEAT_RELAY, SET_SERVO, REPEAT_SERVO = range(181, 185)
OTHER_OUTPUTS = {208, 211, 216, 217, 218}
"""A parachute, a gripper, a sprayer, a script and an auxiliary function."""
GOES_NOWHERE = {
    93, 112, 113, 114, 115, 178, 195, 197, 201, 202, 203, 205, 206, 530, 531, 532, 534, 600,
    1000, 1001, 2000, 2001, 2500, 2501, SET_RELAY, REPEAT_RELAY, SET_SERVO, REPEAT_SERVO,
}  # fmt: skip
"""Waits, a change of speed, cameras and their mounts, tags and outputs."""
ABOVE_HOME_FRAMES, ABOVE_SEA_FRAMES = (3, 6), (0, 5)
LONGEST_PATH = 2000
USUAL_CIRCLE_M = 20.0
TURN_ROOM = 2.5
"""Turning radii that a car may need about a waypoint at which it turns right round. Our own."""


class Home(NamedTuple):
    place: tuple[float, float]
    """Latitude and longitude."""
    altitude: float
    rally_points: list[tuple[float, float]]


class Route:
    """In the frame of the pose. Raises `CourseUnknown`."""

    def __init__(self, frame: LocalFrame, start: Waypoint, home: Home | None, dives: bool) -> None:
        self._frame, self._home, self._dives = frame, home, dives
        self._start = start
        self.path: list[Waypoint] = []
        self._circles: list[Spot] = []

    def go_home(self) -> "Route":
        """The autopilot may choose the nearest rally point instead, so both ways are taken."""
        if self._home is None:
            raise CourseUnknown("the vehicle has not said where its home is")
        here = self._here
        rally = [Waypoint(*self._frame.to_metres(*each)) for each in self._home.rally_points]
        if rally:
            self.path += [min(rally, key=lambda each: math.dist(each[:2], here[:2])), here]
        self.path.append(Waypoint(*self._frame.to_metres(*self._home.place)))
        return self

    def follow(self, items: Sequence[Fields], first: int = 1) -> "Route":
        """Every leg that the jumps allow, however often each is taken."""
        if len(items) < 2:
            raise CourseUnknown("there is no mission on board")
        seen: set[tuple[int, Waypoint]] = set()
        branches = [(first, self._here, len(self.path))]
        while branches:
            seq, start, since = branches.pop()
            # Back the way that it came, which adds no new ground.
            self.path += [*reversed(self.path[since:-1]), start] if self.path[since:] else []
            while seq < len(items) and (seq, self._here) not in seen:
                seen.add((seq, self._here))
                item, seq = items[seq], seq + 1
                if item["command"] != JUMP:
                    self._add(item)
                elif not 1 <= (target := round(item["param1"] or 0)) < len(items):
                    raise CourseUnknown(f"item {item['seq']} jumps to {target}, which is no item")
                elif len(self.path) > LONGEST_PATH:
                    raise CourseUnknown(f"item {item['seq']} is one jump too many to follow")
                elif item["param2"]:
                    if item["param2"] > 0:  # Or it jumps for ever.
                        branches.append((seq, self._here, len(self.path)))
                    seq = target
        return self

    def spots(self, waypoint_radius: float, turn_radius: float) -> list[Spot]:
        """It cuts each corner, and a car swings wide of a sharp one."""
        spots, places = list(self._circles), [self._start, *self.path]
        places = [
            each for at, each in enumerate(places) if not at or each[:2] != places[at - 1][:2]
        ]
        for before, corner, after in zip(places, places[1:], places[2:], strict=False):
            here = complex(*corner[:2])
            turn = abs(cmath.phase((complex(*after[:2]) - here) / (here - complex(*before[:2]))))
            sharpness = math.sin(turn / 2)
            radius = max(waypoint_radius, TURN_ROOM * turn_radius * sharpness) * sharpness
            spots.append(Spot(corner.north, corner.east, radius))
        return list(dict.fromkeys(spots))

    @property
    def _here(self) -> Waypoint:
        return self.path[-1] if self.path else self._start

    def _add(self, item: Fields) -> None:
        command, name = item["command"], f"item {item['seq']} (command {item['command']})"
        if command == RETURN_HOME:
            self.go_home()
        elif command in GOES_THERE and item["frame"] in GLOBAL_FRAMES:
            degrees = item["x"] / DEGREES_E7, item["y"] / DEGREES_E7
            north, east = self._frame.to_metres(*degrees) if any(degrees) else self._here[:2]
            self.path.append(Waypoint(north, east, self._depth(item, name)))
            if command == LOITER_TURNS:
                self._circles.append(
                    Spot(north, east, 1.1 * abs(item["param3"] or USUAL_CIRCLE_M) + 1)
                )
        elif command not in GOES_NOWHERE:
            raise CourseUnknown(f"the course of the mission's {name} cannot be known")

    def _depth(self, item: Fields, name: str) -> float | None:
        if self._dives and item["command"] == LAND:
            return 0.0
        if not (self._dives and item["z"]):  # With 0 it keeps its depth.
            return None
        if item["frame"] in ABOVE_HOME_FRAMES:
            return float(-item["z"])
        if item["frame"] in ABOVE_SEA_FRAMES and self._home:
            return float(self._home.altitude - item["z"])
        raise CourseUnknown(f"the depth of the mission's {name} cannot be known")


def require_named_outputs(items: Sequence[Fields], options: MavlinkOptions) -> None:
    """A mission may work only what `set_servo` and `set_relay` may."""
    servos = {servo.output: servo.range for servo in options.servos.values()}
    for item in items[1:]:
        command, number = item["command"], item["param1"]
        if command in (SET_SERVO, REPEAT_SERVO):
            ends = servos.get(number, ())
            named = bool(ends) and min(ends) <= (item["param2"] or 0) <= max(ends)
        elif command in (SET_RELAY, REPEAT_RELAY):
            named = number in options.relays.values()
        else:
            named = command not in OTHER_OUTPUTS
        if not named:
            raise Refused(
                f"item {item['seq']} (command {command}) works an output, or gives it a pulse, "
                "that the options `servos` and `relays` do not name"
            )
