"""What the receiver knows of the docking, and the two ways to end it.

No message says that the latches have opened. So `undocked` is the station's promise, and an `FE`
puts it in question. Asking then with `RI`, which only a latched station answers, is our own.
"""

import math
from collections.abc import Callable
from typing import Literal, Protocol

from gateway.sdk import Failed, Job, Station, Task, Telemetry, TimedOut

from .dialogue import Dialogue
from .link import Link
from .protocol import Message
from .timing import ANSWER_S, LATCH_DELAY_S, TRIES, UNDOCK_REPEAT_S, Request

LET_GO_S = 1.5
"""For the station to clear its port or close its door, open its latches, and report a failure."""
UNCONFIRMED = "no message says that the latches opened: see that they have before you drive off"
PROBES, PROBE_PERIOD_S = 4, 0.75

State = Literal["unknown", "docked", "undocked"]


class Docking(Telemetry):
    """What the link has said of the docking. It is unknown until the station speaks."""

    state: State
    undock_requested: bool


class Crew(Protocol):
    """Whoever works the receiver."""

    @property
    def attending(self) -> bool:
        """The station's request to undock may be granted unasked."""

    def warn(self, message: str) -> None: ...

    def set_alarm(self, name: str, text: str | None) -> None: ...

    def trip(self, reason: str) -> None: ...


class Parting:
    def __init__(
        self, end: Station, crew: Crew, link: Link, dialogue: Dialogue, parted: Callable[[], None]
    ) -> None:
        self._end, self._crew, self._link, self._dialogue = end, crew, link, dialogue
        self._parted = parted
        self.state: State = "unknown"
        self.request = Request(end, self._publish)
        self._latched_until = self._free_at = -math.inf
        self._in_doubt = self._said_ba = False
        self._probe: Task | None = None
        self._publish()

    @property
    def probing(self) -> bool:
        return self._probe is not None and not self._probe.done

    async def undock(self, job: Job | None) -> None:
        asked = self.request.pending
        if not asked:
            answer = await self._dialogue.ask(Message("UR"), {"UD", "UR"}, job, UNDOCK_REPEAT_S)
            asked = answer.command == "UR"
        if asked:
            await self._dialogue.say(Message("UD"))
        self._part(LATCH_DELAY_S)
        if job:
            job.accepted(f"the latches open in {LATCH_DELAY_S:g} s or more")
            job.caveat("it was agreed, so the latches may be open or closed")
        await self._await_release(job)

    async def breakaway(self, job: Job | None) -> None:
        was_free = self.state == "undocked" and self._end.now >= self._free_at
        self._dialogue.expect({"BA"})
        if job:
            job.caveat("its latches may still be closed")
        try:
            for _ in range(TRIES):
                self._link.interrupt("BA")
                if await self._dialogue.listen(ANSWER_S):
                    break
                if job:
                    job.sent()
            else:
                # A station that has gone cannot answer, and one that is latched would have.
                if not was_free:
                    raise TimedOut(f"the station did not answer BA in {TRIES} tries")
            await self._await_release(job)
        finally:
            self._link.withdraw({"BA"})

    async def sense_arm_gone(self) -> None:
        """Appendix B, BA: the proximity switch at the port shows that the two have parted."""
        outgoing = self._link.interrupt("BA")
        self._said_ba = True
        self._part(0.0)
        await self._end.until(lambda: outgoing.sent, ANSWER_S, "a turn on the line")

    def note_docked(self) -> None:
        self._said_ba = False
        self._become("docked")

    def lose_touch(self) -> None:
        """The two may part, or fail to, while the line is down."""
        if self.state == "docked" or (self.state == "undocked" and self._end.now < self._free_at):
            self.state = "unknown"
            self._publish()

    def note_own_error(self) -> None:
        if self.state == "undocked" and self._end.now < self._latched_until:
            self._doubt("the e-stop (TE) has called off the undocking")

    def on_error(self) -> bool:
        """The station has sent FE. Returns whether that was taken as news of its latches."""
        self.request.clear()
        promised = self.state == "undocked"
        if (promised or self._in_doubt) and not self.probing:
            self._probe = self._end.spawn(self._ask_if_latched(), detached=True)
        if promised and self._end.now < self._latched_until:
            self._doubt("the station stopped (FE) before it could open its latches")
        return promised

    def on_inventory(self) -> None:
        if self._probe and self.probing:
            self._probe.cancel()
            if self.state == "undocked":
                self._doubt("the station has stopped (FE), and answers as if it were latched")
        elif self.state == "unknown" and not self._in_doubt:
            self._become("docked")

    def on_breakaway(self, ours: bool) -> None:
        if not ours and not self._said_ba:
            self._link.interrupt("BA")
            if self.state != "undocked":
                self._tell("the station is breaking away (BA)")
        self._said_ba = True
        self._part(0.0)

    def on_request(self, busy: bool) -> None:
        """The station has sent UR. If we had agreed already, it did not hear."""
        agreed = self.state == "undocked" and self._dialogue.name == "undock"
        if busy and not agreed:
            self._crew.warn("ignored UR: a transfer or download is in progress")
        elif self._crew.attending:
            self._link.send(Message("UD"))
            self._part(LATCH_DELAY_S)
        else:
            if self.state == "undocked":
                self._doubt("the station still asks to undock (UR)")
            if not self.request.pending:
                self._crew.warn("the station asks to undock (UR); send `undock` to agree")
            self.request.make()

    async def _await_release(self, job: Job | None) -> None:
        while self.state == "undocked" and (self._end.now < self._free_at or self.probing):
            await self._dialogue.pause(max(self._free_at - self._end.now, 0.1))
        if self.state != "undocked":
            raise Failed("the station did not let go")
        if job:
            job.progress(detail=UNCONFIRMED)

    async def _ask_if_latched(self) -> None:
        for _ in range(PROBES):
            self._link.send(Message("RI"))
            await self._end.sleep(PROBE_PERIOD_S)

    def _part(self, latched_for_s: float) -> None:
        self._latched_until = self._end.now + latched_for_s
        self._free_at = self._latched_until + LET_GO_S
        if self._probe:  # Its answer would tell of the time before this promise.
            self._probe.cancel()
            self._link.withdraw({"RI"})
        self._parted()
        self._become("undocked")

    def _doubt(self, why: str) -> None:
        text = f"{why}; do not drive off until it has undocked or broken away"
        self._become("unknown", text)
        self._said_ba = False
        self._crew.warn(text)
        if self._dialogue.name:
            self._dialogue.cut_short(why)

    def _tell(self, news: str) -> None:
        (self._dialogue.cut_short if self._dialogue.name else self._crew.warn)(news)

    def _become(self, state: State, doubt: str | None = None) -> None:
        self.state, self._in_doubt = state, doubt is not None
        self._crew.set_alarm("still_latched", doubt)
        self.request.clear()

    def _publish(self) -> None:
        self._end.publish_state(Docking(self.state, self.request.pending))
