"""`obstacle`: the fence's rule against what a lidar or sonar sees."""

import contextlib
import math
from collections.abc import Mapping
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
    unit,
    wrap_degrees,
)

from .figures import Figures, StoppingOptions
from .grant import Grant
from .scan import Scan
from .stopping import RoomToStop
from .track import AT_REST_M_S, CLEAR_COURSE_DEG, Fix, Point, Travel, number, pair

SLOWEST_GOTO_M_S = 0.3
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
        path = self.vehicle.path(command.name, args)
        if path is not None and not path:
            return None
        if path is None and not isinstance(args, Goto):
            self.require_allowed(command.name)
        scan, age = self._scan(self.options.margin, figures)
        bearing = self._first_bearing(path[0][:2] if path else None, args, figures)
        self._require_seen(scan, 0.0)
        needed = figures.stopping_distance(SLOWEST_GOTO_M_S, age + STARTING_S)
        if scan.room(bearing, 0.0, needed, True) < needed:
            what = _in_words(scan.nearest(bearing, 0.0))
            raise Refused(
                f"{command.name} has no room to set off, because of {what}; back away first"
            )
        if not (isinstance(args, Goto) and (asked := args.speed or figures.handling.cruise_speed)):
            return None
        sight = min(scan.sight(0.0) - self.options.margin, 1e6)
        speed = math.floor(figures.speed_within(sight, STARTING_S) / figures.peak_of(1) * 100) / 100
        if not (figures.handling.cruise_speed and 0 < speed < asked):
            return None
        return Clamp(replace(args, speed=speed), f"it sees only {scan.sight(0.0):g} m ahead")

    def monitor(self) -> None:
        """Half the margin is kept in hand, so that what `check` grants does not trip."""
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
        if Grant(scan, fix, figures).must_stop():
            what = _in_words(scan.nearest(travel.bearing, travel.spread))
            raise Refused(f"at {travel.speed:.1f} m/s, {name} must stop now for {what}")

    def describe(self) -> dict[str, Any]:
        return {"ranges_from": self._sensor, "margin": self.options.margin}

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

    def _first_bearing(self, goal: Point | None, args: object, figures: Figures) -> float:
        """The way in which an action sets off, from the nose. It needs a pose to be watched."""
        fix = self.fix()
        if fix.heading is None:
            raise Refused(f"the pose of {self.source} has no heading")
        if isinstance(args, Goto) and args.north is not None and args.east is not None:
            goal = goal or (args.north, args.east)
        if figures.turn_radius or goal is None or self.source != self.vehicle.name:
            return 0.0
        return math.degrees(math.atan2(goal[1] - fix.at[1], goal[0] - fix.at[0])) - fix.heading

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
