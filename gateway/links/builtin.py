"""The links that need no plugin: serial ports, TCP and UDP. They come by the same hook."""

from gateway.links.address import NETWORK_SCHEMES, parse_link
from gateway.links.own_ports import OwnPorts
from gateway.links.port import Port
from gateway.links.ports import open_port
from gateway.links.tcp import TcpPort, TurnedAway, knock
from gateway.sdk.declare import Options
from gateway.sdk.hooks import hookimpl
from gateway.sdk.link import Link, LinkSettings

TRIAL_S = 0.1
"""How long a server must keep a new connection before the link counts as open again."""
TRIAL_AFTER_REFUSAL_S = 0.5


class PortLink(Link):
    def __init__(self, settings: LinkSettings, options: Options) -> None:
        super().__init__(settings, options)
        self.address = parse_link(settings.url, settings.folder)
        self.own = OwnPorts(settings.state_file)
        self.must_speak_first = self.address.scheme == "udp"
        self._opened_before = False
        self._refusal: TurnedAway | None = None

    def open(self) -> Port:
        try:
            return self._try()
        except TurnedAway:
            # If an outage lost our reset, the server is still serving our own dead connection.
            unanswered = [each for each in self.own.ports if not knock(self.address, each)]
            if unanswered == self.own.ports:
                raise
            self.own.ports = unanswered
        return self._try()

    def after_open(self) -> None:
        self.own.save()

    def _try(self) -> Port:
        trial_s = TRIAL_AFTER_REFUSAL_S if self._refusal else TRIAL_S * self._opened_before
        settings = self.settings
        try:
            port = open_port(self.address, settings.baud, settings.serial_format, settings.peers)
            if isinstance(port, TcpPort):
                port.require_kept(trial_s)
                self.own.add(port.own_port)
        except TurnedAway as refusal:
            if self._refusal and not refusal.said:  # A reset can overtake the server's words.
                refusal.args = self._refusal.args
            self._refusal = refusal
            raise
        self._opened_before, self._refusal = True, None
        return port


@hookimpl
def gateway_links() -> dict[str, type[Link]]:
    return dict.fromkeys(("serial", *NETWORK_SCHEMES), PortLink)
