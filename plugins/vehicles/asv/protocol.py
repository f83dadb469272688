"""The exchange of appendix G, byte for byte: little-endian 32-bit floats and 16-bit integers."""

import math
import struct
from typing import NamedTuple

import numpy as np

from .machine import Floats, axes_of, pose_of

GREETING = bytes([2, 1, 0])
SYNC = 0xAA
GUIDED = ord("1")
"""The operating mode in which feet and requests follow, and guidance gives orders."""
STATUS = bytes([ord("A"), SYNC])

_HEAD = struct.Struct("<19fBB")  # Rotation, position, two velocities, time, mode, sync.
_FEET_AND_REQUESTS = struct.Struct("<" + "3fh" * 6 + "6f")
_ORDER = struct.Struct("<18f" + "h7f" * 6)
HEAD_BYTES = _HEAD.size
STATE_BYTES = _HEAD.size + _FEET_AND_REQUESTS.size
ANSWER_BYTES = len(STATUS) + _ORDER.size
LARGEST_NUMBER = 1e6
"""No length in feet is greater. Beyond it a 32-bit float could not place a foot."""


class Body(NamedTuple):
    pose: Floats
    linear_ft_s: Floats
    """Along the body's axes."""
    angular_rad_s: Floats
    """Roll, pitch and yaw rates."""


class State(NamedTuple):
    """From the control computer. Outside the guided mode it has no feet and no requests."""

    body: Body
    time_s: float
    mode: int
    feet_ft: Floats
    """In body coordinates."""
    supporting: tuple[bool, ...] = ()
    requests: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """The cockpit's forward, side and turn speeds."""


class Transfer(NamedTuple):
    """What one leg is to do. All zero while it is to stay on the ground."""

    begin: bool = False
    contact_time_s: float = 0.0
    lift_ft: float = 0.0
    place_ft: tuple[float, ...] = (0.0, 0.0, 0.0)
    """The foothold, in body coordinates at the moment when the foot starts down."""
    contact_min_ft: float = 0.0
    contact_max_ft: float = 0.0
    """The listing sets both to the height from which the foot comes down."""


class Order(NamedTuple):
    """From guidance."""

    body: Body
    transfers: tuple[Transfer, ...] = (Transfer(),) * 6


def encode_state(state: State) -> bytes:
    head = _HEAD.pack(*_body_numbers(state.body), state.time_s, state.mode, SYNC)
    if state.mode != GUIDED:
        return head
    feet = zip(state.feet_ft.tolist(), state.supporting, strict=True)
    numbers = [number for foot, down in feet for number in (*foot, 0 if down else 1)]
    forward, side, turn = state.requests
    return head + _FEET_AND_REQUESTS.pack(*numbers, forward, side, 0, 0, 0, turn)


def decode_state(frame: bytes) -> State:
    *numbers, time_s, mode, _ = _HEAD.unpack_from(frame)
    if not 0 <= time_s < math.inf:
        raise ValueError(f"the vehicle's time is {time_s}")
    body = _body(numbers)
    if mode != GUIDED:
        return State(body, time_s, mode, np.empty((0, 3)))
    rest = require_sane(_FEET_AND_REQUESTS.unpack(frame[HEAD_BYTES:]))
    feet = rest[:24].reshape(6, 4)
    supporting = tuple((feet[:, 3] == 0).tolist())
    return State(body, time_s, mode, feet[:, :3], supporting, (rest[24], rest[25], rest[29]))


def state_length(head: bytes) -> int | None:
    """The length of the state that begins with these `HEAD_BYTES`, or None if none does.

    A state has no marker at its start and no checksum. It is known by the sync byte, a
    printable mode, and nine numbers that form a rotation.
    """
    mode, sync = head[-2:]
    if sync != SYNC or not 0x20 <= mode < 0x7F or not _is_rotation(head):
        return None
    return STATE_BYTES if mode == GUIDED else HEAD_BYTES


def encode_answer(order: Order) -> bytes:
    legs = [
        number
        for begin, time_s, lift, place, low, high in order.transfers
        for number in (begin, time_s, lift, *place, low, high)
    ]
    return STATUS + _ORDER.pack(*_body_numbers(order.body), *legs)


def is_answer(frame: bytes) -> bool:
    return frame.startswith(STATUS) and _is_rotation(frame[len(STATUS) :])


def answer_numbers(frame: bytes) -> Floats:
    return np.array(_ORDER.unpack(frame[len(STATUS) :]))


def decode_answer(frame: bytes) -> Order:
    numbers = answer_numbers(frame).tolist()
    legs = (numbers[start : start + 8] for start in range(18, len(numbers), 8))
    transfers = (Transfer(bool(n[0]), n[1], n[2], tuple(n[3:6]), n[6], n[7]) for n in legs)
    return Order(_body(numbers[:18]), tuple(transfers))


def require_sane(numbers: object) -> Floats:
    array = np.array(numbers, dtype=np.float64)
    if not (np.abs(array) <= LARGEST_NUMBER).all():  # Written so that NaN fails.
        raise ValueError("a number is NaN, infinite or absurdly large")
    return array


def _is_rotation(data: bytes) -> bool:
    a, b, c, d, e, f, g, h, i = struct.unpack_from("<9f", data)
    errors = (
        *(a * a + b * b + c * c - 1, d * d + e * e + f * f - 1, a * d + b * e + c * f),
        *(b * f - c * e - g, c * d - a * f - h, a * e - b * d - i),
    )
    return all(abs(error) < 0.01 for error in errors)


def _body_numbers(body: Body) -> list[float]:
    parts = axes_of(body.pose).ravel(), body.pose[:3], body.linear_ft_s, body.angular_rad_s
    numbers: list[float] = np.concatenate(parts).tolist()
    return numbers


def _body(numbers: list[float]) -> Body:
    array = require_sane(numbers)
    return Body(pose_of(array[:9].reshape(3, 3), array[9:12]), array[12:15], array[15:18])
