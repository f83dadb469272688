"""A base for vehicles that steer by the difference between a left and a right wheel."""

import math
from dataclasses import dataclass
from typing import Annotated

from gateway.errors import ConfigError, Refused
from gateway.sdk.commands import action, setpoint
from gateway.sdk.declare import Args, Degrees, Metres, Options, unit
from gateway.sdk.driver import Driver, DriverHost
from gateway.sdk.handling import Handling
from gateway.sdk.odometry import Axle, Odd, Pair, Place
from gateway.sdk.reckoning import Reckoning
from gateway.sdk.stopping import Evidence, StopOrder
from gateway.sdk.vocabulary import TRAVEL_COMMANDS, Drive, Pose, Velocity

# All of these are our own.
SILENCE_S = 1.0
STILL_FOR_S = 0.5
UNCONFIRMED_STILL_FOR_S = 1.5
"""With no word that the stop arrived, several copies of it must have gone out."""
FOLLOW_WITHIN_S = 1.5
FOLLOW_WITHIN_M = 0.15
"""Of what it was asked to travel, or less where `top_speed` is below 1 m/s."""
MOST_DOUBTS = 3
PAIRED_WITHIN_S = 0.25
GAP_S = 0.3
"""The first reading after a longer silence may be as old as that silence."""
SIDES = ("left", "right")


class WheelOptions(Options, kw_only=True):
    counts_per_metre: Annotated[float, unit("counts/m", 1e-3, 1e9)] | None = None
    track: Annotated[float, unit("m", 0.01, 100, "between the wheels")] | None = None
    top_speed: Annotated[float, unit("m/s", 0.01, 100, "of a wheel at full drive")] | None = None
    invert_left: bool = False
    """Its positive speeds and counts are backwards."""
    invert_right: bool = False


class SetPose(Args):
    north: Metres = 0.0
    east: Metres = 0.0
    heading: Degrees = 0.0


@dataclass
class _Lag:
    """A wheel that has not followed its command."""

    first_speed: float
    seconds: float = 0.0
    metres: float = 0.0


class DifferentialDrive(Driver):
    """Gives `drive`, `velocity`, `pose` and the evidence of rest.

    Define `turn_wheels`, and pass each reading of the encoders to `note_counts`.
    """

    options: WheelOptions
    counter_bits: int | None = 32
    """Where its counters wrap; None if they never do."""
    has_encoders = True
    confirms_halt = False
    """It calls `note_halted`, and no stop holds without that."""
    keeps_setpoint: float | None = None
    """Seconds that the controller drives on once nothing more arrives."""
    unmeasured_speed: float | None = None
    """Counts a second at full `drive` where no geometry is given. With None it must be."""

    def __init__(self, host: DriverHost, options: WheelOptions) -> None:
        needed = ["counts_per_metre"] * self.has_encoders + ["track", "top_speed"]
        missing = [name for name in needed if getattr(options, name) is None]
        if missing and (missing != needed or self.unmeasured_speed is None):
            raise ConfigError("\n".join(f"options.{name}: is required" for name in missing))
        if self.has_encoders and self.silence_timeout is None:
            self.silence_timeout = SILENCE_S
        self._has_pose = self.has_encoders and not missing
        self.telemetry = (*[Pose] * self._has_pose, *self.telemetry)
        super().__init__(host, options)
        if missing:
            del self.commands["velocity"]
            self.notes = "Give counts_per_metre, track and top_speed for `velocity` and `pose`."
        if not self._has_pose:
            del self.commands["set_pose"]
        self.top_speed = options.top_speed
        self._top, self._track = options.top_speed or 1.0, options.track or 1.0
        self._scale = options.counts_per_metre or self.unmeasured_speed or 1.0
        self.full_speed = self._top * self._scale
        """Counts a second at full `drive`."""
        self._signs = -1 if options.invert_left else 1, -1 if options.invert_right else 1
        self._axles = [Axle(self._scale, self._top, self.counter_bits) for _ in range(self.axles)]
        self._halted_at = [-math.inf] * self.axles
        self._wanted: Pair = 0.0, 0.0
        self._lags: dict[tuple[int, int], _Lag] = {}
        """By axle and side."""
        self._lone, self._alone_since = [(-math.inf, 0.0, 0.0)] * 2, math.inf
        self._reckoning = Reckoning(self, self._axles[0], self._track, self._top)

    @property
    def axles(self) -> int:
        """How many pairs of wheels report. The first gives the pose, and all must show rest."""
        return 1

    def turn_wheels(self, left: float, right: float) -> None:
        """Write these speeds, in counts a second. Divide by `full_speed` for a share of power."""
        raise NotImplementedError(f"{type(self).__name__} needs `turn_wheels`")

    def halt_wheels(self) -> None:
        """Write the stop, if there is a surer one than a speed of zero."""
        self.turn_wheels(0.0, 0.0)

    def why_not_drive(self) -> str | None:
        """A reason, such as the controller's error, to refuse every setpoint but rest."""
        return None

    def note_halted(self, axle: int = 0) -> None:
        """The controller has acknowledged a stop, or reports that it is idle."""
        self._halted_at[axle] = self.now

    def note_counts(self, left: float, right: float, axle: int = 0) -> None:
        """A fresh reading of two counters, as the controller gives them. It calls `heard`."""
        if not (math.isfinite(left) and math.isfinite(right)):
            raise ValueError("a count is not a number")
        counts, wheels = (left * self._signs[0], right * self._signs[1]), self._axles[axle]
        gives_pose = axle == 0 and self._has_pose
        if gives_pose and wheels.counts is None:
            self._reckoning.take_up(counts)
        gap = self.now - wheels.seen_at if wheels.counts else 0.0
        step = wheels.note(counts, self.now)
        if self._all_report():
            self.heard()
        if step is Odd.JUMPED or step is Odd.UNEXPLAINED:
            self.warn("the wheel counters jumped, as when a controller restarts; check the pose")
            if gives_pose and step is Odd.UNEXPLAINED:
                self._reckoning.lose("it moved unseen, and the counters do not say how")
        elif step is not Odd.DOUBTED:
            self._watch_wheels(axle, gap)
            if gives_pose:
                self._reckoning.roll(step)
                self.publish(self._reckoning.pose(self._speed()), age=gap * (gap > GAP_S))
        elif wheels.doubts > MOST_DOUBTS and any(self._wanted):
            self.trip("the wheels count far faster than top_speed: check counts_per_metre")

    def note_wheel(self, side: int, count: float, speed: float) -> None:
        """In place of `note_counts`, where the left (0) and the right wheel (1) report apart.

        The left count is carried on to the time of the right, or the skew would read as a turn.
        """
        if not math.isfinite(count + speed):
            raise ValueError("a count is not a number")
        self._lone[side] = self.now, count, speed if abs(speed) > self.full_speed / 20 else 0.0
        at, other, its_speed = self._lone[1 - side]
        silent = self.now - at > PAIRED_WITHIN_S
        self._alone_since = min(self._alone_since, self.now) if silent else math.inf
        overdue = self.now - self._alone_since > SILENCE_S
        text = f"only the {SIDES[side]} wheel reports: check the other's power and address"
        self.set_alarm("wheel_silent", text if overdue else None)
        if side and not silent:
            self.note_counts(other + its_speed * (self.now - at), count)

    @setpoint(channel="wheels")
    def drive(self, wanted: Drive) -> None:
        """Drive by effort: full is `top_speed`."""
        self._set_speeds(wanted.forward * self._top, wanted.turn * self._top)

    @setpoint(channel="wheels")
    def velocity(self, wanted: Velocity) -> None:
        """Hold a speed and a rate of turn. Beyond `top_speed` it keeps the curve, and slows."""
        self._set_speeds(wanted.forward, math.radians(wanted.yaw_rate) * self._track / 2)

    @action(moves=False, alters=True, hazardous=True)
    def set_pose(self, wanted: SetPose) -> None:
        """Say where it stands now, as after it was carried. This moves it within any fence."""
        heading = math.radians(wanted.heading) % math.tau
        self._reckoning.set(Place(wanted.north, wanted.east, heading))

    def check(self, name: str, args: Args) -> None:
        if isinstance(args, Velocity) and args.right:
            raise Refused("right: this vehicle cannot move sideways")
        objection = self.why_not_drive() or self._reckoning.problem
        if objection and name in TRAVEL_COMMANDS and args != type(args)():
            raise Refused(objection)
        if name == "set_pose" and (any(self._wanted) or any(map(self._turns, self._axles))):
            raise Refused("its place can be set only while it stands")

    def stop(self) -> None:
        self._want((0.0, 0.0))
        self._lags.clear()
        self.halt_wheels()

    def stop_evidence(self, stop: StopOrder) -> Evidence:
        if not self.has_encoders:
            return Evidence("unobservable", "it has no encoders")
        if any(axle.seen_at <= stop.since for axle in self._axles):
            return Evidence("unclear", "its wheels have not all reported since the stop")
        if any(map(self._turns, self._axles)):
            return Evidence("moving", "its wheels are turning")
        if self.confirms_halt and min(self._halted_at) <= stop.since:
            return Evidence("unclear", "its wheels stand, but the stop has not been acknowledged")
        still_for = min(each.seen_at - max(each.steady_since, stop.since) for each in self._axles)
        if still_for < (STILL_FOR_S if self.confirms_halt else UNCONFIRMED_STILL_FOR_S):
            return Evidence("unclear", "its wheels have only just stood still")
        return Evidence("stopped", "its wheels stand still")

    def present_handling(self) -> Handling:
        return Handling(self.top_speed, lag=0.1, keeps_setpoint=self.keeps_setpoint)

    def _turns(self, axle: Axle) -> bool:
        return axle.seen_at - axle.moved_at < STILL_FOR_S / 2

    def _set_speeds(self, forward: float, spin: float) -> None:
        over = max(1.0, (abs(forward) + abs(spin)) / self._top)
        left, right = (forward + spin) / over, (forward - spin) / over
        self._want((left, right))
        self.turn_wheels(left * self._scale * self._signs[0], right * self._scale * self._signs[1])

    def _want(self, speeds: Pair) -> None:
        self._wanted = speeds
        for axle in self._axles:
            axle.expect(speeds)

    def _all_report(self) -> bool:
        within = (self.silence_timeout or SILENCE_S) / 2
        return all(self.now - axle.seen_at <= within for axle in self._axles)

    def _speed(self) -> float:
        """More than was asked for is believed only once it has lasted."""
        wheels = self._axles[0]
        credible = max(abs(sum(self._wanted)), abs(sum(wheels.least_speeds)))
        return min(abs(sum(wheels.speeds)), credible) / 2

    def _watch_wheels(self, axle: int, seconds: float) -> None:
        """With a dead or reversed encoder a controller runs away, and no fence would see it."""
        speeds, top = self._axles[axle].speeds, self._top
        for side, wanted in enumerate(self._wanted):
            speed = speeds[side] * math.copysign(1, wanted)
            lag = self._lags.setdefault((axle, side), _Lag(speed))
            lag.seconds, lag.metres = lag.seconds + seconds, lag.metres + abs(wanted) * seconds
            follows = speed > min(top / 100, abs(wanted) / 5) or speed > lag.first_speed + top / 20
            if follows or not wanted:
                del self._lags[axle, side]
            elif lag.seconds > FOLLOW_WITHIN_S and lag.metres > FOLLOW_WITHIN_M * min(1.0, top):
                how = "turns the wrong way" if speed < -top / 100 else "does not turn"
                self.trip(
                    f"the {SIDES[side]} wheel {how}, by its encoder: check that it is free, that "
                    "commands reach it, and the encoder's wiring"
                )
                return
