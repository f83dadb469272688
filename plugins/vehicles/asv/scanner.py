"""The simulated scanner: rays cast at the true ground, so that what is hidden stays unseen."""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np

from .machine import ALTITUDE_FT, NO_RETURN, RANGE_STEP_FT, SCANNER_FT, Floats, scan_rays
from .packets import Scan
from .terrain import Terrain

Fault = Literal["silent", "noise", "blank", "frozen", "nan"]

NOISE_FT = 0.02
MARCH_FT = 0.5
REMEMBERED_VIEWS = 128
SURVEY_RINGS = ((22.0, 18, 0.0), (12.0, 12, 0.0), (2.0, 8, 0.0), (10.0, 6, math.pi))
"""Views of the start: the scanner's distance from it in feet, how many, and the turn from outward.

The scanner cannot see under, beside or behind the body. The simulated vehicle starts as if it
had been walked round the spot by its driver, and remembers what it saw.
"""


class Scanner:
    def __init__(self, terrain: Terrain, seed: int) -> None:
        self._terrain, self._chance = terrain, np.random.default_rng(abs(seed))
        self._last: Scan | None = None
        self._views: dict[object, Floats] = dict(enumerate(self._survey()))
        self.fault: Fault | None = None

    def sweep(self, tick: int, first: Floats, last: Floats) -> Scan | None:
        """The scan made while the body went from one pose to the other."""
        before = self._last
        if self.fault == "silent":
            return None
        still = before and np.array_equal([before.first, before.last], [first, last])
        if before and (still or self.fault == "frozen"):
            ranges = before.ranges
        else:
            ranges = self._cast(first, last)
            self._remember(last)
        scan = self._last = Scan(tick, False, first, last, ranges)
        if self.fault == "noise":
            return scan._replace(ranges=self._chance.bytes(len(ranges)))
        if self.fault == "blank":
            return scan._replace(ranges=bytes([NO_RETURN]) * len(ranges))
        return scan._replace(last=last * math.nan) if self.fault == "nan" else scan

    def recall(self) -> Iterator[Scan]:
        """Earlier scans, oldest first. The ground never changes, so they are cast afresh."""
        for pose in list(self._views.values()):
            yield Scan(0, True, pose, pose, self._cast(pose, pose))

    def _remember(self, pose: Floats) -> None:
        place = pose[0] // 4, pose[1] // 4, math.degrees(pose[3]) % 360 // 45
        self._views.pop(place, None)
        self._views[place] = pose
        if len(self._views) > REMEMBERED_VIEWS:
            del self._views[next(iter(self._views))]

    def _survey(self) -> Iterator[Floats]:
        for radius_ft, count, turn in SURVEY_RINGS:
            for bearing in np.arange(count) * math.tau / count:
                eye = radius_ft * np.array([math.cos(bearing), math.sin(bearing)])
                yaw = bearing + turn
                x, y = eye - SCANNER_FT[0] * np.array([math.cos(yaw), math.sin(yaw)])
                yield np.array([x, y, self._terrain.base(*eye) + ALTITUDE_FT, yaw, 0, 0])

    def _cast(self, first: Floats, last: Floats) -> bytes:
        origins, directions = scan_rays(first, last)
        starts = np.broadcast_to(origins, directions.shape).reshape(-1, 3).T
        ways = directions.reshape(-1, 3).T

        def underground(rays: np.ndarray, distances: Floats) -> np.ndarray:
            x, y, z = starts[:, rays, None] + ways[:, rays, None] * distances
            return self._terrain.height(x, y) >= np.asarray(z)

        found = np.full(ways.shape[1], np.inf)
        # March in stretches, so that the rays which have landed cost nothing more.
        for stretch in np.arange(MARCH_FT, 32 + MARCH_FT, MARCH_FT).reshape(8, -1):
            rays = np.flatnonzero(np.isinf(found))
            below = underground(rays, stretch)
            found[rays] = np.where(below.any(axis=1), stretch[below.argmax(axis=1)], np.inf)
        rays = np.flatnonzero(np.isfinite(found))
        fine = found[rays, None] + np.linspace(-MARCH_FT, 0, 9)[1:]
        found[rays] = fine[np.arange(len(rays)), underground(rays, fine).argmax(axis=1)]
        found += self._chance.normal(-MARCH_FT / 16, NOISE_FT, len(found))
        return bytes(
            np.clip(np.rint(found / RANGE_STEP_FT), 0, NO_RETURN).astype(np.uint8).tobytes()
        )
