"""What the bus has said of the vehicle."""

import time
from collections import defaultdict, deque

from .codec import Fields

CURRENT_S = 3.0
RATE_OVER = 8  # Messages.


class Vehicle:
    def __init__(self, name: str) -> None:
        self.name = name
        self.up = False
        self.system = self.component = 0
        """Zero until its autopilot has been heard."""
        self.kind = self.mode = ""
        self.other_components: set[int] = set()
        self._latest: dict[str, Fields] = {}
        self._arrivals = defaultdict[str, deque[float]](lambda: deque(maxlen=RATE_OVER))
        self._clock: tuple[float, float] | None = None

    def note_state(self, state: Fields) -> None:
        self.up = state["link"] == "up"
        if status := state["telemetry"].get("status"):
            self.note_status(status["data"])

    def note_status(self, status: Fields) -> None:
        self.system, self.component = status["system"], status["component"]
        self.kind, self.mode = status["kind"], status["mode"]

    def note(self, name: str, fields: Fields) -> None:
        """A message from the autopilot."""
        now = time.monotonic()
        self._latest[name] = fields
        self._arrivals[name].append(now)
        if name in ("attitude", "global_position_int", "system_time"):  # Stamped as they are sent.
            self._clock = now, fields["time_boot_ms"] / 1000

    def current(self, name: str) -> Fields | None:
        arrivals = self._arrivals.get(name)
        fresh = arrivals and time.monotonic() - arrivals[-1] < CURRENT_S
        return self._latest[name] if fresh else None

    def interval(self, name: str) -> float | None:
        """The mean seconds between messages of this kind, or None if they are not coming."""
        arrivals = self._arrivals.get(name, deque())
        if len(arrivals) < 2 or self.current(name) is None:
            return None
        return (arrivals[-1] - arrivals[0]) / (len(arrivals) - 1)

    @property
    def uptime(self) -> float | None:
        """The autopilot's clock, run on from its last report; behind by the link's delay."""
        if self._clock is None or (since := time.monotonic() - self._clock[0]) > CURRENT_S:
            return None
        return self._clock[1] + since
