"""The wheels of a simulated differential-drive vehicle. A subclass adds its controller's bytes."""

import math
from dataclasses import dataclass, field

from gateway.sdk.declare import Options
from gateway.sdk.differential import WheelOptions
from gateway.sdk.odometry import Place
from gateway.sdk.simulator import Simulator
from gateway.sdk.station import Host
from gateway.sdk.vocabulary import Pose

STEP_S = 0.01
PUBLISH_EVERY_S = 0.1


@dataclass
class Wheels:
    """One axle as its controller sees it: left and right, in counts and counts a second."""

    wanted: list[float] = field(default_factory=lambda: [0.0, 0.0])
    speeds: list[float] = field(default_factory=lambda: [0.0, 0.0])
    counts: list[float] = field(default_factory=lambda: [0.0, 0.0])


class DifferentialSimulator(Simulator):
    """Set `wheels.wanted`, and report `wheels.counts`. Its true `pose` is published."""

    driver_options: WheelOptions
    telemetry = (Pose,)
    acceleration = 3.0
    """In m/s², either way."""
    counts_per_metre, track, top_speed = 2000.0, 0.3, 1.0
    """Where the driver's options do not say, as under `gateway sim`."""

    def __init__(self, host: Host, options: Options, driver_options: Options, seed: int) -> None:
        super().__init__(host, options, driver_options, seed)
        given = self.driver_options
        self.counts_per_metre = given.counts_per_metre or self.counts_per_metre
        self.track, self.top_speed = given.track or self.track, given.top_speed or self.top_speed
        self.full_speed = self.top_speed * self.counts_per_metre
        self.wheels, self.place = Wheels(), Place()
        self.axles = [self.wheels]
        """Add `Wheels` for each further axle. The vehicle goes by their mean."""
        self.every(STEP_S, self._roll)
        self.every(PUBLISH_EVERY_S, self._publish_pose)

    @property
    def moving(self) -> bool:
        return any(any(axle.wanted) or any(axle.speeds) for axle in self.axles)

    def _roll(self) -> None:
        if not self.moving:
            return
        most = self.acceleration * self.counts_per_metre * STEP_S
        for axle in self.axles:
            for side, wanted in enumerate(axle.wanted):
                speed = axle.speeds[side]
                axle.speeds[side] = min(max(wanted, speed - most), speed + most)
                axle.counts[side] += axle.speeds[side] * STEP_S
        left, right = self._ground_speeds()
        self.place.roll(left * STEP_S, right * STEP_S, self.track)

    def _ground_speeds(self) -> tuple[float, float]:
        scale, given = self.counts_per_metre * len(self.axles), self.driver_options
        left, right = (sum(axle.speeds[side] for axle in self.axles) / scale for side in (0, 1))
        return -left if given.invert_left else left, -right if given.invert_right else right

    def _publish_pose(self) -> None:
        place, speed = self.place, abs(sum(self._ground_speeds())) / 2
        heading = math.degrees(place.heading)
        self.publish(Pose(north=place.north, east=place.east, heading=heading, speed=speed))
