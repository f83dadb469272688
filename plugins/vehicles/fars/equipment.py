"""The station's machinery: a small interface, and a model behind it.

The report defines no wire to the equipment and gives no stroke times. Those here are our own,
chosen so that any order keeps up with the eight pieces a minute of its table 1.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple, Protocol

from msgspec.structs import astuple

from gateway.sdk import Failed, Station, Timer

from . import arm
from .arm import ArmEffort
from .memory import BETWEEN, CELL_GEAR, CELLS_EACH, LEVELS, Carried, Memory, Place, device

STROKE_S = {
    "ejector": 0.25,
    "sear": 0.15,
    "nose_support": 0.25,
    "rim_latch": 0.15,
    "lift_table": 0.8,
    "door": 0.5,
    "latches": 0.5,
    "clam_shell": 2.0,
}
INDEX_S_A_CELL = 0.15
CARRY_S = {"cell": 0.8, "lift_table": 1.2, "conveyors": 0.5, "port": 0.5}
"""To or from the next place outwards."""
ARM_STEP_S = 0.1

Position = Place | Literal["cell", "receiver"]
ROUTE: tuple[Position, ...] = ("cell", "lift_table", "conveyors", "port", "receiver")


class Move(NamedTuple):
    device: str
    position: str


class Carry(NamedTuple):
    what: Carried
    source: Position
    target: Position


Operation = Move | Carry


def alignment(cell: int) -> tuple[Move, Move]:
    """The carousel and the lift table, placed so that a piece can pass between them."""
    carousel, index = divmod(cell, CELLS_EACH)
    level = f"level_{carousel % LEVELS + 1}"
    return Move(device(carousel, "index"), str(index)), Move("lift_table", level)


class Equipment(Protocol):
    """Whatever moves. It writes each change to the memory, and nothing else moves a piece there."""

    fault: str | None
    """Why an operation could not be finished. `stop` clears it."""

    @property
    def busy(self) -> bool:
        """An operation is under way."""

    @property
    def moving(self) -> bool:
        """An operation is under way, or the arm is driven."""

    @property
    def piece_offered(self) -> bool:
        """The receiver is holding a piece to the port."""

    @property
    def at_port(self) -> bool:
        """The proximity switch senses the receiver. It is read only where one is installed."""

    def start(self, operation: Operation) -> None:
        """Raises `Failed` if it is not safe as things stand."""

    def drive_arm(self, effort: ArmEffort) -> None: ...

    def stop(self) -> None:
        """Stop everything where it is."""


class Model:
    """Equipment that takes time, and refuses what would damage the real thing."""

    def __init__(
        self,
        end: Station,
        memory: Memory,
        arm_moved: Callable[[], None],
        speed: float = 1.0,
        jam_at_piece: int | None = None,
        pull_away_at_piece: int | None = None,
    ) -> None:
        self._end, self._memory, self._record = end, memory, memory.record
        self._arm_moved, self._speed, self._until_jam = arm_moved, speed, jam_at_piece or 0
        self._until_pull_away, self._pulled_away = pull_away_at_piece or 0, False
        self._under_way: dict[Operation, Timer] = {}
        self._effort, self._effort_at = ArmEffort(), end.now
        self._arm_timer: Timer | None = None
        self.fault: str | None = None

    @property
    def busy(self) -> bool:
        return bool(self._under_way)

    @property
    def moving(self) -> bool:
        return self.busy or self._arm_timer is not None

    @property
    def piece_offered(self) -> bool:
        return True  # The model has no receiver to sense, so it takes the order's word.

    @property
    def at_port(self) -> bool:
        distance = arm.range_m(self._record.joints)
        return not self._pulled_away and distance is not None and distance <= arm.LATCHES_WITHIN_M

    def start(self, operation: Operation) -> None:
        if isinstance(operation, Carry):
            self._check_carry(operation)
            seconds = CARRY_S[min(operation.source, operation.target, key=ROUTE.index)]
        elif self._at(*operation):
            return
        else:
            self._check_move(operation)
            seconds = self._stroke_s(operation)
            self._record.devices[operation.device] = BETWEEN
            self._memory.save()
        finish = self._end.after(seconds / self._speed, lambda: self._finish(operation))
        self._under_way[operation] = finish

    def drive_arm(self, effort: ArmEffort) -> None:
        self._step_arm()
        free = self._at("latches", "open") and self._at("clam_shell", "open")
        self._effort = effort if free else ArmEffort()
        driven = any(astuple(self._effort))
        if driven and not self._arm_timer:
            self._arm_timer = self._end.every(ARM_STEP_S, self._step_arm)
        elif self._arm_timer and not driven:
            self._arm_timer.cancel()
            self._arm_timer = None

    def stop(self) -> None:
        """A piece that was on its way counts as being where it started."""
        self.drive_arm(ArmEffort())
        for finish in self._under_way.values():
            finish.cancel()
        self._under_way.clear()
        self.fault = None

    def _step_arm(self) -> None:
        elapsed, self._effort_at = self._end.now - self._effort_at, self._end.now
        if self._arm_timer:
            joints = arm.moved(self._record.joints, self._effort, elapsed * self._speed)
            if joints != self._record.joints:
                self._record.joints = joints
                self._memory.save()
                self._arm_moved()

    def _at(self, name: str, position: str) -> bool:
        return self._record.devices[name] == position

    def _require(self, *needed: tuple[str, str]) -> None:
        for name, position in needed:
            if not self._at(name, position):
                raise Failed(f"{name} is {self._record.devices[name]}, and must be {position}")

    def _stroke_s(self, move: Move) -> float:
        part, was = move.device.rpartition(".")[2], self._record.devices[move.device]
        if part != "index":
            return STROKE_S[part]
        cells = (int(move.position) - int(was)) % CELLS_EACH if was.isdigit() else CELLS_EACH // 2
        return min(cells, CELLS_EACH - cells) * INDEX_S_A_CELL

    def _check_move(self, move: Move) -> None:
        carousel, _, part = move.device.rpartition(".")
        if part == "index":
            self._require(*((f"{carousel}.{gear}", at) for gear, at in CELL_GEAR.items()))
        elif part in ("door", "latches") and "port" in self._record.in_transit:
            raise Failed(f"a piece is in the port, so the {part} cannot move")
        elif move == ("door", "open"):
            self._require(("latches", "closed"))
        elif part in ("latches", "clam_shell") and self._arm_timer:
            raise Failed(f"the arm is moving, so the {part} cannot")

    def _check_carry(self, carry: Carry) -> None:
        what, ends = carry.what, {carry.source, carry.target}
        if abs(ROUTE.index(carry.source) - ROUTE.index(carry.target)) != 1:
            raise Failed(f"nothing leads from the {carry.source} to the {carry.target}")
        if carry.source != "receiver" and self._held(carry.source, what) != what:
            raise Failed(f"there is no {what.piece} at the {carry.source}")
        if self._held(carry.target, what):
            raise Failed(f"the {carry.target} is not free")
        if "cell" in ends:
            gear = {"ejector": "lowered", "sear": "released", "nose_support": "retracted"}
            if carry.source == "cell":
                gear["rim_latch"] = "released"
            self._require(*alignment(what.cell))
            self._require(*((device(what.cell // CELLS_EACH, p), at) for p, at in gear.items()))
        elif "lift_table" in ends:
            self._require(("lift_table", "arm"))
        else:
            self._require(("door", "open"), ("latches", "closed"))

    def _held(self, position: Position, what: Carried) -> Carried | None:
        if position == "cell":
            piece = self._record.cells[what.cell]
            return Carried(piece, what.cell) if piece else None
        return None if position == "receiver" else self._record.in_transit.get(position)

    def _finish(self, operation: Operation) -> None:
        del self._under_way[operation]
        if isinstance(operation, Move):
            self._record.devices[operation.device] = operation.position
            self._pulled_away &= operation != ("latches", "open")  # It is back for the next try.
        elif self._jams(operation):
            self.fault = f"a {operation.what.piece} has jammed at the {operation.source}"
        else:
            self._arrive(operation)
        self._memory.save()

    def _jams(self, carry: Carry) -> bool:
        if carry.target != "port":
            return False
        self._until_jam -= 1
        return self._until_jam == 0

    def _arrive(self, carry: Carry) -> None:
        record, (piece, cell) = self._record, (carry.what.piece, carry.what.cell)
        if carry.source == "cell":
            record.cells[cell] = None
        elif carry.source == "receiver":
            record.received[piece] = record.received.get(piece, 0) + 1
        else:
            del record.in_transit[carry.source]
        if carry.target == "cell":
            record.cells[cell] = piece
        elif carry.target == "receiver":
            record.delivered[piece] = record.delivered.get(piece, 0) + 1
        else:
            record.in_transit[carry.target] = carry.what
        if carry.target == "port":
            self._until_pull_away -= 1
            self._pulled_away |= self._until_pull_away == 0
