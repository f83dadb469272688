"""Both modems and the water between them: bit rates, travel time, and one speaker at a time."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from gateway.sdk import Station

from ..protocol import (
    MODEM_BAUD,
    TURNAROUND_S,
    Uplink,
    airtime_s,
    pack_uplink,
    travel_s,
)
from .hull import Hull

TRANSMIT_S = 4.0
"""The vehicle starts no packet of data later than this into its turn."""
FASTEST_BITS_PER_S = 4800
CARRIER_GAP_S = 0.1
NEWS_REPEATS = 5
NEWS_PERIOD_S = 5


@dataclass(eq=False)
class Parcel:
    """A packet of sensor or recorder data, which is made only when its turn comes."""

    make: Callable[[], Uplink]
    sent: Callable[[], None] | None = None


class Modem:
    def __init__(self, station: Station, hull: Hull) -> None:
        self._station, self._hull = station, hull
        self._surface_from = self._surface_until = self._carrier_until = -math.inf
        self._speaking_until = -math.inf
        self._answer_due = False
        self._news = 1
        self.messages: deque[Uplink] = deque(maxlen=512)
        self.data: deque[Parcel] = deque()
        self.bits_per_s = FASTEST_BITS_PER_S
        self.transmit_s = TRANSMIT_S
        self.period_s = 5
        self.powered = True
        self.collisions = 0

    @property
    def bytes_per_s(self) -> float:
        """What is left for data, after the pauses for listening."""
        return self.bits_per_s / 8 * self.transmit_s / (self.transmit_s + self._listening_s + 0.5)

    def drop_data(self) -> None:
        for parcel in self.data:
            parcel.sent = None  # Whatever waited for it has ended.
        self.data.clear()

    def answer(self) -> None:
        """Make the next turn a short one, so that the surface soon has the word again."""
        self._answer_due = True

    def announce(self) -> None:
        """Report a change several times, however seldom the status is otherwise due."""
        self._news = NEWS_REPEATS

    def from_surface(self, packet: bytes, deliver: Callable[[], None]) -> None:
        now = self._station.now
        start = max(now, self._surface_until)
        if now > self._surface_until:
            self._surface_from = now
        self._surface_until = start + airtime_s(packet)

        def begins_to_arrive() -> None:
            self._carrier_until = self._station.now + airtime_s(packet) + CARRIER_GAP_S
            if self._station.now < self._speaking_until:
                self.collisions += 1
            else:
                self._station.after(airtime_s(packet), deliver)

        self._station.after(start - now + travel_s(self._hull.true_depth), begins_to_arrive)

    async def run(self, report: Callable[[], list[Uplink]]) -> None:
        """`report` gives the packets that end a turn, the status last."""
        station = self._station
        while self.powered:
            turn_ends = station.now + (0 if self._answer_due else self.transmit_s)
            self._answer_due, self._news = False, max(0, self._news - 1)
            if self.messages:
                await self._speak(self.messages.popleft())
            while station.now < turn_ends and (self.messages or self.data):
                if self.messages:
                    await self._speak(self.messages.popleft())
                    continue
                parcel = self.data.popleft()
                await self._speak(parcel.make())
                sent, parcel.sent = parcel.sent, None
                if sent:
                    sent()
            for packet in report():
                size = await self._speak(packet)
            await self._listen(self._listening_s + 10 * size / MODEM_BAUD)

    @property
    def _listening_s(self) -> float:
        return 2 * travel_s(self._hull.true_depth) + TURNAROUND_S

    async def _listen(self, at_least_s: float) -> None:
        station, since = self._station, self._station.now

        def has_word() -> object:
            waited = station.now - since
            due = waited >= (NEWS_PERIOD_S if self._news else self.period_s)
            wants = self._answer_due or (
                waited >= at_least_s and (due or self.messages or self.data)
            )
            return wants and station.now >= self._carrier_until

        # The control task's ticks are what has this tried again as time passes.
        await station.until(has_word)

    async def _speak(self, report: Uplink) -> int:
        station, packet = self._station, pack_uplink(report)
        seconds, travel = airtime_s(packet, self.bits_per_s), travel_s(self._hull.true_depth)
        first_heard = station.now + travel
        self._speaking_until = station.now + seconds

        def has_arrived() -> None:
            if self._surface_until > first_heard and self._surface_from < station.now:
                self.collisions += 1
            else:
                station.write(packet)

        station.after(travel + seconds, has_arrived)
        await station.sleep(seconds)
        return len(packet)
