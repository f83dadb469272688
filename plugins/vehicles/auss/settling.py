"""Whether a vehicle that has acknowledged a stop has come to rest. The thresholds are ours."""

from gateway.sdk import Evidence, wrap_degrees

from .protocol import Status

SLOW_FT_S = 0.1
STEADY_FT_S2 = 0.002
SLOW_DEG_S = 0.2
COMPARE_OVER_S = 4.0


class Settling:
    def __init__(self) -> None:
        self._earlier: tuple[float, Status] | None = None
        self._activity = ""
        self._unsettled = "it has reported only once"

    def note(self, status: Status, now: float) -> None:
        self._activity = status.activity
        then, earlier = self._earlier = self._earlier or (now, status)
        if (seconds := now - then) < COMPARE_OVER_S:
            return
        self._earlier = now, status
        # A current carries it at a steady speed, which is no driving.
        steady = abs(status.speed_ft_s - earlier.speed_ft_s) <= STEADY_FT_S2 * seconds
        if abs(status.speed_ft_s) > SLOW_FT_S and not steady:
            self._unsettled = f"it is coasting at {abs(status.speed_ft_s):.1f} ft/s"
        elif abs(status.depth_ft - earlier.depth_ft) > 1 + SLOW_FT_S * seconds:
            self._unsettled = "its depth is changing"
        elif abs(wrap_degrees(status.heading - earlier.heading)) > 1 + SLOW_DEG_S * seconds:
            self._unsettled = "it is turning"
        else:
            self._unsettled = ""

    def evidence(self) -> Evidence:
        if self._activity:
            return Evidence("moving", f"it is running {self._activity}")
        if self._unsettled:
            return Evidence("unclear", f"it has acknowledged the stop, but {self._unsettled}")
        return Evidence("stopped", "it has acknowledged the stop, runs nothing, and has settled")
