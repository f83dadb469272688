"""The receiver's side of each exchange. It serves the `fars` driver and the station's simulator."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import Annotated, Literal

from gateway.sdk import Failed, Job, Options, Station, TimedOut, Timer, unit

from . import messages, protocol
from .cancelling import Cancelling
from .dialogue import Dialogue
from .link import Link
from .parting import Crew, Docking, Parting, State
from .protocol import Direction, Inventory, Message, Piece
from .rack import Rack
from .tally import Order, Tally
from .timing import (
    ANSWER_S,
    PEER_TIMEOUT_S,
    PIECE_S,
    PUT_AWAY_PIECES,
    TRIES,
    PeerTimeout,
    PieceTime,
)

OPEN_REPEAT_S = 3.0
LEFT_OPEN_S = 20.0
"""How long a function may wait for an order, if that is well inside the station's own timeout."""
OBJECTION_S = 0.4
"""For the FE with which a station answers a CC that comes too soon."""
SAME_ERROR_S = 5.0
UNASKED = {"BA", "CE", "FE", "FH", "UR"}


class ReceiverOptions(Options):
    piece_time: PieceTime = PIECE_S
    peer_timeout: PeerTimeout = PEER_TIMEOUT_S
    cells: Annotated[int, unit("", 1, 120, "rounds that the receiver can hold")] | None = None


class Receiver:
    TELEMETRY = (Docking, Inventory, Order, messages.Message)

    def __init__(
        self, end: Station, crew: Crew, options: ReceiverOptions, rack: Rack | None = None
    ) -> None:
        self._end, self._crew, self._rack = end, crew, rack
        self._piece_s = options.piece_time
        self._station_piece_s = max(options.piece_time, PIECE_S)
        """Calling sooner does not make the station any quicker."""
        self._left_open_s = min(LEFT_OPEN_S, options.peer_timeout * 2 / 3)
        self.put_away_s = PUT_AWAY_PIECES * self._station_piece_s
        self.link = Link(end, "station", self._on_message, crew.warn, self._awaits)
        self.cancelling = Cancelling(end, self.link, self.put_away_s)
        self.dialogue = Dialogue(end, self.link, options.peer_timeout)
        self.tally: Tally | None = None
        """The order in progress."""
        self._open: Direction | None = None
        self._close_timer: Timer | None = None
        self._stock: Inventory | None = None
        self._awaiting_vi: list[list[Inventory]] = []
        self._may_have_pieces_out = False
        self._error_at = -math.inf
        self.parting = Parting(end, crew, self.link, self.dialogue, self._parted)

    @property
    def state(self) -> State:
        return self.parting.state

    def stop(self, command: Literal["CS", "TE"]) -> None:
        self._open = None
        self.link.interrupt(command, stop=True)
        if command == "TE":
            self.parting.note_own_error()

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
            if self._open:  # Only a new function gives the station's own timeout a new start.
                self.stop("CS")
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
                if self._rack:
                    await self._fill_in_rack(self._rack, tally, singly, job)
                else:
                    await self._fill(tally, singly, job)
            tally.status, self._may_have_pieces_out = "done", False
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
            await self.parting.undock(job)

    async def breakaway(self, job: Job | None = None) -> None:
        with self.dialogue.held("breakaway"):
            self._open = None
            await self.parting.breakaway(job)

    @contextlib.contextmanager
    def _talking(self, name: str) -> Iterator[None]:
        with self.dialogue.held(name):
            try:
                yield
            except TimedOut as error:
                # The station may still hear, though we do not.
                self._crew.trip(f"{name} timed out: {error}")
                raise

    async def _open_function(self, direction: Direction, job: Job | None) -> None:
        already, self._open = self._open, None
        if already != direction:
            if already:
                self.stop("CS")
            self.dialogue.allow(self.put_away_s * self._may_have_pieces_out)
            await self.dialogue.ask(Message(protocol.OPENS[direction]), {"CR"}, job, OPEN_REPEAT_S)
            self._may_have_pieces_out = False
            self.parting.note_docked()
        if self._rack and self._rack.unsettled:  # After CR, no piece is on its way.
            self._rack.settle(await self.inventory())

    def _leave_open(self, direction: Direction) -> None:
        self._open = direction
        if self._close_timer:
            self._close_timer.cancel()
        self._close_timer = self._end.after(self._left_open_s, self._close_unused)

    def _close_unused(self) -> None:
        if self._open:
            self.stop("CS")

    async def _fill(self, tally: Tally, singly: bool, job: Job | None) -> None:
        try:
            await (self._piece_by_piece if singly else self._whole)(tally, job)
        except TimedOut:
            if tally.direction == "download" and singly:  # It may have heard the last SI.
                tally.call(1)
            raise

    async def _fill_in_rack(self, rack: Rack, tally: Tally, singly: bool, job: Job | None) -> None:
        try:
            rack.begin(tally.direction, tally.pieces, await self.inventory())
        except ValueError as error:
            self._leave_open(tally.direction)
            raise Failed(str(error)) from None
        unheard = 0
        try:
            await rack.saved()
            await self._fill(tally, singly, job)
            if singly:
                crossed = rack.count_crossed(await self.inventory()) or 0
                tally.confirm(crossed)
                if crossed < len(tally.pieces):
                    raise Failed("the station's inventory does not show that every piece crossed")
        except TimedOut:  # A station goes on with a download even if we hear none of its calls.
            unheard = len(tally.pieces) * (tally.direction == "download")
            raise
        finally:
            order = tally.report()
            rack.narrow(order.confirmed, max(order.confirmed + order.unconfirmed, unheard))
            if self.state == "undocked":
                rack.give_up_settling()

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
            self._stock, self._may_have_pieces_out = None, True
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
        if not tally.all_called:
            tally.call(len(tally.pieces))
            raise Failed("the station ended the order (CC) before every piece was called for")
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
        while (await self._hear_call()).command != "CC":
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
                await self._hear_call()
                self.dialogue.expect(())
                self.dialogue.allow(self._station_piece_s)
                tally.call(1)
            tally.next_piece()
            await self.dialogue.listen(self._piece_s)
        await self.dialogue.say(Message("CC"))
        # Nothing reports the last piece. It gets its time, in which only FE can say otherwise.
        await self.dialogue.pause(max(self.dialogue.due_in_s, OBJECTION_S))

    async def _hear_call(self) -> Message:
        self.dialogue.allow(self._station_piece_s)
        return await self.dialogue.hear("the station's next call")

    async def _call(self, command: str, tally: Tally) -> None:
        # Counted first: a stop can end this coroutine just as the call goes out.
        tally.call(protocol.PIECES_CALLED[command])
        await self.dialogue.say(Message(command))
        self.dialogue.allow(protocol.PIECES_CALLED[command] * self._station_piece_s)

    def _awaits(self, message: Message) -> bool:
        if message.command == "VI":
            return bool(self._awaiting_vi or self.cancelling.has_asked or self.parting.probing)
        return message.command in UNASKED or message.command in self.dialogue.expected

    def _on_message(self, message: Message) -> None:
        if not self._awaits(message):
            self._crew.warn(f"ignored {message}, which is out of sequence")
            return
        wanted = self.dialogue.offer(message)
        match message.command:
            case "FH":
                self._on_greeting()
            case "BA":
                self.parting.on_breakaway(ours=wanted)
            case "FE":
                self._on_error(message)
            case "UR" if not wanted:
                self.parting.on_request(busy=bool(self.dialogue.name or self._open))
            case "VI":
                self.cancelling.note_inventory()
                self._on_inventory(protocol.unpack_inventory(message.data))

    def _on_inventory(self, inventory: Inventory) -> None:
        self._stock = None if self.tally and self.tally.accepted else inventory
        self._end.publish(inventory)
        for answers in self._awaiting_vi:
            answers.append(inventory)
        self.parting.on_inventory()

    def _on_greeting(self) -> None:
        if self.state == "undocked":  # Any other FH may be an old one that was held up.
            self.cancelling.note_greeting()
        if self.tally and self.tally.accepted:
            self.dialogue.cut_short("the station has started the link afresh (FH)")
        self._open = self._stock = None
        self.link.send(Message("TH"))
        self.parting.note_docked()

    def _on_error(self, message: Message) -> None:
        is_news, self._error_at = self._end.now - self._error_at > SAME_ERROR_S, self._end.now
        self._open = None
        if self.parting.on_error():
            return
        reason = f"the station has stopped or cannot go on ({message})"
        if self.dialogue.name:
            self.dialogue.cut_short(reason)
        elif is_news:
            self._crew.warn(reason)

    def _parted(self) -> None:
        self._open = self._stock = None
        if self._rack and not self.tally:  # The next station's inventory will say nothing of it.
            self._rack.give_up_settling()
