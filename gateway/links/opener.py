"""Opening a link's port time after time. It blocks, so it runs in a lane."""

from collections import deque

from gateway.links.address import Address
from gateway.links.port import Port
from gateway.links.ports import open_port
from gateway.links.tcp import TcpPort, TurnedAway, knock

TRIAL_S = 0.1
"""How long a server must keep a new connection before the link counts as open again."""
TRIAL_AFTER_REFUSAL_S = 0.5
REMEMBERED_CONNECTIONS = 4


class Opener:
    def __init__(self, address: Address, baud: int, serial_format: str) -> None:
        self.address, self._settings = address, (baud, serial_format)
        self._last: Port | None = None
        self._trial_s = 0.0
        self._own_ports: deque[int] = deque(maxlen=REMEMBERED_CONNECTIONS)

    def open(self) -> Port:
        if self._last:
            self._last.wait_until_free()
        try:
            self._last = self._try()
        except TurnedAway:
            # If an outage lost our reset, the server is still serving our own dead connection.
            self._trial_s = TRIAL_AFTER_REFUSAL_S
            answered = [each for each in self._own_ports if knock(self.address, each)]
            if not answered:
                raise
            for each in answered:
                self._own_ports.remove(each)
            self._last = self._try()
        self._trial_s = TRIAL_S
        return self._last

    def _try(self) -> Port:
        port = open_port(self.address, *self._settings)
        if isinstance(port, TcpPort):
            port.require_kept(self._trial_s)
            self._own_ports.append(port.own_port)
        return port
