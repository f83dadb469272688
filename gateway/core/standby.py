"""The core's hold on the process that stands by to open a plugin's link. All of this blocks."""

import contextlib
import os
import signal
import subprocess
import threading
import time
from typing import TYPE_CHECKING

import msgspec

from gateway.config.plan import VehiclePlan
from gateway.core.launch import launch

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

ANSWER_WITHIN_S = 15.0
GIVES_WAY_AFTER_S = 2.0
LOOK_EVERY_S = 0.05
END_WITHIN_S = 0.5


class Standby:
    def __init__(self) -> None:
        self.worker_waits = threading.Event()
        """The next worker is ready, and can send the stop itself."""
        self._plan: VehiclePlan | None = None
        self._running: tuple[subprocess.Popen[bytes], Connection] | None = None

    def keep_ready(self, plan: VehiclePlan) -> "Connection":
        """It is started ahead, since Python and the plugin can take seconds to load."""
        from multiprocessing.connection import Pipe

        if self._running is None or self._running[0].poll() is not None or plan != self._plan:
            self.end()
            ours, theirs = Pipe()
            with theirs:
                process = launch(
                    "gateway.links.standby",
                    str(theirs.fileno()),
                    stdin=subprocess.DEVNULL,
                    pass_fds=[theirs.fileno()],
                )
            self._plan, self._running = plan, (process, ours)
            ours.send_bytes(msgspec.msgpack.encode(plan))
        return self._running[1]

    def send(self, plan: VehiclePlan, pieces: list[bytes]) -> None:
        """Raises `OSError` if they were not written."""
        try:
            channel = self.keep_ready(plan)
            channel.send_bytes(msgspec.msgpack.encode(pieces))
            failure = channel.recv_bytes().decode() if self._answers(channel) else None
        except (EOFError, ConnectionError):
            self.end()
            raise OSError("the link's plugin ended the process that was to send it") from None
        if failure is None:
            self.end()
            raise OSError("the link's plugin did not send it in time")
        if failure:
            raise OSError(failure)

    def _answers(self, channel: "Connection") -> bool:
        began = time.monotonic()
        while not channel.poll(LOOK_EVERY_S):
            patience = GIVES_WAY_AFTER_S if self.worker_waits.is_set() else ANSWER_WITHIN_S
            if time.monotonic() - began > patience:
                return False
        return True

    def end(self) -> None:
        if self._running:
            (process, channel), self._running = self._running, None
            channel.close()
            try:
                process.wait(END_WITHIN_S)
            except subprocess.TimeoutExpired:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.wait()
