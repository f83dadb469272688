"""Taking a contact out of the trail, so that the way back does not press on it again."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from . import protocol
from .kinematics import Knots
from .machine import Machine
from .protocol import Status
from .trace import Sample

LIGHT_TOUCH = 1 / 3
"""Of the force that stopped the boom."""
NOISE = 0.002
DEEPEST_S = 0.3
"""Of travel at full speed: the most by which the trail is moved."""


class Contact(NamedTuple):
    axis: int
    sign: float
    """Of the direction that presses."""
    touch: float
    """The joint's position where the force was still light."""
    deepest: float = 0.0
    """And where it came to rest."""
    junction: int = 0
    """How many stretches of the trail led up to it."""

    def depth(self, positions: Knots | float) -> Knots:
        return np.asarray((positions - self.touch) * self.sign)


def find_contact(status: Status, samples: Sequence[Sample], machine: Machine) -> Contact:
    """From the status that reports a force limit, and the trace up to it."""
    axis = status.fault_axis - 1
    force, here = status.force[axis], status.position[axis]
    sign, depth = math.copysign(1, force), DEEPEST_S * machine.speeds[axis]
    back = 1
    while back <= len(samples):
        earlier = protocol.decode(samples[-back][0])
        assert isinstance(earlier, Status)
        if earlier.force[axis] * sign < LIGHT_TOUCH * abs(force):
            depth = min(depth, max(0.0, (here - earlier.position[axis]) * sign))
            break
        back += 1 + back // 4  # A creeping joint leaves thousands of samples.
    return Contact(axis, sign, here - sign * depth)


def eased_off(stretches: Sequence[Knots], contact: Contact) -> list[Knots]:
    """The stretches, with the joint held to the light touch on each side of the contact.

    If the boom still presses, the last ends where it is, so the way back begins by letting go.
    """
    eased, axis, end = [knots.copy() for knots in stretches], contact.axis, stretches[-1][-1]
    before = [knots[::-1] for knots in eased[: contact.junction][::-1]]
    for side in (before, eased[contact.junction :]):
        least = math.inf
        for knots in side:
            depths = contact.depth(knots[:, axis])
            # Where the trail led deeper on its way here, it cannot have been pressing.
            floor = np.minimum(np.minimum.accumulate(depths), least)
            free = np.flatnonzero((depths < 0) | ((depths > floor + NOISE) & (side is before)))
            knots[: free[0] if len(free) else None, axis] = contact.touch
            if len(free):
                break
            least = floor[-1]
    if eased[-1][-1, axis] != end[axis]:
        eased[-1] = np.vstack((eased[-1], end))
    return eased
