"""The `fars` vehicle: the gateway plays the receiver, and commands a resupply vehicle."""

from typing import Annotated

from msgspec import Meta

from gateway.sdk import (
    Args,
    BadArgs,
    Driver,
    Evidence,
    Job,
    Lazy,
    Refused,
    StopOrder,
    Waypoint,
    action,
    query,
)

from . import messages, protocol
from .memory import Load
from .protocol import Direction, Inventory, Message, Piece
from .rack import Cells, Rack
from .receiver import Receiver, ReceiverOptions
from .tally import Order
from .timing import in_progress

STOP_ANSWERED_S = 25.0
"""On a poor line. Putting the pieces away takes its own time after that."""


class Pieces(Args):
    """The pieces, in the order in which they are to cross."""

    pieces: Annotated[list[Piece], Meta(min_length=1, max_length=protocol.MAX_DATA_BYTES)]
    one_at_a_time: Annotated[bool, Meta(description="order each with SI, not all with SO")] = False


class Prepare(Args):
    direction: Direction


class Fars(Driver):
    """FARS resupply vehicle, commanded from the receiver's end of the docking link."""

    options: ReceiverOptions
    baud = protocol.BAUD
    telemetry = (*Receiver.TELEMETRY, Cells)
    stop_repeat_period = 0.6  # A repeat, its `RI` and the answer take 0.35 s of the line.
    simulator = Lazy(__package__, "simulator:ResupplySimulator")

    def start(self) -> None:
        self._rack = Rack(self, self.options.cells) if self.options.cells else None
        self._receiver = Receiver(self, self, self.options, self._rack)
        self.framing = self._receiver.link.framing
        self.stop_overdue_after = STOP_ANSWERED_S + self._receiver.put_away_s

    @property
    def attending(self) -> bool:
        return self.leased and not self.estopped

    def on_frame(self, frame: bytes) -> None:
        self._receiver.link.on_frame(frame)

    def on_bad_frame(self) -> None:
        self._receiver.link.on_bad_frame()

    def on_link(self, up: bool) -> None:
        if not up:
            self._receiver.parting.lose_touch()

    def on_lease(self, held: bool) -> None:
        if not held and not self._receiver.dialogue.name:
            self._receiver.link.withdraw({"UD"})

    def stop(self) -> None:
        self._receiver.stop("CS")

    def estop(self) -> None:
        self._receiver.stop("TE")

    def stop_bytes(self) -> bytes:
        return protocol.encode(Message("TE" if self.estopped else "CS"))

    def insist_on_stop(self, stop: StopOrder) -> None:
        self._receiver.cancelling.repeat(stop, self._receiver.state)

    def stop_evidence(self, stop: StopOrder) -> Evidence:
        return self._receiver.cancelling.evidence(stop, self._receiver.state)

    def path(self, name: str, args: Args) -> list[Waypoint]:
        return []

    def check(self, name: str, args: Args) -> None:
        receiver, busy_with = self._receiver, self._receiver.dialogue.name
        if name in ("breakaway", "parted", "messages"):
            return
        if name != "inventory" and busy_with:
            raise Refused(in_progress(busy_with))
        if isinstance(args, Load):
            self._check_load(args)
        elif receiver.state == "undocked" and not receiver.parting.request.pending:
            raise Refused("the station has undocked; it sends FH when it has docked again")
        elif isinstance(args, Pieces) and self._rack and not self._rack.unsettled:
            try:
                self._rack.plan("transfer" if name == "transfer" else "download", args.pieces)
            except ValueError as error:
                raise Refused(str(error)) from None

    def _check_load(self, load: Load) -> None:
        if not self._rack:
            raise Refused("the receiver's cells are not recorded; that needs the option `cells`")
        try:
            self._rack.arrange(load)
        except ValueError as error:
            raise BadArgs(str(error)) from None

    @query(name="messages", needs_link=False)
    def list_messages(self) -> list[messages.Message]:
        """The latest messages on the link, in words."""
        return list(self._receiver.link.log.latest)

    @action(hazardous=True, moves=False, needs_link=False)
    async def restock(self, wanted: Load) -> Cells:
        """Record what the receiver's cells hold, as someone has counted it."""
        assert self._rack
        self._rack.restock(wanted)
        await self._rack.saved()
        return self._rack.report()

    @query
    async def inventory(self, job: Job) -> Inventory:
        """Ask what the station holds, and what it has room for."""
        return await self._receiver.inventory(job)

    @action(channel="dialogue")
    async def transfer(self, wanted: Pieces, job: Job) -> Order:
        """Take pieces from the station."""
        return await self._receiver.order("transfer", wanted.pieces, wanted.one_at_a_time, job)

    @action(channel="dialogue")
    async def download(self, wanted: Pieces, job: Job) -> Order:
        """Give pieces back to the station."""
        return await self._receiver.order("download", wanted.pieces, wanted.one_at_a_time, job)

    @action(channel="dialogue")
    async def prepare(self, wanted: Prepare, job: Job) -> None:
        """Have the station clear its conveyors and wait for an order. Orders do this unasked."""
        await self._receiver.prepare(wanted.direction, job)

    @action(hazardous=True, channel="dialogue")
    async def undock(self, job: Job) -> None:
        """Ask to undock, or agree to the station's request, and wait for it to let go."""
        await self._receiver.undock(job)

    @action(channel="dialogue", protective=True)
    async def breakaway(self, job: Job) -> None:
        """Part at once, whatever is in progress."""
        await self._receiver.breakaway(job)

    @action(channel="dialogue", protective=True)
    async def parted(self, job: Job) -> None:
        """Report that the port's proximity switch shows the arm gone. The station is sent BA."""
        await self._receiver.parting.sense_arm_gone()
        job.sent()
