"""Taking back the station's promise to let go. This is our own.

From UD or BA until the next FH, the receiver takes the latches for open. If they are not, one FE
is not enough: were it lost, the receiver would drive off with the arm latched on.
"""

from collections.abc import Callable

from gateway.sdk import Station, Timer

from .link import Link
from .protocol import Message

PERIOD_S = 0.5
SLOWEST_S = 2.0


class Reminder:
    def __init__(
        self, end: Station, link: Link, set_alarm: Callable[[str, str | None], None]
    ) -> None:
        self._end, self._link, self._set_alarm = end, link, set_alarm
        self._timer: Timer | None = None

    def begin(self, why: str) -> None:
        """Repeat FE until the receiver shows that it knows. The alarm stays until `end`."""
        if self._timer is None:
            self._repeat_after(PERIOD_S)
        text = f"{why} with the latches not open, and the receiver may think itself free"
        self._set_alarm("still_latched", text)

    def note(self, message: Message) -> None:
        """A receiver that thinks itself free sends nothing but UD, unless FE makes it ask."""
        if self._timer and message.command != "UD":
            self._timer.cancel()

    def end(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = None
        self._set_alarm("still_latched", None)

    def _repeat_after(self, seconds: float) -> None:
        def repeat() -> None:
            self._link.send(Message("FE"), stop=True)
            self._repeat_after(min(2 * seconds, SLOWEST_S))

        self._timer = self._end.after(seconds, repeat, detached=True)
