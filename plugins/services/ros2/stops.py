"""The answers of the `stop`, `estop` and `reset` services."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from gateway.sdk.bus import GatewayError

NOT_ALLOWED = 'this service may not reset; use `gateway reset`, or give it role = "admin"'


class Answer(NamedTuple):
    success: bool
    message: str


def reset_name(latch: str) -> str:
    """A `Trigger` has no arguments, so the name says which e-stop the caller means."""
    return f"reset/latch_{re.sub(r'[^A-Za-z0-9]', '', latch)[:32]}"


class Stops:
    def __init__(
        self, vehicle: str, request: Callable[..., dict[str, Any]], bar: Callable[[str], None]
    ) -> None:
        self._vehicle, self._request, self._bar = vehicle, request, bar

    def stop(self, op: str) -> Answer:
        """It does not wait for rest, since the next call would have to wait behind it."""
        reason = f"a ROS node called {op}"
        self._bar(reason)  # First, so that `cmd_vel` ends even if the gateway does not hear this.
        try:
            reply = self._request(op, vehicle=self._vehicle, reason=reason)
        except GatewayError as error:
            return Answer(False, f"the {op} may NOT have been sent: {error}")
        report = reply["vehicles"][self._vehicle]
        words = ["written" if report["written"] else f"NOT written: {report['detail']}"]
        words.append(f"motion is {report['motion']}")
        if report.get("latch_saved") is False:
            words.append("the latch will not survive a restart")
        return Answer(report["written"], "; ".join(words))

    def reset(self, latch: str) -> Answer:
        try:
            self._request("reset", vehicle=self._vehicle, latch=latch)
        except GatewayError as error:
            return Answer(False, str(error))
        return Answer(True, "reset; cmd_vel must be zero or silent before it moves anything")

    def explain_reset(self, prefix: str, may_reset: bool) -> Answer:
        """A plain `reset` that a network held up could clear a later e-stop, so it clears none."""
        if not may_reset:
            return Answer(False, NOT_ALLOWED)
        try:
            state = self._request("state", vehicle=self._vehicle)
        except GatewayError as error:
            return Answer(False, str(error))
        if not state["latch"]:
            return Answer(True, "it is not e-stopped")
        name = f"{prefix}/{reset_name(state['latch'])}"
        return Answer(False, f"e-stopped ({state['last_stop']}); to clear that, call {name}")
