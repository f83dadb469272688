"""A session on a vehicle's link, as one input: which scene it is, and what happens when."""

from typing import NamedTuple

FRAME, NOISE, ORDER = KINDS = range(3)
_BETWEEN_STEPS = b"\xf7\xf3\xf5"


class Step(NamedTuple):
    kind: int
    after_ms: int
    content: bytes
    """A frame without its checksums, bytes as they are, or the number of an order."""


def pack(scene, steps):
    packed = (bytes([kind]) + after_ms.to_bytes(2) + content for kind, after_ms, content in steps)
    return _BETWEEN_STEPS.join([bytes([scene]), *packed])


def unpack(data):
    head, *steps = data.split(_BETWEEN_STEPS)
    return sum(head[:1]), [
        Step(step[0] % len(KINDS), int.from_bytes(step[1:3]), step[3:]) for step in steps if step
    ]
