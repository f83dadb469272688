"""The process behind `Driver.compute`. A thread would hold the interpreter against the loop."""

import contextlib
import os
import pickle
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from gateway.config.discovery import import_origin
from gateway.config.plan import Origin
from gateway.errors import Failed
from gateway.process.background import Lane

NICENESS = 5
ABANDONED_AFTER_S = 10.0
"""A call that nobody awaits any more is killed once it has held up others for this long."""


class Computer:
    def __init__(self, origin: Origin, lane: Lane) -> None:
        self._origin, self._lane = origin, lane
        self._process: subprocess.Popen[bytes] | None = None
        self._running: tuple[Future[Any], float] | None = None

    def submit(self, function: Callable[..., Any], *args: Any) -> "Future[Any]":
        work = pickle.dumps((function, args))  # Now, before the driver changes them.
        if running := self._running:
            earlier, since = running
            if earlier.cancelled() and time.monotonic() - since > ABANDONED_AFTER_S:
                self.kill()
        # Unlike the lane's own future, this one can be cancelled while its call runs.
        awaited: Future[Any] = Future()
        call = self._lane.submit(lambda: self._run(work, awaited), lambda _: _pass(call, awaited))
        awaited.add_done_callback(lambda _: call.cancel())
        return awaited

    def kill(self) -> None:
        if process := self._process:
            process.kill()

    def _run(self, work: bytes, awaited: "Future[Any]") -> Any:
        self._running = awaited, time.monotonic()
        if self._process is None:
            command = [sys.executable, "-P", "-m", __name__]
            self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            work = pickle.dumps(self._origin) + work
        assert self._process.stdin and self._process.stdout
        try:
            self._process.stdin.write(work)
            self._process.stdin.flush()
            succeeded, outcome = pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self._process.kill()
            self._process.wait()
            self._process = None
            raise Failed("the computing process ended") from None
        finally:
            self._running = None
        if not succeeded:
            raise outcome
        return outcome


def _pass(call: "Future[Any]", awaited: "Future[Any]") -> None:
    if awaited.cancelled():
        return
    if error := call.exception():
        awaited.set_exception(error)
    else:
        awaited.set_result(call.result())


def main() -> None:
    os.nice(NICENESS)
    with contextlib.suppress(EOFError, BrokenPipeError), os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(2, 1)  # What the plugin prints must not mix with the answers.
        import_origin(pickle.load(sys.stdin.buffer))
        while True:
            function, args = pickle.load(sys.stdin.buffer)
            try:
                answers.write(pickle.dumps((True, function(*args))))
            except Exception as error:
                answers.write(pickle.dumps((False, error)))
            answers.flush()


if __name__ == "__main__":
    main()
