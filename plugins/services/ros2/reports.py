"""The vehicle's telemetry in ROS's units, each report once and with the time it was observed."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from .odometry import Odometer, Odometry

# All of these are our own.
SAME_S = 0.005
LEFT_OVER_S = 2.0
"""The gateway keeps a vehicle's last report for ever. One from so long ago is not news."""
PLAUSIBLE = {
    "pose": {
        "north": (-1e8, 1e8), "east": (-1e8, 1e8), "down": (-1e6, 1e6), "heading": (-720, 720),
        "speed": (-1e3, 1e3), "lat": (-90, 90), "lon": (-180, 180),
    },
    "battery": {"voltage": (0, 1e4), "current": (-1e4, 1e4), "remaining": (0, 100)},
}  # fmt: skip


class Fix(NamedTuple):
    """NaN once the fix is lost."""

    t: float
    latitude: float
    longitude: float


class Charge(NamedTuple):
    """NaN where it is not measured."""

    t: float
    voltage: float
    current: float
    """Negative while it discharges, which is the opposite of the gateway's."""
    percentage: float
    """From 0 to 1."""


Report = Odometry | Fix | Charge


class Reports:
    def __init__(self) -> None:
        self._odometer, self._had_fix = Odometer(), False
        self.observed: dict[str, float] = {}
        """The Unix time of the latest of each kind."""
        self.invalid = 0

    def new_worker(self) -> None:
        """Its pose may have another origin, and the step to that is no speed."""
        self._odometer = Odometer()

    def read(self, state: Mapping[str, Any]) -> Iterator[Report]:
        """What is new in a reply to `state`."""
        for name in PLAUSIBLE:
            if not (body := state["telemetry"].get(name)):
                continue
            t = body["t"] - body.get("age", 0.0)
            if not 0 < t < math.inf or abs(t - self.observed.get(name, 0.0)) < SAME_S:
                continue
            self.observed[name] = t
            if state["t"] - body["t"] < LEFT_OVER_S:
                values = self._plausible(name, body["data"])
                yield from self._pose(values, t) if name == "pose" else [_charge(values, t)]

    def _plausible(self, name: str, data: Mapping[str, Any]) -> dict[str, float]:
        values = {}
        for field, (low, high) in PLAUSIBLE[name].items():
            value = data.get(field)
            if isinstance(value, int | float) and low <= value <= high:
                values[field] = float(value)
            elif value is not None:
                self.invalid += 1
        return values

    def _pose(self, pose: dict[str, float], t: float) -> Iterator[Report]:
        if odometry := self._odometer.note(pose, t):
            yield odometry
        if "lat" in pose and "lon" in pose:
            self._had_fix = True
            yield Fix(t, pose["lat"], pose["lon"])
        elif self._had_fix:
            yield Fix(t, math.nan, math.nan)


def _charge(battery: dict[str, float], t: float) -> Charge:
    voltage, current, remaining = (battery.get(name, math.nan) for name in PLAUSIBLE["battery"])
    return Charge(t, voltage, -current, remaining / 100)
