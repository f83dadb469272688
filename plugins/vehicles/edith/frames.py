"""The tool points and frames that the operator defines (appendices A.3 and A.4).

A command names the ones that it wants. None is ever "selected", so none can be left on by mistake.
"""

import cmath
import math
from typing import TypeVar

from gateway.sdk import Refused, suggest, wrap_degrees

from .kinematics import FLANGE, Place, Tool
from .language import read_frames
from .routes import Target

WORLD = Place(0.0, 0.0, 0.0)
_Defined = TypeVar("_Defined", Tool, Place)


def tool_named(text: str, name: str | None) -> Tool:
    return FLANGE if name is None else _named(text, name, Tool, "tool")


def frame_named(text: str, name: str | None) -> Place:
    return WORLD if name is None else _named(text, name, Place, "frame")


def turn_of(frame: Place) -> complex:
    return cmath.rect(1, math.radians(frame.heading))


def to_world(frame: Place, north: float, east: float, heading: float | None) -> Target:
    at = complex(frame.north, frame.east) + complex(north, east) * turn_of(frame)
    return Target(at.real, at.imag, None if heading is None else heading + frame.heading)


def from_world(frame: Place, place: Place) -> Place:
    at = complex(place.north - frame.north, place.east - frame.east) / turn_of(frame)
    return Place(at.real, at.imag, wrap_degrees(place.heading - frame.heading))


def _named(text: str, name: str, kind: type[_Defined], word: str) -> _Defined:
    known = {key: d.value for key, d in read_frames(text).items() if isinstance(d.value, kind)}
    if name not in known:
        raise Refused(f"there is no {word} {name[:40]!r}; {suggest(name, known)}")
    return known[name]
