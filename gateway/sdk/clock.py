"""The injected clock: timers and coroutines that run the same in real and in virtual time."""

import contextlib
import heapq
import itertools
import math
from collections import deque
from collections.abc import Callable, Coroutine, Generator, Iterator
from typing import Any

from gateway.errors import TimedOut

_NO_ASYNCIO = (
    "await only the SDK's own waits here: there is no asyncio loop; use `await self.sleep(seconds)`"
    " for asyncio.sleep, `self.until` for a condition and `self.spawn` for a task"
)


class Timer:
    """A callback that is waiting for its time."""

    __slots__ = ("callback", "period")

    def __init__(self, callback: Callable[[], object], period: float | None) -> None:
        self.callback: Callable[[], object] | None = callback
        self.period = period

    def cancel(self) -> None:
        self.callback = None


class Wait:
    """What a task awaits: a condition, a time, or a condition with a time limit."""

    def __init__(
        self, ready: Callable[[], object] | None, seconds: float | None, what: str = ""
    ) -> None:
        self.ready, self.seconds, self.what = ready, seconds, what

    def __await__(self) -> Generator["Wait", None, None]:
        if self.ready is None or not self.ready():
            yield self


class Task:
    """A coroutine on a `Clock`. It runs up to its first `await` when it is started."""

    def __init__(
        self, clock: "Clock", coroutine: Coroutine[Any, Any, Any], owner: object, scope: Any = None
    ) -> None:
        self.done = False
        self.clock, self._coroutine, self._for = clock, coroutine, (owner, scope)
        self._timer: Timer | None = None
        self._running = False

    def cancel(self) -> None:
        """End it where it waits. Its `finally` blocks run, and must not await."""
        self.done = True
        self._stop_waiting()
        if not self._running:
            with self.clock.acting_for(*self._for):
                self._coroutine.close()

    def step(self, error: Exception | None = None) -> None:
        self._stop_waiting()
        clock, self._running = self.clock, True
        outer, (clock.owner, clock.scope) = (clock.owner, clock.scope), self._for
        try:
            wait = self._coroutine.throw(error) if error else self._coroutine.send(None)
        except StopIteration:
            self.done = True
            return
        except RuntimeError as failure:
            if "event loop" not in str(failure):
                raise
            raise TypeError(_NO_ASYNCIO) from failure
        finally:
            (clock.owner, clock.scope), self._running = outer, False
        if self.done:  # It cancelled itself.
            self.cancel()
        elif isinstance(wait, Wait):
            self._wait_for(wait)
        else:
            raise TypeError(_NO_ASYNCIO)

    def _wait_for(self, wait: Wait) -> None:
        if wait.ready is not None:
            self.clock.waiting[self] = wait.ready
        if wait.seconds is not None:
            self._timer = self.clock.after(wait.seconds, lambda: self._time_is_up(wait))

    def _time_is_up(self, wait: Wait) -> None:
        missed = wait.ready is not None and not wait.ready()
        self.step(TimedOut(f"waited {wait.seconds:g} s for {wait.what}") if missed else None)

    def _stop_waiting(self) -> None:
        self.clock.waiting.pop(self, None)
        if self._timer:
            self._timer.cancel()


class Clock:
    """Time that moves only when it is told to.

    An `exact` clock stands at each timer's own time while that timer runs, as a simulation needs.
    Otherwise it jumps to the new time first, and a periodic timer skips the beats that it missed.
    """

    def __init__(self, now: float = 0.0, *, exact: bool = True) -> None:
        self.now = now
        self.exact = exact
        self.owner: object = None  # The command whose code is running, if any.
        self.scope: Any = None  # That command's `Scope`, if it moves.
        self.waiting: dict[Task, Callable[[], object]] = {}
        self._timers: list[tuple[float, int, Timer]] = []
        self._order = itertools.count()
        self._soon: deque[Callable[[], object]] = deque()

    def at(self, due: float, callback: Callable[[], object], period: float | None = None) -> Timer:
        timer = Timer(callback, period)
        heapq.heappush(self._timers, (due, next(self._order), timer))
        return timer

    def after(self, seconds: float, callback: Callable[[], object]) -> Timer:
        return self.at(self.now + seconds, callback)

    def every(self, period: float, callback: Callable[[], object]) -> Timer:
        if not period > 0:
            raise ValueError(f"a period must be above zero, not {period}")
        return self.at(self.now + period, callback, period)

    def soon(self, callback: Callable[[], object]) -> None:
        """Call it once the code now running has returned, ahead of any task or timer."""
        self._soon.append(callback)

    def spawn(
        self, coroutine: Coroutine[Any, Any, Any], owner: object = None, scope: Any = None
    ) -> Task:
        task = Task(self, coroutine, owner, scope)
        task.step()
        return task

    @contextlib.contextmanager
    def acting_for(self, owner: object, scope: Any) -> Iterator[None]:
        outer, self.owner, self.scope = (self.owner, self.scope), owner, scope
        try:
            yield
        finally:
            self.owner, self.scope = outer

    @property
    def next_due(self) -> float:
        if self._soon:
            return self.now
        while self._timers and self._timers[0][2].callback is None:
            heapq.heappop(self._timers)
        return self._timers[0][0] if self._timers else math.inf

    def advance(self, to: float, pause: Callable[[], bool] | None = None) -> None:
        """Run all that is due by `to`; if `pause` says so, leave the rest for the next call."""
        if not self.exact:
            self.now = max(self.now, to)
        self.settle()
        while self.next_due <= to:
            due, _, timer = heapq.heappop(self._timers)
            self.now = max(self.now, due)
            if timer.period:
                due += timer.period * (1 + (self.now - due) // timer.period)
                heapq.heappush(self._timers, (due, next(self._order), timer))
            assert timer.callback is not None
            timer.callback()
            self.settle()
            if pause is not None and pause():
                return
        self.now = max(self.now, to)

    def settle(self) -> None:
        """Run deferred calls, and the tasks whose conditions now hold, until none is left."""
        while self._soon or self.waiting:
            if self._soon:
                self._soon.popleft()()
                continue
            task = next((task for task, ready in self.waiting.items() if ready()), None)
            if task is None:
                return
            task.step()
