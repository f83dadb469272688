"""A simulated boat's instruments. It leaves its origin northward and circles to the right."""

import math
from typing import Annotated

from gateway.sdk import (
    Degrees,
    LocalFrame,
    Metres,
    MetresPerSecond,
    Options,
    Simulator,
    Telemetry,
    unit,
)

from .driver import NmeaOptions
from .protocol import KNOT_M_S, encode, position_fields

PERIOD_S = 1.0
DEFAULT_ORIGIN = (-35.363261, 149.16523)  # As the simulated rover's, so that they share a map.
DATE = "010100"


class SimulatorOptions(Options):
    ground_speed: Annotated[float, unit("m/s", 0, 100)] = 1.0
    radius: Annotated[float, unit("m", 1, 10_000)] = 20.0
    fix: bool = True


class Truth(Telemetry):
    """The true state."""

    north: Metres
    east: Metres
    heading: Degrees
    speed: MetresPerSecond


class NmeaSimulator(Simulator):
    options: SimulatorOptions
    driver_options: NmeaOptions
    telemetry = (Truth,)

    def start(self) -> None:
        self.fix = self.options.fix
        self._frame = LocalFrame(*(self.driver_options.origin or DEFAULT_ORIGIN))
        self._began = self.now
        self.after(0.0, self._report)
        self.every(PERIOD_S, self._report)

    @property
    def moving(self) -> bool:
        return self.options.ground_speed > 0

    def _report(self) -> None:
        elapsed, speed, radius = (
            self.now - self._began,
            self.options.ground_speed,
            self.options.radius,
        )
        turned = speed * elapsed / radius
        north, east = radius * math.sin(turned), radius * (1 - math.cos(turned))
        heading = math.degrees(turned) % 360
        self.publish(Truth(north, east, heading, speed))
        minutes, seconds = divmod(round(elapsed) % 86_400, 60)
        time = f"{minutes // 60:02d}{minutes % 60:02d}{seconds:02d}.00"
        self.write(encode("GPHDT", f"{heading:.2f}", "T"))
        if self.fix:
            place = position_fields(*self._frame.to_degrees(north, east))
            motion = f"{speed / KNOT_M_S:.3f}", f"{heading:.2f}"
            self.write(encode("GPRMC", time, "A", *place, *motion, DATE, "", "", "A"))
            self.write(encode("GPGGA", time, *place, "1", "10", "0.9", "0.0", "M", *[""] * 4))
        else:
            self.write(encode("GPRMC", time, "V", *[""] * 6, DATE, "", "", "N"))
            self.write(encode("GPGGA", time, *[""] * 4, "0", "00", *[""] * 7))
        self.write(encode("SDDPT", f"{6 + 2 * math.sin(turned):.1f}", "0.4"))
