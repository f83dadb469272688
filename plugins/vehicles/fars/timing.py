"""Times that both ends go by."""

from collections.abc import Callable
from typing import Annotated

from gateway.sdk import Station, Timer, unit

PIECE_S = 60 / 8  # Table 1: eight pieces a minute.
GREETING_REPEAT_S = 2.0  # Appendix C: FH.
LATCH_DELAY_S = 5.0  # Appendix B: UD.
# The rest are our own.
PEER_TIMEOUT_S = 30.0
ANSWER_S, TRIES = 2.0, 3
"""For a message that is answered at once."""
PUT_AWAY_PIECES = 8 / 3
"""The longest that a station takes to return the pieces in transit, in pieces' times."""
UNDOCK_REPEAT_S = 5.0
UNDOCK_REQUEST_STANDS_S = UNDOCK_REPEAT_S + 2.0

PARTINGS = ("undock", "breakaway")

PeerTimeout = Annotated[float, unit("s", 0.1, 3600, "how long to wait for the other end")]
PieceTime = Annotated[float, unit("s", 0.01, 600, "between one piece and the next")]


def in_progress(name: str) -> str:
    """Why a command must wait. To stop a parting would leave the two latched."""
    return f"{name} is in progress; wait for it{', or stop it' * (name not in PARTINGS)}"


class Request:
    """The peer's `UR`. It lapses unless it is repeated, so that it is never granted late."""

    def __init__(self, end: Station, changed: Callable[[], None]) -> None:
        self._end, self._changed = end, changed
        self._lapse: Timer | None = None

    @property
    def pending(self) -> bool:
        return self._lapse is not None

    def make(self) -> None:
        self._replace(self._end.after(UNDOCK_REQUEST_STANDS_S, self.clear, detached=True))

    def clear(self) -> None:
        self._replace(None)

    def _replace(self, lapse: Timer | None) -> None:
        if self._lapse:
            self._lapse.cancel()
        self._lapse = lapse
        self._changed()
