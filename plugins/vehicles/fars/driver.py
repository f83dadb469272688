"""The `fars` vehicle: the gateway plays the receiver, and commands a resupply vehicle."""

from typing import Annotated

from msgspec import Meta

from gateway.sdk import (
    Args,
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

from . import protocol
from .protocol import Direction, Inventory, Message, Piece
from .receiver import Receiver, ReceiverOptions
from .tally import Order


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
    telemetry = Receiver.TELEMETRY
    stop_repeat_period = 0.6  # A repeat, its `RI` and the answer take 0.35 s of the line.
    stop_overdue_after = 45.0
    simulator = Lazy(__package__, "simulator:ResupplySimulator")

    def start(self) -> None:
        self._receiver = Receiver(
            self, self.options, lambda: self.leased and not self.estopped, self.warn, self.trip
        )
        self.framing = self._receiver.link.framing

    def on_frame(self, frame: bytes) -> None:
        self._receiver.link.on_frame(frame)

    def on_bad_frame(self) -> None:
        self._receiver.link.on_bad_frame()

    def on_link(self, up: bool) -> None:
        if not up:
            self._receiver.lose_touch()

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
        receiver = self._receiver
        if name == "breakaway":
            return
        if receiver.state == "undocked" and not receiver.undock_request.pending:
            raise Refused("the station has undocked; it sends FH when it has docked again")
        if name != "inventory" and receiver.dialogue.name:
            raise Refused(f"{receiver.dialogue.name} is in progress; wait for it, or stop it")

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
        """Ask to undock, or agree to the station's request. The latches open 5 s or more later."""
        await self._receiver.undock(job)

    @action(channel="dialogue", protective=True)
    async def breakaway(self, job: Job) -> None:
        """Part at once, whatever is in progress."""
        await self._receiver.breakaway(job)
