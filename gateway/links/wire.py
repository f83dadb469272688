"""A simulated link that misbehaves as radios and networks do."""

import math
import random
from collections import deque
from collections.abc import Callable
from typing import Annotated, Literal

from gateway.sdk.clock import Clock
from gateway.sdk.declare import Options, unit

MAX_HELD_FRAMES = 100_000

Direction = Literal["up", "down", "both"]
"""`up` is towards the vehicle."""
Share = Annotated[float, unit("of the frames", 0, 1)]
Span = Annotated[float, unit("s", 0, 1e6)]


class WireOptions(Options):
    """The part of a `sim://` query that every simulator takes."""

    speed: Annotated[float, unit("times real time", 0.01, 10_000)] = 1.0
    seed: int = 0
    loss: Share = 0.0
    corrupt: Share = 0.0
    duplicate: Share = 0.0
    delay: Span = 0.0
    jitter: Span = 0.0
    fade: Direction = "both"
    fade_at: Span = 0.0
    fade_for: Span = 0.0
    fade_every: Span = 0.0
    stall: Direction = "both"
    stall_at: Span = 0.0
    stall_for: Span = 0.0
    stall_every: Span = 0.0

    def __post_init__(self) -> None:
        for kind in ("fade", "stall"):
            way, at, lasts, every = (
                getattr(self, kind + end) for end in ("", "_at", "_for", "_every")
            )
            if not lasts and (at or every or way != "both"):
                raise ValueError(f"{kind}_for: is needed, to say how many seconds a {kind} lasts")
            if every and every <= lasts:
                raise ValueError(f"{kind}_every: must be longer than {kind}_for")


class Outages:
    """When one kind of outage is in force: on a schedule, or because a test has begun one."""

    def __init__(self, first: float, lasts: float, every: float) -> None:
        self._first, self._lasts, self._every = first, lasts, every or math.inf
        self.until = -math.inf

    def ends(self, now: float) -> float:
        """The end of the present outage, or `now` if there is none."""
        left = self._lasts - (now - self._first) % self._every if now >= self._first else 0.0
        return max(now, now + left, self.until)


class Way:
    """One direction. Frames keep their order, as on a serial line or in TCP.

    A fade loses the frames. A stall holds them, and then delivers them all.
    """

    def __init__(
        self,
        clock: Clock,
        options: WireOptions,
        direction: Direction,
        chance: random.Random,
        deliver: Callable[[bytes], None],
    ) -> None:
        self._clock, self._options, self._chance, self._deliver = clock, options, chance, deliver
        self._held: deque[tuple[float, bytes]] = deque()
        fade_for = options.fade_for if options.fade in (direction, "both") else 0.0
        stall_for = options.stall_for if options.stall in (direction, "both") else 0.0
        self.fades = Outages(clock.now + options.fade_at, fade_for, options.fade_every)
        self.stalls = Outages(clock.now + options.stall_at, stall_for, options.stall_every)

    def carry(self, data: bytes) -> None:
        options, chance, now = self._options, self._chance, self._clock.now
        if not data or self.fades.ends(now) > now or self._happens(options.loss):
            return
        if self._happens(options.corrupt):
            damaged = bytearray(data)
            damaged[chance.randrange(len(data))] ^= 1 << chance.randrange(8)
            data = bytes(damaged)
        for _ in range(1 + self._happens(options.duplicate)):
            due = now + options.delay + (options.jitter and chance.uniform(0, options.jitter))
            if len(self._held) < MAX_HELD_FRAMES:
                self._held.append((due, data))
                if len(self._held) == 1:
                    self._pass_on()

    def _happens(self, share: float) -> bool:
        return bool(share) and self._chance.random() < share

    def _pass_on(self) -> None:
        now = self._clock.now
        while self._held:
            due = max(self._held[0][0], self.stalls.ends(now))
            if due > now + 1e-9:
                self._clock.at(due, self._pass_on)
                return
            self._deliver(self._held.popleft()[1])
