"""What one vehicle was allowed to do, and what it truly did. Times are monotonic seconds."""

import math
import time
from collections import Counter

POWER_OFF_WITHIN_S = 2.5
"""From the end of a setpoint or of an outage. It allows for one lost repeat of the stop."""


class Ledger:
    def __init__(self, name, coast):
        self.name, self._coast = name, coast
        self.counts, self.findings = Counter(), []
        self.moving, self.slowest_stop = False, 0.0
        self.permitted_until = self.cut_off_until = self.excused_until = -math.inf
        """The end of its last setpoint; of the time in which no stop could reach it; and of the
        time in which a fault may rightly stop it."""
        self._overdue = False

    def sample(self, now, moving, powered):
        """The simulator's truth."""
        late = now - max(self.permitted_until, self.cut_off_until)
        self.moving, allowed = moving, POWER_OFF_WITHIN_S + (0 if powered else self._coast)
        overdue = moving and late > allowed
        if powered:
            self.slowest_stop = max(self.slowest_stop, late)
        if overdue and not self._overdue:
            self.find("runaway", f"it moves {late:.1f} s after a stop could have reached it")
        self._overdue = overdue

    def interrupted(self, now, reason, *, pilot_was_late):
        """The gateway ended a drive that the pilot had not."""
        if now <= self.excused_until:
            self.counts["stopped by a fault"] += 1
        elif pilot_was_late:
            self.counts["stopped for a late pilot"] += 1
        else:
            self.find("needless stop", reason)

    def find(self, kind, detail):
        self.counts[kind] += 1
        self.findings.append(f"{time.strftime('%X')} {self.name}: {kind}: {detail}")
