"""Holding the lease while `cmd_vel` flows, and passing each command on once."""

import contextlib
import math
from collections.abc import Callable
from typing import Any

from gateway.sdk.bus import Event, GatewayError, RequestError

from .news import News
from .options import RosOptions
from .stream import Order, Stream

# Both of these are our own.
KEEP_AT_REST_S = 1.0
"""Zeros keep the lease only this long, so that an idle joystick locks nobody out."""
LEASE_MARGIN_S = 0.5


class Pilot:
    """Nothing is sent but for a message, so a frozen sender's lease is never renewed.

    `now` must be the gateway's monotonic clock, as it is for a process on the same computer.
    """

    def __init__(
        self,
        name: str,
        options: RosOptions,
        stream: Stream,
        request: Callable[..., dict[str, Any]],
        now: Callable[[], float],
    ) -> None:
        self._options, self._stream, self._request, self._now = options, stream, request, now
        self._news = News(name)
        self._lease: str | None = None
        self._command: str | None = None
        self._waiting: Order | None = None
        self._moving: Order | None = None
        self._heard_at = self.passed_at = -math.inf
        self.passed = self.refused = 0
        self.refusal = self.interlock = self.clamped = ""
        """The last refusal stays until a moving command passes."""

    @property
    def holds(self) -> bool:
        return self._lease is not None

    @property
    def awaits_news(self) -> bool:
        return self.holds and self._news.lease_awaited

    def note(self, event: Event) -> None:
        if cause := self._news.cause(event):
            self._stream.close(cause, self._now())

    def step(self) -> None:
        if self._moving and not self._stream.permits(self._moving):
            self.let_go()
        order, self._waiting = self._stream.take(self._now()) or self._waiting, None
        try:
            if order and order.args and self._stream.permits(order):
                self._move(order)
            elif order and not order.args and self.holds:
                self._rest(order)
        except GatewayError as error:
            self._note_refusal(error)
        if self.holds and self._now() - self._heard_at >= self._stream.pause_s:
            if self._waiting:
                self._note_refusal(GatewayError("the gateway's events did not arrive in time"))
            self.let_go()

    def let_go(self) -> None:
        """The gateway stops what a lease leaves moving. If it cannot be told, the lease lapses."""
        lease, self._lease = self._lease, None
        self._command = self._moving = self._waiting = None
        self.clamped = ""
        if lease:
            with contextlib.suppress(GatewayError):
                self._ask("release", lease=lease)

    def _move(self, order: Order) -> None:
        if not self.holds:
            self._news.lease_awaited, self._heard_at = True, order.heard_at
            ttl = self._stream.setpoint_timeout + LEASE_MARGIN_S
            self._lease = self._ask("acquire", ttl=ttl, expires=order.expires)["lease"]
        self._moving = order
        if self._news.lease_awaited:
            self._waiting = order
            return
        self._send(order)
        self.refusal = self.interlock = ""

    def _rest(self, order: Order) -> None:
        moved = self._moving if self._command else None
        if moved and order.heard_at - moved.heard_at < KEEP_AT_REST_S:
            self._send(order)
        else:
            self.let_go()

    def _send(self, order: Order) -> None:
        reply = self._ask(
            "command",
            lease=self._lease,
            name=self._options.command,
            args=order.args,
            expires=order.expires,
            repeats=self._command,  # So it is refused after a stop that we have not heard of.
        )
        self._command, self._heard_at = reply["command"], order.heard_at
        clamps = reply.get("clamped", ())
        self.clamped = "; ".join(f"{each['interlock']}: {each['reason']}" for each in clamps)
        self.passed, self.passed_at = self.passed + 1, self._now()

    def _note_refusal(self, error: GatewayError) -> None:
        """Whatever the cause, the stream must not move the vehicle when that cause goes away."""
        details = error.details if isinstance(error, RequestError) else {}
        self.refusal, self.interlock = str(error), details.get("interlock", "")
        self.refused += 1
        self._stream.close(self.refusal, self._now())
        self.let_go()

    def _ask(self, op: str, **fields: Any) -> dict[str, Any]:
        given = {name: value for name, value in fields.items() if value is not None}
        return self._request(op, vehicle=self._options.vehicle, **given)
