"""Keeping a real port open: tried in the background, and again with back-off."""

from collections.abc import Callable
from concurrent.futures import Future

from gateway.links.line import NearEnd
from gateway.links.opener import Opener
from gateway.links.port import Port
from gateway.links.tcp import TurnedAway
from gateway.process.background import Lane

FIRST_RETRY_S = 0.1
LAST_RETRY_S = 2.0


class Reconnector:
    def __init__(
        self, near: NearEnd, lane: Lane, opener: Opener, last_words: Callable[[], bytes]
    ) -> None:
        self._line, self._real_time, self._lane = near.line, near.real_time, lane
        self._opener, self._last_words = opener, last_words
        self._delay, self._opened_at = FIRST_RETRY_S, 0.0
        self.port: Port | None = None
        if opener.address.scheme == "udpin":
            self._line.closed(f"nothing has arrived at {opener.address.path} yet")
        self._try()

    def read(self) -> None:
        if self.port is None or self._line.port is None:
            return
        try:
            data = self.port.read()
        except OSError as error:
            self._line.closed(f"read failed: {error.strerror or error}")
        else:
            if data:
                self._line.received(data)

    def notice_loss(self) -> None:
        if self.port is not None and self._line.port is None:
            self.port = None
            if self._real_time.now - self._opened_at > LAST_RETRY_S:
                self._delay = FIRST_RETRY_S
            self._retry()

    def _try(self) -> None:
        self._lane.submit(self._opener.open, self._tried)

    def _tried(self, attempt: "Future[Port]") -> None:
        try:
            self.port = attempt.result()
        except OSError as error:
            if isinstance(error, TurnedAway) and error.said:
                self._line.received(error.said)  # Some servers give one reading a connection.
            self._line.closed(str(error))
            self._retry()
        else:
            self._opened_at, self.port.last_words = self._real_time.now, self._last_words
            self._line.opened(self.port)
            self._lane.submit(self._opener.own.save)  # Only now: a stop may have been waiting.

    def _retry(self) -> None:
        self._real_time.after(self._delay, self._try)
        self._delay = min(self._delay * 2, LAST_RETRY_S)
