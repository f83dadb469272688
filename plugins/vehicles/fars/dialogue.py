"""Asking and awaiting, for the receiver: one dialogue at a time, which the peer can cut short."""

import contextlib
import math
from collections.abc import Callable, Collection, Iterator

from gateway.sdk import Failed, Job, Station, TimedOut

from .link import Link
from .protocol import Message

STARTS_EQUIPMENT = {"TF", "DL", "SO", "SI", "GO", "GI", "GR", "UR"}


class Dialogue:
    def __init__(self, end: Station, link: Link, timeout_s: float) -> None:
        self._end, self._link, self._timeout_s = end, link, timeout_s
        self._heard: list[Message] = []
        self._cut_short: str | None = None
        self.expected: Collection[str] = ()
        self.name: str | None = None
        """What the dialogue in progress is for."""

    @contextlib.contextmanager
    def held(self, name: str) -> Iterator[None]:
        self.name, self._cut_short = name, None
        try:
            yield
        finally:
            self.name = None
            self.expect(())
            self._link.withdraw(STARTS_EQUIPMENT)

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
        await self._until(lambda: outgoing.sent, self._timeout_s, "a turn on the line")

    async def hear(self, what: str, timeout_s: float | None = None) -> Message:
        await self._until(lambda: self._heard, timeout_s or self._timeout_s, what)
        return self._heard.pop(0)

    async def listen(self, seconds: float) -> Message | None:
        """Let this time pass, unless an expected message comes."""
        try:
            return await self.hear("", seconds)
        except TimedOut:
            return None

    async def ask(
        self,
        message: Message,
        answers: Collection[str],
        job: Job | None,
        repeat_s: float | None = None,
    ) -> Message:
        """Give `repeat_s` only for a message that does no harm when it arrives twice."""
        self.expect(())
        tries = math.ceil(self._timeout_s / repeat_s) if repeat_s else 1
        for _ in range(tries):
            await self.say(message)
            if job:
                job.sent()
            self.expected = answers
            if answer := await self.listen(self._timeout_s / tries):
                self.expect(())
                self._link.withdraw({message.command})
                return answer
        raise TimedOut(f"the station did not answer {message} within {self._timeout_s:g} s")

    async def _until(self, ready: Callable[[], object], timeout_s: float, what: str) -> None:
        await self._end.until(lambda: ready() or self._cut_short, timeout_s, what)
        if self._cut_short:
            raise Failed(self._cut_short)
