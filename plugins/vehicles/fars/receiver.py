"""The receiver's side of each exchange. It serves the `fars` driver and the station's simulator."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import Annotated, Literal

from gateway.sdk import Failed, Job, Options, Station, Telemetry, TimedOut, Timer, unit

from . import protocol
from .cancelling import Cancelling
from .dialogue import Dialogue
from .link import Link
from .protocol import Direction, Inventory, Message, Piece
from .tally import Order, Tally
from .timing import PEER_TIMEOUT_S, PIECE_S, UNDOCK_REPEAT_S, PeerTimeout, Request

ANSWER_S = 2.0
TRIES = 3
OPEN_REPEAT_S = 3.0
LEFT_OPEN_S = 20.0
"""How long a function may wait for an order. It is well inside the station's own timeout."""


class ReceiverOptions(Options):
    piece_time: Annotated[float, unit("s", 0.01, 600, "between one piece and the next")] = PIECE_S
    peer_timeout: PeerTimeout = PEER_TIMEOUT_S


class Docking(Telemetry):
    """What the link has said of the docking. It is unknown until the station speaks."""

    state: Literal["unknown", "docked", "undocked"]
    undock_requested: bool


class Receiver:
    TELEMETRY = (Docking, Inventory, Order)

    def __init__(
        self,
        end: Station,
        options: ReceiverOptions,
        attended: Callable[[], bool],
        warn: Callable[[str], None],
        give_up: Callable[[str], None] | None = None,
    ) -> None:
        self._end, self._piece_s, self._attended = end, options.piece_time, attended
        self._warn, self._give_up = warn, give_up or (lambda _: self.stop("CS"))
        self.link = Link(end, "station", self._on_message, warn)
        self.cancelling = Cancelling(end, self.link)
        self.dialogue = Dialogue(end, self.link, options.peer_timeout)
        self.state: Literal["unknown", "docked", "undocked"] = "unknown"
        self.undock_request = Request(end, self._publish)
        self.tally: Tally | None = None
        """The order in progress."""
        self._open: Direction | None = None
        self._close_timer: Timer | None = None
        self._stock: Inventory | None = None
        self._awaiting_vi: list[list[Inventory]] = []
        self._said_ba = False
        self._publish()

    def stop(self, command: Literal["CS", "TE"]) -> None:
        self._open = None
        self.link.interrupt(command, stop=True)

    def lose_touch(self) -> None:
        """The two may part while the line is down, so `docked` must be heard again."""
        if self.state == "docked":
            self.state = "unknown"
            self._publish()

    async def inventory(self, job: Job | None = None) -> Inventory:
        answers: list[Inventory] = []
        self._awaiting_vi.append(answers)
        try:
            for _ in range(TRIES):
                with contextlib.suppress(TimedOut):
                    await self._request_inventory(job)
                    await self._end.until(lambda: answers, ANSWER_S)
                    return answers[0]
        finally:
            self._awaiting_vi = [other for other in self._awaiting_vi if other is not answers]
        raise TimedOut(f"the station did not answer RI in {TRIES} tries; is it docked?")

    async def _request_inventory(self, job: Job | None) -> None:
        outgoing = self.link.send(Message("RI"))
        await self._end.until(lambda: outgoing.sent, ANSWER_S)
        if job:
            job.sent()

    async def prepare(self, direction: Direction, job: Job | None = None) -> None:
        with self._talking(direction):
            await self._open_function(direction, job)
            self._leave_open(direction)

    async def order(
        self, direction: Direction, pieces: Sequence[Piece], singly: bool, job: Job | None = None
    ) -> Order:
        tally = self.tally = Tally(self._end, direction, pieces, job)
        self.link.on_repeat = tally.repeated
        try:
            with self._talking(direction):
                await self._open_function(direction, job)
                await (self._piece_by_piece if singly else self._whole)(tally, job)
            tally.status = "done"
        except Failed as error:
            tally.status = "timed_out" if isinstance(error, TimedOut) else "failed"
            raise type(error)(f"{error}; {tally}") from None
        finally:
            self.tally = None
            tally.close()
        return tally.report()

    async def undock(self, job: Job | None = None) -> None:
        with self._talking("undock"):
            if self._open:
                self.stop("CS")
            asked = self.undock_request.pending
            if not asked:
                answer = await self.dialogue.ask(Message("UR"), {"UD", "UR"}, job, UNDOCK_REPEAT_S)
                asked = answer.command == "UR"
            if asked:
                await self.dialogue.say(Message("UD"))
            self._become("undocked")

    async def breakaway(self, job: Job | None = None) -> None:
        with self.dialogue.held("breakaway"):
            self._open = None
            self.dialogue.expect({"BA"})
            try:
                for _ in range(TRIES):
                    self.link.interrupt("BA")
                    if await self.dialogue.listen(ANSWER_S):
                        return
                    if job:
                        job.sent()
                raise TimedOut(f"the station did not answer BA in {TRIES} tries")
            except Failed as error:
                raise type(error)(f"{error}; its latches may still be closed") from None
            finally:
                self.link.withdraw({"BA"})

    @contextlib.contextmanager
    def _talking(self, name: str) -> Iterator[None]:
        with self.dialogue.held(name):
            try:
                yield
            except TimedOut as error:
                # The station may still hear, though we do not.
                self._give_up(f"{name} timed out: {error}")
                raise

    async def _open_function(self, direction: Direction, job: Job | None) -> None:
        already, self._open = self._open, None
        if already != direction:
            if already:
                self.stop("CS")
            await self.dialogue.ask(Message(protocol.OPENS[direction]), {"CR"}, job, OPEN_REPEAT_S)
            self._become("docked")

    def _leave_open(self, direction: Direction) -> None:
        self._open = direction
        if self._close_timer:
            self._close_timer.cancel()
        self._close_timer = self._end.after(LEFT_OPEN_S, self._close_unused)

    def _close_unused(self) -> None:
        if self._open:
            self.stop("CS")

    async def _place(
        self, command: str, pieces: Sequence[Piece], tally: Tally, job: Job | None
    ) -> None:
        order, complaints = (
            Message(command, protocol.pack_pieces(pieces)),
            self.link.complaints_sent,
        )
        answer = await self.dialogue.ask(order, {protocol.ACCEPTS[tally.direction], "SV"}, job)
        # The station answers only when it has finished the last piece. But a CE of ours may have
        # drawn its previous answer again, and from then on the two ends may be a piece apart.
        if tally.called and self.link.complaints_sent != complaints:
            tally.in_step = False
        if tally.in_step:
            tally.confirm(tally.called)
        if answer.command != "SV":
            self._stock = None
            tally.accept()
            return
        self._leave_open(tally.direction)
        tally.lacking = (
            protocol.lacking(self._stock, tally.direction, pieces) if self._stock else {}
        )
        if not tally.lacking:
            with contextlib.suppress(TimedOut):
                tally.lacking = protocol.lacking(await self.inventory(), tally.direction, pieces)
        short = ", ".join(f"{count} {name}" for name, count in tally.lacking.items())
        why = f"the station lacks {short}" if short else "no inventory shows why"
        raise Failed(f"the order is void (SV): {why}")

    async def _whole(self, tally: Tally, job: Job | None) -> None:
        await self._place("SO", tally.pieces, tally, job)
        await (self._call_for_all if tally.direction == "transfer" else self._give_all)(tally)
        tally.confirm(len(tally.pieces))

    async def _call_for_all(self, tally: Tally) -> None:
        self.dialogue.expect({"CC"})
        while rest := tally.pieces[tally.called :]:
            call = protocol.call_for(rest)
            await self._call(call, tally)
            for _ in range(protocol.PIECES_CALLED[call]):
                tally.next_piece()
                if await self.dialogue.listen(self._piece_s):
                    return
        await self.dialogue.hear("CC, the end of the order")

    async def _give_all(self, tally: Tally) -> None:
        self.dialogue.expect({"GI", "GR", "CC"})
        calls, complaints = 0, self.link.complaints_sent
        while (await self.dialogue.hear("the station's next call")).command != "CC":
            calls += 1
            tally.call(1)
            # A call shows that the piece before it is in, unless a CE of ours drew it twice.
            tally.confirm(calls - 1 - (self.link.complaints_sent - complaints))
            tally.next_piece()

    async def _piece_by_piece(self, tally: Tally, job: Job | None) -> None:
        for piece in tally.pieces:
            await self._place("SI", [piece], tally, job)
            if tally.direction == "transfer":
                await self._call(protocol.call_for([piece]), tally)
            else:
                self.dialogue.expect({"GI", "GR"})
                await self.dialogue.hear("the station's call")
                self.dialogue.expect(())
                tally.call(1)
            tally.next_piece()
            await self.dialogue.listen(self._piece_s)
        await self.dialogue.say(Message("CC"))

    async def _call(self, command: str, tally: Tally) -> None:
        # Counted first: a stop can end this coroutine just as the call goes out.
        tally.call(protocol.PIECES_CALLED[command])
        await self.dialogue.say(Message(command))

    def _on_message(self, message: Message) -> None:
        wanted = self.dialogue.offer(message)
        match message.command:
            case "FH":
                self._on_greeting()
            case "BA":
                self._on_breakaway(ours=wanted)
            case "FE":
                self._open = None
                self.undock_request.clear()
                self._end_dialogue(f"the station has stopped or cannot go on ({message})")
            case "UR" if not wanted:
                self._on_undock_request()
            case "VI" if self._awaiting_vi or self.cancelling.has_asked:
                self.cancelling.note_inventory()
                self._on_inventory(protocol.unpack_inventory(message.data))
            case _ if not wanted:
                self._warn(f"ignored {message}, which is out of sequence")

    def _on_inventory(self, inventory: Inventory) -> None:
        self._stock = None if self.tally and self.tally.accepted else inventory
        self._end.publish(inventory)
        for answers in self._awaiting_vi:
            answers.append(inventory)
        if self.state == "unknown":
            self._become("docked")

    def _on_greeting(self) -> None:
        if self.state == "undocked":  # Any other FH may be an old one that was held up.
            self.cancelling.note_greeting()
        if self.tally and self.tally.accepted:
            self._end_dialogue("the station has started the link afresh (FH)")
        self._open = self._stock = None
        self._said_ba = False
        self.link.send(Message("TH"))
        self._become("docked")

    def _on_breakaway(self, ours: bool) -> None:
        if not ours and not self._said_ba:
            self._end_dialogue("the station is breaking away (BA)")
            self.link.interrupt("BA")
        self._said_ba = True
        self._become("undocked")

    def _on_undock_request(self) -> None:
        if self.dialogue.name or self._open:
            self._warn("ignored UR: a transfer or download is in progress")
        elif self._attended():
            self.link.send(Message("UD"))
            self._become("undocked")
        else:
            if not self.undock_request.pending:
                self._warn("the station asks to undock (UR); send `undock` to agree")
            self.undock_request.make()

    def _end_dialogue(self, reason: str) -> None:
        if self.dialogue.name:
            self.dialogue.cut_short(reason)
        elif self.state != "undocked":
            self._warn(reason)

    def _become(self, state: Literal["docked", "undocked"]) -> None:
        self.state = state
        if state == "undocked":
            self._open = self._stock = None
        self.undock_request.clear()

    def _publish(self) -> None:
        self._end.publish_state(Docking(self.state, self.undock_request.pending))
