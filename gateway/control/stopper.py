"""Getting the stop bytes onto the wire, and knowing whether they got there."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from gateway.control.line import Line
from gateway.control.outbox import STOP
from gateway.sdk.clock import Clock
from gateway.sdk.driver import Driver

CONFIRM_WITHIN_S = 0.5
UNSURE_FOR_S = 3.0
"""A dead link takes this long to show, so a stop this recent may not have arrived."""

Report = Callable[[dict[str, Any]], None]


class Stopper:
    def __init__(self, real_time: Clock, driver: Driver, line: Line) -> None:
        self._real_time, self._driver, self._line = real_time, driver, line
        self._waiting: list[Report] = []
        self._unsure_until = -math.inf
        self.unwritten = self._hard = False
        self.declined = False
        """The driver had nothing to send for the last stop."""
        self.owed = False
        """A stop must be sent when the link is next up."""

    @property
    def recent(self) -> bool:
        return self._real_time.now < self._unsure_until

    def stop(self, report: Report | None, spare: Sequence[object]) -> None:
        """Drop all that is queued, have the driver stop, and report once the outcome is known."""
        line, driver = self._line, self._driver
        line.drop(lambda owner: owner not in spare)
        # An e-stop that has yet to leave is not softened, even after a reset.
        self._hard = driver.estopped or (self._hard and self.unwritten)
        excuse, data = line.gather(driver.estop if self._hard else driver.stop)
        self._waiting += [report] if report else []
        self.owed, self.declined = not line.up, excuse is not None
        self.unwritten = excuse is None and line.port is not None
        if self.unwritten and driver.frame_period and not data:
            data = driver.next_frame()  # Made now, so that no later command can alter it.
        self._unsure_until = self._real_time.now + UNSURE_FOR_S + (driver.silence_timeout or 0)
        line.send(data, STOP)
        if line.listening_only:
            self._tell(False, "a recording can transmit nothing", declined=True)
        elif not line.port:
            self._tell(False, f"the link is down ({line.reason}); it will be sent on reconnect")
        elif excuse is not None:
            self._tell(False, excuse, declined=True)
        elif report and self.unwritten:
            self._real_time.after(CONFIRM_WITHIN_S, lambda: self._give_up(report))

    def frame_written(self, owner: object) -> None:
        if owner is STOP:
            self.unwritten = False
            unheard = "the vehicle is not being heard; it will be sent again when it is"
            self._tell(True, "" if self._line.up else unheard)

    def link_lost(self) -> None:
        self.owed = self.owed or self.unwritten or self.recent

    def _give_up(self, report: Report) -> None:
        if report in self._waiting:
            self._waiting.remove(report)
            report({"written": False, "detail": "not written yet: it goes when the line is free"})

    def _tell(self, written: bool, detail: str, **extra: bool) -> None:
        waiting, self._waiting = self._waiting, []
        for report in waiting:
            report({"written": written, "detail": detail, **extra})
