"""One process's share of a virtual clock, so that a test can kill it while time goes on."""

from collections.abc import Callable

from gateway.sdk.clock import Clock, Timer


class Lifetime(Clock):
    def __init__(self, clock: Clock) -> None:
        self._clock, self.waiting, self.exact = clock, clock.waiting, clock.exact
        self.owner = self.scope = None
        self.alive = True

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

    def advance(self, to: float, pause: Callable[[], bool] | None = None) -> None:
        self._clock.advance(to, pause)

    def settle(self) -> None:
        self._clock.settle()

    def end(self) -> None:
        """As SIGKILL would: none of its timers or tasks runs again."""
        self.alive = False
        for task in [task for task in self.waiting if task.clock is self]:
            del self.waiting[task]
