"""The telegrams between the high and the low level. The report defines none, so all are ours.

A frame is `EB 90`, the version, the type, the payload's length, the payload and the CRC-32 of all
that, big-endian. Positions and speeds are in millionths of a degree or a metre.
"""

import struct
import zlib
from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple

from gateway.sdk import Packets

from .machine import BOOM, UNITS, WORK_UNITS, Configuration, UnitName

BAUD = 921_600
SYNC, VERSION = b"\xeb\x90", 1
PERIOD_S = 0.02
"""Between set points."""
SILENCE_S = 0.1
"""The low level carries a set point on for at most this long, then halts by itself."""
OUTPUTS = 16
MICRO, PER_MILLE = 1e6, 1e3


class Kind(IntEnum):
    SET_POINT = 0x01
    HALT = 0x02
    STOP = 0x03
    REQUEST = 0x04
    STATUS = 0x81
    SENSORS = 0x82
    REPLY = 0x84


class Mode(IntEnum):
    PARKED = 0
    FOLLOWING = 1
    HALTING = 2
    BRAKING = 3

    @property
    def powered(self) -> bool:
        """The servos are on and the brakes lifted."""
        return self in (Mode.FOLLOWING, Mode.HALTING)


class Fault(IntEnum):
    NONE = 0
    RANGE_LIMIT = 1
    SPEED_LIMIT = 2
    FOLLOWING_ERROR = 3
    FORCE_LIMIT = 4
    SERVO_WARNING = 5
    SERVO_NOT_READY = 6
    SILENT_HIGH_LEVEL = 7
    WATCHDOG = 8
    BAD_SET_POINT = 9


class Verb(IntEnum):
    CLEAR_FAULT = 1
    OUTPUT = 2
    DOCK = 3
    READ_LOOP = 4
    WRITE_LOOP = 5
    SAMPLE_TIME = 6


class Verdict(IntEnum):
    DONE = 0
    NOT_PARKED = 1
    BAD_VALUE = 2
    FAULT_PERSISTS = 3


class SetPoint(NamedTuple):
    """Where the joints should be, and where on the path ahead they end if nothing follows."""

    position: Configuration
    velocity: Configuration
    rest: Configuration


class Demand(NamedTuple):
    """A set point in a run, which lasts from lifting the brakes to closing them."""

    run: int
    time_ms: int
    unit: UnitName
    point: SetPoint


class Status(NamedTuple):
    """Sent at each sample while anything moves, so that these are also the trace."""

    time_ms: int
    run: int
    mode: Mode
    fault: Fault
    fault_axis: int
    """From 1; 0 for a fault of no one axis."""
    unit: UnitName
    sample_ms: int
    outputs: int
    ready: int
    warning: int
    range_switch: int
    set_point: Configuration
    position: Configuration
    velocity: Configuration
    effort: Configuration
    force: Configuration


class Readings(NamedTuple):
    """Section 7.2.2."""

    ranges_m: tuple[float, ...]
    tilts_deg: tuple[float, ...]
    accelerations_m_s2: tuple[float, ...]


class Loop(NamedTuple):
    """One axis's loop and limits. The gains turn errors into an acceleration."""

    kp: float
    ki: float
    kd: float
    feed_forward: float
    following_error: float
    force_low: float
    force_high: float


class Request(NamedTuple):
    """Doing one twice is the same as doing it once, so it can be repeated until answered."""

    number: int
    verb: Verb
    subject: int = 0
    values: tuple[float, ...] = ()


class Reply(NamedTuple):
    number: int
    verdict: Verdict
    values: tuple[float, ...] = ()


class Telegrams(Packets):
    sync, header_length, gap = SYNC, 5, 0.05

    def length(self, header: bytes) -> int | None:
        return 5 + header[4] + 4 if header[2] == VERSION else None

    def valid(self, frame: bytes) -> bool:
        return zlib.crc32(frame[:-4]) == int.from_bytes(frame[-4:])


_DEMAND = struct.Struct(">HIB")
_STATUS = struct.Struct(">IHBBBBBHHHH")


def _frame(kind: Kind, payload: bytes = b"") -> bytes:
    body = SYNC + bytes((VERSION, kind, len(payload))) + payload
    return body + zlib.crc32(body).to_bytes(4)


HALT, STOP = _frame(Kind.HALT), _frame(Kind.STOP)


def milliseconds(seconds: float) -> int:
    return round(seconds * 1000) % 2**32


def encode(message: Demand | Status | Readings | Request | Reply) -> bytes:
    match message:
        case Demand(run, time_ms, unit, point):
            head = _DEMAND.pack(run, time_ms, UNITS.index(unit))
            return _frame(Kind.SET_POINT, head + _pack("i", MICRO, point))
        case Status():
            head = _STATUS.pack(*message[:5], UNITS.index(message.unit), *message[6:11])
            axes = _pack("i", MICRO, message[11:14]) + _pack("h", PER_MILLE, message[14:])
            return _frame(Kind.STATUS, head + axes)
        case Readings():
            return _frame(Kind.SENSORS, _pack("h", PER_MILLE, message))
        case Request(number, verb, subject, values):
            payload = struct.pack(f">BBB{len(values)}f", number, verb, subject, *values)
            return _frame(Kind.REQUEST, payload)
        case Reply(number, verdict, values):
            return _frame(Kind.REPLY, struct.pack(f">BB{len(values)}f", number, verdict, *values))


def decode(frame: bytes) -> Demand | Status | Readings | Request | Reply | Kind:
    """HALT and STOP, which have no payload, come back as their kind."""
    kind, payload = Kind(frame[3]), frame[5:-4]
    if kind is Kind.SET_POINT:
        run, time_ms, code = _DEMAND.unpack_from(payload)
        rows = _unpack("i", MICRO, payload[_DEMAND.size :], [_axis_count(code)] * 3)
        return Demand(run, time_ms, UNITS[code], SetPoint(*rows))
    if kind is Kind.STATUS:
        time_ms, run, mode, fault, axis, code, *flags = _STATUS.unpack_from(payload)
        count = _axis_count(code)
        split = _STATUS.size + 12 * count
        rows = _unpack("i", MICRO, payload[_STATUS.size : split], [count] * 3)
        rows += _unpack("h", PER_MILLE, payload[split:], [count] * 2)
        if axis > count:
            raise ValueError(f"there is no axis {axis}")
        return Status._make(
            (time_ms, run, Mode(mode), Fault(fault), axis, UNITS[code], *flags, *rows)
        )
    if kind is Kind.SENSORS:
        return Readings(*_unpack("h", PER_MILLE, payload, [16, 3, 6]))
    if kind is Kind.REQUEST:
        return Request(payload[0], Verb(payload[1]), payload[2], _floats(payload[3:]))
    if kind is Kind.REPLY:
        return Reply(payload[0], Verdict(payload[1]), _floats(payload[2:]))
    return kind


def _axis_count(unit_code: int) -> int:
    return len(BOOM) + len(WORK_UNITS[UNITS[unit_code]].axes)


def _pack(code: str, scale: float, rows: Iterable[Sequence[float]]) -> bytes:
    values = [round(value * scale) for row in rows for value in row]
    return struct.pack(f">{len(values)}{code}", *values)


def _unpack(code: str, scale: float, data: bytes, lengths: list[int]) -> list[tuple[float, ...]]:
    values = [value / scale for value in struct.unpack(f">{sum(lengths)}{code}", data)]
    rows = []
    for length in lengths:
        rows.append(tuple(values[:length]))
        del values[:length]
    return rows


def _floats(data: bytes) -> tuple[float, ...]:
    return struct.unpack(f">{len(data) // 4}f", data)
