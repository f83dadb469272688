"""The file in which the trail and the cursor outlast a restart, and whether to believe it."""

import hashlib
import math
from typing import Annotated, Literal

import msgspec
import numpy as np
from msgspec import Meta, Struct

from .contact import Contact
from .itinerary import Mark
from .kinematics import Knots
from .language import split_lines
from .machine import BOOM, Configuration, Machine, UnitName
from .planning import Shift, Texts
from .protocol import Status
from .routes import Stretch, seconds_along
from .track import Track
from .trail import MAX_KNOTS, MAX_STRETCHES

FILE = "boom.state"
PARKED_SLACK_S = 0.01
PATH_SLACK_S = 0.05
STICK_SLACK_S = 0.35
"""Of travel at full speed: how far from the file's trail the boom may rest, and be believed."""
LONGEST_EDGE_S = 1.0


class Bookmark(Struct, frozen=True):
    name: str
    digest: str
    """Of the texts from which it was planned."""
    mark: Mark
    shift: Shift
    override: Annotated[float, Meta(ge=0.01, le=1)]
    acceleration: Annotated[float, Meta(ge=0.1, le=1)]
    back_to: Annotated[int, Meta(ge=0)] | None = None


class Memory(Struct, frozen=True):
    version: Literal[1]
    unit: UnitName
    run: int
    """The low level's count of runs, which shows a motion even if it ended where it began."""
    motion: Literal["parked", "path", "stick"]
    at: Configuration
    stretches: Annotated[list[bytes], Meta(max_length=MAX_STRETCHES)]
    """Each one's knots, row by row, as little-endian 64-bit floats."""
    contact: Contact | None
    bookmark: Bookmark | None
    docking: UnitName | None
    """What a program had just asked for."""


def digest(texts: Texts) -> str:
    return hashlib.sha256(msgspec.json.encode(list(map(split_lines, texts)))).hexdigest()


def pack(stretches: list[Knots]) -> list[bytes]:
    return [knots.astype("<f8").tobytes() for knots in stretches]


def write_memory(memory: Memory) -> str:
    return msgspec.json.encode(memory).decode()


def read_memory(text: str, machine: Machine, status: Status) -> tuple[Memory, list[Knots]]:
    """With its trail. Raises `ValueError`, with the cause, unless it is true of the parked boom."""
    try:
        memory = msgspec.json.decode(text, type=Memory)
    except (msgspec.MsgspecError, RecursionError) as error:
        raise ValueError(f"{FILE} cannot be read ({str(error)[:100]})") from None
    if memory.unit != machine.unit == memory.docking:
        at = memory.at[: len(BOOM)] + (0.0,) * (len(machine.axes) - len(BOOM))
        memory = msgspec.structs.replace(memory, at=at, stretches=[], contact=None)
    elif memory.unit != machine.unit:
        raise ValueError("the work unit has been changed")
    try:
        stretches = _unpack(memory, machine)
    except ValueError:
        raise ValueError(f"{FILE} is damaged") from None
    if not _is_unmoved(memory, stretches, machine, status):
        raise ValueError("the boom has been moved meanwhile")
    return memory, stretches


def _unpack(memory: Memory, machine: Machine) -> list[Knots]:
    count, contact, bookmark = len(machine.axes), memory.contact, memory.bookmark
    stretches = [np.frombuffer(data, "<f8").reshape(-1, count) for data in memory.stretches]
    knots = np.vstack([*stretches, memory.at, np.zeros(count)])
    if len(knots) > MAX_KNOTS + 2 or any(len(each) < 2 for each in stretches):
        raise ValueError
    for axis, low, high in zip(machine.axes, knots.min(axis=0), knots.max(axis=0), strict=True):
        if not (axis.is_possible(low) and axis.is_possible(high)):
            raise ValueError
    if np.diff(seconds_along(knots[:-2], machine)).max(initial=0) > LONGEST_EDGE_S:
        raise ValueError
    if contact and not (
        0 <= contact.axis < count
        and contact.junction >= 0
        and abs(contact.sign) == 1
        and abs(contact.deepest - contact.touch) <= LONGEST_EDGE_S * machine.speeds[contact.axis]
    ):
        raise ValueError
    if bookmark and not (
        min(bookmark.mark[:2]) >= 0
        and abs(bookmark.mark.going) <= 1
        and math.hypot(*bookmark.mark.correction) <= 1
    ):
        raise ValueError
    return stretches


def _is_unmoved(memory: Memory, stretches: list[Knots], machine: Machine, status: Status) -> bool:
    joints = status.set_point
    rows = zip(joints, status.position, machine.tolerances, strict=True)
    if any(abs(wanted - at) > tolerance for wanted, at, tolerance in rows):
        return False
    if memory.motion == "parked":
        # A low level that has been switched off and on has forgotten its count.
        same_run = status.run in (memory.run, 0)
        return same_run and machine.seconds_apart(joints, memory.at) <= PARKED_SLACK_S
    slack = PATH_SLACK_S if memory.motion == "path" else STICK_SLACK_S
    if status.run != memory.run:  # Its first set point may never have arrived.
        unopened = (status.run + 1) % 2**16 == memory.run
        return unopened and machine.seconds_apart(joints, memory.at) <= PARKED_SLACK_S
    places = [memory.at]
    for knots in stretches[-3:]:
        track = Track([Stretch(knots)], machine)
        places.append(track.at(track.nearest(joints, track.length)[0]))
    return min(machine.seconds_apart(joints, place) for place in places) <= slack
