"""The simulator's true ground. Every figure is our own."""

import math
from typing import Literal

import numpy as np

from .machine import METRES_PER_FT, Floats

Kind = Literal["flat", "rough", "slope", "ditch", "cliff", "mixed"]

CLIFF_AT_FT = 15 / METRES_PER_FT
CLIFF_DEPTH_FT = 100.0
DITCH_AT_FT = 12 / METRES_PER_FT
DITCH_WIDTH_FT = 2.0
DITCH_DEPTH_FT = 8.0
SLOPE_AT_FT = 3 / METRES_PER_FT
SLOPE_RAD = math.radians(10)
CLEARING_FT = 11.0
"""No rock or pit lies this near the start."""
_TILE, _GRAIN_FT = 512, 0.25  # Rough ground repeats every 128 ft.


class Terrain:
    """`mixed` is rough ground with pits, and a slope, a ditch and a cliff at random bearings."""

    def __init__(self, kind: Kind, seed: int) -> None:
        chance = np.random.default_rng(abs(seed))
        mixed = kind == "mixed"

        def line(feature: Kind, distance_ft: float, nearest_ft: float) -> tuple[float, ...] | None:
            if not mixed:
                return (1.0, 0.0, distance_ft) if kind == feature else None
            bearing = chance.uniform(0, math.tau)
            return math.cos(bearing), math.sin(bearing), chance.uniform(nearest_ft, 30)

        self._slope = line("slope", SLOPE_AT_FT, 8)
        self._ditch = line("ditch", DITCH_AT_FT, CLEARING_FT)
        self._cliff = line("cliff", CLIFF_AT_FT, 16)
        self._tile = _rough(chance, pits=mixed) if mixed or kind == "rough" else None

    def base(self, x: Floats, y: Floats) -> Floats:
        """The lie of the land, without what is on it or cut into it."""
        if self._slope is None:
            return np.zeros_like(x)
        return np.maximum(_beyond(self._slope, x, y), 0) * math.tan(SLOPE_RAD)

    def height(self, x: Floats, y: Floats) -> Floats:
        height = self.base(x, y)
        if self._tile is not None:
            row, column = (np.floor(at / _GRAIN_FT).astype(np.int32) & (_TILE - 1) for at in (x, y))
            height = height + self._tile.take(row * _TILE + column)
        if self._ditch:
            across = _beyond(self._ditch, x, y)
            height = height - DITCH_DEPTH_FT * ((across > 0) & (across < DITCH_WIDTH_FT))
        if self._cliff:
            height = height - CLIFF_DEPTH_FT * (_beyond(self._cliff, x, y) > 0)
        return height


def _beyond(line: tuple[float, ...], x: Floats, y: Floats) -> Floats:
    return line[0] * x + line[1] * y - line[2]


def _rough(chance: np.random.Generator, *, pits: bool) -> Floats:
    """Swells of up to a foot or so, strewn with rocks."""
    phase = np.arange(_TILE) * math.tau / _TILE
    tile = np.zeros((_TILE, _TILE))
    for waves, height_ft in ((3, 0.5), (5, 0.35), (9, 0.2), (17, 0.1)):
        along, across = np.sin(waves * phase + chance.uniform(0, math.tau, (2, 1)))
        tile += height_ft * np.outer(along, across)
    for count, radii_ft, heights_ft in (
        (160, (0.6, 1.3), (0.4, 0.9)),
        (40 * pits, (1, 1.6), (-5, -3)),
    ):
        for _ in range(count):
            centre = chance.integers(-_TILE // 2, _TILE // 2, 2)
            radius, height_ft = chance.uniform(*radii_ft) / _GRAIN_FT, chance.uniform(*heights_ft)
            if math.hypot(*centre) - radius > CLEARING_FT / _GRAIN_FT:
                span = np.arange(-int(radius), int(radius) + 1)
                disc = np.ix_((centre[0] + span) % _TILE, (centre[1] + span) % _TILE)
                raised = tile[tuple(centre)] + height_ft
                tile[disc] = np.where(np.hypot(span, span[:, None]) <= radius, raised, tile[disc])
    return tile
