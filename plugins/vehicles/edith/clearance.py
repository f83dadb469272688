"""Keeping the boom off itself and off the configured walls. The report has no such check.

Seen from above, each link is a strip of `link_width` with round ends, and so is the way from the
flange to a tool point. Walls are upright and of any height.
"""

import itertools

import numpy as np
from numpy.typing import NDArray

from gateway.sdk import Refused

from .kinematics import FLANGE, Kinematics, Knots, Tool

SAMPLE_M = 0.02
"""No part moves further between two samples, so the narrowest link cannot jump over a wall."""
SPARE_M = 0.01
"""A jog keeps this much more room, and a way back may use it: no way in is a trap."""
PARTS = ("link Z1", "link Z2", "link Z3", "link Z4", "the tool")
_APART = [(one, other) for one in range(5) for other in range(one + 2, 5)]
_CHUNK = 2000

_Points = NDArray[np.complex128]


class Clearance:
    def __init__(self, kinematics: Kinematics) -> None:
        self._kinematics, options = kinematics, kinematics.options
        pieces = [
            (number, complex(*start), complex(*end))
            for number, wall in enumerate(options.walls, 1)
            for start, end in itertools.pairwise(wall)
        ]
        self._wall_ends = np.array([piece[1:] for piece in pieces], complex).reshape(-1, 2)
        self._names = [(PARTS[other], f"its own {PARTS[one]}") for one, other in _APART]
        self._names += [(part, f"wall {piece[0]}") for part in PARTS for piece in pieces]
        self._needed = np.full(len(self._names), options.link_width / 2)
        self._needed[: len(_APART)] = options.link_width

    def cost(self, knots: Knots, tool: Tool = FLANGE) -> int:
        """How many distances `require` would work out."""
        strides = _strides(self._kinematics.outlines(knots, tool))
        return int(strides.sum() + 1) * len(self._names)

    def glance(self, knots: Knots, tool: Tool, cost: int, spare: float = 0.0) -> None:
        """As `require`, at only as many knots as the cost allows. It can miss a collision."""
        count = min(len(knots), max(2, cost // len(self._names)))
        rows = np.linspace(0, len(knots) - 1, count).round().astype(int)
        self._judge(self._kinematics.outlines(knots[rows], tool), spare)

    def require(self, knots: Knots, tool: Tool = FLANGE, spare: float = 0.0) -> None:
        """Raises `Refused`. What is too near at the start may stay so or draw away."""
        outlines = self._kinematics.outlines(knots, tool)
        samples = np.concatenate(([0], np.cumsum(_strides(outlines))))
        if samples[-1] >= len(knots):
            every = np.arange(samples[-1] + 1)
            knots = np.column_stack([np.interp(every, samples, joint) for joint in knots.T])
            outlines = self._kinematics.outlines(knots, tool)
        self._judge(outlines, spare)

    def _judge(self, outlines: _Points, spare: float) -> None:
        best = np.full(len(self._names), -np.inf)
        for first in range(0, len(outlines), _CHUNK):
            gaps = self._gaps(outlines[first : first + _CHUNK])
            widest = np.maximum(np.maximum.accumulate(gaps), best)
            hits = np.argwhere(gaps < np.minimum(widest, self._needed + spare) - 1e-6)
            if len(hits):
                part, obstacle = self._names[hits[0][1]]
                flange = outlines[first + hits[0][0], 4]
                raise Refused(
                    f"collision: {part} would meet {obstacle}, with the flange at north "
                    f"{flange.real:.2f}, east {flange.imag:.2f}"
                )
            best = widest[-1]

    def _gaps(self, outlines: _Points) -> Knots:
        one, other = np.array(_APART).T
        gaps = _between(*(outlines[:, at] for at in (one, one + 1, other, other + 1)))
        if not len(self._wall_ends):
            return gaps
        to_walls = _between(outlines[:, :-1, None], outlines[:, 1:, None], *self._wall_ends.T)
        return np.hstack((gaps, to_walls.reshape(len(outlines), -1)))


def _strides(outlines: _Points) -> NDArray[np.int_]:
    moved = np.abs(np.diff(outlines, axis=0)).max(axis=1, initial=0)
    strides: NDArray[np.int_] = np.maximum(np.ceil(moved / SAMPLE_M), 1).astype(int)
    return strides


def _between(a: _Points, b: _Points, c: _Points, d: _Points) -> Knots:
    """The distance from ab to cd. If they cross, minus the depth of the shallowest end."""
    gaps, sides = zip(
        _from_line(a, c, d), _from_line(b, c, d), _from_line(c, a, b), _from_line(d, a, b),
        strict=True,
    )  # fmt: skip
    nearest = np.minimum(np.minimum(gaps[0], gaps[1]), np.minimum(gaps[2], gaps[3]))
    # Not zero, or rounding would make the links of a straight boom cross each other.
    crossing = np.maximum(sides[0] * sides[1], sides[2] * sides[3]) < -1e-16
    return np.where(crossing, -nearest, nearest)


def _from_line(point: _Points, start: _Points, end: _Points) -> tuple[Knots, Knots]:
    """The distance, and a number whose sign is the side."""
    edge, offset = end - start, point - start
    turned = offset * edge.conj()
    share = (turned.real / np.maximum(np.abs(edge) ** 2, 1e-12)).clip(0, 1)
    return np.abs(offset - share * edge), turned.imag
