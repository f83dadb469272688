"""The hull in the water, and its own idea of where it is. Feet, seconds and degrees."""

import math
import random

from ..geometry import FT_S_PER_KT, bearing_to, offset
from ..protocol import Point
from .doppler import Doppler
from .sea import Sea

ACCELERATION = 0.5
COASTING_S = 15.0
TURN_RATE = 9.0
HOVER_CLIMB_RATE = 1.0
ASCENT_RATE = DESCENT_RATE = 5.0
DOPPLER_REACH_FT = 600.0
"""On the way down, it finds the bottom from this high."""


def limit(value: float, bound: float) -> float:
    return max(-bound, min(bound, value))


class Hull:
    """Depth, heading and the rest are as the vehicle takes them to be, unless named true."""

    def __init__(self, sea: Sea, chance: random.Random) -> None:
        self.floor = self.ground = sea.floor_ft
        """The depth of the bottom by the altitude, and the depth at which it would touch."""
        self.surface = 0.0
        self.current = offset((0, 0), sea.current_to, sea.current_kt * FT_S_PER_KT)
        self.true_position: Point = (0.0, 0.0)
        self.position: Point = (0.0, 0.0)
        """As navigated. Without the Doppler it misses the current."""
        self.depth = 0.0 if sea.launch else max(0.0, sea.floor_ft - sea.altitude_ft)
        self.heading = self.pitch = self.speed = self.turn_rate = self.sink_rate = 0.0
        self.heading_error = self.pitch_error = 0.0
        self.doppler = self.gyro = True
        self.ascending = False
        self.weighted = sea.launch
        """Ours: the descent weight hangs on a line, so it lands first and moors the vehicle."""
        self._line_ft = sea.altitude_ft
        self._sonar = Doppler(sea, chance)

    @property
    def altitude(self) -> float:
        return self.floor - self.depth

    @property
    def true_depth(self) -> float:
        return self.depth - self.surface

    @property
    def true_altitude(self) -> float:
        return self.ground - self.depth

    @property
    def true_heading(self) -> float:
        return (self.heading - self.heading_error) % 360

    @property
    def moored(self) -> bool:
        return self.weighted and self.true_altitude <= self._line_ft + 0.01

    @property
    def sees_bottom(self) -> bool:
        return self.doppler and not (self.weighted and self.true_altitude > DOPPLER_REACH_FT)

    @property
    def doppler_valid(self) -> bool:
        return self.sees_bottom and self._sonar.valid

    @property
    def known_current(self) -> Point:
        if self.moored or not self.sees_bottom:
            return 0.0, 0.0
        if not self.heading_error:
            return self.current
        towards = bearing_to((0, 0), self.current) + self.heading_error
        return offset((0, 0), towards, math.hypot(*self.current))

    def preload(
        self,
        depth: float | None = None,
        altitude: float | None = None,
        heading: float | None = None,
        pitch: float | None = None,
    ) -> None:
        """Ours: the vehicle does not move, and keeps the difference as that sensor's zero."""
        if depth is not None:
            shift, self.depth = depth - self.depth, depth
            self.surface, self.ground = self.surface + shift, self.ground + shift
            self.floor += shift
        if altitude is not None:
            self.floor = self.depth + altitude
        if heading is not None:
            self.heading_error, self.heading = heading - self.true_heading, heading % 360
        if pitch is not None:
            self.pitch_error, self.pitch = self.pitch_error + pitch - self.pitch, pitch

    @property
    def velocity(self) -> Point:
        """Over the ground, as navigated."""
        return offset(self.known_current, self.heading, self.speed)

    @property
    def ground_speed(self) -> float:
        return math.hypot(*self.velocity)

    @property
    def moving(self) -> bool:
        return max(abs(self.speed), abs(self.sink_rate), abs(self.turn_rate)) > 0.05

    def step(self, seconds: float, speed: float | None, turn_rate: float, sink_rate: float) -> None:
        """With no `speed` to hold, it coasts."""
        if speed is None:
            self.speed *= math.exp(-seconds / COASTING_S)
        else:
            self.speed += limit(speed - self.speed, ACCELERATION * seconds)
        self.turn_rate = limit(turn_rate, TURN_RATE)
        self.heading = (self.heading + self.turn_rate * seconds) % 360
        if self.ascending:
            sink_rate = -ASCENT_RATE
        elif self.weighted:
            sink_rate = max(0.0, min(DESCENT_RATE, (self.true_altitude - self._line_ft) / seconds))
        depth = max(self.surface, min(self.ground, self.depth + sink_rate * seconds))
        self.depth, self.sink_rate = depth, (depth - self.depth) / seconds
        self._sonar.step(seconds)
        self.position = _advance(self.position, self.velocity, seconds)
        if self.sees_bottom:
            self.position = _advance(self.position, self._sonar.error, seconds)
        truly = offset((0, 0) if self.moored else self.current, self.true_heading, self.speed)
        self.true_position = _advance(self.true_position, truly, seconds)


def _advance(point: Point, velocity: Point, seconds: float) -> Point:
    return point[0] + velocity[0] * seconds, point[1] + velocity[1] * seconds
