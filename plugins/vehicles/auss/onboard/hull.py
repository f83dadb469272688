"""The hull in the water, and its own idea of where it is. Feet, seconds and degrees."""

import math

from ..geometry import FT_S_PER_KT, offset
from ..protocol import Point
from .sea import Sea

ACCELERATION = 0.5
COASTING_S = 15.0
TURN_RATE = 9.0
HOVER_CLIMB_RATE = 1.0
ASCENT_RATE = 5.0


def limit(value: float, bound: float) -> float:
    return max(-bound, min(bound, value))


class Hull:
    def __init__(self, sea: Sea) -> None:
        self.floor = sea.floor_ft
        self.current = offset((0, 0), sea.current_to, sea.current_kt * FT_S_PER_KT)
        self.true_position: Point = (0.0, 0.0)
        self.position: Point = (0.0, 0.0)
        """As navigated. Without the Doppler it misses the current."""
        self.depth = max(0.0, sea.floor_ft - sea.altitude_ft)
        self.heading = self.pitch = self.speed = self.turn_rate = self.sink_rate = 0.0
        self.doppler = self.gyro = True
        self.ascending = False

    @property
    def altitude(self) -> float:
        return self.floor - self.depth

    @property
    def known_current(self) -> Point:
        return self.current if self.doppler else (0.0, 0.0)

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
        depth = self.depth + (-ASCENT_RATE if self.ascending else sink_rate) * seconds
        depth = max(0.0, min(self.floor, depth))
        self.depth, self.sink_rate = depth, (depth - self.depth) / seconds
        self.position = _advance(self.position, self.velocity, seconds)
        truly = offset(self.current, self.heading, self.speed)
        self.true_position = _advance(self.true_position, truly, seconds)


def _advance(point: Point, velocity: Point, seconds: float) -> Point:
    return point[0] + velocity[0] * seconds, point[1] + velocity[1] * seconds
