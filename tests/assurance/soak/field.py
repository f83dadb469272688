"""A simulator outside the daemon, behind a link that can be spoilt, with its truth in view."""

import contextlib
import select
import socket
import threading
import time

from gateway.config.convert import convert
from gateway.links.pace import Pace
from gateway.links.simulated import Simulation
from gateway.sdk.declare import options_type
from tests.assurance.world import ends_a_coast

SAMPLE_S = 0.02


class Field:
    def __init__(self, driver, ledger, link_options):
        self.ledger, self._pace = ledger, Pace(1.0, time.monotonic())
        self._server, self._gateways = socket.create_server(("127.0.0.1", 0)), []
        self.link = f"socket://127.0.0.1:{self._server.getsockname()[1]}"
        options = convert({}, options_type(driver))
        self._simulation = Simulation(
            self._pace.clock, driver, options, link_options, self._transmit, lambda *_: None
        )
        self.hanging_up = False
        threading.Thread(target=self._run, daemon=True).start()

    def spoil(self, how, direction, seconds):
        """`how` is `fades` or `stalls`."""
        for way in self._simulation.ways(direction):
            getattr(way, how).until = self._pace.clock.now + seconds

    def _transmit(self, data):
        for gateway in self._gateways:
            with contextlib.suppress(OSError):
                gateway.send(data)

    def _run(self):
        simulator = self._simulation.simulator
        while True:
            wait = min(max(0.0, self._pace.next_due - time.monotonic()), SAMPLE_S)
            ready = select.select([self._server, *self._gateways], [], [], wait)[0]
            self._pace.before_input(now := time.monotonic())
            for source in ready:
                self._accept() if source is self._server else self._read(source)
            moving = simulator.moving and not ends_a_coast(simulator)
            self.ledger.sample(now, moving, moving and _is_powered(simulator))
            if self.hanging_up:
                self.hanging_up = False
                while self._gateways:
                    self._gateways.pop().close()

    def _accept(self):
        gateway = self._server.accept()[0]
        gateway.setblocking(False)
        gateway.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._gateways.append(gateway)

    def _read(self, gateway):
        with contextlib.suppress(ConnectionError):
            if data := gateway.recv(4096):
                return self._simulation.receive(data)
        self._gateways.remove(gateway)
        return gateway.close()


def _is_powered(simulator):
    """Only the MAVLink rover can roll with no power."""
    guidance = getattr(simulator, "guidance", None)
    return not guidance or (guidance.armed and any((*guidance.sticks, *guidance._velocity)))
