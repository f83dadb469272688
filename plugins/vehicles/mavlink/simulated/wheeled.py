"""Rovers and a boat that move as ArduPilot 4.5.7's own simulated ones do."""

import cmath
import math
from typing import NamedTuple

from gateway.sdk import wrap_degrees

from .rover import Rover


class Build(NamedTuple):
    top_speed: float
    time_constant: float
    """Seconds in which it gains or loses most of a change of speed."""
    turn_radius: float
    """0 for skid steering."""
    throttle_for_1_m_s: float
    proportional: float
    motor_lag: float


# Fitted to the recorded answers of each to steps of speed, and to its gotos.
CAR = Build(20.0, 2.0, 0.9, 0.06, 0.1, 0.06)
SKID = Build(4.0, 0.29, 0.0, 0.25, 0.2, 0.12)
BOAT = Build(12.0, 1.0, 0.9, 0.07, 0.1, 0.08)
INTEGRAL = 0.2
ACCELERATION_M_S2 = 1.0
STEERING_LAG_S = 0.3
SKID_TURN_DEG_S = 280.0
MAX_TURN_DEG_S = 120.0
PIVOT_DEG, PIVOT_DEG_S = 60.0, 60.0
WAYPOINT_RADIUS_M = 2.0
STEP_S = 0.05


class Wheeled(Rover):
    def __init__(self, north: float, east: float, heading: float, build: Build, tide: complex):
        super().__init__(north, east, heading)
        self.build, self.tide, self.top_speed = build, tide, build.top_speed
        self._ramp = self._integral = self._motor = 0.0
        self._pivoting, self._nearest = False, math.inf

    @property
    def velocity(self) -> complex:
        return super().velocity + self.tide

    def hold_speed(self, speed: float, turn_rate: float, seconds: float) -> None:
        steps = math.ceil(seconds / STEP_S - 1e-6)
        for _ in range(steps):
            step = seconds / steps
            most = ACCELERATION_M_S2 * step
            self._ramp += min(max(speed - self._ramp, -most), most)
            ahead = (self.velocity / cmath.rect(1, math.radians(self.heading))).real
            if speed == 0 and abs(ahead) < 0.1:  # The autopilot takes this for stopped.
                self._ramp = self._integral = self._motor = throttle = 0.0
            else:
                error = self._ramp - ahead
                self._integral += INTEGRAL * error * step
                throttle = self._ramp * self.build.throttle_for_1_m_s + self._integral
                throttle += self.build.proportional * error
            self._run(throttle, min(max(turn_rate, -MAX_TURN_DEG_S), MAX_TURN_DEG_S), step)

    def throttle(self, forward: float, turn: float, seconds: float) -> None:
        radius = self.build.turn_radius
        self._run(
            forward,
            turn * (math.degrees(self.speed / radius) if radius else SKID_TURN_DEG_S),
            seconds,
        )
        self._ramp, self._integral = self.speed, 0.0

    def set_off(self) -> None:
        self._nearest = math.inf

    def approach(self, goal: tuple[float, float], cruise: float, seconds: float) -> bool:
        to_goal = complex(goal[0] - self.north, goal[1] - self.east)
        distance, radius = abs(to_goal), self.build.turn_radius
        error = wrap_degrees(math.degrees(cmath.phase(to_goal)) - self.heading)
        facing, self._nearest = (
            abs(error) < 90,
            min(self._nearest, distance if abs(error) < 90 else math.inf),
        )
        if distance < 0.2 or (not facing and self._nearest < WAYPOINT_RADIUS_M):
            self.hold_speed(0.0, 0.0, seconds)
            return True
        speed = min(
            cruise, math.sqrt(2 * ACCELERATION_M_S2 * max(0.02, distance - 0.5 * abs(self.speed)))
        )
        if radius:
            # It steers by how far the goal lies to one side, so hardly at all for one dead astern.
            lock = max(
                abs(math.sin(math.radians(error))) * 1.5, 0.0 if facing else 0.07 * min(cruise, 5)
            )
            turn_rate = math.copysign(
                min(lock, 1.0) * math.degrees(abs(self.speed) / radius), error
            )
            speed = speed if abs(error) < 30 else min(speed, 1.2)
        else:
            self._pivoting = abs(error) > (5 if self._pivoting else PIVOT_DEG)
            turn_rate = min(max(2 * error, -PIVOT_DEG_S), PIVOT_DEG_S)
            speed = 0.0 if self._pivoting else speed
        self.hold_speed(speed, turn_rate, seconds)
        return False

    def _run(self, throttle: float, turn_rate: float, seconds: float) -> None:
        build = self.build
        self._motor += (min(max(throttle, -1.0), 1.0) - self._motor) * _share(
            seconds, build.motor_lag
        )
        speed = self.speed + (self._motor * build.top_speed - self.speed) * _share(
            seconds, build.time_constant
        )
        turn_rate = self.turn_rate + (turn_rate - self.turn_rate) * _share(seconds, STEERING_LAG_S)
        if build.turn_radius:
            full_lock = math.degrees(abs(speed) / build.turn_radius)
            turn_rate = min(max(turn_rate, -full_lock), full_lock)
        if not throttle and abs(speed) < 0.02 and abs(turn_rate) < 0.5:
            speed = turn_rate = 0.0
        self.advance(speed, turn_rate, seconds)
        self.north += self.tide.real * seconds
        self.east += self.tide.imag * seconds


def _share(seconds: float, time_constant: float) -> float:
    return 1 - math.exp(-seconds / time_constant)
