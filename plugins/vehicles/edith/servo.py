"""One simulated axis: its mechanics, its amplifier and its position loop.

The report gives no figure for any of these but the 2 s warning. Efforts and forces are shares of
the drive's peak.
"""

import math

from .machine import Axis
from .protocol import Fault, Loop

PEAK_ACCELERATION = 12.0  # Full speeds a second, at full effort with no load.
SLIDING_FRICTION = 0.03
BREAKAWAY = 1.3  # Times the sliding friction.
VISCOUS_FRICTION = 0.03  # At full speed.
BRAKE = 0.8
TACHO_STEP = 2.5 / 4096  # Of full speed: 12 bits over 1.25 times that, each way.
TACHO_GAIN = 1.005
OBSTACLE_STIFFNESS = 10.0  # For each second of travel at full speed.
CONTINUOUS_EFFORT = 0.5
WARNING_S = 2.0  # Section 7.1.1.
COOLING_S = 5.0
OVERSPEED = 1.2
RANGE_MARGIN_S = 0.1  # Of travel at full speed; the range switches lie twice as far out.


def default_loop(axis: Axis, inertia: float) -> Loop:
    return Loop(600 * inertia, 2000 * inertia, 48 * inertia, 1.0, 0.05 * axis.speed, -0.6, 0.6)


class Mechanics:
    """A rigid inertia with friction and a brake. `position` is the truth."""

    def __init__(self, axis: Axis, position: float, friction: float) -> None:
        self.axis, self.position, self.friction = axis, position, friction
        self.inertia = 1.0
        self.velocity = self.acceleration = self.force = 0.0
        self.seized = False
        self.obstacle: tuple[float, float] | None = None
        """Where it begins, and the sign of the direction that leads into it."""

    def advance(self, effort: float, braked: bool, seconds: float) -> None:
        speed, before = self.axis.speed, self.velocity
        contact = 0.0
        if self.obstacle and (depth := (self.position - self.obstacle[0]) * self.obstacle[1]) > 0:
            contact = self.obstacle[1] * min(1.0, depth / speed * OBSTACLE_STIFFNESS)
        drive = effort - contact - VISCOUS_FRICTION * before / speed
        drag = self.friction + (BRAKE if braked else 0.0)
        if self.seized or (not before and abs(drive) <= drag * BREAKAWAY):
            self.velocity, self.acceleration, self.force = 0.0, 0.0, contact
            return
        net = drive - math.copysign(drag, before or drive)
        self.acceleration = net * PEAK_ACCELERATION * speed / self.inertia
        self.velocity = before + self.acceleration * seconds
        if self.velocity * before < 0:  # Friction stops a joint; it does not turn it round.
            seconds = -before / self.acceleration
            self.velocity = self.acceleration = net = 0.0
        self.position += (before + self.velocity) / 2 * seconds
        self.force = contact + net

    @property
    def resolver(self) -> float:
        return round(self.position / self.axis.resolution) * self.axis.resolution

    @property
    def tacho(self) -> float:
        step = TACHO_STEP * self.axis.speed
        return round(self.velocity * TACHO_GAIN / step) * step

    def beyond_range(self, margins: float) -> bool:
        margin = margins * RANGE_MARGIN_S * self.axis.speed
        return not self.axis.low - margin <= self.position <= self.axis.high + margin


class Amplifier:
    """It warns of overload (I²t), turns its power off 2 s later, and comes back when cool."""

    def __init__(self) -> None:
        self._heat = 0.0
        self._warned_at = -math.inf

    def carry(self, effort: float, seconds: float, now: float) -> None:
        self._heat = max(0.0, self._heat + (effort**2 - CONTINUOUS_EFFORT**2) * seconds)
        if self._heat > 1:
            self.overload(now)

    def overload(self, now: float) -> None:
        if not self.warning(now):
            self._heat, self._warned_at = 0.0, now

    def warning(self, now: float) -> bool:
        return now - self._warned_at < WARNING_S + COOLING_S

    def ready(self, now: float) -> bool:
        """Whether it has power."""
        return not WARNING_S <= now - self._warned_at < WARNING_S + COOLING_S


class Servo:
    """PID with velocity feed-forward (section 9.5.1). It sees only the sensors."""

    def __init__(self, mechanics: Mechanics, loop: Loop) -> None:
        self.mechanics, self.amplifier, self.loop = mechanics, Amplifier(), loop
        self.axis = mechanics.axis
        self.set_point = self.measured = self._estimate = mechanics.resolver
        self.speed = self.effort = self._integral = self._pressed = 0.0

    @property
    def settled(self) -> bool:
        return not self.speed and abs(self.set_point - self._estimate) <= self.axis.resolution / 2

    def sense(self, seconds: float) -> None:
        # The tacho fills in between the resolver's steps, which would jolt a creeping joint.
        speed, half = self.mechanics.tacho, self.axis.resolution / 2
        guess = self._estimate + (self.speed + speed) / 2 * seconds
        self.measured, self.speed = self.mechanics.resolver, speed
        self._estimate = min(max(guess, self.measured - half), self.measured + half)

    def control(self, position: float, velocity: float, seconds: float) -> None:
        self.set_point = position
        if velocity * self._pressed > 0:
            self._pressed = 0.0  # It is being driven further in.
        if not velocity and self.settled:
            self.switch_off()  # Friction holds it; an integral would only make it hunt.
            return
        loop, error = self.loop, position - self._estimate
        if not velocity and error * self._integral < 0:
            self._integral = 0.0  # What it learnt on the way would now hold it off its target.
        if abs(self.effort) < 1:
            self._integral += error * seconds
        wanted = loop.feed_forward * velocity
        push = loop.kp * error + loop.ki * self._integral + loop.kd * (wanted - self.speed)
        friction = VISCOUS_FRICTION * wanted / self.axis.speed
        rubbing = SLIDING_FRICTION * (1 if self.speed else BREAKAWAY) * loop.feed_forward
        friction += math.copysign(rubbing, velocity or error)
        self.effort = min(max(push / (PEAK_ACCELERATION * self.axis.speed) + friction, -1.0), 1.0)

    def switch_on(self) -> None:
        """A joint that was braked under too great a force may bear it while it backs off."""
        force = self.mechanics.force
        self._pressed = 0.0 if self.loop.force_low <= force <= self.loop.force_high else force

    def switch_off(self) -> None:
        self.effort = self._integral = 0.0

    def violation(self) -> Fault:
        """The limits of chapter 9 and section 7.2.3. A joint may always back away from one."""
        axis, loop, force = self.axis, self.loop, self.mechanics.force
        excused = force * self._pressed > 0
        if axis.force_sensor and not excused and not loop.force_low <= force <= loop.force_high:
            return Fault.FORCE_LIMIT
        if abs(self.set_point - self.measured) > loop.following_error:
            return Fault.FOLLOWING_ERROR
        if abs(self.speed) > OVERSPEED * axis.speed:
            return Fault.SPEED_LIMIT
        if self.speed * (self.measured - axis.low) > 0 and self.mechanics.beyond_range(1):
            return Fault.RANGE_LIMIT
        return Fault.NONE
