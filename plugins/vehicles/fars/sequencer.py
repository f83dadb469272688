"""Running one function at a time, state by state, with halt and single-step (section 5.4)."""

import contextlib
import math
from collections.abc import Callable

from gateway.sdk import Failed, Station, Task, TimedOut

from .equipment import Carry, Equipment
from .functions import State, States
from .link import TURN_WITHIN_S, Link
from .memory import Memory
from .protocol import Message


class Sequencer:
    def __init__(
        self,
        end: Station,
        link: Link,
        memory: Memory,
        equipment: Equipment,
        peer_timeout_s: float,
        changed: Callable[[], None],
        ended: Callable[[str, Failed | None], None],
    ) -> None:
        self._end, self._link, self._memory, self._equipment = end, link, memory, equipment
        self._timeout_s, self._changed, self._ended = peer_timeout_s, changed, ended
        self._task: Task | None = None
        self.function: str | None = None
        self.state: str | None = None
        self.halted = False
        self.single_step = False
        self._next_is_stepped = False

    @property
    def held(self) -> bool:
        """A halt is keeping the next state from starting."""
        return self.halted and self._next_is_stepped

    def begin(self, function: str, states: States) -> None:
        """Stop whatever is awake, and start this once the calling code has returned."""
        self.stop()
        self.function = function
        self.halted = self.halted or self.single_step
        self._task = self._end.spawn(self._run(function, states))
        self._changed()

    def stop(self) -> None:
        if self._task:
            self._task.cancel()
        self._equipment.stop()
        self._task = self.function = self.state = None
        self._next_is_stepped = False

    async def _run(self, function: str, states: States) -> None:
        await self._end.sleep(0)
        failure = None
        try:
            for state in states:
                await self._perform(state)
            await self._memory.saved()
        except Failed as error:
            failure = type(error)(f"{function} ended at '{self.state}': {error}")
        self.stop()
        self._ended(function, failure)

    async def _perform(self, state: State) -> None:
        self.state = state.name
        stepped = self._next_is_stepped = bool(state.work) and not state.urgent
        self._changed()
        if stepped:
            await self._end.until(lambda: not self.halted)
        self._next_is_stepped = False
        await self._talk(state)
        if state.delay_s:
            await self._end.sleep(state.delay_s)
        equipment = self._equipment
        for operation in state.work:
            equipment.start(operation)
        self._changed()
        await self._end.until(lambda: not equipment.busy or equipment.fault)
        if equipment.fault:
            raise Failed(equipment.fault)
        if stepped:
            self.halted = self.halted or self.single_step
            if any(isinstance(operation, Carry) for operation in state.work):
                await self._memory.saved()

    async def _talk(self, state: State) -> None:
        until = state.until
        tries = math.ceil(self._timeout_s / until.repeat_s) if until and until.repeat_s else 1
        for _ in range(tries):
            if state.say:
                await self._say(state.say)
            if until is None:
                return
            with contextlib.suppress(TimedOut):
                patience_s = max(0.0, until.due_at - self._end.now) + self._timeout_s
                await self._end.until(until.ready, until.repeat_s or patience_s)
                return
        assert until is not None
        raise TimedOut(f"waited {self._timeout_s:g} s for {until.what}")

    async def _say(self, command: str) -> None:
        await self._memory.saved()  # What the receiver is told must survive a kill.
        outgoing = self._link.send(Message(command))
        patience_s = max(self._timeout_s, TURN_WITHIN_S)
        await self._end.until(lambda: outgoing.sent, patience_s, "a turn on the line")
