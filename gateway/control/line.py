"""A vehicle's link as the rest of the worker sees it: up or down, bytes in, frames out."""

from collections.abc import Callable
from typing import Any, Protocol

from gateway.bus.events import Publisher
from gateway.control.outbox import FIRST, STOP, Frame, Outbox, Port
from gateway.control.receiver import Receiver
from gateway.sdk.clock import Clock, Timer
from gateway.sdk.driver import Driver


class LinePort(Port, Protocol):
    byte_time: float
    """Seconds that one byte takes on the line; 0 where it has no such limit."""

    def close(self) -> None: ...


class LineListener(Protocol):
    def link_changed(self, up: bool, reason: str) -> None: ...
    def frame_written(self, owner: object) -> None: ...
    def input_read(self) -> None: ...


class Line:
    listener: LineListener

    def __init__(self, clock: Clock, driver: Driver, events: Publisher) -> None:
        self._clock, self._driver, self._events = clock, driver, events
        self._outbox: Outbox | None = None
        self._frame_timer: Timer | None = None
        self._heard_until: float | None = None
        self._gathered: list[bytes] | None = None
        self.receiver = Receiver(clock, driver)
        self.port: LinePort | None = None
        self.up = self.listening_only = False
        self.reason = "not opened yet"
        self.frames_sent = 0
        self._changed_at = clock.now

    @property
    def down_for(self) -> float:
        return 0.0 if self.up else self._clock.now - self._changed_at

    @property
    def backlog(self) -> int:
        return len(self._outbox or ())

    def opened(self, port: LinePort | None) -> None:
        """With no port, bytes can be received but none can be sent."""
        self.port, self.listening_only = port, port is None
        if port:
            self._outbox = Outbox(self._clock, port, port.byte_time, self._written, self._lost)
        self.receiver.restart()
        self._driver.on_open()
        if port and self._driver.frame_period:
            self._plan_frame(self._clock.now, self._clock.now)
        if self._driver.silence_timeout is None:
            self._set(True, "the port is open")
        else:
            self._set(False, "the port is open, but the vehicle has not been heard")
        self._clock.settle()

    def closed(self, reason: str) -> None:
        if self._outbox is not None:
            self._outbox.close()
        if self._frame_timer:
            self._frame_timer.cancel()
        if self.port:
            self.port.close()
        self.port = self._outbox = None
        self.listening_only = False
        self._set(False, reason)

    def received(self, data: bytes) -> None:
        self._events.publish("wire/rx", {"bytes": data})
        self.receiver.feed(data)
        self.listener.input_read()

    def input_ended(self) -> None:
        self.receiver.flush()

    def heard(self) -> None:
        timeout = self._driver.silence_timeout
        if timeout is None:
            return
        if self._heard_until is None:
            self._clock.after(timeout, self._check_silence)
        self._heard_until = self._clock.now + timeout
        if not self.up:
            self._clock.soon(self._come_up)

    def write(self, data: bytes, stop: bool) -> None:
        if self._gathered is not None:
            self._gathered.append(data)
        else:
            self.send(data, STOP if stop else self._clock.owner)

    def send(self, data: bytes, owner: object, rank: float | None = None) -> None:
        if data and self._outbox is not None:
            rank = FIRST if owner is STOP else self._clock.now if rank is None else rank
            self._outbox.put(Frame(bytes(data), owner, rank))

    def gather(self, function: Callable[..., Any], *args: object) -> tuple[Any, bytes]:
        """Call it and return what it wrote, so that this is sent whole or not at all."""
        outer, gathered = self._gathered, list[bytes]()
        self._gathered = gathered
        try:
            return function(*args), b"".join(gathered)
        finally:
            self._gathered = outer

    def drop(self, unwanted: Callable[[object], bool]) -> None:
        if self._outbox is not None:
            self._outbox.drop(unwanted)

    def has_waiting(self, owner: object) -> bool:
        return self._outbox is not None and self._outbox.holds(owner)

    def report(self) -> dict[str, Any]:
        return {
            "link": "up" if self.up else "down",
            "reason": self.reason,
            "frames": self.receiver.frames,
            "bad_frames": self.receiver.bad_frames,
            "frames_sent": self.frames_sent,
        }

    def _send_periodic(self, due: float) -> None:
        outbox, now, period = self._outbox, self._clock.now, self._driver.frame_period
        assert outbox is not None and period
        if len(outbox) or now < outbox.free_at:
            # Made only when it can leave, so that it is never stale.
            retry_at = outbox.free_at if now < outbox.free_at else now + period
            self._plan_frame(retry_at, due)
            return
        self.send(self._driver.next_frame(), None)
        due = due + period if now - due < period / 2 else now + period
        self._plan_frame(due, due)

    def _plan_frame(self, at: float, due: float) -> None:
        if self._frame_timer:
            self._frame_timer.cancel()
        self._frame_timer = self._clock.at(at, lambda: self._send_periodic(due))

    def _written(self, frame: Frame) -> None:
        self.frames_sent += 1
        self._events.publish("wire/tx", {"bytes": frame.data})
        if frame.owner is STOP and (period := self._driver.frame_period):
            self._plan_frame(self._clock.now + period, self._clock.now + period)
        self.listener.frame_written(frame.owner)

    def _lost(self, reason: str) -> None:
        self._clock.soon(lambda: self.closed(reason))

    def _come_up(self) -> None:
        if self.port or self.listening_only:
            self._set(True, "the vehicle is heard")

    def _check_silence(self) -> None:
        assert self._heard_until is not None
        if self._clock.now < self._heard_until:
            self._clock.at(self._heard_until, self._check_silence)
            return
        self._heard_until = None
        if self.up:
            self._set(False, f"the vehicle has been silent for {self._driver.silence_timeout:g} s")

    def _set(self, up: bool, reason: str) -> None:
        changed, news = up != self.up, reason != self.reason
        self.up, self.reason = up, reason
        if changed or news:
            self._events.publish("link", self.report())
        if changed:
            self._changed_at = self._clock.now
            self._driver.on_link(up)
            self.listener.link_changed(up, reason)
