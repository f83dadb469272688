"""How the plain simulated rover moves. It steers like a tank, so it can turn on the spot."""

import cmath
import math

from gateway.sdk import wrap_degrees

# Fitted to ArduRover 4.5.7: from 2 m/s it brakes in 2.7 m and coasts 3.8 m; from 7.8 m/s, 20.6 m.
BRAKING_M_S2 = 0.75
ROLLING_DRAG_M_S2 = 0.18
DRAG_PER_S = 0.30
TOP_SPEED_M_S = 7.8
# Our own.
ACCELERATION_M_S2 = 1.0
TURN_RATE_DEG_S = 90.0
APPROACH_M_S2 = 0.6
ON_COURSE_DEG = 10.0
ARRIVED_M = 0.15


class Rover:
    top_speed = TOP_SPEED_M_S

    def __init__(self, north: float, east: float, heading: float) -> None:
        self.north, self.east, self.heading = north, east, heading % 360
        self.speed = 0.0
        """Metres a second, negative in reverse."""
        self.turn_rate = self.down = self.sink_rate = 0.0

    @property
    def velocity(self) -> complex:
        """Over the ground: north + east j."""
        return cmath.rect(self.speed, math.radians(self.heading))

    def set_off(self) -> None:
        """It has a new goal."""

    def hold_speed(self, speed: float, turn_rate: float, seconds: float) -> None:
        """Under the autopilot's speed control, which brakes."""
        slowing = (speed - self.speed) * self.speed < 0
        self._move(speed, BRAKING_M_S2 if slowing else ACCELERATION_M_S2, turn_rate, seconds)

    def throttle(self, forward: float, turn: float, seconds: float) -> None:
        """Under the sticks, or with the motors off: it slows only by drag, unless reversed."""
        speed, drag = forward * TOP_SPEED_M_S, ROLLING_DRAG_M_S2 + DRAG_PER_S * abs(self.speed)
        if speed * self.speed < 0:
            rate = drag + ACCELERATION_M_S2
        else:
            rate = drag if abs(speed) < abs(self.speed) else ACCELERATION_M_S2
        self._move(speed, rate, turn * TURN_RATE_DEG_S, seconds)

    def approach(self, goal: tuple[float, float], cruise: float, seconds: float) -> bool:
        """Turn to face a place and drive there. True once it has arrived."""
        north, east = goal[0] - self.north, goal[1] - self.east
        distance = math.hypot(north, east)
        if distance < ARRIVED_M:
            self.hold_speed(0.0, 0.0, seconds)
            return True
        error = wrap_degrees(math.degrees(math.atan2(east, north)) - self.heading)
        ahead = max(0.0, distance - abs(self.speed) * seconds - ARRIVED_M / 2)
        speed = min(cruise, math.sqrt(2 * APPROACH_M_S2 * ahead))
        self.hold_speed(speed if abs(error) < ON_COURSE_DEG else 0.0, error / seconds, seconds)
        return False

    def _move(self, speed: float, rate: float, turn_rate: float, seconds: float) -> None:
        before, change = self.speed, speed - self.speed
        if abs(change) > rate * seconds:
            speed = before + math.copysign(rate * seconds, change)
        self.advance(speed, min(max(turn_rate, -TURN_RATE_DEG_S), TURN_RATE_DEG_S), seconds)

    def advance(self, speed: float, turn_rate: float, seconds: float) -> None:
        before, self.speed, self.turn_rate = self.speed, speed, turn_rate
        turned, distance = self.turn_rate * seconds, (before + speed) / 2 * seconds
        course = math.radians(self.heading + turned / 2)
        self.north += distance * math.cos(course)
        self.east += distance * math.sin(course)
        self.heading = (self.heading + turned) % 360
