"""A child's life, from its first word with the core to its exit."""

import gc
import logging
import os
import signal
import socket
from collections.abc import Callable
from typing import Any, NoReturn

import msgspec

from gateway.bus.poller import Poller
from gateway.errors import GatewayError
from gateway.process.channel import Brief, Channel
from gateway.process.logs import start_logging
from gateway.process.threads import supervise_threads
from gateway.process.whereabouts import tell_whereabouts_when_asked

END_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGABRT)
"""systemd sends the last to every process when the core hangs. A true abort still ends one."""
LAST_WORDS_S = 0.2

log = logging.getLogger("gateway")


class ToCore(Channel):
    def __init__(self, connection: socket.socket) -> None:
        super().__init__(connection, Poller())
        self._early: list[Any] = []

    def receive(self) -> list[Any]:
        messages = super().receive()
        if self._early:
            messages, self._early = self._early + messages, []
        return messages

    def wait_for(self, verb: str) -> Any:
        """What came after it is kept for the next `receive`, but does not wake the poller."""
        while not self.ended:
            messages = self.receive()
            for at, (said, data, *_) in enumerate(messages):
                if said == "quit":
                    raise SystemExit(0)
                if said == verb:
                    self._early = messages[at + 1 :]
                    return data
            self.poller.wait(0 if self.ended else None)
        raise SystemExit(0)

    def wait_for_go(self) -> Any:
        self.send("loaded")
        gc.collect()
        gc.freeze()  # Later collections then skip all that was imported.
        return self.wait_for("go")

    def leave(self, status: int) -> NoReturn:
        """End the process, whatever threads remain."""
        self.flush(LAST_WORDS_S)
        logging.shutdown()
        os._exit(status)


def run_child(main: Callable[[ToCore, Brief], None], address: str) -> NoReturn:
    supervise_threads()
    channel, failure = ToCore(_call_the_core(address)), None
    try:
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
    if failure is not None:
        logging.shutdown()  # First, since the core kills a child that has failed.
        channel.send("failed", failure[:500])
    channel.leave(int(failure is not None))


def _call_the_core(address: str) -> socket.socket:
    connection = socket.socket(socket.AF_UNIX)
    try:
        connection.connect(address)
        (whereabouts,) = socket.recv_fds(connection, 1, 1)[1]
    except (OSError, ValueError):  # The core has gone, or no longer wants this child.
        os._exit(0)
    os.set_inheritable(whereabouts, False)
    tell_whereabouts_when_asked(whereabouts)
    return connection
