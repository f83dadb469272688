"""The tasks and timers that a moving command has started, kept so that they can end with it."""

from collections.abc import Callable, Coroutine
from typing import Any

from gateway.sdk.clock import Clock, Task, Timer

PROOFS_OF_A_SENDER = 2


class Scope:
    """One for each moving command's name. What its tasks and timers start belongs to it too.

    A driver may start one sender at its first command, and count on it from then on: for later
    commands, and to ramp down after a stop. That shows when it goes on writing for commands that
    started nothing themselves. It sends the driver's present state, so a stop leaves it running.
    """

    def __init__(self, clock: Clock, *, sender_may_be_a_task: bool) -> None:
        self._clock, self._sender_may_be_a_task = clock, sender_may_be_a_task
        self._tasks: list[Task] = []
        self._timers: list[Timer] = []
        self._paused: list[Timer] = []
        self._proofs = 0
        self._started = self._wrote = self._cut_short = False

    def spawn(self, coroutine: Coroutine[Any, Any, Any]) -> Task:
        self._note_start()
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

        self._note_start()
        timer = (self._clock.every if repeats else self._clock.after)(seconds, fire)
        self._timers = [each for each in (*self._timers, timer) if each.callback]
        return timer

    def note_write(self) -> None:
        self._wrote = True

    def note_command(self) -> bool:
        """The command has run, and not at rest. True if it counts on a task that has been ended."""
        orphaned = self._cut_short and not (self._started or self._paused)
        self._proofs = 0 if self._started else self._proofs + self._wrote
        self._started = self._wrote = self._cut_short = False
        self._paused = []
        return orphaned

    def end_pending(self) -> None:
        """End the tasks, and the timers that fire once."""
        if self._sender_may_be_a_task and self._proofs >= PROOFS_OF_A_SENDER:
            return
        self._cut_short = self._cut_short or any(not task.done for task in self._tasks)
        while self._tasks:
            self._tasks.pop().cancel()
        for timer in self._timers:
            if timer.callback and not timer.period:
                self._cut_short = True
                timer.cancel()

    def end(self) -> None:
        """End it all. A repeating timer is only paused, in case the next command counts on it."""
        self.end_pending()
        if self._proofs < PROOFS_OF_A_SENDER:
            self._paused = [timer for timer in self._timers if timer.callback]

    def _note_start(self) -> None:
        if self._clock.owner is not self:  # The command itself, and not one of these.
            self._started = True
            while self._paused:
                self._paused.pop().cancel()
