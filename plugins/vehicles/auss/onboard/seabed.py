"""The bottom: rippled sediment, scattered stones and one wreck. All of it is ours."""

import math

import numpy as np
from numpy.typing import NDArray

from ..protocol import Point

Field = NDArray[np.float64]

WRECK_LENGTH_FT, WRECK_BEAM_FT, WRECK_HEIGHT_FT, WRECK_LIES_DEG = 22.0, 8.0, 6.0, 35.0
STONE_SPACING_FT = 23.0
_TABLE = 64


class Seabed:
    """Brightness is from 0 to 1, at arrays of true north and east."""

    def __init__(self, wreck: Point, seed: int) -> None:
        self.wreck = wreck
        self._chance = np.random.default_rng(seed).random((_TABLE, _TABLE))

    def look(self, north: Field, east: Field) -> Field:
        """By light."""
        ripples = np.sin(2.1 * north + 1.2 * east + 9 * self._patches(north, east, 7))
        ground = 0.25 + 0.2 * self._patches(north, east, 31) + 0.04 * ripples
        ground = np.where(self._stones(north, east, 0.0), 0.14, ground)
        along, across = self._wreck_axes(north, east)
        shade = np.where(self._on_wreck(north + 1.2, east - 1.2, 0.0), 0.4, 1.0)
        ribs = (np.abs(along % 3 - 1.5) < 0.25) | (np.abs(across) < 0.3)
        return np.where(self._on_wreck(north, east, 0.0), 0.85 - 0.3 * ribs, ground * shade)

    def echo(
        self, north: Field, east: Field, sonar: tuple[Field, Field, float], blur: float
    ) -> Field:
        """By sound, from a sonar's north, east and altitude. `blur` is half a pixel, in feet."""
        ground = (
            0.2 + 0.16 * self._patches(north, east, 170) + 0.06 * self._patches(north, east, 19)
        )
        ground = ground + 0.15 * self._stones(north, east, min(blur, 2.0))
        # The ground is in shadow where the ray to it passes through the wreck.
        for height in 0.33, 0.67, 1.0:
            back = min(1.0, height * WRECK_HEIGHT_FT / max(sonar[2], 1.0))
            ray = north + back * (sonar[0] - north), east + back * (sonar[1] - east)
            ground = np.where(self._on_wreck(*ray, blur), 0.03, ground)
        return np.where(self._on_wreck(north, east, blur), 0.95, ground)

    def _wreck_axes(self, north: Field, east: Field) -> tuple[Field, Field]:
        angle = math.radians(WRECK_LIES_DEG)
        cos, sin = math.cos(angle), math.sin(angle)
        north, east = north - self.wreck[0], east - self.wreck[1]
        return north * cos + east * sin, east * cos - north * sin

    def _on_wreck(self, north: Field, east: Field, blur: float) -> NDArray[np.bool_]:
        along, across = self._wreck_axes(north, east)
        length, beam = WRECK_LENGTH_FT / 2 + blur, WRECK_BEAM_FT / 2 + blur
        return (along / length) ** 2 + (across / beam) ** 2 <= 1

    def _at(self, row: Field, column: Field) -> Field:
        return np.asarray(self._chance[row.astype(int) % _TABLE, column.astype(int) % _TABLE])

    def _patches(self, north: Field, east: Field, size_ft: float) -> Field:
        (row, up), (column, over) = np.divmod(north / size_ft, 1), np.divmod(east / size_ft, 1)
        near = self._at(row, column) * (1 - over) + self._at(row, column + 1) * over
        far = self._at(row + 1, column) * (1 - over) + self._at(row + 1, column + 1) * over
        return np.asarray(near * (1 - up) + far * up)

    def _stones(self, north: Field, east: Field, blur: float) -> NDArray[np.bool_]:
        """At most one in each square of a grid."""
        row, up = np.divmod(north / STONE_SPACING_FT, 1)
        column, over = np.divmod(east / STONE_SPACING_FT, 1)
        radius = 4 * self._at(row, column) - 2.4
        off = (
            up - 0.2 - 0.6 * self._at(row + 7, column),
            over - 0.2 - 0.6 * self._at(row, column + 7),
        )
        return np.asarray((radius > 0) & (STONE_SPACING_FT * np.hypot(*off) < radius + blur))
