"""What a new worker is told of the time before it."""

from msgspec import Struct

from gateway.control.alarms import Alarm
from gateway.control.states import State


class Orders(Struct):
    estop: str | None
    """The reason for the latched e-stop."""
    motion: State
    alarms: list[Alarm]
    observable: bool
    """Its pose has shown its motion before, so silence is a fade and not a one-way link."""
