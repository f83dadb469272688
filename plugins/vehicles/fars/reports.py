"""What the station shows its operator (section 5.1)."""

import functools
from collections.abc import Sequence

from msgspec import Struct

from gateway.sdk import Linkage, Metres, Shapes, Station, Telemetry

from . import arm, diagram, messages
from .arm import Joints
from .equipment import Position
from .memory import CELLS_EACH, Carried, Place, Record
from .protocol import Inventory, Piece


class Handling(Telemetry):
    """The function that is awake, and the state of the docking."""

    function: str | None
    state: str | None
    halted: bool
    single_step: bool
    serving: bool
    linked: bool
    undock_requested: bool
    clam_shell: str
    latches: str
    door: str
    error: str | None


class Pieces(Telemetry):
    """Where each piece is. The totals count from the last restocking."""

    carousels: list[list[Piece | None]]
    in_transit: dict[Place, Piece]
    delivered: dict[Piece, int]
    received: dict[Piece, int]


class Whereabouts(Struct):
    piece: Piece
    at: Position
    carousel: int
    cell: int
    """The one that it comes from or goes to. Both count from 1."""


class Shipment(Telemetry):
    """Each piece of the latest transfer or download, in turn, and any other that is out."""

    pieces: list[Whereabouts]


class Arm(Telemetry):
    """The range to the receiver's port is null beyond the reach of the sensors."""

    joints: Joints
    range: Metres | None


TELEMETRY = (Handling, Pieces, Shipment, Inventory, Arm, Linkage, Shapes, messages.Message)


class Display:
    """Publishes the station's record of itself."""

    def __init__(self, end: Station, record: Record) -> None:
        self._record = record
        self._show = functools.partial(end.publish_state, needs_link=False)
        self._drawn: Pieces | None = None

    def show(self, handling: Handling, ordered: Sequence[Carried]) -> None:
        record = self._record
        pieces = Pieces(
            [record.cells[at : at + CELLS_EACH] for at in range(0, len(record.cells), CELLS_EACH)],
            {place: carried.piece for place, carried in record.in_transit.items()},
            dict(record.delivered),
            dict(record.received),
        )
        self._show(pieces)
        if pieces != self._drawn:  # Most changes move no piece.
            self._drawn = pieces
            self._show(diagram.draw(record))
        others = [what for what in record.in_transit.values() if what not in ordered]
        self._show(Shipment([self._whereabouts(what) for what in (*others, *ordered)]))
        self._show(record.inventory())
        self.show_arm()
        self._show(handling)

    def _whereabouts(self, what: Carried) -> Whereabouts:
        at: Position = "cell" if self._record.cells[what.cell] else "receiver"
        at = next((place for place, held in self._record.in_transit.items() if held == what), at)
        carousel, cell = divmod(what.cell, CELLS_EACH)
        return Whereabouts(what.piece, at, carousel + 1, cell + 1)

    def show_arm(self) -> None:
        joints = self._record.joints
        self._show(Arm(joints, arm.range_m(joints)))
        self._show(Linkage(arm.points(joints)))
