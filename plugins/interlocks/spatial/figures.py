"""The figures that a stop is planned with: the options, the driver's, and what has been seen."""

import math
from typing import Annotated, NamedTuple

from msgspec.structs import replace

from gateway.sdk import Drive, Handling, Options, Refused, Seconds, Velocity, unit

from .track import Travel

LEAST_HOLD_S = 0.5
SLOWEST_M_S = 0.3
"""No action is slowed below this. Our own."""
TIGHTER = 0.8
"""A vehicle may turn inside the radius that is declared for it."""


class StoppingOptions(Options, kw_only=True):
    deceleration: Annotated[float, unit("m/s²", 0.001, about="the least that a stop achieves")]
    margin: Annotated[float, unit("m", 0, about="for the vehicle's size and position error")] = 0.5
    reaction: Seconds = 0.3
    max_pose_age: Seconds = 1.5
    pose_from: str | None = None
    top_speed: Annotated[float, unit("m/s", 0.001, about="at full `drive`")] | None = None
    turn_rate: Annotated[float, unit("deg/s", 0, about="at full `drive` turn")] = 90.0
    turn_radius: Annotated[float, unit("m", 0, 1000, "0 turns on the spot")] | None = None
    keeps_setpoint: Annotated[float, unit("s", 0, 600, "once nothing more arrives")] | None = None
    recovery_speed: Annotated[float, unit("m/s", 0, about="allowed on the way back in")] = 0.5
    allow: tuple[str, ...] = ()
    """Commands to let through although their course is unknown."""


class Turn(NamedTuple):
    rate: float = 0.0
    """Degrees a second, to the right."""
    lock: float = 1.0
    """The share of full lock, for a vehicle that steers like a car."""
    either_way: bool = False
    """Vehicles differ in which way `drive` turns them in reverse."""

    def times(self, share: float) -> "Turn":
        return self._replace(rate=self.rate * share)


class Motion(NamedTuple):
    """A setpoint in metres a second, along the vehicle's own axes."""

    forward: float
    right: float
    down: float
    turn: Turn

    def travel(self, heading: float | None) -> Travel:
        speed = math.hypot(self.forward, self.right)
        if heading is None:
            return Travel(speed)
        return Travel(speed, heading + math.degrees(math.atan2(self.right, self.forward)), 0.0)


class Figures(NamedTuple):
    """Times are the vehicle's own seconds."""

    options: StoppingOptions
    handling: Handling
    top_speed: float | None
    """At full `drive`, under the present settings."""
    braking: float
    hold: float
    """How long a setpoint can run. With 0, a stop is sent now."""

    @property
    def delay(self) -> float:
        return max(self.options.reaction, self.handling.lag)

    @property
    def turn_radius(self) -> float:
        given = self.options.turn_radius
        return self.handling.turn_radius if given is None else given

    def stopping_distance(self, speed: float, after: float) -> float:
        """For a stop that is sent `after` so many seconds."""
        return speed * (after + self.delay) + speed**2 / (2 * self.braking)

    def speed_within(self, room: float, after: float) -> float:
        """The inverse of `stopping_distance`."""
        delay = after + self.delay
        return self.braking * (math.sqrt(delay**2 + 2 * max(room, 0.0) / self.braking) - delay)

    def peak_of(self, cruise: float) -> float:
        """A `goto` gains speed gently, and so overshoots less than a `velocity`."""
        return cruise * (1 + 0.6 * self.handling.overshoot)

    def turning_time(self, speed: float, age: float) -> float:
        if self.handling.lag and not self.hold:  # Its driver says how soon a stop straightens it.
            return age + self.delay
        return age + self.delay + max(self.hold, LEAST_HOLD_S) + speed / self.braking

    def swing(self, turns: list[Turn], seconds: float, metres: float) -> tuple[float, float]:
        """Degrees that it can turn to the left, and to the right, within a time and a distance."""
        radius, left, right = self.turn_radius * TIGHTER, 0.0, 0.0
        for turn in turns:
            angle = abs(turn.rate) * seconds
            if radius:
                angle = min(angle, turn.lock * math.degrees(metres / radius))
            left = max(left, angle) if turn.rate < 0 or turn.either_way else left
            right = max(right, angle) if turn.rate > 0 or turn.either_way else right
        return left, right

    def speed_of(self, effort: float) -> float:
        dead = self.handling.dead_effort
        beyond = max(0.0, abs(effort) - dead) / (1 - dead)
        return math.copysign(beyond * (self.top_speed or 0.0), effort)

    def motion(self, args: Drive | Velocity) -> Motion:
        axes = args.forward, getattr(args, "right", 0.0), getattr(args, "down", 0.0)
        if isinstance(args, Velocity):
            forward, right, down = (each * (1 + self.handling.overshoot) for each in axes)
            return Motion(forward, right, down, Turn(args.yaw_rate))
        if self.top_speed is None and args != type(args)():
            raise Refused("`drive` needs the option top_speed, to know how fast it is")
        # A car's `turn` sets its wheels, so how fast it turns depends only on its speed.
        rate = args.turn * (math.inf if self.turn_radius and args.turn else self.options.turn_rate)
        turn = Turn(min(max(rate, -1e6), 1e6), abs(args.turn), either_way=args.forward <= 0)
        forward, right, down = map(self.speed_of, axes)
        return Motion(forward, right, down, turn)

    def scaled(
        self, args: Drive | Velocity, go: float, turn: float, dive: float
    ) -> Drive | Velocity:
        """With these shares of its travel, its turning and its change of depth."""
        dead = self.handling.dead_effort if isinstance(args, Drive) else 0.0
        changes = {}
        for field, share in (("forward", go), ("right", go), ("down", dive)):
            if share < 1.0 and abs(value := getattr(args, field, 0.0)) > dead:
                # Rounded down, so that the grant passes when it is checked again.
                share = math.floor(share * 1000) / 1000
                changes[field] = share and math.copysign(dead + (abs(value) - dead) * share, value)
        steering = "turn" if isinstance(args, Drive) else "yaw_rate"
        return replace(args, **changes, **{steering: getattr(args, steering) * turn + 0.0})
