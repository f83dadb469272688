"""The process behind `Driver.compute`. A thread would hold the interpreter against the loop."""

import contextlib
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from gateway.background import Lane
from gateway.config.discovery import import_origin
from gateway.config.plan import Origin
from gateway.errors import Failed

NICENESS = 5


class Computer:
    def __init__(self, origin: Origin, lane: Lane) -> None:
        self._origin, self._lane = origin, lane
        self._process: subprocess.Popen[bytes] | None = None

    def submit(self, function: Callable[..., Any], *args: Any) -> "Future[Any]":
        work = pickle.dumps((function, args))  # Now, before the driver changes them.
        return self._lane.submit(lambda: self._run(work))

    def _run(self, work: bytes) -> Any:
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
        if not succeeded:
            raise outcome
        return outcome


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
