"""The rule that both interlocks share: move only so that a stop would still end inside an area.

A vehicle at speed v runs on for the age of its pose and its reaction time, then brakes over
v² / 2a. A setpoint may also run until it expires. Meanwhile the vehicle can turn, so the room is
measured in a fan around its course.
"""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, NamedTuple

from msgspec.structs import replace

from gateway.sdk import (
    Args,
    ConfigError,
    Drive,
    Goto,
    Interlock,
    LocalFrame,
    Options,
    Proposal,
    Refused,
    Seconds,
    Velocity,
    Waypoint,
    unit,
    wrap_degrees,
)

from .area import Area, Point
from .track import Fix, Track, Travel, pair

AT_REST_M_S = 0.15
"""A receiver at rest reports a little speed in any direction. The margin covers this much."""
WAY_IN_DEG = 80.0
LEAST_SLIP_M = 0.25


class StoppingOptions(Options, kw_only=True):
    deceleration: Annotated[float, unit("m/s²", 0.001, about="the least that a stop achieves")]
    margin: Annotated[float, unit("m", 0, about="for the vehicle's size and position error")] = 0.5
    reaction: Seconds = 0.3
    max_pose_age: Seconds = 1.5
    pose_from: str | None = None
    top_speed: Annotated[float, unit("m/s", 0.001, about="at full `drive`")] | None = None
    turn_rate: Annotated[float, unit("deg/s", 0, about="at full `drive` turn")] = 90.0
    recovery_speed: Annotated[float, unit("m/s", 0, about="allowed on the way back in")] = 0.5
    allow: tuple[str, ...] = ()
    """Commands to let through although their course is unknown."""


class Motion(NamedTuple):
    """A setpoint in metres and degrees a second, along the vehicle's own axes."""

    forward: float
    right: float
    turn_rate: float

    def travel(self, heading: float | None) -> Travel:
        speed = math.hypot(self.forward, self.right)
        if heading is None:
            return Travel(speed)
        return Travel(speed, heading + math.degrees(math.atan2(self.right, self.forward)), 0.0)


class RoomToStop(Interlock):
    options: StoppingOptions
    boundary: str
    """What is not to be crossed, in words."""

    def position(self, pose: Mapping[str, Any]) -> Point:
        raise NotImplementedError

    def area(self, margin: float) -> Area:
        raise NotImplementedError

    def check_depth(self, down: float) -> None:
        """Raise `Refused` if a path may not go to this depth."""

    def excess_depth(self, fix: Fix) -> float:
        """How far beyond the vertical bounds a stop would end."""
        return 0.0

    def start(self) -> None:
        options, commands = self.options, self.vehicle.commands
        self.source = options.pose_from or self.vehicle.name
        self.watch(self.source, "pose")
        self.vehicle.require_motion()
        for name in options.allow:
            self.vehicle.command(name)
        self._top_speed = options.top_speed or self.vehicle.top_speed
        if self._top_speed is None and commands.keys() & {"drive", "velocity", "goto"} == {"drive"}:
            raise ConfigError("top_speed: is required, to know how fast full `drive` is")
        self._track = Track(self.vehicle.time_scale, options.max_pose_age)
        self._recent: deque[tuple[float, Motion]] = deque(maxlen=256)
        self._least_outside = self._least_excess = math.inf
        self._monitored_at = -math.inf

    def check(self, proposal: Proposal) -> Args | None:
        command, args = proposal
        if proposal.is_rest or not command.moves:
            return None
        if isinstance(args, Drive | Velocity):
            return self._grant(args)
        path = self.vehicle.path(command.name, args)
        if path is None and isinstance(args, Goto):
            path = [self._goal(args)]
        if path is None and command.name not in self.options.allow:
            raise Refused(
                f"the course of {command.name} is unknown; to permit it, list it in `allow`"
            )
        if path:
            self._check_path(command.name, path)
        return None

    def applied(self, proposal: Proposal) -> None:
        if isinstance(proposal.args, Drive | Velocity):
            self._recent.append((self.now, self._motion(proposal.args)))

    def monitor(self) -> None:
        """Half the margin is kept in hand, so that what `check` grants does not trip."""
        fix, area = self._fix(), self.area(self.options.margin / 2)
        outside, excess = max(0.0, -area.clearance(fix.at)), self.excess_depth(fix)
        if self.now - self._monitored_at > 1.0:
            self._least_outside, self._least_excess = outside, excess
        self._monitored_at = self.now
        slip = max(outside - self._least_outside, excess - self._least_excess)
        if slip > LEAST_SLIP_M or (excess > 0 and self._least_excess == 0):
            self._least_outside, self._least_excess = outside, excess
            raise Refused(f"{self.vehicle.name} is moving beyond {self.boundary}")
        self._least_outside = min(self._least_outside, outside)
        self._least_excess = min(self._least_excess, excess)
        speed, inside = fix.travel.speed, area.clearance(fix.at) > 0
        if inside and speed > AT_REST_M_S and self._spare(area, fix, fix.travel, fix.turn_rate) < 0:
            raise Refused(
                f"at {speed:.1f} m/s, {self.vehicle.name} must stop now for {self.boundary}"
            )

    def stopping_distance(self, speed: float, age: float) -> float:
        return speed * (age + self.options.reaction) + speed**2 / (2 * self.options.deceleration)

    @property
    def hold_time(self) -> float:
        """How long a setpoint can run, in the vehicle's seconds."""
        return self.vehicle.setpoint_timeout * self.vehicle.time_scale

    def _fix(self) -> Fix:
        reading = self.reading(self.source, "pose", self.options.max_pose_age)
        return self._track.fix(reading, self.position(reading.data), self.now)

    def _motion(self, args: Drive | Velocity) -> Motion:
        if isinstance(args, Velocity):
            return Motion(args.forward, args.right, args.yaw_rate)
        if self._top_speed is None and args != Drive():
            raise Refused("`drive` needs the option top_speed, to know how fast it is")
        return Motion(args.forward * (self._top_speed or 0), 0, args.turn * self.options.turn_rate)

    def _grant(self, args: Drive | Velocity) -> Args:
        """The most travel and turning that passes; a turn is kept so as to turn away."""
        fix, area, wanted = self._fix(), self.area(self.options.margin), self._motion(args)
        travel, unseen = wanted.travel(fix.heading), self._unseen(fix)
        under_way = [fix.travel] if fix.travel.speed > AT_REST_M_S else []
        under_way += {motion.travel(fix.heading) for motion in unseen}
        turning = max([fix.turn_rate, *(abs(motion.turn_rate) for motion in unseen)])
        go, turn = 0.0, 0.0
        for turn_share in (1.0, 0.5, 0.0) if wanted.turn_rate else (1.0,):
            turn_rate = max(turning, abs(wanted.turn_rate) * turn_share)
            speed = self._top_allowed(area, fix, travel, under_way, turn_rate)
            share = 1.0 if speed is None or speed >= travel.speed else speed / travel.speed
            if speed is not None and share + turn_share > go + turn:
                go, turn = share, turn_share
            if go == 1.0:
                break
        if go < 1.0:  # Rounded down, so that the grant passes when it is checked again.
            go = math.floor(go * 1000) / 1000
        if isinstance(args, Drive):
            return replace(args, forward=args.forward * go + 0.0, turn=args.turn * turn + 0.0)
        forward, right = args.forward * go + 0.0, args.right * go + 0.0
        return replace(args, forward=forward, right=right, yaw_rate=args.yaw_rate * turn + 0.0)

    def _unseen(self, fix: Fix) -> set[Motion]:
        """Setpoints whose effect the pose may not show yet."""
        since = self.now - (fix.age + self.options.reaction) / self.vehicle.time_scale
        live = [each.args for each in self.active if isinstance(each.args, Drive | Velocity)]
        motions = {motion for at, motion in self._recent if at >= since}
        return motions | ({self._recent[-1][1]} if live else set())

    def _top_allowed(
        self, area: Area, fix: Fix, travel: Travel, under_way: list[Travel], turn_rate: float
    ) -> float | None:
        """The speed to allow along `travel`; None if the vehicle must do nothing but stop."""
        if area.clearance(fix.at) <= 0:
            return self._recovery_speed(area, fix, travel, turn_rate)
        allowed = travel.speed
        for each in _fastest_each_way(under_way):
            spare = self._spare(area, fix, each, turn_rate, extra=travel.speed * self.hold_time)
            if spare < 0:
                return None
            # Unless it is clearly the other way, the setpoint carries this motion further.
            if abs(wrap_degrees(each.bearing - travel.bearing)) < 90 + each.spread + travel.spread:
                allowed = min(allowed, spare / self.hold_time)
        needed = self.stopping_distance(travel.speed, fix.age + self.hold_time)
        room = area.room(fix.at, travel.bearing, self._spread(fix, travel, turn_rate), needed)
        if room >= needed:
            return allowed
        delay, braking = fix.age + self.hold_time + self.options.reaction, self.options.deceleration
        return min(allowed, braking * (math.sqrt(delay**2 + 2 * room / braking) - delay))

    def _recovery_speed(self, area: Area, fix: Fix, travel: Travel, turn_rate: float) -> float:
        error = abs(wrap_degrees(travel.bearing - area.way_in(fix.at)))
        swing = turn_rate * (fix.age + self.hold_time)
        return self.options.recovery_speed if error + travel.spread + swing <= WAY_IN_DEG else 0.0

    def _spare(
        self, area: Area, fix: Fix, travel: Travel, turn_rate: float, extra: float = 0.0
    ) -> float:
        """The room that is left after a stop from `travel`, counted up to `extra`."""
        needed = self.stopping_distance(travel.speed, fix.age)
        spread = self._spread(fix, travel, turn_rate)
        room = area.room(fix.at, travel.bearing, spread, needed + extra)
        return extra if room >= needed + extra else room - needed

    def _spread(self, fix: Fix, travel: Travel, turn_rate: float) -> float:
        moving_for = fix.age + self.options.reaction + self.hold_time
        return travel.spread + turn_rate * (moving_for + travel.speed / self.options.deceleration)

    def _own_pose(self) -> Mapping[str, Any]:
        return self.reading(self.vehicle.name, "pose", self.options.max_pose_age).data

    def _goal(self, goto: Goto) -> Waypoint:
        if goto.north is not None and goto.east is not None:
            return Waypoint(goto.north, goto.east, goto.depth)
        assert goto.lat is not None and goto.lon is not None
        pose, name = self._own_pose(), self.vehicle.name
        north, east = LocalFrame(*pair(pose, "lat", "lon", name)).to_metres(goto.lat, goto.lon)
        here = pair(pose, "north", "east", name)
        return Waypoint(here[0] + north, here[1] + east, goto.depth)

    def _check_path(self, name: str, path: Sequence[Waypoint]) -> None:
        if not all(math.isfinite(value or 0.0) for waypoint in path for value in waypoint):
            raise Refused(f"the path of {name} has a point that is not a number")
        at, own = self._fix().at, pair(self._own_pose(), "north", "east", self.vehicle.name)
        shift = at[0] - own[0], at[1] - own[1]  # From the vehicle's frame to the area's.
        points = [at, *((each.north + shift[0], each.east + shift[1]) for each in path)]
        if breach := self.area(self.options.margin).first_breach(points):
            where = f"north {breach[0] - shift[0]:.1f}, east {breach[1] - shift[1]:.1f}"
            raise Refused(f"the path of {name} would cross {self.boundary} at {where}")
        for waypoint in path:
            if waypoint.down is not None:
                self.check_depth(waypoint.down)


def _fastest_each_way(travels: list[Travel]) -> list[Travel]:
    fastest: dict[tuple[int, float], Travel] = {}
    for travel in sorted(travels):
        if travel.speed:
            fastest[round(travel.bearing), travel.spread] = travel
    return list(fastest.values())
