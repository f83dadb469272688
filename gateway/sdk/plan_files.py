"""Missions and fences from ground stations: QGroundControl's `.plan`, and `.waypoints`.

The mission and the fence are read apart, so that a fault in one does not refuse the other.
"""

import json
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from gateway.text import printable

_WAYPOINT, _JUMP = 16, 177
_RETURN_POINT, _POLYGON_IN, _POLYGON_OUT, _CIRCLE_IN, _CIRCLE_OUT = range(5000, 5005)
_RALLY_POINT = 5100
_NOT_MISSION = (_RETURN_POINT, _POLYGON_IN, _POLYGON_OUT, _CIRCLE_IN, _CIRCLE_OUT, _RALLY_POINT)
_GLOBAL_FRAMES = (0, 3, 5, 6, 10, 11)
_COLUMNS = "index, current, frame, command, 4 parameters, latitude, longitude, altitude, continue"
_MOST_ITEMS = 65_535  # MAVLink counts them in 16 bits.


class PlanError(ValueError):
    """The text cannot be used. The message names the line or the item."""


class MissionItem(NamedTuple):
    """As in MAVLink. NaN is a parameter left unset; `lat` and `lon` are plain degrees."""

    command: int
    frame: int
    param1: float
    param2: float
    param3: float
    param4: float
    lat: float
    lon: float
    alt: float
    autocontinue: bool
    where: str
    """For messages: "line 3" or "item 2"."""


class Mission(NamedTuple):
    home: tuple[float, float, float] | None
    """Latitude, longitude and altitude, if the file has them."""
    items: list[MissionItem]
    """Without the home. A `DO_JUMP` counts them from 1, as ArduPilot does."""


class FenceShape(NamedTuple):
    """A polygon, or with a `radius` in metres, a circle about its one point."""

    where: str
    inclusion: bool
    points: list[tuple[float, float]]
    radius: float | None = None


def read_mission(text: str) -> Mission:
    """The mission of either kind of file. It has no items if the file holds only a fence."""
    if not _is_json(text):
        return _listed_mission(text)
    mission = _member(_plan(text), "mission", dict, "the plan", {})
    numbered: list[tuple[Any, MissionItem]] = []
    for entry in _member(mission, "items", list, "the mission", []):
        for each in _simple_items(entry, f"item {len(numbered) + 1}"):
            item = _planned_item(each, f"item {len(numbered) + 1}")
            numbered.append((each.get("doJumpId"), item))
    home = None
    if position := _member(mission, "plannedHomePosition", list, "the mission", []):
        altitude = _number(position[2], "the home") if len(position) > 2 else 0.0
        home = (*_position(position, "the home"), altitude)
    return Mission(home, _with_jumps_resolved(numbered))


def read_fence(text: str) -> list[FenceShape]:
    """The fence of either kind of file. To ArduPilot, a vehicle must be in every inclusion."""
    if _is_json(text):
        return list(_planned_fence(_member(_plan(text), "geoFence", dict, "the plan", {})))
    return list(_listed_fence([item for _, item in _lines(text)[1]]))


def _is_json(text: str) -> bool:
    return text.lstrip("\ufeff \t\r\n").startswith("{")


def _lines(text: str) -> tuple[str, list[tuple[int, MissionItem]]]:
    """The format's version, and each item with its index."""
    lines = (
        (f"line {number}", words)
        for number, line in enumerate(text.lstrip("\ufeff").splitlines(), 1)
        if (words := line.partition("#")[0].split())
    )
    where, header = next(lines, ("line 1", []))
    if " ".join(header).upper() not in ("QGC WPL 110", "QGC WPL 120"):
        raise PlanError(f"{where} should be 'QGC WPL 110', or the start of a QGroundControl .plan")
    rows: list[tuple[int, MissionItem]] = []
    for where, words in lines:
        if len(words) != 12:
            raise PlanError(f"{where} has {len(words)} columns, and needs 12: {_COLUMNS}")
        if len(rows) > _MOST_ITEMS:
            raise PlanError(f"{where} is past the {_MOST_ITEMS:,} items that MAVLink can count")
        index, _, frame, command, *values, go_on = (_typed(word, where) for word in words)
        item = _item(command, frame, values, go_on != 0, where)
        rows.append((_whole(index, "index", _MOST_ITEMS, where), item))
    return header[2], rows


def _typed(word: str, where: str) -> float:
    try:
        # White space divides the columns, so a comma can only be a decimal one.
        return _number(float(word.replace(",", ".")), where)
    except ValueError:
        raise PlanError(f"{where} has {_shown(word)} where a number is needed") from None


def _listed_mission(text: str) -> Mission:
    version, rows = _lines(text)
    home = None
    # Mission Planner writes command 0 there when it has no home.
    if version == "110" and rows and rows[0][0] == 0 and rows[0][1].command in (0, _WAYPOINT):
        _, first = rows.pop(0)
        if first.lat or first.lon:
            home = (*_position([first.lat, first.lon], first.where), first.alt)
    rows = [row for row in rows if row[1].command not in _NOT_MISSION]
    return Mission(home, _with_jumps_resolved(rows))


def _listed_fence(items: list[MissionItem]) -> Iterator[FenceShape]:
    at = 0
    while at < len(items):
        first, count = items[at], 1
        if first.command in (_POLYGON_IN, _POLYGON_OUT):
            count = _whole(first.param1, "number of corners", _MOST_ITEMS, first.where)
            corners = items[at : at + count]
            alike = sum((each.command, each.param1) == (first.command, count) for each in corners)
            if count < 3 or alike < count:
                raise PlanError(
                    f"{first.where} starts a polygon of {count} corners, and has {alike}; each "
                    "corner's first parameter is the number of corners, which is at least 3"
                )
            points = [_fence_point(each) for each in corners]
            yield FenceShape(f"the polygon at {first.where}", first.command == _POLYGON_IN, points)
        elif first.command in (_CIRCLE_IN, _CIRCLE_OUT):
            where = f"the circle at {first.where}"
            radius = _radius(first.param1, where)
            yield FenceShape(where, first.command == _CIRCLE_IN, [_fence_point(first)], radius)
        at += count


def _fence_point(item: MissionItem) -> tuple[float, float]:
    if item.frame not in _GLOBAL_FRAMES:
        raise PlanError(f"{item.where} has frame {item.frame}, and a fence needs degrees (frame 0)")
    return _position([item.lat, item.lon], item.where)


def _plan(text: str) -> dict[str, Any]:
    try:
        plan: dict[str, Any] = json.loads(text.lstrip("\ufeff"))
    except (ValueError, RecursionError) as error:
        raise PlanError(f"the plan is not valid JSON: {error}") from None
    if (kind := plan.get("fileType")) != "Plan":
        raise PlanError(f"its fileType is {_shown(kind)}; save it from QGroundControl as a .plan")
    return plan


def _simple_items(entry: Any, where: str) -> list[Any]:
    if _member(entry, "type", str, where) != "ComplexItem":
        return [entry]
    # Surveys and corridor scans store what they expand to. Other patterns store only settings.
    transects = _member(entry, "TransectStyleComplexItem", dict, where, {})
    if items := _member(transects, "Items", list, where, []):
        return list(items)
    raise PlanError(
        f"{where} is a {_shown(entry.get('complexItemType'))} pattern whose waypoints are not "
        "stored in the file; replace it with plain waypoints"
    )


def _planned_item(entry: Any, where: str) -> MissionItem:
    # Older plans keep the last three parameters apart.
    values = _member(entry, "params", list, where) + _member(entry, "coordinate", list, where, [])
    if len(values) != 7:
        raise PlanError(f"{where} has {len(values)} params, and needs 7")
    return _item(
        _number(entry.get("command"), where),
        _number(entry.get("frame"), where),
        [_number(each, where) for each in values],
        _member(entry, "autoContinue", bool, where, True),
        where,
    )


def _planned_fence(fence: dict[str, Any]) -> Iterator[FenceShape]:
    if (version := fence.get("version", 1)) not in (1, 2):
        raise PlanError(f"its geoFence has version {_shown(version)}; only 1 and 2 are known")
    if corners := _member(fence, "polygon", list, "the geoFence", []):  # Version 1 has just one.
        yield FenceShape("the polygon", True, [_position(each, "the polygon") for each in corners])
    for count, entry in enumerate(_member(fence, "polygons", list, "the geoFence", []), 1):
        where = f"polygon {count}"
        points = [_position(each, where) for each in _member(entry, "polygon", list, where)]
        yield FenceShape(where, _member(entry, "inclusion", bool, where), points)
    for count, entry in enumerate(_member(fence, "circles", list, "the geoFence", []), 1):
        where = f"circle {count}"
        circle = _member(entry, "circle", dict, where)
        centre = _position(circle.get("center"), where)
        radius = _radius(_number(circle.get("radius"), where), where)
        yield FenceShape(where, _member(entry, "inclusion", bool, where), [centre], radius)


def _item(
    command: float, frame: float, values: list[float], go_on: bool, where: str
) -> MissionItem:
    first, second, third, fourth, lat, lon, alt = values
    kind = _whole(command, "command", 65_535, where), _whole(frame, "frame", 255, where)
    return MissionItem(*kind, first, second, third, fourth, lat, lon, alt, go_on, where)


def _with_jumps_resolved(labelled: list[tuple[Any, MissionItem]]) -> list[MissionItem]:
    """A file's jump names its target's label, which after an edit is not the target's place."""
    if len(labelled) > _MOST_ITEMS:
        raise PlanError(
            f"the mission has more than the {_MOST_ITEMS:,} items that MAVLink can count"
        )
    places: dict[float, list[int]] = {}
    for place, (label, _) in enumerate(labelled, 1):
        if isinstance(label, int | float):
            places.setdefault(label, []).append(place)
    items = []
    for _, item in labelled:
        if item.command == _JUMP:
            targets = places.get(item.param1, [])
            if len(targets) != 1:
                raise PlanError(
                    f"{item.where} jumps to number {item.param1:g}, "
                    f"which {len(targets) or 'no'} items of the mission have"
                )
            item = item._replace(param1=float(targets[0]))
        items.append(item)
    return items


def _member(node: Any, key: str, kind: type, where: str, default: Any = None) -> Any:
    value = node.get(key, default) if isinstance(node, dict) else None
    if not isinstance(value, kind):
        raise PlanError(f"{where} has no valid '{key}'; save the plan again from QGroundControl")
    return value


def _number(value: Any, where: str) -> float:
    if value is None:  # JSON has no NaN.
        return math.nan
    if type(value) not in (int, float) or abs(value) > 3.4e38:  # MAVLink's floats have 32 bits.
        raise PlanError(f"{where} has {_shown(value)} where a number is needed")
    return float(value)


def _whole(value: float, name: str, most: int, where: str) -> int:
    if not (0 <= value <= most and value.is_integer()):
        raise PlanError(f"{where} has {value:g} as its {name}; give a whole number up to {most}")
    return int(value)


def _radius(value: float, where: str) -> float:
    if not value > 0:
        raise PlanError(f"{where} has a radius of {value:g}; give it in metres, above zero")
    return value


def _position(value: Any, where: str) -> tuple[float, float]:
    if isinstance(value, list) and len(value) >= 2:
        lat, lon = _number(value[0], where), _number(value[1], where)
        if abs(lat) <= 90 and abs(lon) <= 180:
            return lat, lon
    raise PlanError(
        f"{where} has the position {_shown(value)}; write latitude, then longitude, in degrees"
    )


def _shown(value: object) -> str:
    return printable(f"{value!r:.60}")
