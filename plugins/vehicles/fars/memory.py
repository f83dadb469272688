"""The station's common data base (section 6.1.3.4): where each piece and each device is."""

from collections import Counter
from collections.abc import Sequence
from typing import Annotated, Literal

from msgspec import Meta, Struct, field

from gateway.sdk import Args, ConfigError, Store

from . import stored
from .arm import Joints
from .protocol import CELL_FOR, PIECE_CODES, CellKind, Direction, Inventory, Piece

FILE = "memory.json"
VERSION = 1
CAROUSELS, CELLS_EACH, LEVELS = 6, 20, 3  # Section 3.1.2.
Layout = Annotated[tuple[CellKind, ...], Meta(min_length=CAROUSELS, max_length=CAROUSELS)]
DEFAULT_LAYOUT: Layout = ("140", "140", "120", "charge", "charge", "120")

Place = Literal["lift_table", "conveyors", "port"]
PLACES: tuple[Place, ...] = ("lift_table", "conveyors", "port")
BETWEEN = "between"
"""The position of a device that is moving, or was stopped on its way."""
CELL_GEAR = {"rim_latch": "active", "sear": "active", "nose_support": "active", "ejector": "raised"}
"""The parts of each carousel that hold a piece in its cell, as they are when they hold it."""

Count = Annotated[int, Meta(ge=0, le=CAROUSELS * CELLS_EACH)]


class Load(Args):
    """How many of each piece are aboard."""

    ke_140: Count = 0
    he_140: Count = 0
    ke_120: Count = 0
    he_120: Count = 0
    charge: Count = 0


DEFAULT_LOAD = Load(ke_140=20, he_140=20, ke_120=10, he_120=10, charge=40)


class Carried(Struct, frozen=True):
    """A piece that is out of its cell. The cell is kept free for it."""

    piece: Piece
    cell: Annotated[int, Meta(ge=0, lt=CAROUSELS * CELLS_EACH)]


def device(carousel: int, part: str) -> str:
    return f"carousel_{carousel + 1}.{part}"


def _stowed_devices() -> dict[str, str]:
    parts = {**CELL_GEAR, "index": "0"}
    gear = {device(each, part): at for each in range(CAROUSELS) for part, at in parts.items()}
    return {"clam_shell": "closed", "latches": "open", "door": "closed", "lift_table": "arm"} | gear


def fill(layout: Layout, load: Load) -> list[Piece | None]:
    """The cells for a load. Raises `ValueError` if it does not fit."""
    cells: list[Piece | None] = [None] * (CAROUSELS * CELLS_EACH)
    for piece in PIECE_CODES:
        kind, count = CELL_FOR[piece], getattr(load, piece)
        free = [
            at for at, held in enumerate(cells) if not held and layout[at // CELLS_EACH] == kind
        ]
        if count > len(free):
            raise ValueError(f"{piece}: {count} do not fit in {len(free)} free '{kind}' cells")
        for at in free[:count]:
            cells[at] = piece
    return cells


class Record(Struct, kw_only=True, forbid_unknown_fields=True):
    """The stored file."""

    version: int = VERSION
    carousels: Layout
    cells: list[Piece | None]
    in_transit: dict[Place, Carried] = field(default_factory=dict)
    delivered: dict[Piece, int] = field(default_factory=dict)
    received: dict[Piece, int] = field(default_factory=dict)
    devices: dict[str, str] = field(default_factory=_stowed_devices)
    joints: Joints = field(default_factory=Joints)

    def __post_init__(self) -> None:
        if len(self.cells) != CAROUSELS * CELLS_EACH:
            raise ValueError(f"it lists {len(self.cells)} cells")
        if self.devices.keys() != _stowed_devices().keys():
            raise ValueError("its devices are not this station's")
        held = [(at, piece) for at, piece in enumerate(self.cells) if piece]
        held += [(carried.cell, carried.piece) for carried in self.in_transit.values()]
        if len(dict(held)) < len(held):
            raise ValueError("two pieces have the same cell")
        for at, piece in held:
            if self.kind_of(at) != CELL_FOR[piece]:
                raise ValueError(f"cell {at} cannot hold a {piece}")

    def kind_of(self, cell: int) -> CellKind:
        return self.carousels[cell // CELLS_EACH]

    def inventory(self) -> Inventory:
        """A piece in transit is still aboard, so this holds whatever becomes of an order."""
        aboard = Counter(piece for piece in self.cells if piece)
        aboard.update(carried.piece for carried in self.in_transit.values())
        taken = Counter(CELL_FOR[piece] for piece in aboard.elements())
        kinds: tuple[CellKind, ...] = ("140", "120", "charge")
        empty = [self.carousels.count(kind) * CELLS_EACH - taken[kind] for kind in kinds]
        return Inventory(*(aboard[piece] for piece in PIECE_CODES), *empty)

    def plan(self, direction: Direction, pieces: Sequence[Piece]) -> list[Carried] | None:
        """The shipping order array: a cell for each piece, or None if there are too few."""
        left, planned = dict(enumerate(self.cells)), []
        for piece in pieces:
            wanted = (piece if direction == "transfer" else None), CELL_FOR[piece]
            cell = next(
                (at for at, held in left.items() if (held, self.kind_of(at)) == wanted), None
            )
            if cell is None:
                return None
            del left[cell]
            planned.append(Carried(piece, cell))
        return planned


class Memory:
    """The record and its file. One atomic write holds all of it, so no move is ever half kept."""

    def __init__(self, store: Store, layout: Layout, load: Load) -> None:
        self._store = store
        self.saved = store.saved
        try:
            self.record = Record(carousels=layout, cells=fill(layout, load))
        except ValueError as error:
            raise ConfigError(f"load.{error}") from None
        afresh = "the arm is stowed and the cells hold what the `load` option says"
        self.record = stored.load(store, FILE, Record, VERSION, afresh) or self.record

    def save(self) -> None:
        stored.save(self._store, FILE, self.record)
