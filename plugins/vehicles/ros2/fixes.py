"""Latitude and longitude for each pose: the last fix, carried on by the odometry since."""

from typing import NamedTuple

from gateway import sdk

from .odometry import Sample
from .protocol import Fix, require_within

# All of these are our own.
LATEST_S = 0.5
"""A fix that is older on arrival would be tied to the wrong place on the way."""
CARRIED_FOR_S = 2.5
COMPARED_OVER_M = 5.0


class _Tie(NamedTuple):
    frame: sdk.LocalFrame
    """With its origin at the fix."""
    sample: Sample


def check_fix(fix: Fix) -> None:
    if fix.status >= 0:
        require_within(90, latitude=fix.latitude)
        require_within(180, longitude=fix.longitude)


class Fixes:
    def __init__(self) -> None:
        self._latest: _Tie | None = None
        self._compared_from: _Tie | None = None
        self.disagree = False
        """The fixes went another way than the odometry, so its heading is not from true north,
        or one of them is wrong. A fence in degrees would then plan for the wrong course."""

    def note(self, fix: Fix, age: float, sample: Sample | None) -> None:
        if fix.status < 0:
            self._latest = None
        elif sample and age <= LATEST_S:
            self._latest = _Tie(sdk.LocalFrame(fix.latitude, fix.longitude), sample)
            start = self._compared_from = self._compared_from or self._latest
            if abs(driven := sample.place - start.sample.place) >= COMPARED_OVER_M:
                seen = complex(*start.frame.to_metres(fix.latitude, fix.longitude))
                self.disagree = abs(seen - driven) > abs(driven) / 2
                self._compared_from = self._latest

    def forget(self) -> None:
        """The odometry has jumped."""
        self._latest = self._compared_from = None

    def degrees(self, sample: Sample) -> tuple[float, float] | tuple[None, None]:
        tie = self._latest
        if tie is None or self.disagree or sample.at - tie.sample.at > CARRIED_FOR_S:
            return None, None
        driven = sample.place - tie.sample.place
        lat, lon = tie.frame.to_degrees(driven.real, driven.imag)
        return (lat, lon) if abs(lat) <= 90 else (None, None)
