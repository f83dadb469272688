"""Following the vehicle's state, for its telemetry and its diagnostics.

It asks for `state` and does not read the events' data, because only that gives a report's age.
"""

import math
from collections.abc import Callable
from typing import Any

from gateway.sdk.bus import GatewayError, Unavailable

from . import diagnostics
from .reports import Report, Reports
from .stream import Stream

STALE_S = 2.0


def topics(vehicle: str) -> list[str]:
    """An event on one of these is the cue to look again."""
    subjects = "telemetry/pose", "telemetry/battery", "safety", "alarm"
    return [f"{vehicle}/{subject}/" for subject in subjects]


class Watch:
    def __init__(
        self, vehicle: str, stream: Stream, request: Callable[..., dict[str, Any]]
    ) -> None:
        self._vehicle, self._stream, self._request = vehicle, stream, request
        self._reports = Reports()
        self._pid: object = object()
        self._seen = math.inf, diagnostics.unanswered("the service is starting")
        self.latch: str | None = None

    def look(self, now: float) -> list[Report]:
        try:
            state = self._state()
        except GatewayError as error:
            self._seen = now, diagnostics.unanswered(str(error))
            return []
        reports = list(self._reports.read(state))
        self._seen, self.latch = (now, diagnostics.of_vehicle(state, self._reports)), state["latch"]
        return reports

    def status(self, now: float) -> diagnostics.Status:
        at, status = self._seen
        return status if now - at < STALE_S else diagnostics.unanswered("its answer is overdue")

    def _state(self) -> dict[str, Any]:
        try:
            state = self._request("state", vehicle=self._vehicle)
        except Unavailable:  # It has no worker, but the core still knows its latch and motion.
            for entry in self._request("vehicles")["vehicles"]:
                if entry["name"] == self._vehicle:
                    return {**entry, "telemetry": {}}
            raise
        if state.get("pid") != self._pid:  # A reload may have changed its settings.
            described = self._request("describe", vehicle=self._vehicle)
            self._stream.setpoint_timeout = described["setpoint_timeout"]
            self._reports.new_worker()
            self._pid = state.get("pid")
        return state
