"""The receiver's own cells (section 3.2.3): a record of what they hold, and nothing that moves.

A cell takes one round: a 120, or a 140 front and its charge. The receiver senses no piece, so the
record follows the link, and the station's inventory settles what the link leaves open.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Annotated

from msgspec import Meta, Struct, field

from gateway.sdk import ConfigError, Driver, Telemetry

from . import stored
from .memory import Load
from .protocol import CELL_FOR, PIECE_CODES, CellKind, Direction, Inventory, Piece

FILE, VERSION = "cells.json", 1
_SHARES_WITH: dict[CellKind, list[CellKind]] = {"140": ["charge"], "charge": ["140"], "120": []}


class Slot(Struct, frozen=True):
    piece: Piece
    cell: Annotated[int, Meta(ge=0)]


class Crossing(Struct):
    """Pieces that cross in turn, of which the first few may have."""

    direction: Direction
    slots: list[Slot]
    station_held: dict[Piece, int]
    """Before the first of them."""


class Record(Struct, forbid_unknown_fields=True):
    version: int = VERSION
    held: list[Slot] = field(default_factory=list)
    crossing: Crossing | None = None
    doubtful: list[Slot] = field(default_factory=list)
    """These may be aboard, and only someone who looks can tell."""


class Cell(Struct):
    pieces: list[Piece]
    doubtful: list[Piece]


class Cells(Telemetry):
    """The receiver's cells. A doubtful piece takes up room, and cannot be given back."""

    cells: list[Cell]
    empty: int


def _counts(inventory: Inventory) -> dict[Piece, int]:
    return {piece: getattr(inventory, piece) for piece in PIECE_CODES}


def _after(crossing: Crossing, count: int) -> dict[Piece, int]:
    """What the station holds once so many pieces have crossed."""
    moved = Counter(slot.piece for slot in crossing.slots[:count])
    sign = -1 if crossing.direction == "transfer" else 1
    return {piece: held + sign * moved[piece] for piece, held in crossing.station_held.items()}


class Rack:
    def __init__(self, driver: Driver, size: int) -> None:
        self._driver, self._size = driver, size
        self.saved = driver.store.saved
        found = stored.load(driver.store, FILE, Record, VERSION, "the cells are empty")
        self._record = found or Record()
        if any(slot.cell >= size for slot in self._taken()):
            raise ConfigError(f"cells: {FILE} has a piece beyond cell {size}")
        self._publish()

    @property
    def unsettled(self) -> bool:
        return self._record.crossing is not None

    def plan(self, direction: Direction, pieces: Sequence[Piece]) -> list[Slot]:
        """A cell for each piece. Raises `ValueError` if there is none."""
        try:
            if direction == "transfer":
                return self._find_room(pieces, self._taken())
            return self._pick(pieces)
        except ValueError as error:
            doubts = len(self._record.doubtful)
            advice = f"; {doubts} pieces are doubtful, so count them and `restock`" * bool(doubts)
            raise ValueError(f"{error}{advice}") from None

    def arrange(self, load: Load) -> list[Slot]:
        """The cells for a load. Raises `ValueError` if it does not fit."""
        return self._find_room(
            [each for each in PIECE_CODES for _ in range(getattr(load, each))], []
        )

    def restock(self, load: Load) -> None:
        self._record = Record(held=self.arrange(load))
        self._save()

    def begin(self, direction: Direction, pieces: Sequence[Piece], station: Inventory) -> None:
        """Note an order before any of it can cross."""
        record, slots = self._record, self.plan(direction, pieces)
        record.held = [slot for slot in record.held if slot not in slots]
        record.crossing = Crossing(direction, slots, _counts(station))
        self._save()

    def narrow(self, at_least: int, at_most: int) -> None:
        """So many of the pieces have crossed."""
        record = self._record
        if crossing := record.crossing:
            slots = crossing.slots
            record.held += slots[:at_least] if crossing.direction == "transfer" else slots[at_most:]
            rest = Crossing(crossing.direction, slots[at_least:at_most], _after(crossing, at_least))
            record.crossing = rest if rest.slots else None
            self._save()

    def count_crossed(self, station: Inventory) -> int | None:
        """None if no part of the order explains what the station holds."""
        if not (crossing := self._record.crossing):
            return None
        counts = range(len(crossing.slots) + 1)
        return next((each for each in counts if _after(crossing, each) == _counts(station)), None)

    def settle(self, station: Inventory) -> None:
        """The inventory must be of a station that has no order left to fill."""
        if (count := self.count_crossed(station)) is None:
            self.give_up_settling()
        else:
            self.narrow(count, count)

    def give_up_settling(self) -> None:
        record = self._record
        if record.crossing:
            record.doubtful += record.crossing.slots
            record.crossing = None
            self._save()

    def report(self) -> Cells:
        cells = [Cell([], []) for _ in range(self._size)]
        for slot in self._taken():
            cell = cells[slot.cell]
            (cell.pieces if slot in self._record.held else cell.doubtful).append(slot.piece)
        return Cells(cells, cells.count(Cell([], [])))

    def _taken(self) -> list[Slot]:
        record = self._record
        return [*record.held, *record.doubtful, *(record.crossing.slots if record.crossing else ())]

    def _find_room(self, pieces: Sequence[Piece], taken: list[Slot]) -> list[Slot]:
        kinds = [[CELL_FOR[s.piece] for s in taken if s.cell == at] for at in range(self._size)]
        slots: list[Slot] = []
        for piece in pieces:
            partner = _SHARES_WITH[CELL_FOR[piece]]
            room = next((each for each in (partner, []) if each in kinds), None)
            if room is None:
                raise ValueError(
                    f"the {self._size} cells have room for only the first {len(slots)} "
                    f"of these {len(pieces)} pieces"
                )
            slots.append(Slot(piece, kinds.index(room)))
            kinds[slots[-1].cell].append(CELL_FOR[piece])
        return slots

    def _pick(self, pieces: Sequence[Piece]) -> list[Slot]:
        """A charge goes with the front before it, so that whole cells come free."""
        left = sorted(self._record.held, key=lambda slot: slot.cell)
        slots: list[Slot] = []
        for piece in pieces:
            same = [slot for slot in left if slot.piece == piece]
            if not same:
                held = sum(slot.piece == piece for slot in slots)
                raise ValueError(f"the cells hold {held} {piece}, not {pieces.count(piece)}")
            beside = [slot for slot in same if slots and slot.cell == slots[-1].cell]
            slots.append((beside or same)[-1])
            left.remove(slots[-1])
        return slots

    def _save(self) -> None:
        stored.save(self._driver.store, FILE, self._record)
        self._publish()

    def _publish(self) -> None:
        self._driver.publish_state(self.report(), needs_link=False)
