"""Where each piece is, as `shapes` for a front end to draw.

It is a diagram and no scale plan: the carousels, which are stacked, lie side by side, and the
way out runs north of them.
"""

import math

from gateway.sdk import Shape, Shapes

from .memory import CAROUSELS, CELLS_EACH, LEVELS, Place, Record
from .protocol import PIECE_CODES

Point = tuple[float, float]

RADIUS, PITCH = 0.6, 1.6
PLACES: dict[Place, Point] = {
    "lift_table": (1.7, -PITCH),
    "conveyors": (1.7, 0.0),
    "port": (1.7, PITCH),
}


def _around(centre: Point, radius: float) -> list[Point]:
    """A point for each cell, clockwise from the north."""
    turns = (math.tau * cell / CELLS_EACH for cell in range(CELLS_EACH))
    north, east = centre
    return [
        (round(north + radius * math.cos(turn), 2), round(east + radius * math.sin(turn), 2))
        for turn in turns
    ]


def _box(north: float, east: float) -> list[Point]:
    """Its label is in the middle, so the piece lies below that."""
    corners = (0.6, -0.7), (0.6, 0.7), (-0.15, 0.7), (-0.15, -0.7)
    return [(round(north + up, 2), round(east + right, 2)) for up, right in corners]


_CENTRES = [
    (0.6 - PITCH * (each // LEVELS), PITCH * (each % LEVELS - 1)) for each in range(CAROUSELS)
]
CELLS = [point for centre in _CENTRES for point in _around(centre, RADIUS)]
_EQUIPMENT = [
    *(Shape("polygon", _around(at, RADIUS), str(number)) for number, at in enumerate(_CENTRES, 1)),
    *(Shape("polygon", _box(*at), place) for place, at in PLACES.items()),
]


def draw(record: Record) -> Shapes:
    """A layer for the equipment, and one for each kind of piece."""
    placed = [*zip(record.cells, CELLS, strict=True)]
    placed += [(carried.piece, PLACES[place]) for place, carried in record.in_transit.items()]
    layers: dict[str, list[Shape]] = {
        piece: [Shape("point", [at]) for held, at in placed if held == piece]
        for piece in PIECE_CODES
    }
    return Shapes({"equipment": _EQUIPMENT, **layers})
