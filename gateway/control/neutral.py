"""`after_stop = "neutral"`: a stream of setpoints must not undo someone else's stop."""

from gateway.errors import Refused
from gateway.sdk.clock import Clock


class NeutralGate:
    """Like a throttle that must be closed before an engine restarts."""

    def __init__(self, real_time: Clock, setpoint_timeout: float, enabled: bool) -> None:
        self._real_time, self._timeout, self._enabled = real_time, setpoint_timeout, enabled
        self._asked_at: dict[str, float] = {}
        """When the holder last sent each moving setpoint, whatever became of it."""
        self._barred: set[str] = set()
        self._cause = ""

    def new_holder(self) -> None:
        self._asked_at.clear()
        self._barred.clear()

    def close(self, cause: str) -> None:
        self._cause = self._cause if self._still_barred() else cause
        self._barred = set(self._asked_at) if self._enabled else set()

    def note_setpoint(self, name: str) -> None:
        barred = self._still_barred()
        self._barred = barred | {name} if barred else barred
        self._asked_at[name] = self._real_time.now

    def note_rest(self, name: str) -> None:
        self._barred.discard(name)

    def require_open(self) -> None:
        if barred := self._still_barred():
            raise Refused(
                f"the vehicle was stopped ({self._cause}); to move again, first send "
                f"{' and '.join(sorted(barred))} at rest, or nothing for {self._timeout:g} s"
            )

    def _still_barred(self) -> set[str]:
        since = self._real_time.now - self._timeout
        return {name for name in self._barred if self._asked_at[name] > since}
