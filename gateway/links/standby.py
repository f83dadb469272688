"""The process that opens a plugin's link for a rescue, since the core runs no plugin's code.

It gets the vehicle's plan, and then lists of stop bytes. Each is answered with what went wrong.
"""

import contextlib
import os
import queue
import select
import sys
import threading
import time
from multiprocessing.connection import Connection
from typing import NoReturn

import msgspec

from gateway.config.plan import VehiclePlan
from gateway.links.loading import load_link
from gateway.links.port import Port
from gateway.links.rescue import send_stop
from gateway.links.threaded import open_as_port
from gateway.sdk.link import Link

LOOK_EVERY_S = 0.2
FINISH_WITHIN_S = 3.0


class Sender:
    def __init__(self, link: Link) -> None:
        self._link = link
        self._port: Port | None = None

    def keep_open(self) -> None:
        """Throw away what has arrived, which is also how a loss shows."""
        try:
            port = self._port = self._port or open_as_port(self._link)
            while select.select([port.fd], [], [], 0)[0]:
                port.read()
        except OSError:
            self.close()

    def send(self, pieces: list[bytes]) -> str:
        """One that was kept open may have died unnoticed, so a new one gets a try too."""
        failure = ""
        for _ in range(2 if self._port else 1):
            try:
                self._port = self._port or open_as_port(self._link)
                send_stop(self._port, pieces)
            except OSError as error:
                failure = str(error) or type(error).__name__
                self.close()
            else:
                if not self._link.open_ahead:  # The next worker needs it.
                    self.close()
                return ""
        return failure

    def close(self) -> None:
        if self._port:
            self._port.release(discard=False)
        self._port = None


def main() -> NoReturn:
    core = Connection(int(sys.argv[1]))
    plan = msgspec.msgpack.decode(core.recv_bytes(), type=VehiclePlan)
    stops: queue.SimpleQueue[list[bytes]] = queue.SimpleQueue()

    def listen() -> None:
        with contextlib.suppress(EOFError, OSError):
            while True:
                stops.put(msgspec.msgpack.decode(core.recv_bytes()))
        stops.put([])
        time.sleep(FINISH_WITHIN_S)  # The core has gone, and the plugin may hang.
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    link = load_link(plan, rescuing=True)
    sender = Sender(link)
    while True:
        try:
            pieces = stops.get(timeout=LOOK_EVERY_S if link.open_ahead else None)
        except queue.Empty:
            sender.keep_open()
            continue
        if not pieces:
            sender.close()
            os._exit(0)
        answer = sender.send(pieces)
        with contextlib.suppress(OSError):
            core.send_bytes(answer.encode(errors="replace"))


if __name__ == "__main__":
    main()
