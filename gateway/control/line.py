"""A vehicle's link as the rest of the worker sees it: up or down, bytes in, frames out."""

from collections.abc import Callable
from typing import Any, Protocol

from gateway.bus.events import Publisher
from gateway.control.hearing import NOISE, Hearing
from gateway.control.outbox import FIRST, STOP, Frame, Outbox, Port
from gateway.control.receiver import Receiver
from gateway.sdk.clock import Clock, Timer
from gateway.sdk.driver import Driver
from gateway.sdk.exchange import Batch, Exchange, pieces
from gateway.sdk.framing import Messages

EXPLAIN_EVERY_S = 1.0
OPEN, UNHEARD = "the port is open", "the port is open, but the vehicle has not been heard"


class LinePort(Port, Protocol):
    byte_time: float
    """Seconds that one byte takes on the line; 0 where it has no such limit."""

    def close(self) -> None: ...


class LineListener(Protocol):
    def link_changed(self, up: bool, reason: str) -> None: ...
    def frame_written(self, owner: object) -> None: ...
    def input_read(self) -> None: ...
    @property
    def owes_a_stop(self) -> bool: ...
    def send_between_stops(self, data: bytes) -> None: ...
    def opened_unheard(self) -> None: ...
    def left_in_doubt(self, owner: object) -> None: ...


class Line:
    listener: LineListener

    def __init__(self, clock: Clock, driver: Driver, events: Publisher) -> None:
        self._clock, self._driver, self._events = clock, driver, events
        self._outbox: Outbox | None = None
        self._frame_timer: Timer | None = None
        self._heard_until: float | None = None
        self._gathered: list[bytes] | None = None
        self._explain_timer: Timer | None = None
        self._condition = ""
        """The link's reason, without the explanation."""
        self.receiver = Receiver(clock, driver, lambda *pair: driver.valid_reply(*pair))
        self._hearing = Hearing(self.receiver)
        self.whole_messages = False
        """The link says that it keeps the boundaries between writes."""
        self.port: LinePort | None = None
        self.up = self.listening_only = False
        self.is_recording = False
        """It stays true after the recording has ended."""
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
        self.port = port
        self.listening_only = self.is_recording = port is None
        if port:
            self._outbox = Outbox(self._clock, port, port.byte_time, self.receiver.replies, self)
        self.receiver.restart()
        self._hearing.begin()
        self._greet(self._driver.on_open)
        if port and self._driver.frame_period:
            self._plan_frame(self._clock.now, self._clock.now)
        if self._driver.silence_timeout is None:
            self._set(True, OPEN)
        else:
            self._set(False, UNHEARD)
            self._explain_soon()
            self.listener.opened_unheard()
        self._clock.settle()

    def closed(self, reason: str) -> None:
        if self._outbox is not None:
            self._outbox.close()
            self.listener.left_in_doubt(self._outbox.in_doubt)
        if self._frame_timer:
            self._frame_timer.cancel()
        if self.port:
            self.port.close()
        self.port = self._outbox = None
        self.listening_only = False
        self._set(False, reason)

    def received(self, data: bytes) -> None:
        self._events.publish("wire/rx", {"bytes": data})
        self._hearing.note_input(self._clock.now)
        self.receiver.feed(data)
        self.listener.input_read()
        if self._condition == OPEN or not self.up:
            self._explain_soon()

    def overheard(self, data: bytes) -> None:
        """A replay has come to bytes that were sent, which say how to read the reply."""
        self.receiver.replies.overhear(data)

    def input_ended(self) -> None:
        self.receiver.flush()

    def heard(self) -> None:
        timeout = self._driver.silence_timeout
        if timeout is None:
            return
        self._hearing.note_heard()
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
        parts = self.pieces(data)
        if parts and self._outbox is not None:
            rank = FIRST if owner is STOP else self._clock.now if rank is None else rank
            self._outbox.put(Frame(parts, owner, rank))
            return
        for request in (part for part in parts if isinstance(part, Exchange)):
            request.fail("the link is down")
            self.receiver.replies.remember(request)

    def pieces(self, data: bytes) -> list[bytes]:
        return pieces(data, self.whole_messages or isinstance(self._driver.framing, Messages))

    def gather(self, function: Callable[..., Any], *args: object) -> tuple[Any, bytes]:
        """Call it and return what it wrote, so that this is sent whole or not at all."""
        outer, gathered = self._gathered, list[bytes]()
        self._gathered = gathered
        try:
            result = function(*args)
            plain = len(gathered) == 1 and type(gathered[0]) is bytes
            return result, gathered[0] if plain else Batch(gathered)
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

    def piece_taken(self, data: bytes) -> None:
        self.frames_sent += 1
        self._events.publish("wire/tx", {"bytes": data})

    def frame_written(self, owner: object) -> None:
        if owner is STOP and (period := self._driver.frame_period):
            self._plan_frame(self._clock.now + period, self._clock.now + period)
        self.listener.frame_written(owner)

    def port_lost(self, reason: str) -> None:
        self._clock.soon(lambda: self.closed(reason))

    def _greet(self, hook: Callable[..., None], *args: object) -> None:
        """Send what the driver writes as the link comes back, but not ahead of an owed stop."""
        if not self.listener.owes_a_stop:
            hook(*args)
        elif data := self.gather(hook, *args)[1]:
            self.listener.send_between_stops(data)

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
            timeout = self._driver.silence_timeout or 0.0
            self._hearing.forget_input_before(self._clock.now - timeout / 2)
            why = self._driver.why_unheard() or self._hearing.diagnosis(self._clock.now)
            self._set(False, f"the vehicle has been silent for {timeout:g} s", why)
            self._explain_soon()

    def _explain_soon(self) -> None:
        if self._explain_timer is None:
            self._explain_timer = self._clock.after(EXPLAIN_EVERY_S, self._explain)

    def _explain(self) -> None:
        self._explain_timer, why = None, self._hearing.diagnosis(self._clock.now)
        if self._condition == OPEN:  # The driver cannot say when it hears, so the link stays up.
            self._set(True, OPEN, why if why.startswith(NOISE) and self._hearing.none_parse else "")
        elif self.port and not self.up:
            self._set(False, self._condition, self._driver.why_unheard() or why)
            if self._hearing.has_input(self._clock.now):
                self._explain_soon()

    def _set(self, up: bool, condition: str, why: str = "") -> None:
        self._condition, reason = condition, f"{condition}; {why}" if why else condition
        changed, news = up != self.up, reason != self.reason
        self.up, self.reason = up, reason
        if changed or news:
            self._events.publish("link", self.report())
        if changed:
            self._changed_at = self._clock.now
            self._greet(self._driver.on_link, True) if up else self._driver.on_link(False)
            self.listener.link_changed(up, reason)
