"""How far inside the polygon of supporting feet the centre of mass lies."""

import math
from collections.abc import Iterable, Sequence

Point = Sequence[float]


def stability_margin_ft(feet: Iterable[Point], centres: Iterable[Point]) -> float:
    """The least margin of any of these centres; negative outside, -inf without a polygon.

    Plain Python, since with six points it is several times quicker than numpy or shapely.
    """
    points = sorted((foot[0], foot[1]) for foot in feet)
    hull = _half_hull(points) + _half_hull(points[::-1])
    if len(hull) < 3:
        return -math.inf
    edges = []
    for (ax, ay), (bx, by) in zip(hull, hull[1:] + hull[:1], strict=True):
        length = math.hypot(bx - ax, by - ay)
        edges.append((ax, ay, (bx - ax) / length, (by - ay) / length))
    return min(dx * (c[1] - y) - dy * (c[0] - x) for c in centres for x, y, dx, dy in edges)


def _half_hull(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    chain: list[tuple[float, float]] = []
    for x, y in points:
        while len(chain) >= 2:
            (ax, ay), (bx, by) = chain[-2:]
            if (bx - ax) * (y - ay) > (by - ay) * (x - ax):
                break
            chain.pop()
        chain.append((x, y))
    return chain[:-1]
