"""The batteries, and the emergency processor that drops the ascent weights when they fail."""

from gateway.sdk import Station

from .hull import Hull
from .sea import Sea

CELLS = 80
WEAKEST_CELL = 17
POWER_FAILURE_S = 120.0
"""From the report; the thresholds below are ours."""
RELEASE_CELL_MV = 1000
RELEASE_CAPACITOR_V = 20.0
RELEASE_EMERGENCY_BATTERY_V = 20.0
CAPACITY_AH = 170.0
RELAY_S = 20.0
"""The relay waits this long, so that the surface can hear that it will open."""


class EmergencyProcessor:
    def __init__(self, station: Station, hull: Hull, sea: Sea) -> None:
        self._station, self._hull = station, hull
        self._used_ah = self._sag_mv = 0.0
        self._off_at: float | None = None
        self._leak = False
        self.capacitor_v = self.emergency_battery_v = 28.0
        self.cell_warning_mv, self.cell_shutoff_mv, self.total_warning_v = 1300, 1100, 105
        self.released: dict[str, str] = {}
        """Each weight that has gone, and why."""
        if sea.fault:
            station.after(sea.fault_at, lambda: self._suffer(sea.fault))

    @property
    def powered(self) -> bool:
        return self._off_at is None or self._station.now < self._off_at

    @property
    def current_a(self) -> float:
        return 3.0 + 0.02 * abs(self._hull.speed) ** 3

    @property
    def battery_v(self) -> float:
        return (CELLS - 1) * self.cell_mv(1) / 1000 + self.lowest_cell_mv / 1000

    @property
    def lowest_cell_mv(self) -> int:
        return self.cell_mv(WEAKEST_CELL)

    def cell_mv(self, cell: int) -> int:
        # A silver-zinc cell stays level until it is nearly flat.
        level = 1550 - 600 * min(1.0, self._used_ah / CAPACITY_AH) ** 8
        return round(level - (10 + self._sag_mv if cell == WEAKEST_CELL else 0))

    @property
    def alarm(self) -> str:
        if "ascent" in self.released:
            return f"ascent weights released: {self.released['ascent']}"
        if self._off_at is not None:
            return "the main power is going off"
        if self.lowest_cell_mv < self.cell_warning_mv:
            return "a cell of the main battery is low"
        return "the main battery is low" if self.battery_v < self.total_warning_v else ""

    def release(self, weight: str, reason: str) -> None:
        self.released.setdefault(weight, reason)
        self._hull.ascending |= weight == "ascent"
        self._hull.weighted = False  # It could not rise with the descent weight on.

    def power_off(self, after_s: float = RELAY_S) -> None:
        if self._off_at is None:
            self._off_at = self._station.now + after_s

    def tick(self, seconds: float) -> None:
        self._used_ah += self.powered * self.current_a * seconds / 3600
        if self.lowest_cell_mv < self.cell_shutoff_mv:
            self.power_off()
        off_for = 0.0 if self._off_at is None else self._station.now - self._off_at
        causes = {
            "water leak": self._leak,
            "no power for two minutes": off_for >= POWER_FAILURE_S,
            "low cell": self.lowest_cell_mv < RELEASE_CELL_MV,
            "low release capacitor": self.capacitor_v < RELEASE_CAPACITOR_V,
            "low emergency battery": self.emergency_battery_v < RELEASE_EMERGENCY_BATTERY_V,
        }
        for cause, present in causes.items():
            if present:
                self.release("ascent", cause)

    def _suffer(self, fault: str | None) -> None:
        match fault:
            case "leak":
                self._leak = True
            case "power":
                self.power_off(0.0)
            case "cell":
                self._sag_mv = 600
            case "capacitor":
                self.capacitor_v = 12.0
            case "emergency_battery":
                self.emergency_battery_v = 12.0
