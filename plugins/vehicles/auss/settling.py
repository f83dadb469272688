"""Whether a vehicle that has acknowledged a stop has come to rest. The thresholds are ours."""

from collections import deque

from gateway.sdk import Evidence, wrap_degrees

from .protocol import Status

SLOW_FT_S = 0.1
STEADY_FT_S2 = 0.002
SLOW_DEG_S = 0.2
COMPARE_OVER_S = 4.0


class Settling:
    def __init__(self) -> None:
        self._reports: deque[tuple[float, Status]] = deque(maxlen=64)

    def restart(self) -> None:
        """What it reported before it had the stop says nothing of what it does now."""
        self._reports.clear()

    def note(self, status: Status, now: float) -> None:
        self._reports.append((now, status))

    def evidence(self) -> Evidence:
        if self._reports and (activity := self._reports[-1][1].activity):
            return Evidence("moving", f"it is running {activity}")
        if doubt := self._doubt():
            return Evidence("unclear", f"it has acknowledged the stop, but {doubt}")
        return Evidence("stopped", "it has acknowledged the stop, runs nothing, and has settled")

    def _doubt(self) -> str:
        older = [each for each in self._reports if each[0] <= self._reports[-1][0] - COMPARE_OVER_S]
        if not older:
            return "has not reported twice since"
        (then, earlier), (now, status) = older[-1], self._reports[-1]
        seconds = now - then
        # A current carries it at a steady speed, which is no driving.
        steady = abs(status.speed_ft_s - earlier.speed_ft_s) <= STEADY_FT_S2 * seconds
        if abs(status.speed_ft_s) > SLOW_FT_S and not steady:
            return f"it is coasting at {abs(status.speed_ft_s):.1f} ft/s"
        if abs(status.depth_ft - earlier.depth_ft) > 1 + SLOW_FT_S * seconds:
            return "its depth is changing"
        turned = abs(wrap_degrees(status.heading - earlier.heading))
        return "it is turning" if turned > 1 + SLOW_DEG_S * seconds else ""
