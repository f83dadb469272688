"""What the switches of a switchbox ask for, as the arguments of a vehicle's commands."""

from collections.abc import Mapping
from typing import Any

from gateway.sdk import Args

from . import protocol
from .commands import Arm, Articulators, Camera, Fibre, Graphics, Light, SpeedRange, Tool, Video

Asked = dict[str, dict[str, Any]]
SETPOINTS: dict[str, type[Args]] = {
    "arm": Arm,
    "articulators": Articulators,
    "camera": Camera,
    "fibre": Fibre,
}
_ACTIONS: dict[str, type[Args]] = {
    "speed_range": SpeedRange,
    "light": Light,
    "video": Video,
    "graphics": Graphics,
    "tool": Tool,
}


def andros_commands(commands: Mapping[str, Any]) -> set[str]:
    """Those of `describe` that mean what the Andros's do. An autopilot's `arm` does not."""
    return {
        name
        for kind, shapes in (("setpoint", SETPOINTS), ("action", _ACTIONS))
        for name, shape in shapes.items()
        if name in commands
        and commands[name]["kind"] == kind
        and set(commands[name]["args"].get("properties", ())) == set(shape.__struct_fields__)
    }


def setpoints(packet: protocol.Packet) -> Asked:
    """Only those that are not at rest. Opposed switches cancel."""
    asked = {}
    for name, shape in SETPOINTS.items():
        effort = packet.arm_speed / 255 if shape is Arm else 1.0
        args = {axis: packet.direction(axis) * effort for axis in shape.__struct_fields__}
        if any(args.values()):
            asked[name] = args
    return asked


def settings(packet: protocol.Packet) -> Asked:
    def first_closed(prefix: str, choices: Any, otherwise: Any) -> Any:
        return next((each for each in choices if f"{prefix}_{each}" in packet.switches), otherwise)

    video = {
        "main": first_closed("main", (2, 3, 4), 1),
        "inset": first_closed("inset", (1, 2, 3, 4), 0),
    }
    return {
        "speed_range": {"range": first_closed("speed", ("low", "high"), "medium")},
        "light": {"level": packet.light / 255},
        "video": video,
        "graphics": {"position": ("centre", "up", "down")[packet.direction("graphics")]},
    }
