"""All that a link knows of the vehicle that it serves."""

from typing import Protocol

from gateway.control.line import LinePort
from gateway.sdk.clock import Clock


class Line(Protocol):
    @property
    def port(self) -> LinePort | None:
        """None once the line has given the port up."""

    def opened(self, port: LinePort | None) -> None: ...
    def closed(self, reason: str) -> None: ...
    def received(self, data: bytes) -> None: ...
    def overheard(self, data: bytes) -> None: ...
    def input_ended(self) -> None: ...


class NearEnd(Protocol):
    """The gateway's end of a link."""

    name: str
    real_time: Clock
    clock: Clock
    """The driver's, which a simulation or a replay can run faster."""

    @property
    def line(self) -> Line: ...
    def trip(self, reason: str) -> None: ...
