"""Keeping a real port open: tried in the background, and again with back-off."""

from concurrent.futures import Future

from gateway.links.address import Address
from gateway.links.line import NearEnd
from gateway.links.ports import Port, open_port
from gateway.process.background import Lane

FIRST_RETRY_S = 0.1
LAST_RETRY_S = 2.0


class Reconnector:
    def __init__(
        self, near: NearEnd, lane: Lane, address: Address, baud: int, serial_format: str
    ) -> None:
        self._line, self._real_time, self._lane = near.line, near.real_time, lane
        self._open = lambda: open_port(address, baud, serial_format)
        self._delay, self._opened_at = FIRST_RETRY_S, 0.0
        self.port: Port | None = None
        if address.scheme == "udpin":
            self._line.closed(f"nothing has arrived at {address.path} yet")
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
        self._lane.submit(self._open, self._tried)

    def _tried(self, attempt: "Future[Port]") -> None:
        try:
            self.port = attempt.result()
        except OSError as error:
            self._line.closed(str(error))
            self._retry()
        else:
            self._opened_at = self._real_time.now
            self._line.opened(self.port)

    def _retry(self) -> None:
        self._real_time.after(self._delay, self._try)
        self._delay = min(self._delay * 2, LAST_RETRY_S)
