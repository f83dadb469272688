"""One publisher on `cmd_vel`, and whether it may move the vehicle.

A publisher that is barred must be zero or silent first. Hearing nothing does not show silence,
since the network or this process may be at fault. The numbers on its messages do show it.
"""

import math
from collections import deque
from typing import NamedTuple

from .lateness import Heard, Lateness

# All of these are our own.
SILENT_AFTER_GAPS = 2.5
"""So that the gaps of a slow stream, such as `ros2 topic pub` at 1 Hz, are not silence."""
ALWAYS_SILENT_S = 5.0
TRIAL_S = 0.3
MATCHED_WITHIN_S = 5.0
RATE_DOUBT = 1.25
MAY_BE_LOST = 3

ALREADY_FLOWING = "it was already flowing when it was first heard"
INTERRUPTED = "its commands were lost or held up on their way"


class Trial(NamedTuple):
    """Messages were missed, as a new publisher's first are. Its rate will show if it is new."""

    number: int
    sent: float
    not_before: float


class Sender:
    def __init__(self, first: Heard, now: float, max_delay: float) -> None:
        self.lateness = Lateness(max_delay)
        self.barred: str | None = None if first.number == 1 else ALREADY_FLOWING
        self.bars = 0
        """Counted, so that a command from before a bar stays void once that is lifted."""
        self.last, self.moving = first, False
        self.met_at = self.heard_at = self.usable_at = now
        self._gaps = deque([math.inf], maxlen=4)
        self._trial: Trial | None = None
        if self.barred:
            self._begin_trial(first, -math.inf)

    def bar(self, cause: str) -> None:
        self.barred, self.bars = self.barred or cause, self.bars + 1

    def follow(self, heard: Heard, moving: bool, now: float, pause_s: float) -> bool:
        """Note its next message. Returns whether it was silent before that one."""
        lost = heard.number - self.last.number - 1 if heard.number and self.last.number else None
        gap = now - self.heard_at
        if heard.sent is not None and self.last.sent is not None:
            gap = min(gap, heard.sent - self.last.sent)
        own_pause = gap if lost == 0 else 0.0
        interrupted = now - self.usable_at >= pause_s and own_pause < pause_s / 2
        # With many numbers between its zero and this, it may be another publisher's.
        leapt = moving and not (self.moving or heard.publisher) and (lost or 0) > MAY_BE_LOST
        if leapt or (interrupted and (self.moving or lost is not None)):
            self.bar(INTERRUPTED)
        if lost and now - self.heard_at >= pause_s:
            self._begin_trial(heard, self.heard_at)
        usual = min(SILENT_AFTER_GAPS * max(self._gaps), ALWAYS_SILENT_S) if self.moving else 0.0
        self._gaps.append(gap)
        self.last, self.heard_at = heard, now
        return own_pause >= max(pause_s, usual)

    def proves_new(self, now: float, closed_at: float) -> bool:
        """Whether its numbers show that it began just now, and after the last stop."""
        trial, last = self._trial, self.last
        if not (trial and last.number and last.sent and last.sent - trial.sent >= TRIAL_S):
            return False
        self._trial = None
        period = (last.sent - trial.sent) / (last.number - trial.number)
        began = now - RATE_DOUBT * period * last.number
        return began > max(closed_at, trial.not_before, now - MATCHED_WITHIN_S)

    def _begin_trial(self, heard: Heard, not_before: float) -> None:
        if heard.number and heard.sent is not None:
            self._trial = Trial(heard.number, heard.sent, not_before)
