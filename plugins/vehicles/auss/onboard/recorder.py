"""The flight recorder: table A-1's parameters, each at its own rate."""

from collections import deque
from collections.abc import Iterator, Mapping

from ..commands.housekeeping import RECORDER_CODES
from ..geometry import Leg, speed_at
from ..options import AussOptions
from ..protocol import FlightRecord
from .clocks import DAY_S, DayClock
from .emergency import WEAKEST_CELL, EmergencyProcessor
from .helm import Helm
from .hull import HOVER_CLIMB_RATE, TURN_RATE, limit

DEFAULT_HALF_SECONDS = 20
KEPT_SAMPLES = 2000
SAMPLES_A_PACKET = 25
WATER_DEG_C = 4.0
_MODE_BITS = ("heading", "hover", "depth", "altitude", "pitch", "cruise")


class Recorder:
    def __init__(
        self, helm: Helm, power: EmergencyProcessor, clock: DayClock, options: AussOptions
    ) -> None:
        self._helm, self._power, self._clock = helm, power, clock
        self._top_speed = speed_at(100, options)
        self._periods = dict.fromkeys(RECORDER_CODES, DEFAULT_HALF_SECONDS)
        self._distinct_periods = {DEFAULT_HALF_SECONDS}
        self._last_pitch = 0.0
        self.clear()

    def clear(self) -> None:
        self.write_index = 0
        self._samples: dict[str, deque[tuple[float, float]]] = {
            code: deque(maxlen=KEPT_SAMPLES) for code in RECORDER_CODES
        }

    def set_periods(self, half_seconds: Mapping[str, int]) -> None:
        self._periods |= half_seconds
        self._distinct_periods = set(self._periods.values())

    def tick(self) -> None:
        ticks = self._helm.ticks
        if any(ticks % period == 0 for period in self._distinct_periods):
            time = round(self._clock.seconds, 1)
            for code, value in self._read().items():
                if ticks % self._periods[code] == 0:
                    self._samples[code].append((time, round(value, 2)))
                    self.write_index += 1
        self._last_pitch = self._helm.hull.pitch

    def play(self, start: str, stop: str, code: str) -> Iterator[FlightRecord]:
        first, last = _seconds(start), _seconds(stop)
        span = last - first + DAY_S * (last < first)  # It can run through midnight.
        samples = [sample for sample in self._samples[code] if (sample[0] - first) % DAY_S <= span]
        for at in range(0, len(samples), SAMPLES_A_PACKET):
            yield FlightRecord(code, samples[at : at + SAMPLES_A_PACKET])

    def _read(self) -> dict[str, float]:
        helm, hull, power = self._helm, self._helm.hull, self._power
        forward = 100 * hull.speed * abs(hull.speed) / self._top_speed**2
        turning = 20 * hull.turn_rate / TURN_RATE
        transit = hull.speed > 2 * HOVER_CLIMB_RATE
        lift = 0.0 if transit else limit(-100 * hull.sink_rate / HOVER_CLIMB_RATE, 100)
        modes = helm.mode.split("+")
        return {
            "DE": hull.depth,
            "AL": hull.altitude,
            "HE": hull.heading,
            "HR": hull.turn_rate,
            "VF": Leg((0, 0), hull.heading, 0).along(hull.velocity),
            "VS": Leg((0, 0), hull.heading + 90, 0).along(hull.velocity),
            "PI": hull.pitch,
            "PR": 2 * (hull.pitch - self._last_pitch),
            "NS": hull.position[0],
            "EW": hull.position[1],
            "ST": WATER_DEG_C,
            "BV": power.battery_v,
            "BC": power.current_a,
            "BL": power.lowest_cell_mv,
            "BN": WEAKEST_CELL,
            "WN": helm.waypoints[0][0],
            "WE": helm.waypoints[0][1],
            "XN": helm.waypoints[1][0],
            "XE": helm.waypoints[1][1],
            "HC": helm.heading or 0,
            "DC": helm.depth or 0,
            "AC": helm.altitude or 0,
            "CT": sum(1 << bit for bit, mode in enumerate(_MODE_BITS) if mode in modes),
            "EA": hull.pitch / 2 if transit else 0,
            "RM": limit(forward - turning, 100),
            "LM": limit(forward + turning, 100),
            "PC": lift,
            "VM": lift,
            # Roll and noise are not simulated, and no special parameter is assigned.
            **dict.fromkeys(("RO", "AN", "AA", "BB", "CC", "DD"), 0.0),
        }


def _seconds(time: str) -> int:
    hour, minute, second = map(int, time.split(":"))
    return 3600 * hour + 60 * minute + second
