"""Keeping a real port open: tried in the background, and again with back-off."""

from collections.abc import Callable
from concurrent.futures import Future

from gateway.links.line import NearEnd
from gateway.links.port import Port
from gateway.links.tcp import TurnedAway
from gateway.links.threaded import ThreadedPort, open_as_port
from gateway.process.background import Lane, Wakeup
from gateway.sdk.link import Link

FIRST_RETRY_S = 0.1
LAST_RETRY_S = 2.0


class Reconnector:
    def __init__(
        self, near: NearEnd, wakeup: Wakeup, link: Link, last_words: Callable[[], bytes]
    ) -> None:
        self._near, self._line, self._real_time = near, near.line, near.real_time
        self._wakeup, self._lane = wakeup, Lane(wakeup)
        self._link, self._last_words = link, last_words
        self._delay, self._opened_at = FIRST_RETRY_S, 0.0
        self._last: Port | None = None
        self.port: Port | None = None
        self._try()

    def read(self) -> None:
        if self.port is None or self._line.port is None:
            return
        try:
            data = self.port.read()
        except OSError as error:
            told = isinstance(self.port, ThreadedPort)  # A plugin's own words.
            self._line.closed(str(error) if told else f"read failed: {error.strerror or error}")
        else:
            if data:
                self._line.received(data)

    def end(self) -> None:
        """The worker is leaving. Only a plugin may hold more than its exit would release."""
        if isinstance(self.port, ThreadedPort):
            self.port.release(discard=False)

    def notice_loss(self) -> None:
        if self.port is not None and self._line.port is None:
            self.port = None
            if self._real_time.now - self._opened_at > LAST_RETRY_S:
                self._delay = FIRST_RETRY_S
            self._retry()

    def _try(self) -> None:
        self._lane.submit(self._open, self._tried)

    def _open(self) -> Port:
        if self._last:
            self._last.wait_until_free()
        self._last = open_as_port(self._link, self._note_late_write)
        return self._last

    def _note_late_write(self) -> None:
        reason = "a write on a connection that was given up has only now ended"
        self._wakeup.call(lambda: self._near.trip(reason))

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
            self._lane.submit(self._link.after_open)  # Only now: a stop may have been waiting.

    def _retry(self) -> None:
        self._real_time.after(self._delay, self._try)
        self._delay = min(self._delay * 2, LAST_RETRY_S)
