"""The arguments of the Andros's own commands."""

from typing import Annotated, Literal

from gateway.sdk import Args, Switch, unit


class Arm(Args):
    """The joints share one speed, which is that of the slowest joint asked to move."""

    shoulder: Annotated[float, unit("", -1, 1, "positive is clockwise")] = 0.0
    torso: Annotated[float, unit("", -1, 1, "positive is right")] = 0.0
    elbow: Annotated[float, unit("", -1, 1, "positive is clockwise")] = 0.0
    wrist: Annotated[float, unit("", -1, 1, "positive is clockwise")] = 0.0
    extend: Annotated[float, unit("", -1, 1, "positive is right")] = 0.0
    roll: Annotated[float, unit("", -1, 1, "positive is clockwise")] = 0.0
    gripper: Annotated[float, unit("", -1, 1, "positive opens")] = 0.0


class Articulators(Args):
    """Positive is up."""

    front: Switch = 0.0
    rear: Switch = 0.0


class Camera(Args):
    """Positive is right for pan, and up for the rest."""

    pan: Switch = 0.0
    tilt: Switch = 0.0
    zoom: Switch = 0.0
    focus: Switch = 0.0
    iris: Switch = 0.0
    mast: Switch = 0.0


class Fibre(Args):
    """Positive unwinds; negative takes up."""

    reel: Switch = 0.0


class SpeedRange(Args):
    range: Literal["low", "medium", "high"]


class Light(Args):
    level: Annotated[float, unit("of full", 0, 1)]


class Video(Args):
    main: Annotated[int, unit("", 1, 4, "the camera for the main picture")] = 1
    inset: Annotated[int, unit("", 0, 4, "the camera for the inset; 0 for none")] = 0


class Graphics(Args):
    position: Literal["up", "centre", "down"]


class Tool(Args):
    seconds: Annotated[float, unit("s", 0.1, 10)] = 1.0
