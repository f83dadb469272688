"""What the interlocks that keep room to stop have in common."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from gateway.sdk import (
    TRAVEL_COMMANDS,
    Clamp,
    ConfigError,
    CourseUnknown,
    Drive,
    Goto,
    Handling,
    Interlock,
    Proposal,
    Refused,
    Velocity,
    Waypoint,
)

from .figures import Figures, Motion, StoppingOptions
from .lessons import Lessons
from .recent import Recent
from .track import Fix, Point, Track

FIRST_READING_S = 5.0
SHOWS_WITHIN_S = 0.7
"""However long a vehicle runs on, its pose has begun to show a setpoint by then."""


class RoomToStop(Interlock):
    options: StoppingOptions
    boundary: str
    """What is not to be crossed, in words."""

    def position(self, pose: Mapping[str, Any]) -> Point:
        raise NotImplementedError

    def grant(self, args: Drive | Velocity, figures: Figures) -> Clamp | None:
        raise NotImplementedError

    def check_action(self, proposal: Proposal, figures: Figures) -> Clamp | None:
        raise NotImplementedError

    def watch_motion(self) -> None:
        """Raise `Refused` to trip. Half the margin is kept in hand, so that a grant does not."""
        raise NotImplementedError

    def has_readings(self) -> bool:
        try:
            self.fix()
        except Refused:
            return False
        return True

    def note_fix(self, fix: Fix) -> None:
        """A new pose has been measured."""

    def start(self) -> None:
        options, vehicle = self.options, self.vehicle
        self.source = options.pose_from or vehicle.name
        vehicle.require_motion()
        for name in options.allow:
            vehicle.command(name)
        self._lessons = Lessons(self.set_alarm)
        only_drives = vehicle.commands.keys() & TRAVEL_COMMANDS == {"drive"}
        if only_drives and self._given_top_speed(vehicle.handling()) is None:
            raise ConfigError("top_speed: is required, to know how fast full `drive` is")
        self._track = Track(vehicle.time_scale, options.max_pose_age)
        self._recent = Recent()
        self._last_was_setpoint = False
        self._left_nothing_running: str | None = None
        """The last command's name, if it set nothing going that outlasts it."""
        self._commanded_at = self._sent_off_at = -math.inf
        self.drift = 0.0
        """Its speed when nothing of ours was last driving it."""

    def check(self, proposal: Proposal) -> Clamp | None:
        command, args = proposal
        if proposal.is_rest or not command.moves:
            return None
        figures = self.figures()
        if not isinstance(args, Drive | Velocity):
            return self.check_action(proposal, figures)
        if math.isinf(figures.hold):
            raise Refused(
                "the vehicle would keep this setpoint for ever if the link faded; give it a "
                "timeout, or if another failsafe stops it, set the option keeps_setpoint"
            )
        return self.grant(args, figures)

    def applied(self, proposal: Proposal) -> None:
        command, args = proposal
        if not command.moves:
            return
        self._last_was_setpoint = isinstance(args, Drive | Velocity)
        if isinstance(args, Drive | Velocity):
            self._recent.note(self.now, self.figures().motion(args))
        if isinstance(args, Drive):
            effort = math.hypot(args.forward, getattr(args, "right", 0.0))
            self._lessons.note_command(self.own_time, effort)
        elif isinstance(args, Velocity | Goto):
            self._lessons.note_command(self.own_time, math.inf)
        self._commanded_at = self.now
        travels = isinstance(args, Drive | Velocity | Goto)
        launches = self.vehicle.leaves_motion(command.name) or not (
            travels or self._stays(proposal)
        )
        self._left_nothing_running = None if launches else command.name
        if travels or launches:
            self._sent_off_at = self.now

    def monitor(self) -> None:
        if not self.is_only_preparing or self.has_readings():
            self.watch_motion()

    def note_reading(self, vehicle: str, telemetry: str) -> None:
        if (vehicle, telemetry) != (self.source, "pose"):
            return
        try:
            fix = self.fix()
        except Refused:
            return
        pushing = self.pushing
        if any(isinstance(each.args, Drive) for each in pushing):
            self._lessons.note_driving(fix, self.own_time, self.figures(), self.drift)
        elif not pushing and self.moved_by_us and (self._last_was_setpoint or not self.set_going):
            self._lessons.note_slowing(fix, self.own_time, self.figures())
        else:
            self._lessons.note_other_motion(fix)
        if not pushing:
            self.drift = fix.travel.speed
        self.note_fix(fix)

    @property
    def own_time(self) -> float:
        return self.now * self.vehicle.time_scale

    @property
    def pushing(self) -> list[Proposal]:
        """The live commands that may be driving the vehicle."""
        return [each for each in self.active if each.command.moves and not each.is_rest]

    @property
    def moved_by_a_stranger(self) -> bool:
        last = self._left_nothing_running
        return self.unbidden or bool(last and not self.pushing and self.vehicle.leaves_motion(last))

    @property
    def is_only_preparing(self) -> bool:
        """It is being armed, say. Some vehicles report nothing until a lease has asked them to."""
        earlier = [*self.set_going, *self.active]
        return (
            self.now - self._commanded_at < FIRST_READING_S < self.now - self._sent_off_at
            and not self.unbidden
            and not any(
                isinstance(each.args, Goto) or self.vehicle.leaves_motion(each.command.name)
                for each in earlier
            )
        )

    def figures(self) -> Figures:
        options, vehicle, handling = self.options, self.vehicle, self.vehicle.handling()
        hold = vehicle.setpoint_timeout * vehicle.time_scale
        kept = handling.keeps_setpoint if options.keeps_setpoint is None else options.keeps_setpoint
        if vehicle.format >= 2 or options.keeps_setpoint is not None:
            hold = max(hold, kept or 0.0)
        given = self._given_top_speed(handling)
        top_speed = given and max(given, self._lessons.top_speed) * handling.gain
        braking = min(options.deceleration, self._lessons.deceleration)
        return Figures(options, handling, top_speed, braking, hold)

    def describe(self) -> dict[str, Any]:
        """What a front end needs to draw the room that is being kept."""
        figures = self.figures()
        delay = figures.hold + figures.delay
        return {"stopping": {"delay": delay, "deceleration": figures.braking}}

    def fix(self) -> Fix:
        reading = self.reading(self.source, "pose", self.options.max_pose_age)
        return self._track.fix(reading, self.position(reading.data), self.now)

    def unseen(self, seconds: float, figures: Figures) -> list[Motion]:
        """The live setpoint, and those whose effect a pose of this age may not show yet."""
        seconds += max(self.options.reaction, min(figures.delay, SHOWS_WITHIN_S))
        since = self.now - seconds / self.vehicle.time_scale
        if motions := self._recent.since(since):
            return motions
        live = any(isinstance(each.args, Drive | Velocity) for each in self.active)
        return [self._recent.last] if live else []

    def declared_path(self, proposal: Proposal) -> Sequence[Waypoint] | None:
        """None for a `goto`, whose course is then straight, or for what `allow` lets through."""
        name, why = proposal.command.name, f"the course of {proposal.command.name} is unknown"
        try:
            path = self.vehicle.path(name, proposal.args)
        except CourseUnknown as error:
            path, why = None, str(error)
        if path is None and not isinstance(proposal.args, Goto) and name not in self.options.allow:
            raise Refused(f"{why}; to permit it with no course checked, list {name} in `allow`")
        return path

    def stopping_account(self) -> list[str]:
        """The figures, and what is let through, for `gateway check`."""
        options, figures = self.options, self.figures()
        lines = [
            f"keeps {options.margin:g} m from {self.boundary}, braking at {figures.braking:g} m/s²"
            + (f" from up to {figures.top_speed:g} m/s" if figures.top_speed else "")
        ]
        if options.allow:
            lines.append(f"lets through, with an unknown course: {', '.join(options.allow)}")
        if self.vehicle.commands.keys().isdisjoint({"drive", "velocity"}):
            return lines
        if figures.top_speed is None and "drive" in self.vehicle.commands:
            lines.append("refuses drive, since top_speed is not set")
        if options.keeps_setpoint is None and figures.handling.keeps_setpoint is None:
            return [*lines, "does not plan for a fade: set keeps_setpoint, which is unknown"]
        if options.keeps_setpoint is None and self.vehicle.format < 2:
            return [*lines, "does not plan for a fade, in which the vehicle keeps its setpoint"]
        return [*lines, f"plans for a fade in which it keeps a setpoint for {figures.hold:g} s"]

    def _stays(self, proposal: Proposal) -> bool:
        try:
            return self.vehicle.path(proposal.command.name, proposal.args) == []
        except Refused:
            return False

    def _given_top_speed(self, handling: Handling) -> float | None:
        return self.options.top_speed or handling.top_speed or self.vehicle.top_speed
