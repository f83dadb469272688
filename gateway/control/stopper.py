"""Keeping a vehicle's `motion`: a stop is sent, and repeated until the vehicle shows rest."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from gateway.bus.events import Publisher
from gateway.control.alarms import Alarm, Alarms
from gateway.control.line import Line
from gateway.control.outbox import STOP
from gateway.control.states import Cause, State, after
from gateway.control.witness import PoseWitness
from gateway.sdk.clock import Clock, Timer
from gateway.sdk.driver import Driver
from gateway.sdk.stopping import Evidence, StopOrder

ANSWER_WITHIN_S = 0.5
PERIOD_S = 0.25
GAPS = (1, 1, 2, 4)
"""Periods between one copy of a stop and the next. The last goes on for ever."""
BLIND_REPEATS = 5
"""For a vehicle that shows nothing. By default they span 3 s, which outlasts a short fade."""
OVERDUE_AFTER = 40
"""Periods."""
SEEN_WITHIN_S = 10.0
LATE_COMMAND_WITHIN_S = 60.0

NOT_WRITTEN = Evidence("unclear", "the stop has not been written")

Report = Callable[[dict[str, Any]], None]


@dataclass
class _Stop:
    """The latest stop."""

    hard: bool = False
    commands: frozenset[str] = frozenset()
    first_written: float | None = None
    """It may be that of an earlier call for the same stop."""
    copies: int = 0
    """1 once it has been written, and then one more for each repeat."""


class Stopper:
    def __init__(
        self, real_time: Clock, clock: Clock, driver: Driver, line: Line, events: Publisher
    ) -> None:
        self._real_time, self._clock, self._driver = real_time, clock, driver
        self._line, self._events = line, events
        self._stop = _Stop()
        self._commands: set[str] = set()
        """The moving commands since the vehicle last showed rest."""
        self._waiting: list[Report] = []
        self._repeat: Timer | None = None
        self._deadline: Timer | None = None
        self._wary_until = -math.inf
        self.alarms = Alarms(events)
        self.witness = PoseWitness()
        self.state = State.IDLE
        self.evidence = NOT_WRITTEN

    @property
    def period(self) -> float:
        # Where silence is normal for minutes, quick repeats would crowd out the vehicle's answer.
        unhurried = (self._driver.silence_timeout or 0.0) / OVERDUE_AFTER
        return self._driver.stop_repeat_period or max(PERIOD_S, unhurried)

    def note_command(self, name: str, *, rest: bool) -> None:
        if not rest:
            self._commands.add(name)
        self._change(Cause.REST if rest else Cause.MOVE)

    def owe(self, commands: Sequence[str], alarms: Sequence[Alarm]) -> None:
        """Begin in `stopping`, because an earlier worker may have sent any of these."""
        self._commands.update(commands)
        self.alarms.adopt(alarms)
        self._change(Cause.STOP)

    def stop(self, report: Report | None, spare: Sequence[object]) -> None:
        """Drop all that is queued, have the driver stop, and report whether it was written."""
        line, driver, earlier = self._line, self._driver, self._stop
        line.drop(lambda owner: owner not in spare)
        under_way = self.state is State.STOPPING
        # An e-stop that has yet to leave is not softened, even after a reset.
        hard = driver.estopped or (under_way and earlier.hard and earlier.first_written is None)
        # What has been seen since an earlier stop still counts, or a flood would hide the rest.
        since = earlier.first_written if under_way and hard == earlier.hard else None
        self._stop, self.evidence = _Stop(hard, frozenset(self._commands), since), NOT_WRITTEN
        self._change(Cause.STOP)
        excuse, data = line.gather(driver.estop if hard else driver.stop)
        self._waiting += [report] if report else []
        if excuse is None and line.port and driver.frame_period and not data:
            data = driver.next_frame()  # Made now, so that no later command can alter it.
        line.send(data, STOP)
        if since is None:  # Or a flood of stops would put off every repeat.
            self._plan_repeat()
        if line.is_recording:
            self._decline("a recording can transmit nothing")
        elif excuse is not None and (line.up or type(driver).stop is Driver.stop):
            self._decline(excuse)
        elif not line.port:
            self._tell(False, f"the link is down ({line.reason}); it will be sent on reconnect")
        elif excuse is not None:
            self._tell(False, f"{excuse}; it will be sent when the vehicle is heard")
        elif report and self._waiting:
            self._real_time.after(ANSWER_WITHIN_S, lambda: self._answer_unwritten(report))

    def reconnected(self) -> bool:
        """Whether the stop must be sent again. What went out before may not have arrived."""
        self._stop.first_written = None
        self._change(Cause.RECONNECT)
        return self.state is State.STOPPING or self._driver.estopped

    def expect_late_command(self) -> None:
        """A command's write was given up, but may yet take effect. Motion is then no pilot's."""
        self._wary_until = self._clock.now + LATE_COMMAND_WITHIN_S

    def frame_written(self, owner: object) -> None:
        if owner is not STOP:
            return
        stop = self._stop
        if not stop.copies:
            stop.copies = 1
            self.evidence = Evidence("unclear", "the stop has only just been written")
        if stop.first_written is None:
            stop.first_written = self._clock.now
        unheard = "the vehicle is not being heard; it will be sent again when it is"
        self._tell(True, "" if self._line.up else unheard)

    def judge(self) -> str | None:
        """Weigh what the vehicle has shown. If it must be stopped anew, returns why."""
        state, order = self.state, self._order()
        latched = self._driver.estopped or self._clock.now < self._wary_until
        settled = state is State.STOPPED and not latched
        if state in (State.IDLE, State.COMMANDED) or settled or not (order and self._line.up):
            return None
        enough = self._stop.copies > BLIND_REPEATS
        self.evidence = self._driver.stop_evidence(order) or self.witness.evidence(order, enough)
        verdict, detail = self.evidence
        if verdict == "stopped":
            self._change(Cause.SEEN_STOPPED)
        elif verdict == "unobservable" and enough:
            self._change(Cause.SENT_BLIND)
        elif verdict == "moving":
            self._change(Cause.SEEN_MOVING_LATCHED if latched else Cause.SEEN_MOVING)
            if self.state is not state:
                self._stop.first_written = None
                return detail
        return None

    def is_seen_moving(self) -> bool:
        """Under its own power, by the evidence that would judge a stop."""
        order = StopOrder(self._clock.now - SEEN_WITHIN_S, False, frozenset())
        evidence = self._driver.stop_evidence(self._order() or order)
        return self._line.up and (evidence or self.witness.evidence(order, True))[0] == "moving"

    def _change(self, cause: Cause) -> None:
        before, self.state = self.state, after(self.state, cause)
        if self.state is before:
            return
        if self.state is State.STOPPING:
            patience = self._driver.stop_overdue_after or OVERDUE_AFTER * self.period
            self._deadline = self._clock.after(patience, lambda: self._overdue(patience))
            return
        for timer in filter(None, (self._repeat, self._deadline)):
            timer.cancel()
        if self.state is not State.COMMANDED:
            self._commands.clear()
        if self.state is State.STOPPED:
            self._events.publish("safety", {"event": "stopped", "reason": self.evidence.detail})
        self.alarms.clear("stop_unconfirmed", "moving_unbidden")

    def _order(self) -> StopOrder | None:
        stop = self._stop
        if stop.first_written is None:
            return None
        return StopOrder(stop.first_written, stop.hard, stop.commands)

    def _plan_repeat(self) -> None:
        if self._repeat:
            self._repeat.cancel()
        gap = GAPS[min(max(self._stop.copies - 1, 0), len(GAPS) - 1)] * self.period
        self._repeat = self._clock.after(gap, self._send_again)

    def _send_again(self) -> None:
        # A stop that still waits for its turn on the line needs no copy behind it.
        if (order := self._order()) and self._line.port and not self._line.has_waiting(STOP):
            self._line.send(self._line.gather(self._driver.insist_on_stop, order)[1], STOP)
            self._stop.copies += 1
        self._plan_repeat()
        self.judge()

    def _overdue(self, seconds: float) -> None:
        why = self.evidence.detail if self._line.up else f"the link is down ({self._line.reason})"
        text = (
            f"the stop is not confirmed after {seconds:g} s: {why}; "
            "it is still being sent, but treat the vehicle as moving"
        )
        if self.alarms.sound("stop_unconfirmed", text):
            self._events.publish("safety", {"event": "stop_unconfirmed", "reason": text})

    def _decline(self, excuse: str) -> None:
        self._change(Cause.DECLINED)
        self._tell(False, excuse, declined=True)

    def _answer_unwritten(self, report: Report) -> None:
        if report in self._waiting:
            self._waiting.remove(report)
            report({"written": False, "detail": "not written yet: it goes when the line is free"})

    def _tell(self, written: bool, detail: str, **extra: bool) -> None:
        waiting, self._waiting = self._waiting, []
        for report in waiting:
            report({"written": written, "detail": detail, **extra})
