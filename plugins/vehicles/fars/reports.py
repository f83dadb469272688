"""What the station shows its operator (section 5.1)."""

import functools

from gateway.sdk import Linkage, Metres, Station, Telemetry

from . import arm
from .arm import Joints
from .memory import CELLS_EACH, Place, Record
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


class Arm(Telemetry):
    """The range to the receiver's port is null beyond the reach of the sensors."""

    joints: Joints
    range: Metres | None


TELEMETRY = (Handling, Pieces, Inventory, Arm, Linkage)


class Display:
    """Publishes the station's record of itself."""

    def __init__(self, end: Station, record: Record) -> None:
        self._record = record
        self._show = functools.partial(end.publish_state, needs_link=False)

    def show(self, handling: Handling) -> None:
        record = self._record
        pieces = Pieces(
            [record.cells[at : at + CELLS_EACH] for at in range(0, len(record.cells), CELLS_EACH)],
            {place: carried.piece for place, carried in record.in_transit.items()},
            dict(record.delivered),
            dict(record.received),
        )
        self._show(pieces)
        self._show(record.inventory())
        self.show_arm()
        self._show(handling)

    def show_arm(self) -> None:
        joints = self._record.joints
        self._show(Arm(joints, arm.range_m(joints)))
        self._show(Linkage(arm.points(joints)))
