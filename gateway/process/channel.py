"""A child's end of its private channel to the core. Messages are lists: a verb, then its data.

From the core: `brief`, `go`, `ping`, `call`, `quit`. To it: `hello`, `loaded`, `status`, `reply`,
`failed`.
"""

import contextlib
import gc
import logging
import os
import select
import signal
import sys
from collections.abc import Callable
from typing import Any, NoReturn

import msgpack
import msgspec
import zmq

from gateway.bus.poller import Poller
from gateway.bus.sockets import NOW, Socket, make_socket, send, waiting
from gateway.config.plan import HelperPlan, VehiclePlan
from gateway.errors import GatewayError
from gateway.process.logs import start_logging
from gateway.process.threads import supervise_threads
from gateway.process.whereabouts import tell_whereabouts_when_asked

LIFELINE = 0
"""Standard input is a pipe from the core, which closes the moment that the core dies."""
END_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGABRT)
"""systemd sends the last to every process when the core hangs. A true abort still ends one."""
LAST_WORDS_S = 0.1
LEFT_AT_REST = 77
"""A worker's exit status when it owes no stop. Not 0, which a plugin could exit with by mistake."""

log = logging.getLogger("gateway")


class Brief(msgspec.Struct):
    """What a child needs in order to start."""

    label: str
    plan: VehiclePlan | HelperPlan
    state_dir: str
    watchdog: float
    log_format: str
    publish_to: str
    subscribe_to: str
    requests: str
    """A logger's or service's own endpoint on the router."""


class Channel:
    def __init__(self, endpoint: str, identity: str) -> None:
        self.context: zmq.Context[Socket] = zmq.Context.instance()
        self.socket: Socket = make_socket(
            self.context, zmq.DEALER, routing_id=identity.encode(), sndhwm=10_000
        )
        self.socket.connect(endpoint)
        self._pack = msgpack.Packer().pack

    def send(self, *message: object) -> None:
        with contextlib.suppress(zmq.Again):
            send(self.socket, self._pack(message), NOW)

    def receive(self) -> list[Any] | None:
        return msgpack.unpackb(self.socket.recv(NOW)) if waiting(self.socket) else None

    def make_poller(self) -> Poller:
        poller = Poller()
        poller.register(self.socket)
        poller.register(LIFELINE)
        return poller

    def wait_for(self, verb: str) -> Any:
        poller = self.make_poller()
        while LIFELINE not in poller.wait(None):
            message = self.receive()
            if message and message[0] == "quit":
                break
            if message and message[0] == verb:
                return message[1]
        raise SystemExit(0)

    def wait_until_heard(self) -> None:
        """The core kills a child that has failed. Leaving first could lose the reason."""
        select.select([LIFELINE], [], [], LAST_WORDS_S)

    def wait_for_go(self) -> Any:
        self.send("loaded")
        gc.collect()
        gc.freeze()  # Later collections then skip all that was imported.
        return self.wait_for("go")


def run_child(main: Callable[[Channel, Brief], None]) -> NoReturn:
    """The life of a child process: fetch the brief, run, and leave whatever threads remain."""
    supervise_threads()
    tell_whereabouts_when_asked()
    channel, failure = Channel(*sys.argv[1:3]), None
    try:
        channel.send("hello")
        brief = msgspec.msgpack.decode(channel.wait_for("brief"), type=Brief)
        start_logging(brief.label, brief.log_format)
        main(channel, brief)
    except SystemExit as leaving:
        failure = f"it exited with {leaving.code}" if leaving.code else None
    except GatewayError as error:
        failure = str(error)
    except BaseException as error:
        failure = f"{type(error).__name__}: {error}"
        log.exception("a fault in the plugin or the gateway")
    logging.shutdown()
    if failure is not None:
        channel.send("failed", failure[:500])
        channel.wait_until_heard()
    os._exit(int(failure is not None))
