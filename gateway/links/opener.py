"""Opening a link's port time after time. It blocks, so it runs in a lane."""

from gateway.links.address import Address
from gateway.links.own_ports import OwnPorts
from gateway.links.port import Port
from gateway.links.ports import open_port
from gateway.links.tcp import TcpPort, TurnedAway, knock

TRIAL_S = 0.1
"""How long a server must keep a new connection before the link counts as open again."""
TRIAL_AFTER_REFUSAL_S = 0.5


class Opener:
    def __init__(self, address: Address, baud: int, serial_format: str, own: OwnPorts) -> None:
        self.address, self._settings, self.own = address, (baud, serial_format), own
        self._last: Port | None = None
        self._refusal: TurnedAway | None = None

    def open(self) -> Port:
        if self._last:
            self._last.wait_until_free()
        try:
            return self._try()
        except TurnedAway:
            # If an outage lost our reset, the server is still serving our own dead connection.
            unanswered = [each for each in self.own.ports if not knock(self.address, each)]
            if unanswered == self.own.ports:
                raise
            self.own.ports = unanswered
        return self._try()

    def _try(self) -> Port:
        trial_s = TRIAL_AFTER_REFUSAL_S if self._refusal else TRIAL_S if self._last else 0.0
        try:
            port = open_port(self.address, *self._settings)
            if isinstance(port, TcpPort):
                port.require_kept(trial_s)
                self.own.add(port.own_port)
        except TurnedAway as refusal:
            if self._refusal and not refusal.said:  # A reset can overtake the server's words.
                refusal.args = self._refusal.args
            self._refusal = refusal
            raise
        self._last, self._refusal = port, None
        return port
