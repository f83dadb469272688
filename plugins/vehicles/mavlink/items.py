"""Missions and fences as MISSION_ITEM_INT has them, from files and back."""

import math
from collections.abc import Sequence

from gateway.sdk import BadArgs, FenceShape, MissionItem, PlanError, read_mission

from .messages import Fields
from .protocol import DEGREES_E7

WAYPOINT, JUMP = 16, 177  # MAV_CMD
PLACED = {WAYPOINT, 17, 18, 19, 21, 22, 31, 82, 179, 189, 195, 201, *range(5000, 5005), 5100}
"""Commands whose x and y are a latitude and a longitude."""
POLYGON_IN, POLYGON_OUT = 5001, 5002
GLOBAL_FRAMES = (0, 3, 5, 6, 10, 11)
MAX_CORNERS = 255
_PARAMETERS = ("param1", "param2", "param3", "param4")


def mission_items(text: str) -> list[Fields]:
    """Item 0 is the home, which the autopilot replaces with its own. Raises `BadArgs`."""
    try:
        mission = read_mission(text)
    except PlanError as error:
        advice = "; to send a file, write text=@FILE" if len(text.splitlines()) < 2 else ""
        raise BadArgs(f"text: {error}{advice}") from None
    if not mission.items:
        raise BadArgs("text: the file has no mission items")
    lat, lon, altitude = mission.home or (0, 0, 0)
    home = MissionItem(WAYPOINT, 0, 0, 0, 0, 0, lat, lon, altitude, True, "the home")
    return [_item(seq, item) for seq, item in enumerate([home, *mission.items])]


def fence_items(shapes: Sequence[FenceShape]) -> list[Fields]:
    corners = [
        MissionItem(
            POLYGON_IN if shape.inclusion else POLYGON_OUT,
            0, len(shape.points), 0, 0, 0, lat, lon, 0, False, shape.where,
        )
        for shape in shapes
        for lat, lon in shape.points
    ]  # fmt: skip
    return [_item(seq, item) for seq, item in enumerate(corners)]


def difference(sent: Sequence[Fields], found: Sequence[Fields], first: int) -> str:
    """How what was read back differs, from item `first`. ArduPilot keeps only some parameters."""
    if len(sent[first:]) != len(found[first:]):
        return f"it has {len(found[first:])} items, not {len(sent[first:])}"
    for ours, theirs in zip(sent[first:], found[first:], strict=True):
        fields = ["command", *(("x", "y") if ours["command"] in PLACED else ())]
        fields += ["param1"] if ours["command"] in (JUMP, POLYGON_IN, POLYGON_OUT) else []
        deeper = ours["command"] == WAYPOINT and abs((ours["z"] or 0) - (theirs["z"] or 0)) > 0.02
        if deeper or any(ours[field] != theirs[field] for field in fields):
            return f"item {ours['seq']} is not as it was sent"
    return ""


def as_waypoints(items: Sequence[Fields]) -> str:
    lines = ["QGC WPL 110"]
    for item in items:
        scale = DEGREES_E7 if item["command"] in PLACED else 1
        numbers = [
            *(item[name] for name in _PARAMETERS),
            item["x"] / scale,
            item["y"] / scale,
            item["z"],
        ]
        columns = [item["seq"], int(item["seq"] == 0), item["frame"], item["command"]]
        columns += ["nan" if each is None else f"{each:.7f}" for each in numbers]
        lines.append("\t".join(map(str, [*columns, item["autocontinue"]])))
    return "\n".join(lines) + "\n"


def _item(seq: int, item: MissionItem) -> Fields:
    x, y = (0.0 if math.isnan(each) else each for each in (item.lat, item.lon))
    if item.command in PLACED:
        if item.frame not in GLOBAL_FRAMES and (x or y):
            raise BadArgs(f"text: item {seq} ({item.where}) has frame {item.frame}, not degrees")
        if abs(x) > 90 or abs(y) > 180:
            raise BadArgs(
                f"text: item {seq} ({item.where}) is at {x:g}, {y:g}; "
                "write latitude, then longitude, in degrees"
            )
        x, y = x * DEGREES_E7, y * DEGREES_E7
    if round(max(abs(x), abs(y))) >= 2**31:
        raise BadArgs(f"text: item {seq} ({item.where}) has a parameter that is too large")
    # ArduPilot refuses NaN in all but a few places, and reads 0 as unset.
    values = (0.0 if math.isnan(each) else each for each in (*item[2:6], item.alt))
    return {
        "seq": seq, "frame": item.frame, "command": item.command,
        "autocontinue": int(item.autocontinue), "x": round(x), "y": round(y),
        **dict(zip((*_PARAMETERS, "z"), values, strict=True)),
    }  # fmt: skip
