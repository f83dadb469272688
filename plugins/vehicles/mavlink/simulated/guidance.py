"""What the simulated ArduRover does in each mode, apart from how it is told."""

import math

from ..families import ROVER
from ..messages import Fields
from .radio import read_stick
from .rover import Rover

INPUT_PERSISTS_S = 3.0  # For sticks and for velocity, as ArduRover 4.5.7 showed.
LOITER_RADIUS_M = 2.0
MISSION = ((20.0, 0.0), (20.0, 20.0), (0.0, 20.0), (0.0, 0.0))
"""What `auto` drives, round and round, until a mission is uploaded: north and east."""


class Guidance:
    family = ROVER
    modes = (*ROVER.stick_modes, "hold", "loiter", "guided", "auto", "rtl")

    def __init__(self, rover: Rover, parameters: dict[str, float], *, boat: bool = False) -> None:
        self.rover, self._parameters, self._boat = rover, parameters, boat
        self.armed = False
        self.mode = "manual"
        self.goal: tuple[float, float] | None = None
        """Kept while disarmed, so that arming sets the rover going."""
        self.last_goal: tuple[float, float] | None = None
        self._cruise: float | None = None
        self._station: tuple[float, float] | None = None
        self.route: list[tuple[int, float, float, float]] = [
            (at, *each, 0.0) for at, each in enumerate(MISSION, 1)
        ]
        """Each place of the mission: its item's number, north, east and down."""
        self.speeds: dict[int, float] = {}
        """What a change of speed asks for, by the number of the place that follows it."""
        self.leg, self.loops, self.complete = 0, True, False
        self.goal_depth = rover.down
        self.sticks = self._velocity = (0.0, 0.0)
        self._sticks_until = 0.0
        self._velocity_until: float | None = None

    @property
    def moving(self) -> bool:
        if self.rover.speed or self.rover.turn_rate:
            return True
        if self.mode in ROVER.stick_modes:
            return self.armed and any(self.sticks)
        return self.armed and (self.goal is not None or any(self._velocity))

    @property
    def drifting(self) -> bool:
        return self._boat

    @property
    def cruise(self) -> float:
        return self._cruise or self._speed_limit

    def set_mode(self, mode: str) -> None:
        if mode != self.mode:
            self.mode = mode
            self.go_to((0.0, 0.0) if mode == "rtl" else None)
            if mode == "auto":
                self.leg, self.complete = 0 if self.complete else self.leg, False
                self._begin_leg()

    def go_to(self, goal: tuple[float, float] | None, speed: float | None = None) -> None:
        self.goal = self.last_goal = goal
        self._cruise, self._velocity, self._velocity_until = speed, (0.0, 0.0), None
        self._station = self.rover.north, self.rover.east
        self.rover.set_off()

    @property
    def kept_speed(self) -> float | None:
        """What a change of speed has set. It lasts until the mode changes."""
        return self._cruise

    def change_speed(self, speed: float) -> bool:
        """False unless it has been given a goal since its last velocity."""
        if self.last_goal is None or speed < 0.05:
            return False
        self._cruise = min(speed, self.rover.top_speed)
        return True

    def read_velocity(self, fields: Fields, now: float) -> None:
        forward, right, turn_rate = (fields[name] or 0.0 for name in ("vx", "vy", "yaw_rate"))
        self.set_velocity(
            math.copysign(math.hypot(forward, right), forward), math.degrees(turn_rate), now
        )

    def set_velocity(self, speed: float, turn_rate: float, now: float) -> None:
        self.goal = self.last_goal = self._station = None
        self._velocity = min(max(speed, -self._speed_limit), self._speed_limit), turn_rate
        self._velocity_until = now + INPUT_PERSISTS_S

    def read_sticks(self, fields: Fields, now: float) -> None:
        forward = read_stick(fields["z"], self._parameters, "RCMAP_THROTTLE")
        turn = read_stick(fields["y"], self._parameters, "RCMAP_ROLL")
        self.set_sticks(forward, turn, now)

    def set_sticks(self, forward: float, turn: float, now: float) -> None:
        self.sticks, self._sticks_until = (forward, turn), now + INPUT_PERSISTS_S

    def expire(self, now: float) -> bool:
        """Forget old input. True if a velocity has just timed out."""
        if now >= self._sticks_until:
            self.sticks = 0.0, 0.0
        if self._velocity_until is None or now < self._velocity_until:
            return False
        self.go_to(None, self._cruise)
        return True

    def lose_ground_station(self) -> None:
        self.set_mode({0.0: self.mode, 1.0: "rtl"}.get(self._parameters["FS_ACTION"], "hold"))

    def run(self, seconds: float) -> None:
        rover = self.rover
        if not self.armed or self.mode == "hold":
            rover.throttle(0.0, 0.0, seconds)
        elif self.mode in ROVER.stick_modes:
            rover.throttle(*self.sticks, seconds)
        elif self.goal is not None:
            if rover.approach(self.goal, self.cruise, seconds):
                self.arrive()
        elif self._boat and self._station and self._off_station(self._station) > 0:
            rover.set_off()
            rover.approach(self._station, 0.5 + self._off_station(self._station) / 2, seconds)
        else:
            rover.hold_speed(*self._velocity, seconds)

    def arrive(self) -> None:
        self._station, self.goal = self.goal, None
        if self.mode == "auto":
            self.leg = (self.leg + 1) % len(self.route) if self.loops else self.leg + 1
            self._begin_leg()

    def _begin_leg(self) -> None:
        self.complete = self.leg >= len(self.route)
        if not self.complete:
            seq, north, east, self.goal_depth = self.route[self.leg]
            self.go_to((north, east), self.speeds.get(seq, self._cruise))

    def _off_station(self, station: tuple[float, float]) -> float:
        return math.dist(station, (self.rover.north, self.rover.east)) - LOITER_RADIUS_M

    @property
    def _speed_limit(self) -> float:
        return min(abs(self._parameters["WP_SPEED"]), self.rover.top_speed)
