"""What the camera and the sonars make of the seabed. All the figures are ours.

Each gives a `View`, which is drawn a band at a time as the uplink takes it, and never all at once.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..protocol import Point
from .seabed import Field, Seabed

View = Callable[[Field, Field], Field]
"""Brightness, at shares of the way down (a column of them) and across (a row)."""

CLEAR_WATER_FT = 90.0
"""From this high, a picture has lost half of its contrast."""
SPECKLE, GRAIN = 0.08, 0.008


class Stance(NamedTuple):
    """Where a sensor truly is."""

    at: Point
    altitude: float
    heading: float

    def ground(self, ahead: Field | float, abeam: Field) -> tuple[Field, Field]:
        cos, sin = math.cos(math.radians(self.heading)), math.sin(math.radians(self.heading))
        return self.at[0] + ahead * cos - abeam * sin, self.at[1] + ahead * sin + abeam * cos


class Video(NamedTuple):
    """The camera's settings, numbered as in its commands."""

    strobes: int
    mode: int
    gain: float
    offset: float


class Gains(NamedTuple):
    """Percent, of which 50 gives an even picture."""

    overall: int
    foreground: int

    def at(self, reach: Field) -> Field:
        return self.overall / 50 * (1 + (self.foreground / 50 - 1) * (1 - reach) ** 2)


def shares(count: int) -> Field:
    return (np.arange(count) + 0.5) / count


def photograph(seabed: Seabed, stance: Stance, size: Point, video: Video) -> View:
    clarity = 0.5 ** ((stance.altitude / CLEAR_WATER_FT) ** 2)

    def view(down: Field, across: Field) -> Field:
        y, x = 0.5 - down, across - 0.5
        scene = (
            clarity * seabed.look(*stance.ground(y * size[1], x * size[0])) + (1 - clarity) * 0.3
        )
        light = (0.0, 0.6 - 0.6 * x, 0.6 + 0.6 * x, 1.0, 1.0)[video.strobes] * (1 - x**2 - y**2)
        # Normal, bias, dark, and a test ramp.
        signal = (scene * light, 0.02, 0.04, across)[video.mode]
        return np.asarray(
            video.gain * (signal + GRAIN * _noise(stance, down, across)) + video.offset
        )

    return view


def stretched(view: View, low_tail: float, high_tail: float) -> View:
    low, high = np.quantile(_preview(view), [low_tail, 1 - high_tail])
    return lambda down, across: (view(down, across) - low) / max(high - low, 0.01)


def histogram(view: View, magnified: int) -> View:
    counts = np.histogram(np.clip(_preview(view), 0, 1), 64, (0, 1))[0]
    bars = magnified * counts / counts.max()
    return lambda down, across: 1.0 * (1 - down < bars[(across * len(bars)).astype(int)])


def side_scan(seabed: Seabed, stance: Stance, run: Point, range_ft: int, gains: Gains) -> View:
    """One side, over the `run` that ended at `stance`. To port the range is negative."""

    def view(down: Field, across: Field) -> Field:
        reach = across if range_ft > 0 else 1 - across
        back = down * run[0], down * run[1]
        north, east = stance.ground(0.0, reach * range_ft)
        sonar = stance.at[0] - back[0], stance.at[1] - back[1], stance.altitude
        echo = seabed.echo(north - back[0], east - back[1], sonar, abs(range_ft) / across.size / 2)
        return echo * gains.at(reach) * (1 + SPECKLE * _noise(stance, down + range_ft, across))

    return view


def sector_scan(seabed: Seabed, stance: Stance, sector: tuple[int, int, int], gains: Gains) -> View:
    left, right, range_ft = sector

    def view(down: Field, reach: Field) -> Field:
        angle, feet = np.radians(left + down * (right - left)), reach * range_ft
        sonar = np.asarray(stance.at[0]), np.asarray(stance.at[1]), stance.altitude
        ground = stance.ground(feet * np.cos(angle), feet * np.sin(angle))
        echo = seabed.echo(*ground, sonar, range_ft / reach.size / 2)
        return echo * gains.at(reach) * (1 + SPECKLE * _noise(stance, down, reach))

    return view


def _preview(view: View) -> Field:
    return view(shares(48)[:, None], shares(48))


def _noise(stance: Stance, down: Field, across: Field) -> Field:
    """The same each time that a band is drawn."""
    seed = abs(hash((stance, float(down.flat[0]))))
    return np.random.default_rng(seed).standard_normal((down.size, across.size))
