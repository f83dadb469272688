"""`obstacle`: the fence's rule against what a lidar or sonar sees."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from msgspec.structs import replace

from gateway.sdk import (
    Clamp,
    Drive,
    Goto,
    LocalFrame,
    Proposal,
    Refused,
    Seconds,
    Source,
    Velocity,
    Waypoint,
    unit,
    wrap_degrees,
)

from .figures import SLOWEST_M_S, Figures, StoppingOptions
from .grant import Grant
from .scan import Scan
from .stopping import RoomToStop
from .track import AT_REST_M_S, CLEAR_COURSE_DEG, Fix, Point, Travel, bearing_to, number, pair

STARTING_S = 1.0
"""How long an action may run before the pose shows which way it has set off."""


class ObstacleOptions(StoppingOptions, kw_only=True):
    ranges_from: str | None = None
    max_age: Seconds = 1.5
    max_range: Annotated[float, unit("m", 0.01, about="how far no return means clear")] | None = (
        None
    )
    blind_speed: Annotated[float, unit("m/s", 0, about="allowed where nothing is seen")] = 0.0


class Obstacle(RoomToStop):
    options: ObstacleOptions
    boundary = "what it sees"

    def start(self) -> None:
        super().start()
        self._sensor = self.options.ranges_from or self.vehicle.name
        self.watch(self._sensor, "ranges", "bearings", "distances")
        if self.options.pose_from or "pose" in self.vehicle.telemetry:
            self.watch(self.source, "pose")
        self._goal: Point | None = None
        self._frame: LocalFrame | None = None
        self._scans: tuple[Mapping[str, Any], dict[float, Scan]] = {}, {}

    def position(self, pose: Mapping[str, Any]) -> Point:
        if number(pose, "north") is not None:
            return pair(pose, "north", "east", self.source)
        degrees = pair(pose, "lat", "lon", self.source)
        self._frame = self._frame or LocalFrame(*degrees)
        return self._frame.to_metres(*degrees)

    def grant(self, args: Drive | Velocity, figures: Figures) -> Clamp | None:
        (scan, age), wanted = self._scan(self.options.margin, figures), figures.motion(args)
        travel, (fix, measured) = wanted.travel(0.0), self._own_motion(age)
        if travel.speed:
            self._require_seen(scan, travel.bearing)
        # With nothing to measure its speed, it is taken to move as told until it can have stopped.
        braking = 0.0 if measured else max(travel.speed, figures.top_speed or 1.0) / figures.braking
        unseen = self.unseen(age + min(braking, 2.0), figures)
        go, turn = Grant(scan, fix, figures, unseen).shares(wanted, self.options.recovery_speed)
        if (granted := figures.scaled(args, go, turn, 1.0)) == args:
            return None
        seen = scan.nearest(travel.bearing, 0.0)
        if (
            seen
            and seen[0]
            <= figures.stopping_distance(travel.speed, age + figures.hold) + self.options.margin
        ):
            return Clamp(granted, f"it must be able to stop short of {_in_words(seen)}")
        return Clamp(granted, "it must be able to stop within the ground that is seen to be clear")

    def check_action(self, proposal: Proposal, figures: Figures) -> Clamp | None:
        """An action is watched as it goes, since what is in its way is not in sight yet."""
        command, args = proposal
        path = self.declared_path(proposal)
        if path is not None and not path:
            return None
        scan, age = self._scan(self.options.margin, figures)
        bearing, distance = self._way_to(self._goal_of(path, args))
        self._require_seen(scan, 0.0)
        first = 0.0 if figures.turn_radius else bearing
        needed = figures.stopping_distance(SLOWEST_M_S, age + STARTING_S)
        if (room := scan.room(first, 0.0, needed, True)) < needed:
            what, metres = _in_words(scan.nearest(first, 0.0)), math.ceil(2 * (needed - room)) / 2
            raise Refused(
                f"{command.name} has no room to set off, because of {what}; "
                f"back away {metres:g} m first"
            )
        clear = scan.clear_for(bearing)
        if clear < distance:
            what = _in_words(scan.nearest(bearing, 0.0))
            raise Refused(f"the way of {command.name} is blocked by {what}; choose another")
        if not (hasattr(args, "speed") and (asked := args.speed or figures.handling.cruise_speed)):
            return None
        sight = min(scan.sight(0.0) - self.options.margin, 1e6)
        speed, reason = min(
            (
                figures.speed_within(sight, STARTING_S + figures.hold),
                f"it sees only {scan.sight(0.0):g} m ahead",
            ),
            (
                figures.speed_within(min(clear - distance, 1e6), STARTING_S),
                "something lies just beyond its goal",
            ),
        )
        speed = max(math.floor(speed / figures.peak_of(1) * 100) / 100, SLOWEST_M_S)
        slows = figures.handling.cruise_speed and speed < asked
        return Clamp(replace(args, speed=speed), reason) if slows else None

    def applied(self, proposal: Proposal) -> None:
        super().applied(proposal)
        if isinstance(proposal.args, Goto):
            self._goal = self._goal_of(self.declared_path(proposal), proposal.args)

    def watch_motion(self) -> None:
        figures = self.figures()._replace(hold=0.0)
        scan, age = self._scan(self.options.margin / 2, figures)
        fix, measured = self._own_motion(age)
        travel, name = fix.travel, self.vehicle.name
        if not measured and any(isinstance(each.args, Goto) for each in self.pushing):
            self.fix()  # It says what is missing.
        in_sight = any(scan.sees(travel.bearing + side * travel.spread) for side in (-1, 0, 1))
        hurried = travel.speed > self.options.blind_speed + AT_REST_M_S
        if hurried and travel.spread < CLEAR_COURSE_DEG and self.pushing and not in_sight:
            raise Refused(f"{name} is moving where {self._sensor} sees nothing")
        # The vehicle keeps an action through a fade, so a stop for one must be sent that early.
        fade = self.figures().hold if self._would_run_on(scan, measured) else 0.0
        if Grant(scan, fix, figures, late_by=fade).must_stop():
            what = _in_words(scan.nearest(travel.bearing, travel.spread))
            raise Refused(f"at {travel.speed:.1f} m/s, {name} must stop now for {what}")

    def has_readings(self) -> bool:
        with contextlib.suppress(Refused):
            return bool(self.reading(self._sensor, "ranges", self.options.max_age))
        return False

    def describe(self) -> dict[str, Any]:
        return {**super().describe(), "ranges_from": self._sensor, "margin": self.options.margin}

    def account(self, sources: Mapping[str, Source]) -> list[str]:
        options = self.options
        blind = f"allows {options.blind_speed:g} m/s" if options.blind_speed else "refuses to go"
        return [
            f"uses the ranges of {self._sensor}, up to {options.max_age:g} s old, "
            f"and {blind} where they see nothing",
            *self.stopping_account(),
        ]

    def _scan(self, margin: float, figures: Figures) -> tuple[Scan, float]:
        options = self.options
        reading = self.reading(self._sensor, "ranges", options.max_age)
        if self._scans[0] is not reading.data:
            self._scans = reading.data, {}
        if margin not in (scans := self._scans[1]):
            scans[margin] = Scan(reading.data, self._sensor, margin, options.max_range or math.inf)
        age = reading.age * self.vehicle.time_scale
        scans[margin].blind_room = figures.stopping_distance(
            options.blind_speed, age + figures.hold
        )
        return scans[margin], age

    def _own_motion(self, age: float) -> tuple[Fix, bool]:
        """From the vehicle's nose, and whether a pose has measured it."""
        at_rest = Fix((0.0, 0.0), age, 0.0, None, Travel(0.0), 0.0, 0.0)
        with contextlib.suppress(Refused):
            fix = self.fix()
            if fix.heading is not None:
                travel = fix.travel._replace(bearing=fix.travel.bearing - fix.heading)
                return at_rest._replace(travel=travel, turn_rate=fix.turn_rate), True
        return at_rest, False

    def _goal_of(self, path: Sequence[Waypoint] | None, args: object) -> Point | None:
        """Where an action makes for first, if that is known in the frame of the watched pose."""
        if self.source != self.vehicle.name:
            return None
        if isinstance(args, Goto) and not path and args.north is not None and args.east is not None:
            return args.north, args.east
        return path[0][:2] if path else None

    def _way_to(self, goal: Point | None) -> tuple[float, float]:
        """Its bearing from the nose, and its distance. An action needs a pose to be watched."""
        fix = self.fix()
        if fix.heading is None:
            raise Refused(f"the pose of {self.source} has no heading")
        if goal is None:
            return 0.0, 0.0
        return bearing_to(fix.at, goal) - fix.heading, math.dist(goal, fix.at)

    def _would_run_on(self, scan: Scan, measured: bool) -> bool:
        """Whether an action, left to itself, may reach something that is in sight."""
        actions = [each.args for each in self.pushing if each.command.kind == "action"]
        if measured and self._goal and actions and isinstance(actions[-1], Goto):
            bearing, distance = self._way_to(self._goal)
            return scan.clear_for(bearing) < distance
        return bool(actions)

    def _require_seen(self, scan: Scan, bearing: float) -> None:
        if not (scan.sees(bearing) or self.options.blind_speed):
            raise Refused(
                f"{self._sensor} sees nothing at {wrap_degrees(bearing):.0f}° from the nose; "
                "to go that way all the same, set the option blind_speed"
            )


def _in_words(seen: tuple[float, float] | None) -> str:
    if seen is None:
        return "the end of what it can see"
    return f"something {seen[0]:.1f} m away, {wrap_degrees(seen[1]):.0f}° from its nose"
