"""A robot in a square room, which speaks the link's messages and so needs no ROS."""

import cmath
import math
from typing import Annotated

import numpy as np

from gateway import sdk

from . import protocol
from .options import RobotOptions

STEP_S = 0.05
ACCELERATION, SPIN_ACCELERATION = 2.0, 6.0
BEAMS, RANGE_M = 180, 12.0
CLOCK_AHEAD_S = 1e6
"""Its clock does not agree with the gateway's."""


class RoomOptions(sdk.Options):
    walls: Annotated[float, sdk.unit("m", 0.5, 1e6, "from the start to each wall")] = 8.0


class SimulatedRobot(sdk.Simulator):
    """It keeps its last twist for the driver's `keeps_setpoint`, or else for ever."""

    options: RoomOptions
    driver_options: RobotOptions
    framing = sdk.Messages()
    telemetry = (sdk.Pose,)

    def start(self) -> None:
        self.place, self.yaw = 0j, 0.0
        """As ROS has them: x + y * 1j, and anticlockwise from x."""
        self._wanted, self._wanted_at = protocol.Twist(), self.now
        self._velocity, self._spin = 0j, 0.0
        self.every(STEP_S, self._step)
        self.every(0.2, self._scan)
        self.every(0.25, self._report_the_rest)

    @property
    def moving(self) -> bool:
        return bool(self._velocity or self._spin) or self._wanted != protocol.Twist()

    def on_frame(self, frame: bytes) -> None:
        if isinstance(twist := protocol.decode(frame), protocol.Twist):
            protocol.require_within(100, x=twist.x, y=twist.y, yaw=twist.yaw)
            self._wanted, self._wanted_at = twist, self.now

    def _step(self) -> None:
        keeps = self.driver_options.keeps_setpoint
        if keeps is not None and self.now - self._wanted_at > max(keeps, STEP_S):
            self._wanted = protocol.Twist()
        wanted = complex(self._wanted.x, self._wanted.y)
        self._velocity = _towards(self._velocity, wanted, ACCELERATION * STEP_S)
        self._spin = _towards(self._spin, self._wanted.yaw, SPIN_ACCELERATION * STEP_S).real
        self.place += self._velocity * cmath.rect(STEP_S, self.yaw + self._spin * STEP_S / 2)
        self.yaw += self._spin * STEP_S
        east, north, stamp = self.place.real, self.place.imag, self.now + CLOCK_AHEAD_S
        heading = (90 - math.degrees(self.yaw)) % 360
        self.publish(sdk.Pose(north=north, east=east, heading=heading, speed=abs(self._velocity)))
        odom = protocol.Odom(
            stamp=stamp,
            sent=stamp,
            position=(east, north, 0.0),
            orientation=(0.0, 0.0, math.sin(self.yaw / 2), math.cos(self.yaw / 2)),
            twist=(self._velocity.real, self._velocity.imag, self._spin),
        )
        self._send(self.driver_options.odom, odom)

    def _scan(self) -> None:
        mount, walls, stamp = self.driver_options, self.options.walls, self.now + CLOCK_AHEAD_S
        at = self.place + complex(mount.scan_forward, -mount.scan_right) * cmath.rect(1, self.yaw)
        angles = np.linspace(-math.pi, math.pi, BEAMS, endpoint=False)
        sense = -1 if mount.scan_upside_down else 1
        ways = np.exp(1j * (self.yaw - math.radians(mount.scan_bearing) + sense * angles))
        with np.errstate(divide="ignore", invalid="ignore"):
            metres = np.minimum(
                (np.copysign(walls, ways.real) - at.real) / ways.real,
                (np.copysign(walls, ways.imag) - at.imag) / ways.imag,
            )
        metres[metres > RANGE_M] = math.inf
        scan = protocol.Scan(
            stamp=stamp, sent=stamp, angle_min=-math.pi, angle_increment=math.tau / BEAMS,
            scan_time=0.0, range_min=0.05, range_max=RANGE_M, ranges=metres.astype("<f4").tobytes(),
        )  # fmt: skip
        self._send(mount.scan, scan)

    def _report_the_rest(self) -> None:
        topics, stamp = self.driver_options, self.now + CLOCK_AHEAD_S
        self._send(topics.cmd_vel, protocol.Graph(topic=topics.cmd_vel, subscribers=1))
        current = -0.5 - 4 * abs(self._velocity)
        battery = protocol.Battery(
            stamp=stamp, sent=stamp, voltage=12.4, current=current, percentage=0.9
        )
        self._send(topics.battery, battery)

    def _send(self, topic: str, message: protocol.Message) -> None:
        if topic:
            self.write(protocol.encode(message))


def _towards(value: complex, goal: complex, most: float) -> complex:
    gap = goal - value
    return goal if abs(gap) <= most else value + gap * most / abs(gap)
