"""Zones that are not where they were meant to be, each with the slip that would explain it."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import shapely

from gateway.sdk import LocalFrame

from .area import Point
from .placed import Placed, length

_NEAR_M = 5_000.0
"""A fence this near the origin is believed, whatever a slip would make of it."""
_SITE_M = 50_000.0
_FAR_M = 100_000.0
_SITE_DEG = 0.25
_MOST_SITES = 10


class _Slip(NamedTuple):
    swap: bool
    first: int
    second: int
    words: str

    def undo(self, point: Point) -> Point:
        first, second = reversed(point) if self.swap else point
        return first * self.first, second * self.second

    def redo(self, point: Point) -> Point:
        first, second = point[0] * self.first, point[1] * self.second
        return (second, first) if self.swap else (first, second)


_SLIPS = (
    _Slip(True, 1, 1, "{0} and {1} swapped"),
    _Slip(False, 1, -1, "the wrong sign on its {1}"),
    _Slip(False, -1, 1, "the wrong sign on its {0}"),
    _Slip(False, -1, -1, "the wrong sign on both {0} and {1}"),
    *(
        _Slip(True, *signs, "{0} and {1} swapped, and a wrong sign")
        for signs in ((1, -1), (-1, 1), (-1, -1))
    ),
)
_DEGREES, _METRES = ("latitude", "longitude"), ("north", "east")


def misplaced_in_metres(zones: Sequence[Placed], origin: Point | None) -> Iterator[str]:
    wrong = [zone for zone in zones if _looks_like_degrees(zone, origin)]
    for zone in wrong:
        yield (
            f"{zone.name}: is only {length(zone.span)} across, at "
            f"[{zone.middle[0]:.6g}, {zone.middle[1]:.6g}], so it is probably in degrees; give "
            "metres north and east of the origin, or put the degrees in a `file`"
        )
    for zone, fault in _void(zones, wrong, _METRES, lambda point: point):
        yield f"{zone.name}: {fault}"


def misplaced_in_degrees(
    zones: Sequence[Placed], frame: LocalFrame, origin: Point | None
) -> Iterator[str]:
    wrong = [zone for zone in zones if _looks_like_metres(zone, origin)]
    for zone in wrong:
        yield (
            f"{zone.name} is {zone.span:g} degrees across, so it is probably in metres; a file "
            "holds degrees, and metres belong in `polygon` or `keep_out`"
        )
    for site, fault in _stray_sites(_sites([zone for zone in zones if zone not in wrong]), origin):
        wrong += site
        yield f"{_called(site)} {fault}"
    for zone, fault in _void(zones, wrong, _DEGREES, lambda point: frame.to_metres(*point)):
        yield f"{zone.name} {fault}"


def _looks_like_degrees(zone: Placed, origin: Point | None) -> bool:
    """Read as metres, a site in degrees is a speck, many metres from the origin."""
    away = math.hypot(*zone.middle)
    if away < 2 or zone.span >= 0.5:  # Within an arm's reach, or big enough to mean it.
        return False
    if origin:
        readings = [zone.middle, *(slip.undo(zone.middle) for slip in _SLIPS)]
        if any(math.dist(each, origin) <= zone.span + 0.05 for each in readings):
            return True
    if zone.keep == "in":
        return away > 50 * zone.span
    # A keep-out may be a thin post, but nobody types its place to a tenth of a millimetre.
    fine = any(round(value, 3) != value for corner in zone.rings[0] for value in corner)
    return zone.span < 0.02 or (fine and away > 200 * zone.span)


def _looks_like_metres(zone: Placed, origin: Point | None) -> bool:
    """Read as degrees, a site in metres is the size of a country, and lies about 0, 0."""
    if zone.span >= 0.1 and zone.as_written.distance(shapely.Point(0, 0)) <= 3 * zone.span:
        return True
    coarse = all(round(value, 1) == value for corner in zone.rings[0] for value in corner)
    if not (origin and coarse and zone.span >= 1):
        return False
    return zone.distance(origin) > _FAR_M and not _slip_towards([zone], origin, _SITE_M)


def _sites(zones: Sequence[Placed]) -> list[list[Placed]]:
    """Zones that lie together, and so are right or wrong together."""
    boxes = [zone.as_written.envelope.buffer(_SITE_DEG, join_style="mitre") for zone in zones]
    regions = shapely.STRtree(shapely.get_parts(shapely.union_all(boxes)))
    sites: dict[int, list[Placed]] = {}
    for zone in zones:
        sites.setdefault(int(regions.nearest(shapely.Point(zone.middle))), []).append(zone)
    return list(sites.values())


def _stray_sites(
    sites: list[list[Placed]], origin: Point | None
) -> Iterator[tuple[list[Placed], str]]:
    if origin:
        sites.sort(key=lambda site: _distance(site, origin))
    else:
        sites.sort(key=lambda site: (min(zone.keep for zone in site), -len(site)))
    believed: list[Placed] = []
    for site in sites:
        fault = _from_origin(site, origin, nearest=not believed) if origin else None
        fault = fault or _from_others(site, believed[:_MOST_SITES], certain=origin is not None)
        if fault:
            yield site, fault
        else:
            believed.append(site[0])


def _from_origin(site: list[Placed], origin: Point, *, nearest: bool) -> str | None:
    distance = _distance(site, origin)
    where = f"is {length(distance)} from the vehicle's origin"
    if slip := _slip_towards(site, origin, _NEAR_M if nearest else _SITE_M):
        return f"{where}; it, or else the origin, probably has {slip}"
    if nearest and distance > _FAR_M:
        return f"{where}; the file may be another site's, or the origin wrong"
    return None


def _from_others(site: list[Placed], others: list[Placed], *, certain: bool) -> str | None:
    for other in others:
        if slip := _slip_towards(site, other.middle, _SITE_M):
            distance = length(_distance(site, other.middle))
            which = "it" if certain else "one of the two"
            return f"is {distance} from {other.name}; {which} probably has {slip}"
    return None


def _slip_towards(site: list[Placed], point: Point, beyond: float) -> str | None:
    """The slip without which a site that is `beyond` a point would be beside it."""
    distance = _distance(site, point)
    if distance <= beyond:
        return None
    # Moving the one point is cheaper than moving every corner back.
    moved = [(slip.redo(point), slip) for slip in _SLIPS]
    left, slip = min(
        ((_distance(site, at), slip) for at, slip in moved if abs(at[0]) <= 90),
        key=lambda each: each[0],
    )
    return slip.words.format(*_DEGREES) if left <= min(distance / 10, _SITE_M) else None


def _void(
    zones: Sequence[Placed],
    wrong: Sequence[Placed],
    axes: tuple[str, str],
    to_metres: Callable[[Point], Point],
) -> Iterator[tuple[Placed, str]]:
    """Keep-outs that forbid nothing. Those that a `wrong` zone accounts for are left out."""
    inside = [shapely.Polygon(zone.shape.exterior) for zone in zones if zone.keep == "in"]
    if not inside or any(zone.keep == "in" for zone in wrong):
        return
    keep_in, named = shapely.union_all(inside), set(wrong)
    shapely.prepare(keep_in)
    for zone in zones:
        if zone.keep == "in" or zone in named or keep_in.intersects(zone.shape):
            continue
        cause = "check its place and its units, or delete it"
        for slip in _SLIPS:
            if shapely.intersects_xy(keep_in, *to_metres(slip.undo(zone.middle))):
                cause = f"it probably has {slip.words.format(*axes)}"
                break
        yield zone, f"is a keep-out that touches no keep-in, so it forbids nothing; {cause}"


def _distance(site: Sequence[Placed], point: Point) -> float:
    return min(zone.distance(point) for zone in site)


def _called(site: Sequence[Placed]) -> str:
    return site[0].name + (f", with {len(site) - 1:,} more beside it," if len(site) > 1 else "")
