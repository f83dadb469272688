"""What arrives on `cmd_vel`, and which of it may go to the vehicle."""

import math
import threading
from collections import Counter
from typing import NamedTuple

from .lateness import Heard
from .options import RosOptions
from .sender import MAY_BE_LOST, Sender
from .twist import flaw, to_args

# All of these are our own.
PAUSE_SHARE = 0.9
"""Of the vehicle's `setpoint_timeout`: we let go just before the gateway would expire it."""
SETTLE_S = 0.1
"""A new publisher's first command waits this long, in case it is the head of a backlog."""
SHORTEST_STALL_S = 0.25
MAX_SENDERS = 32


class Order(NamedTuple):
    args: dict[str, float]
    """Empty for rest."""
    heard_at: float
    expires: float
    sender: Sender
    bars: int


class Stream:
    """Any thread may call it. It keeps only the newest command, and gives that out once."""

    def __init__(self, options: RosOptions, now: float) -> None:
        self._options, self._lock = options, threading.Lock()
        self._senders: list[Sender] = []
        self._order: Order | None = None
        self._closed_at = self._awake_at = now
        self._stalled_at = -math.inf
        self.setpoint_timeout = 0.5
        self.counts = Counter(dict.fromkeys(("received", "invalid", "late", "barred"), 0))
        self.dropped: tuple[float, str] = -math.inf, ""
        """When a command was last dropped, and why."""

    @property
    def pause_s(self) -> float:
        return PAUSE_SHARE * self.setpoint_timeout

    def tick(self, now: float) -> None:
        """Call it often from the thread that hears, so that a stall of that thread shows."""
        if now - self._awake_at > max(SHORTEST_STALL_S, self._options.max_delay):
            self._stalled_at = now
        self._awake_at = now

    def close(self, cause: str, now: float) -> None:
        """Nothing more moves until its publisher has been zero or silent."""
        with self._lock:
            self._closed_at = now
            for sender in self._senders:
                sender.bar(cause)

    def hear(self, heard: Heard, now: float) -> None:
        self.tick(now)
        invalid = flaw(heard.twist)
        args = {} if invalid else to_args(heard.twist, self._options)
        with self._lock:
            self.counts["received"] += 1
            moving = bool(invalid or args)
            sender, was_silent = self._follow(heard, moving, now)
            sender.moving, age = moving, sender.lateness.age(heard, now)
            late = age > self._options.max_delay
            if late:
                sender.bar("a command was late")
            elif (was_silent or not moving) and now - age >= self._closed_at:
                sender.barred = None
            if invalid:
                self._drop("invalid", invalid, now)
            elif late:
                how = f"{age:.2f} s old" if math.isfinite(age) else "part of a backlog"
                self._drop("late", f"a command was {how}", now)
            elif moving and sender.barred:
                sender.usable_at = now
                self._drop("barred", f"send zero, or pause, to move again: {sender.barred}", now)
            else:
                sender.usable_at = now
                expires = now - age + self._options.max_delay
                self._order = Order(args, now, expires, sender, sender.bars)

    def take(self, now: float) -> Order | None:
        with self._lock:
            order = self._order
            if order is None:
                return None
            settle_s = min(SETTLE_S, self._options.max_delay / 2, self.pause_s / 2)
            if order.args and now - order.sender.met_at < settle_s:
                return None
            self._order = None
            return order

    def permits(self, order: Order) -> bool:
        """False once anything has barred its publisher, even if that has since been lifted."""
        return order.sender.bars == order.bars

    def _drop(self, kind: str, why: str, now: float) -> None:
        self.counts[kind] += 1
        self.dropped = now, why

    def _follow(self, heard: Heard, moving: bool, now: float) -> tuple[Sender, bool]:
        sender = self._find(heard, moving, now)
        if sender is None:
            if heard.number != 1 and not heard.publisher:  # We may have mistaken it for another.
                for other in self._senders:
                    other.bar("a second publisher was heard")
            return self._meet(heard, now), False
        was_silent = sender.follow(heard, moving, now, self.pause_s)
        if sender.proves_new(now, self._closed_at) and sender.barred:
            self._senders.remove(sender)
            sender = self._meet(heard, now)
            sender.barred = None
        return sender, was_silent

    def _find(self, heard: Heard, moving: bool, now: float) -> Sender | None:
        """Where rclpy does not say who published a message, its number must."""
        number = heard.number
        if heard.publisher or number is None:
            return next((e for e in self._senders if e.last.publisher == heard.publisher), None)

        def likeness(each: Sender) -> tuple[bool, int, bool, float]:
            lost = number - (each.last.number or 0) - 1
            flowing = now - each.heard_at < self.pause_s and lost <= MAY_BE_LOST
            return flowing, -lost, each.moving == moving, each.heard_at

        behind = (each for each in self._senders if (each.last.number or 0) < number)
        return max(behind, key=likeness, default=None)

    def _meet(self, heard: Heard, now: float) -> Sender:
        if len(self._senders) >= MAX_SENDERS:
            oldest = min(self._senders, key=lambda each: each.heard_at)
            oldest.bar("there were too many publishers")
            self._senders.remove(oldest)
        sender = Sender(heard, now, self._options.max_delay)
        sender.lateness.unknown_until = self._stalled_at + self._options.max_delay
        self._senders.append(sender)
        return sender
