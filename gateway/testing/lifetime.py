"""One process's share of a virtual clock, so that a test can kill it while time goes on."""

from collections.abc import Callable, Coroutine
from typing import Any

from gateway.sdk.clock import Clock, Task, Timer


class Lifetime(Clock):
    def __init__(self, clock: Clock) -> None:
        self._clock, self.waiting, self.exact = clock, clock.waiting, clock.exact
        self.owner = self.scope = None
        self.alive = True
        self._tasks: list[Task] = []

    @property
    def now(self) -> float:  # type: ignore[override]
        return self._clock.now

    @property
    def next_due(self) -> float:
        return self._clock.next_due

    def at(self, due: float, callback: Callable[[], object], period: float | None = None) -> Timer:
        timer: Timer = self._clock.at(
            due, lambda: callback() if self.alive else timer.cancel(), period
        )
        return timer

    def soon(self, callback: Callable[[], object]) -> None:
        self._clock.soon(lambda: self.alive and callback())

    def spawn(
        self, coroutine: Coroutine[Any, Any, Any], owner: object = None, scope: Any = None
    ) -> Task:
        task = super().spawn(coroutine, owner, scope)
        self._tasks = [each for each in (*self._tasks, task) if not each.done]
        return task

    def advance(self, to: float, pause: Callable[[], bool] | None = None) -> None:
        self._clock.advance(to, pause)

    def settle(self) -> None:
        self._clock.settle()

    def end(self) -> None:
        """As SIGKILL would: none of its timers or tasks runs again.

        Keep this object afterwards, or the collector would run their `finally` blocks.
        """
        self.alive = False
        for task in [task for task in self.waiting if task.clock is self]:
            del self.waiting[task]
