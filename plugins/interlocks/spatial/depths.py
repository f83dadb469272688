"""The fence's rule, upwards and downwards."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from gateway.sdk import Refused

from .figures import Figures
from .track import Fix

WOBBLE_M = 0.03


class Depths(NamedTuple):
    highest: float = -math.inf
    deepest: float = math.inf

    def share(self, fix: Fix, wanted: float, figures: Figures) -> float:
        """How much of a speed downwards can be granted."""
        if not wanted or fix.down is None:
            return 1.0
        room = self.deepest - fix.down if wanted > 0 else fix.down - self.highest
        under_way = max(0.0, math.copysign(1, wanted) * fix.sink_rate)
        room -= figures.options.margin / 2 + figures.stopping_distance(under_way, 0.0)
        speed = figures.speed_within(min(room, 1e6), fix.age + figures.hold)
        if not self.highest <= fix.down <= self.deepest:
            speed = min(speed, figures.options.recovery_speed)
        return min(1.0, speed / abs(wanted))

    def excess(self, fix: Fix, figures: Figures, planned: Sequence[float]) -> float:
        """How far beyond the bounds a stop would end. `planned` are a running action's depths."""
        if fix.down is None:
            return 0.0
        if (beyond := max(fix.down - self.deepest, self.highest - fix.down)) > 0:
            # The noise in its rate would pass for slipping. Above the surface is only a wave.
            return 0.0 if figures.handling.surfaces and fix.down < self.highest <= 0 else beyond
        run_on = figures.stopping_distance(abs(fix.sink_rate), fix.age)
        down = fix.down + math.copysign(run_on, fix.sink_rate)
        if figures.handling.surfaces:
            # It rises no further than the surface, and an action no further than its own depths.
            if planned and fix.sink_rate > 0 and fix.down <= max(planned):
                down = min(down, max(planned))
            elif planned and fix.sink_rate < 0 and fix.down >= min(planned):
                down = max(down, min(planned))
            down = max(0.0, down)
        return max(0.0, down - self.deepest, self.highest - down)

    def check(self, fix: Fix, planned: Sequence[float]) -> None:
        """A path from beyond the bounds may come back, and go no further."""
        highest, deepest = self
        last = highest if fix.down is None else fix.down
        for down in planned:
            slack = WOBBLE_M * (not highest <= last <= deepest)
            if not min(highest, last - slack) <= down <= max(deepest, last + slack):
                bounds = f"{highest:g} to {deepest:g}"
                raise Refused(f"a depth of {down:.1f} m is outside the fence's {bounds}")
            last = min(max(down, min(highest, last)), max(deepest, last))
