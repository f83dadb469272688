"""This project's own packets, which share the link with the exchange of appendix G.

They stand in for the scanner's and the valves' separate lines, and they put the plan to stop on
board, where it outlives the gateway. The layouts are in docs/vehicles/asv.md.
"""

import struct
import zlib
from typing import NamedTuple

import numpy as np

from .machine import SCAN_SIZE, Floats
from .plan import Plan, Step
from .protocol import require_sane

MARKER = b"\xa5ASV"  # As a float it is 6e13, so no state begins with it.
VERSION = 1
VALVE_MODES = ("intact", "dump", "dump_with_block")
MAX_PAYLOAD_BYTES = 4096

_HEADER = struct.Struct("<4sBcH")
_CHECK = struct.Struct("<I")
_SEAL = struct.Struct("<III?6B")
_SCAN = struct.Struct(f"<I?12f{SCAN_SIZE**2}s")
_PLAN = struct.Struct("<IIH18f")
_POINT = struct.Struct("<9f")
_STEP = struct.Struct("<BI4f")
HEADER_BYTES = _HEADER.size


class Seal(NamedTuple):
    """Sent just ahead of each state, with what appendix G has no room for."""

    state_crc: int
    tick: int
    plan_id: int
    """The last plan that the vehicle took up."""
    walking: bool
    """That plan has not reached its end."""
    valves: tuple[str, ...]


class Scan(NamedTuple):
    tick: int
    recalled: bool
    """Taken earlier, and sent again for a guidance computer that has just connected."""
    first: Floats
    last: Floats
    """The body's poses at the first and the last line."""
    ranges: bytes


class Offer(NamedTuple):
    """A plan, to be taken up at its first tick if the vehicle is then following `parent_id`."""

    parent_id: int
    plan: Plan


class Halt(NamedTuple):
    """Drop the plan on offer, and run the present one to its end."""


class Valve(NamedTuple):
    leg: int
    mode: str


Packet = Seal | Scan | Offer | Halt | Valve


def encode(packet: Packet) -> bytes:
    match packet:
        case Seal():
            kind, payload = b"T", _SEAL.pack(*packet[:4], *map(VALVE_MODES.index, packet.valves))
        case Scan(tick, recalled, first, last, ranges):
            kind, payload = b"S", _SCAN.pack(tick, recalled, *first, *last, ranges)
        case Offer():
            kind, payload = b"P", _encode_offer(packet)
        case Valve(leg, mode):
            kind, payload = b"V", bytes([leg, VALVE_MODES.index(mode)])
        case Halt():
            kind, payload = b"H", b""
    data = _HEADER.pack(MARKER, VERSION, kind, len(payload)) + payload
    return data + _CHECK.pack(zlib.crc32(data))


def decode(frame: bytes) -> Packet:
    kind, payload = _HEADER.unpack_from(frame)[2], frame[HEADER_BYTES : -_CHECK.size]
    match kind:
        case b"T":
            crc, tick, plan_id, walking, *valves = _SEAL.unpack(payload)
            return Seal(crc, tick, plan_id, walking, tuple(VALVE_MODES[code] for code in valves))
        case b"S":
            tick, recalled, *numbers, ranges = _SCAN.unpack(payload)
            first, last = require_sane(numbers).reshape(2, 6)
            return Scan(tick, recalled, first, last, ranges)
        case b"P":
            return _decode_offer(payload)
        case b"V":
            leg, code = payload
            return Valve(leg, VALVE_MODES[code])
        case b"H":
            return Halt()
    raise ValueError(f"no packet is of kind {kind!r}")


def length(header: bytes) -> int | None:
    _, version, _, size = _HEADER.unpack(header)
    known = version == VERSION and size <= MAX_PAYLOAD_BYTES
    return HEADER_BYTES + size + _CHECK.size if known else None


def intact(frame: bytes) -> bool:
    return zlib.crc32(frame[: -_CHECK.size]) == plan_id(frame)


def plan_id(frame: bytes) -> int:
    """A plan is named by its packet's checksum, so no restart can confuse two plans."""
    return int.from_bytes(frame[-_CHECK.size :], "little")


def _encode_offer(offer: Offer) -> bytes:
    plan = offer.plan
    head = _PLAN.pack(offer.parent_id, plan.start_tick, len(plan.poses), *plan.feet.ravel())
    points = np.hstack([plan.poses, plan.twists]).astype("<f4").tobytes()
    return head + points + b"".join(_STEP.pack(*step[:3], *step.foothold) for step in plan.steps)


def _decode_offer(payload: bytes) -> Offer:
    parent_id, start_tick, count, *feet = _PLAN.unpack_from(payload)
    points = require_sane(np.frombuffer(payload, "<f4", count * 9, _PLAN.size)).reshape(count, 9)
    rows = list(_STEP.iter_unpack(payload[_PLAN.size + count * _POINT.size :]))
    require_sane([row[2:] for row in rows])
    if not count or any(row[0] >= 6 for row in rows):
        raise ValueError("the plan has no points, or a step for a leg that does not exist")
    steps = tuple(Step(leg, tick, lift, tuple(foothold)) for leg, tick, lift, *foothold in rows)
    stance = require_sane(feet).reshape(6, 3)
    return Offer(parent_id, Plan(start_tick, points[:, :6], points[:, 6:], stance, steps))
