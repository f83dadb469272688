"""Mission files in the shapes that Mission Planner and QGroundControl write."""

import json

from gateway.sdk import LocalFrame

ORIGIN = (-35.363261, 149.16523)
SQUARE = [(15, 0), (15, 15), (0, 15), (0, 3)]
HOME = {"command": 20}


def jump(to, times):
    return {"command": 177, "params": [to, times]}


def row(item, origin):
    """An item is north and east, with perhaps a depth; or a map of a command and its parameters."""
    if isinstance(item, dict):
        return item["command"], [*item.get("params", ()), *[0] * 7][:7]
    return 16, [0, 0, 0, 0, *LocalFrame(*origin).to_degrees(*item[:2]), -sum(item[2:])]


def waypoints(items, origin=ORIGIN):
    lines = ["QGC WPL 110", f"0\t1\t0\t16\t0\t0\t0\t0\t{origin[0]}\t{origin[1]}\t0\t1"]
    for seq, (command, numbers) in enumerate((row(item, origin) for item in items), 1):
        lines.append("\t".join(map(str, [seq, 0, 3, command, *numbers, 1])))
    return "\r\n".join(lines) + "\r\n"


def plan(items, origin=ORIGIN):
    entries = [
        {"type": "SimpleItem", "command": command, "frame": 3, "doJumpId": seq,
         "autoContinue": True, "params": [*numbers[:3], None, *numbers[4:]]}
        for seq, (command, numbers) in enumerate((row(item, origin) for item in items), 1)
    ]  # fmt: skip
    mission = {"items": entries, "plannedHomePosition": [*origin, 0], "version": 2}
    return json.dumps({"fileType": "Plan", "version": 1, "mission": mission})


def at_speed(speed):
    return {"command": 178, "params": [1, speed, -1]}
