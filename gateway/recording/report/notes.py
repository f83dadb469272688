"""What the recorder noted of a vehicle: its fence, and which commands move it."""

from collections.abc import Mapping
from typing import Literal

import msgspec


class Zone(msgspec.Struct):
    keep: Literal["in", "out"]
    rings: list[list[tuple[float, float]]]


class Guard(msgspec.Struct):
    """An interlock's description, of which only a fence has `zones`."""

    frame: Literal["metres", "degrees"] = "metres"
    zones: list[Zone] = []
    pose_from: str = ""


class _Facts(msgspec.Struct):
    t: float
    interlocks: dict[str, msgspec.Raw]
    moves: list[str]


class Note(msgspec.Struct):
    fences: list[Guard]
    moves: list[str]


def read_note(metadata: Mapping[str, str]) -> Note | None:
    try:
        facts = msgspec.json.decode(metadata.get("facts", ""), type=_Facts)
    except (msgspec.DecodeError, RecursionError):
        return None
    guards = map(_read_guard, facts.interlocks.values())
    return Note([each for each in guards if each and each.zones], facts.moves)


def _read_guard(described: msgspec.Raw) -> Guard | None:
    try:
        return msgspec.json.decode(described, type=Guard)
    except msgspec.DecodeError:  # A user's interlock may mean something else by these names.
        return None
