"""Work that can block, kept off the loops that must answer a stop."""

import contextlib
import os
import queue
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

T = TypeVar("T")


class Wakeup:
    """Lets threads and signals hand work to a loop that polls `fd`."""

    def __init__(self) -> None:
        self.fd, self.signal_fd = os.pipe()
        os.set_blocking(self.fd, False)
        os.set_blocking(self.signal_fd, False)
        self._calls: deque[Callable[[], object]] = deque()

    def call(self, callback: Callable[[], object]) -> None:
        self._calls.append(callback)
        with contextlib.suppress(BlockingIOError):
            os.write(self.signal_fd, b"\0")

    def run_calls(self) -> None:
        with contextlib.suppress(BlockingIOError):
            os.read(self.fd, 4096)
        while self._calls:
            self._calls.popleft()()


class Lane:
    """A thread that runs calls in order. Unlike an executor's, it cannot hold up an exit."""

    def __init__(self, wakeup: Wakeup) -> None:
        self._wakeup = wakeup
        self._work: queue.SimpleQueue[tuple[Future[Any], Callable[[], Any]]] = queue.SimpleQueue()
        self._thread: threading.Thread | None = None

    def submit(
        self, function: Callable[[], T], done: Callable[["Future[T]"], object] = lambda _: None
    ) -> "Future[T]":
        """`done` is called in the loop's own thread."""
        future: Future[T] = Future()
        future.add_done_callback(lambda _: self._wakeup.call(lambda: done(future)))
        self._work.put((future, function))
        if self._thread is None:
            self._thread = threading.Thread(target=self._run, daemon=True)
            self._thread.start()
        return future

    def _run(self) -> None:
        while True:
            future, function = self._work.get()
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(function())
                except BaseException as error:
                    future.set_exception(error)
