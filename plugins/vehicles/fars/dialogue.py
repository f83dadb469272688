"""Asking and awaiting, for the receiver: one dialogue at a time, which the peer can cut short."""

import contextlib
import math
from collections.abc import Callable, Collection, Iterator

from gateway.sdk import Failed, Job, Station, TimedOut

from .link import TURN_WITHIN_S, Link
from .protocol import Message

STARTS_EQUIPMENT = {"TF", "DL", "SO", "SI", "GO", "GI", "GR", "UR"}


class Dialogue:
    def __init__(self, end: Station, link: Link, timeout_s: float) -> None:
        self._end, self._link, self._timeout_s = end, link, timeout_s
        self._heard: list[Message] = []
        self._cut_short: str | None = None
        self._due_at = -math.inf
        self.expected: Collection[str] = ()
        self.name: str | None = None
        """What the dialogue in progress is for."""

    @contextlib.contextmanager
    def held(self, name: str) -> Iterator[None]:
        self.name, self._cut_short, self._due_at = name, None, -math.inf
        try:
            yield
        finally:
            self.name = None
            self.expect(())
            self._link.withdraw(STARTS_EQUIPMENT)

    def allow(self, seconds: float) -> None:
        """The station has this much more work to do before its next message is due."""
        self._due_at = max(self._due_at, self._end.now) + seconds

    @property
    def due_in_s(self) -> float:
        return max(0.0, self._due_at - self._end.now)

    def offer(self, message: Message) -> bool:
        """Take a message if it is expected."""
        if message.command in self.expected:
            self._heard.append(message)
        return message.command in self.expected

    def cut_short(self, reason: str) -> None:
        self._cut_short = reason

    def expect(self, commands: Collection[str]) -> None:
        self.expected = commands
        self._heard.clear()

    async def say(self, message: Message) -> None:
        outgoing = self._link.send(message)
        patience_s = max(self._timeout_s, TURN_WITHIN_S)
        await self._until(lambda: outgoing.sent, patience_s, "a turn on the line")

    async def hear(self, what: str, timeout_s: float | None = None) -> Message:
        await self._until(lambda: self._heard, timeout_s or self._patience_s, what)
        self._due_at = -math.inf
        return self._heard.pop(0)

    async def listen(self, seconds: float) -> Message | None:
        """Let this time pass, unless an expected message comes."""
        try:
            return await self.hear("", seconds)
        except TimedOut:
            return None

    async def pause(self, seconds: float) -> None:
        """Let this time pass, unless the dialogue is cut short."""
        with contextlib.suppress(TimedOut):
            await self._until(lambda: False, seconds, "")

    async def ask(
        self,
        message: Message,
        answers: Collection[str],
        job: Job | None,
        repeat_s: float | None = None,
    ) -> Message:
        """Give `repeat_s` only for a message that does no harm when it arrives twice."""
        self.expect(())
        patience_s = self._patience_s
        tries = math.ceil(patience_s / repeat_s) if repeat_s else 1
        for _ in range(tries):
            await self.say(message)
            if job:
                job.sent()
            self.expected = answers
            if answer := await self.listen(patience_s / tries + self._link.sending_for_s):
                self.expect(())
                self._link.withdraw({message.command})
                return answer
        raise TimedOut(f"the station did not answer {message} within {patience_s:.3g} s")

    @property
    def _patience_s(self) -> float:
        return self.due_in_s + self._timeout_s

    async def _until(self, ready: Callable[[], object], timeout_s: float, what: str) -> None:
        await self._end.until(lambda: ready() or self._cut_short, timeout_s, what)
        if self._cut_short:
            raise Failed(self._cut_short)
