"""The core's hold on the process that stands by to open a plugin's link. All of this blocks."""

import contextlib
import os
import signal
import subprocess
import sys
from typing import TYPE_CHECKING

import msgspec

from gateway.config.plan import VehiclePlan

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

ANSWER_WITHIN_S = 15.0
END_WITHIN_S = 1.0


class Standby:
    def __init__(self) -> None:
        self._plan: VehiclePlan | None = None
        self._running: tuple[subprocess.Popen[bytes], Connection] | None = None

    def keep_ready(self, plan: VehiclePlan) -> "Connection":
        """It is started ahead, since Python and the plugin can take seconds to load."""
        from multiprocessing.connection import Pipe

        if self._running is None or self._running[0].poll() is not None or plan != self._plan:
            self.end()
            ours, theirs = Pipe()
            with theirs:
                process = subprocess.Popen(
                    [sys.executable, "-P", "-m", "gateway.links.standby", str(theirs.fileno())],
                    stdin=subprocess.DEVNULL,
                    pass_fds=[theirs.fileno()],
                    start_new_session=True,
                    env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
                )
            self._plan, self._running = plan, (process, ours)
            ours.send_bytes(msgspec.msgpack.encode(plan))
        return self._running[1]

    def send(self, plan: VehiclePlan, pieces: list[bytes]) -> None:
        """Raises `OSError` if they were not written."""
        try:
            channel = self.keep_ready(plan)
            channel.send_bytes(msgspec.msgpack.encode(pieces))
            failure = channel.recv_bytes().decode() if channel.poll(ANSWER_WITHIN_S) else None
        except (EOFError, ConnectionError):
            self.end()
            raise OSError("the link's plugin ended the process that was to send it") from None
        if failure is None:
            self.end()
            raise OSError(f"the link's plugin did not send it within {ANSWER_WITHIN_S:g} s")
        if failure:
            raise OSError(failure)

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
