"""What a driver declares of its vehicle's motion, so that interlocks can guard effects."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gateway.errors import Refused


class CourseUnknown(Refused):
    """From `Driver.path`, with the reason. The user can permit the command all the same."""


@dataclass(frozen=True)
class Handling:
    """How the vehicle answers under its present settings. Times are its own seconds."""

    top_speed: float | None = None
    """Metres a second at full `drive`, with a `gain` of 1."""
    gain: float = 1.0
    """How many times faster a setting, such as a high gear, now makes each `drive`."""
    dead_effort: float = 0.0
    """A `drive` up to this moves nothing."""
    turn_radius: float = 0.0
    """Metres at full lock. With 0 it turns on the spot."""
    lag: float = 0.0
    """How long it runs on after a new setpoint or a stop."""
    overshoot: float = 0.0
    """The share by which it can exceed a `velocity`."""
    keeps_setpoint: float | None = None
    """How long it obeys the last setpoint once nothing more arrives. None is unknown."""
    cruise_speed: float | None = None
    """The speed of an action that gives no `speed`. Set it only if every `speed` is honoured."""
    arrival_braking: float | None = None
    """The hardest, in m/s², that a `goto` brakes for its goal. None is at once."""
    wander: float = 0.0
    """Metres that it may circle while it keeps station, as a boat does."""
    surfaces: bool = False
    """It dives, cannot rise above a `down` of 0, and levels off at an action's depth by itself."""


class Spot(NamedTuple):
    """A disc, in the frame of the vehicle's `pose`."""

    north: float
    east: float
    radius: float = 0.0


Swath = Sequence[Spot]
"""The ground inside a string drawn tight around these discs."""
