"""The tasks and timers that a moving command has started, kept so that they can end with it."""

from collections.abc import Callable, Coroutine
from typing import Any

from gateway.sdk.clock import Clock, Task, Timer


class Scope:
    """One for each moving command's name. What its tasks and timers start belongs to it too."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._tasks: list[Task] = []
        self._timers: list[Timer] = []
        self._paused: list[Timer] = []

    def spawn(self, coroutine: Coroutine[Any, Any, Any]) -> Task:
        self._forget_paused()
        task = self._clock.spawn(coroutine, owner=self, scope=self)
        self._tasks = [each for each in (*self._tasks, task) if not each.done]
        return task

    def timer(self, seconds: float, callback: Callable[[], object], *, repeats: bool) -> Timer:
        def fire() -> None:
            if not repeats:
                timer.cancel()  # So that it is forgotten.
            if timer not in self._paused:
                with self._clock.acting_for(self, self):
                    callback()

        if repeats:
            self._forget_paused()
        timer = (self._clock.every if repeats else self._clock.after)(seconds, fire)
        self._timers = [each for each in (*self._timers, timer) if each.callback]
        return timer

    def end_pending(self) -> None:
        """End the tasks, and the timers that fire once."""
        while self._tasks:
            self._tasks.pop().cancel()
        for timer in self._timers:
            if not timer.period:
                timer.cancel()

    def end(self) -> None:
        """End it all. Repeating timers are only paused; see `resume`."""
        self.end_pending()
        self._paused = [timer for timer in self._timers if timer.callback]

    def resume(self) -> None:
        """The command has run again and started no task or repeating timer, so it counts on the
        one that it started earlier: a driver may start its sender at the first command only."""
        self._paused = []

    def _forget_paused(self) -> None:
        while self._paused:
            self._paused.pop().cancel()
