"""The station's eight functions (section 6.1.3.2), as tables of states.

A function yields one state at a time, and may look at the record before it yields the next.
The report lists only the carousel cycle; the other tables follow its appendix B.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from . import protocol
from .equipment import Carry, Equipment, Move, Operation, alignment
from .memory import CAROUSELS, CELL_GEAR, CELLS_EACH, PLACES, Carried, Record, device
from .protocol import Direction, Message
from .timing import GREETING_REPEAT_S, LATCH_DELAY_S, UNDOCK_REPEAT_S


class Until(NamedTuple):
    what: str
    ready: Callable[[], object]
    repeat_s: float | None = None
    """How often the state's message is said again meanwhile."""
    due_at: float = -math.inf
    """The timeout runs only from then."""


class State(NamedTuple):
    """It says its message, waits, and then has all its work done at once."""

    name: str
    work: tuple[Operation, ...] = ()
    say: str | None = None
    until: Until | None = None
    delay_s: float = 0.0
    urgent: bool = False
    """It waits for neither the operator nor the disk."""


States = Iterator[State]


@dataclass
class Exchange:
    """What the receiver has said to the function that is awake."""

    listening: bool = False
    """The function has reached the point at which the receiver's word is awaited."""
    answered: bool = False
    order: Message | None = None
    """An SO or SI that has not been answered yet."""
    planned: list[Carried] = field(default_factory=list)
    whole: bool = False
    called: int = 0
    closed: bool = False
    accepted: list[Carried] = field(default_factory=list)
    """The pieces of all its orders."""
    due_at: float = -math.inf
    """When the receiver, at its own pace, will have dealt with the pieces called so far."""


class Plant(NamedTuple):
    """What a function can see."""

    record: Record
    equipment: Equipment
    exchange: Exchange
    undock_requested: Callable[[], bool]
    seconds_since: Callable[[str], float]
    """Since the last byte of a command left."""
    note_call: Callable[[int], None]
    """So many more pieces have been called for."""


# Section 3.1.2. Step 5 moves the piece, and step 10 turns to the next.
CAROUSEL_CYCLE = {
    1: ("lower the ejector", "ejector", "lowered"),
    2: ("release the sear", "sear", "released"),
    3: ("retract the nose support", "nose_support", "retracted"),
    4: ("release the rim latch", "rim_latch", "released"),
    6: ("activate the rim latch", "rim_latch", "active"),
    7: ("activate the sear", "sear", "active"),
    8: ("activate the nose support", "nose_support", "active"),
    9: ("raise the ejector", "ejector", "raised"),
}
TABLE_TO_ARM = State("bring the lift table to the arm", (Move("lift_table", "arm"),))
CLOSE_DOOR = State("close the door", (Move("door", "closed"),))
OPEN_LATCHES = State("open the latches", (Move("latches", "open"),))


def unstow(plant: Plant) -> States:
    yield State("open the clam shell", (Move("clam_shell", "open"),))


def stow(plant: Plant) -> States:
    yield from put_away(plant)
    yield CLOSE_DOOR
    yield State("close the clam shell", (Move("clam_shell", "closed"),))


def dock(plant: Plant) -> States:
    yield from _unless_done(plant, State("close the latches", (Move("latches", "closed"),)))
    yield from _unless_done(plant, State("open the door", (Move("door", "open"),)))
    plant.exchange.listening = True
    answer = Until("TH from the receiver", lambda: plant.exchange.answered, GREETING_REPEAT_S)
    yield State("greet the receiver", say="FH", until=answer)


def inventory(plant: Plant) -> States:
    yield from put_away(plant)
    for index in range(CELLS_EACH):
        turn = tuple(Move(device(carousel, "index"), str(index)) for carousel in range(CAROUSELS))
        yield State(f"show cell {index + 1} of each carousel", turn)


def transfer(plant: Plant) -> States:
    yield from _take_orders(plant, "transfer", _deliver)


def download(plant: Plant) -> States:
    yield from _take_orders(plant, "download", _take_in)


def undock(plant: Plant) -> States:
    yield from put_away(plant)
    exchange = plant.exchange
    exchange.listening, exchange.answered = True, plant.undock_requested()
    if exchange.answered:
        yield State("agree to undock", say="UD")
    else:
        answer = Until("UD from the receiver", lambda: exchange.answered, UNDOCK_REPEAT_S)
        yield State("ask to undock", say="UR", until=answer)
    yield CLOSE_DOOR
    yield State("let the receiver close its door", delay_s=LATCH_DELAY_S)
    # A UD that had to be repeated starts the receiver's time again.
    while (since := plant.seconds_since("UD")) < LATCH_DELAY_S:
        yield State("let the receiver close its door", delay_s=LATCH_DELAY_S - since + 0.01)
    yield OPEN_LATCHES


def breakaway(plant: Plant) -> States:
    if what := plant.record.in_transit.get("port"):
        yield State("clear the port", (Carry(what, "port", "conveyors"),), urgent=True)
    yield State("let go", OPEN_LATCHES.work + CLOSE_DOOR.work, urgent=True)
    yield from put_away(plant)


def put_away(plant: Plant) -> States:
    """Close any cell that a stop left open, and return each piece in transit to its cell."""
    record = plant.record
    for carousel in range(CAROUSELS):
        if any(record.devices[device(carousel, part)] != at for part, at in CELL_GEAR.items()):
            yield from _steps(carousel, 6, 7, 8, 9)
    while place := next((place for place in PLACES if place in record.in_transit), None):
        what = record.in_transit[place]
        if place == "port":
            yield State("draw the piece in", (Carry(what, "port", "conveyors"),))
        elif place == "conveyors":
            yield from _unless_done(plant, TABLE_TO_ARM)
            yield State("convey the piece to the lift table", (Carry(what, place, "lift_table"),))
        else:
            yield from _cycle(plant, Carry(what, "lift_table", "cell"), _next_to_stow(plant, what))


def _next_to_stow(plant: Plant, what: Carried) -> Carried | None:
    planned = plant.exchange.planned
    following = planned[planned.index(what) + 1 :] if what in planned else []
    others = [other for other in plant.record.in_transit.values() if other != what]
    return next(iter(others + following), None)


def _take_orders(plant: Plant, direction: Direction, fill: Callable[[Plant], States]) -> States:
    exchange = plant.exchange
    yield from put_away(plant)
    exchange.listening = True
    yield State("report ready", say="CR")
    while True:
        word = Until(
            "an order from the receiver",
            lambda: exchange.order or exchange.closed,
            due_at=exchange.due_at,
        )
        yield State("wait for an order", until=word)
        order, exchange.order = exchange.order, None
        if order is None:
            return
        pieces = protocol.unpack_pieces(order.data) or []
        exchange.planned = plant.record.plan(direction, pieces) or []
        exchange.whole, exchange.called = order.command == "SO", 0
        if not exchange.planned:
            yield State("void the order", say="SV")
            continue
        exchange.accepted += exchange.planned
        yield State("accept the order", say=protocol.ACCEPTS[direction])
        yield from fill(plant)
        if exchange.whole:
            yield State("report the order complete", say="CC")
            return


def _deliver(plant: Plant) -> States:
    """One piece waits on the conveyors and the next on the lift table, so GO finds both ready."""
    exchange, held = plant.exchange, plant.record.in_transit
    to_fetch = list(exchange.planned)
    for number, what in enumerate(exchange.planned, 1):

        def is_called(number: int = number) -> bool:
            return exchange.called >= number

        while not ("conveyors" in held and is_called()):
            if "lift_table" in held and "conveyors" not in held:
                yield from _unless_done(plant, TABLE_TO_ARM)
                yield State(
                    "convey the piece to the port", (Carry(what, "lift_table", "conveyors"),)
                )
            elif to_fetch and "lift_table" not in held:
                fetch = Carry(to_fetch.pop(0), "cell", "lift_table")
                yield from _cycle(plant, fetch, next(iter(to_fetch), None))
            else:
                call = Until("the receiver's call", is_called, due_at=exchange.due_at)
                yield State("wait for a call", until=call)
        yield State("drive the piece into the port", (Carry(what, "conveyors", "port"),))
        yield State("hand the piece over", (Carry(what, "port", "receiver"),))


def _take_in(plant: Plant) -> States:
    offered = Until("a piece from the receiver", lambda: plant.equipment.piece_offered)
    for what in plant.exchange.planned:
        yield from _unless_done(plant, TABLE_TO_ARM)
        plant.note_call(1)
        call = protocol.call_for([what.piece])
        yield State("call for the piece", (Carry(what, "receiver", "port"),), call, offered)
        yield from put_away(plant)


def _cycle(plant: Plant, carry: Carry, following: Carried | None) -> States:
    carousel, ejecting = carry.what.cell // CELLS_EACH, carry.source == "cell"
    yield from _unless_done(plant, State("line up the cell", alignment(carry.what.cell)))
    yield from _steps(carousel, 1, 2, 3)
    if ejecting:
        yield from _steps(carousel, 4)
    yield State("5: eject the piece" if ejecting else "5: draw the piece into its cell", (carry,))
    yield from _steps(carousel, 6, 7, 8, 9)
    turn = alignment(following.cell)[:1] if following else ()
    yield State("10: index to the next piece", turn + TABLE_TO_ARM.work)


def _steps(carousel: int, *numbers: int) -> States:
    for number in numbers:
        words, part, position = CAROUSEL_CYCLE[number]
        yield State(f"{number}: {words}", (Move(device(carousel, part), position),))


def _unless_done(plant: Plant, state: State) -> States:
    devices = plant.record.devices
    if any(isinstance(move, Move) and devices[move.device] != move.position for move in state.work):
        yield state


FUNCTIONS: dict[str, Callable[[Plant], States]] = {
    function.__name__: function
    for function in (unstow, dock, inventory, transfer, download, breakaway, undock, stow, put_away)
}
