"""Noticing that the station's link leads back into the gateway.

It does if a vehicle listens on port 14550 too, or if a router joins the two. The gateway would
then hear its own copies as the vehicle, and take a dead link for a live one.
"""

import itertools
import math
import time

from .codec import Message, build

PROBE_EVERY_S = 1.0


class Echo:
    def __init__(self) -> None:
        self._started_us = time.time_ns() // 1000  # No other frame will hold this number.
        self._mark = self._started_us.to_bytes(8, "little")
        self._numbers = itertools.count(1)
        self._probed_at = -math.inf
        self.heard = False

    def probe(self) -> Message | None:
        """A PING to send, if one is due."""
        if (now := time.monotonic()) - self._probed_at < PROBE_EVERY_S:
            return None
        self._probed_at = now
        return build("ping", {"time_usec": self._started_us, "seq": next(self._numbers)})

    def listen(self, from_a_vehicle: bytes) -> None:
        self.heard = self.heard or self._mark in from_a_vehicle
