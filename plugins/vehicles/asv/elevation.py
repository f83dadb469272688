"""The elevation map of section 2.3.2, and the part of it that a plan is made from."""

import functools

import numpy as np
from numpy.typing import NDArray

from .machine import Floats

SIZE = 256  # These three: appendix E.
CELL_FT = 0.5
HEIGHT_STEP_FT = 1 / 8
MAX_FOOTHOLD_STEP_FT = 3 / 8  # Appendix F.
SWEPT_CELLS, SWEPT_SHARE = 2, 0.7  # Own.
_UNKNOWN = np.iinfo(np.int32).min

Cells = NDArray[np.int64]


def cells_of(lengths_ft: Floats) -> Cells:
    return np.floor(lengths_ft / CELL_FT).astype(np.int64)


class Patch:
    """A square of the map, in feet. What is unknown, or outside the square, is NaN."""

    def __init__(self, corner: Cells, heights: Floats) -> None:
        self.corner, self.heights = corner, heights

    @functools.cached_property
    def footholds(self) -> Floats:
        """The heights of known cells whose four neighbours are known and nearly level with them."""
        around = np.pad(self.heights, 1, constant_values=np.nan)
        neighbours = around[:-2, 1:-1], around[2:, 1:-1], around[1:-1, :-2], around[1:-1, 2:]
        level = [np.abs(other - self.heights) <= MAX_FOOTHOLD_STEP_FT for other in neighbours]
        return np.where(np.all(level, axis=0), self.heights, np.nan)

    @functools.cached_property
    def _known_share(self) -> Floats:
        """Of the cells within `SWEPT_CELLS` of each."""
        size = 2 * SWEPT_CELLS + 1
        known: Floats = np.pad(np.isfinite(self.heights), SWEPT_CELLS).astype(float)
        for _ in range(2):
            known = np.sum([known[at : at + len(self.heights)] for at in range(size)], axis=0).T
        return known / size**2

    def swept_at(self, points: Floats) -> NDArray[np.bool_]:
        """Whether the scanner has had a close look there, though a rock may have hidden a cell."""
        return self._look_up(self._known_share, points) >= SWEPT_SHARE

    def height_at(self, points: Floats) -> Floats:
        return self._look_up(self.heights, points)

    def foothold_at(self, points: Floats) -> Floats:
        return self._look_up(self.footholds, points)

    def _look_up(self, layer: Floats, points: Floats) -> Floats:
        x, y = cells_of(points[..., 0]) - self.corner[0], cells_of(points[..., 1]) - self.corner[1]
        size = len(layer)
        inside = (np.minimum(x, y) >= 0) & (np.maximum(x, y) < size)
        return np.where(inside, layer.take(x * size + y, mode="clip"), np.nan)


class ElevationMap:
    """A fixed array that wraps round. Each row and column remembers which ground it holds."""

    def __init__(self) -> None:
        self._heights = np.full((SIZE, SIZE), _UNKNOWN, np.int32)
        self._held = np.tile(np.arange(SIZE), (2, 1))

    def store(self, points: Floats) -> None:
        """Note points of the ground, the last in a cell counting. They must span under 128 ft."""
        points = points[np.isfinite(points).all(axis=1)]
        x, y = cells_of(points[:, 0]), cells_of(points[:, 1])
        for held, lines, wanted in zip(
            self._held, (self._heights, self._heights.T), (x, y), strict=True
        ):
            new = np.unique(wanted[held[wanted % SIZE] != wanted])
            lines[new % SIZE] = _UNKNOWN
            held[new % SIZE] = new
        self._heights[x % SIZE, y % SIZE] = np.rint(points[:, 2] / HEIGHT_STEP_FT)

    def around(self, centre: Floats, radius_ft: float) -> Patch:
        corner = cells_of(centre[:2] - radius_ft)
        x, y = corner[:, None] + np.arange(round(2 * radius_ft / CELL_FT))
        stored = self._heights[x % SIZE][:, y % SIZE]
        here = (self._held[0, x % SIZE] == x)[:, None] & (self._held[1, y % SIZE] == y)
        return Patch(corner, np.where(here & (stored != _UNKNOWN), stored * HEIGHT_STEP_FT, np.nan))
