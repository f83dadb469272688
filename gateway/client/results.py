"""What the gateway's replies hold."""

from typing import Any

from msgspec import Struct, field

from gateway.errors import Cancelled, Failed, TimedOut

_ENDINGS = {"failed": Failed, "timed_out": TimedOut, "cancelled": Cancelled}


class VehicleInfo(Struct):
    name: str
    type: str
    link: str
    estop: bool
    holder: str | None
    pid: int | None
    link_reason: str = ""
    last_stop: str | None = None
    motion: str | None = None
    """`idle`, `commanded`, `stopping`, `stopped` or `stop_sent`. None from an older gateway."""
    latch: str | None = None
    """The id of the latched e-stop, for `reset`."""
    alarms: list[dict[str, Any]] = field(default_factory=list)


class Status(Struct):
    """A command, as it stood when the reply was made."""

    vehicle: str
    command: str | None
    """Its id; None for a dry run."""
    status: str
    final: bool = True
    progress: float | None = None
    detail: str = ""
    result: Any = None
    args: dict[str, Any] | None = None
    """As applied after any clamping. Only the first reply has them."""
    clamped: list[dict[str, str]] = []
    """The `interlock` and `reason` of each clamp. Only the first reply has them."""

    def raise_if_unsuccessful(self) -> None:
        if self.status in _ENDINGS:
            raise _ENDINGS[self.status](self.detail or self.status)


class StopReport(Struct):
    written: bool
    detail: str = ""
    declined: bool = False
    """The vehicle has no stop to send, as a receiver that is only listened to has none."""
    latch_saved: bool | None = None
    """For an e-stop: whether it will survive a restart."""
    motion: str | None = None
    """`stopped` once the vehicle has shown it. `written` says only that the bytes left."""
    latch: str | None = None
