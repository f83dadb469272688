"""The surface's end of the half-duplex link: taking turns, and repeating until heard.

The vehicle is deaf while it transmits. It ends each turn with a status report and then listens,
so that is when the surface speaks. Each command has a serial number, which the vehicle runs once
however often it arrives, and whose fate it gives in its status reports.
"""

import contextlib
import math
from collections.abc import Callable

from gateway.sdk import Failed, Station, Task, TimedOut, Turns

from .protocol import (
    ENQUIRY,
    LAST_SERIAL,
    RESEND,
    SURFACE,
    TURNAROUND_S,
    UNNUMBERED,
    Message,
    Receipt,
    Status,
    airtime_s,
    pack,
    serials_ahead,
    travel_s,
)

PROMPTLY_S = 0.2
"""An answer that starts later than this after a status report could miss the vehicle's pause."""
LONGEST_UPLINK_S = 4.5
"""A full packet of sensor data at the lowest rate."""
MAX_MODEM_BACKLOG_S = 2.0
STOP_COPIES = 3
"""At each turn, since at depth the next one is many seconds away."""
DEEPEST_FT = 20_000
KEPT_REPLIES = 64
SERIALS_SKIPPED = 1000
"""Whoever commanded the vehicle before us may still have packets in the water."""
LANES = {"PAU": 0, "SPU": 1, RESEND: 2}
"""What skips the vehicle's queue passes the rest here too, even between its tries."""


class Link:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._lanes = [Turns() for _ in range(len(LANES) + 1)]
        self._water = Turns()
        self._serial = UNNUMBERED
        self._heard_at = self._invited_at = self._sending_until = -math.inf
        self._stopper: Task | None = None
        self.status: Status | None = None
        self.replies: dict[int, str] = {}
        self.stops = 0
        self.unheard_stop: str | None = None
        """The text of a stop that the vehicle has yet to acknowledge."""
        self.stop_serial = UNNUMBERED
        self.repeats = 0

    def hear(self, report: object) -> None:
        self._heard_at = self._station.now
        if isinstance(report, Message) and report.serial:
            self.replies[report.serial] = report.text
            if len(self.replies) > KEPT_REPLIES:
                del self.replies[next(iter(self.replies))]
        elif isinstance(report, Status):
            newest = report.newest_serial
            if self.status is None or (newest and serials_ahead(newest, self._serial) > 0):
                self._serial = newest + SERIALS_SKIPPED
            self.status, self._invited_at = report, self._heard_at
        self._station.deliver(report)

    def next_serial(self) -> int:
        self._serial = self._serial % LAST_SERIAL + 1
        self.replies.pop(self._serial, None)
        return self._serial

    def receipt(self, serial: int) -> Receipt | None:
        receipts = self.status.receipts if self.status else []
        return next((receipt for receipt in receipts if receipt.serial == serial), None)

    @property
    def more_is_coming(self) -> bool:
        """The vehicle is in the middle of its turn, or has data waiting for the next."""
        return self._heard_at > self._invited_at or bool(
            self.status and self.status.packets_waiting
        )

    async def next_status(self, timeout: float | None = None) -> None:
        last = self.status
        await self._station.until(lambda: self.status is not last, timeout)

    async def reply(self, receipt: Receipt, tries: int) -> str:
        """If the vehicle's words were lost, ask for them again."""
        serial = receipt.serial
        if receipt.replied and serial not in self.replies:
            try:
                await self.send(serial, ENQUIRY, lambda: serial in self.replies, tries=tries)
            except Failed:
                raise Failed(f"it ended as {receipt.state}, but its reply was lost") from None
        return self.replies.get(serial, "")

    async def exchange(self, text: str, tries: int) -> str:
        """For a string that the vehicle answers on arrival."""
        serial = self.next_serial()
        await self.send(serial, text, lambda: self.receipt(serial), tries=tries)
        receipt = self.receipt(serial)
        return await self.reply(receipt, tries) if receipt else ""

    async def send(
        self,
        serial: int,
        text: str,
        answered: Callable[[], object],
        *,
        tries: int | None,
        before_each: Callable[[], None] = lambda: None,
    ) -> None:
        """Transmit until `answered`, after all that came earlier in the same lane."""
        packet, stops = pack(SURFACE, serial, text), self.stops
        lane = LANES.get(text[:3], len(LANES))

        def may_speak() -> bool:
            return self.unheard_stop is None and not any(each.busy for each in self._lanes[:lane])

        async with self._lanes[lane]:
            attempts = 0
            while not answered():
                await self._station.until(may_speak)
                async with self._water:
                    await self._turn(answered)
                    if self.stops != stops:
                        raise Failed("a stop overtook it")
                    if answered() or not may_speak():
                        continue
                    if attempts == tries:
                        raise TimedOut(f"no answer to {tries} tries; it may have been heard")
                    before_each()
                    self.repeats += attempts > 0
                    attempts += 1
                    timeout = self._occupy(packet) + self._round_trip_s + TURNAROUND_S
                    with contextlib.suppress(TimedOut):
                        await self._station.ask(packet, lambda _: answered(), timeout)

    def stop(self, text: str) -> None:
        """Transmit now, in or out of turn, and then at every turn until it is acknowledged."""
        if self._stopper:
            self._stopper.cancel()
        self.stops += 1
        self.unheard_stop, self.stop_serial = text, UNNUMBERED
        # A flood of stops must not pile up in the modem, which deafens the surface.
        if self._sending_until - self._station.now < MAX_MODEM_BACKLOG_S:
            self._send_stop(text)
        self._stopper = self._station.spawn(self._repeat_stop(text), detached=True)

    def stop_acknowledged(self) -> bool:
        # An unnumbered receipt could be that of any earlier stop.
        return bool(self.stop_serial and self.receipt(self.stop_serial))

    async def _repeat_stop(self, text: str) -> None:
        while not self.stop_acknowledged():
            await self._turn(self.stop_acknowledged)
            if not self.stop_acknowledged():
                self.repeats += 1
                for _ in range(STOP_COPIES):
                    self._send_stop(text)
        self.unheard_stop = None

    def _send_stop(self, text: str) -> None:
        if self.status and not self.stop_serial:
            self.stop_serial = self.next_serial()
        packet = pack(SURFACE, self.stop_serial, text)
        self._occupy(packet)
        self._station.write(packet, stop=True)

    def _occupy(self, packet: bytes) -> float:
        """Note that the modem has this to send. Returns the seconds until it has done so."""
        now = self._station.now
        self._sending_until = max(now, self._sending_until) + airtime_s(packet)
        return self._sending_until - now

    @property
    def _round_trip_s(self) -> float:
        return 2 * travel_s(self.status.depth_ft if self.status else DEEPEST_FT)

    async def _turn(self, needless: Callable[[], object]) -> None:
        """Wait for the end of the vehicle's turn, or for a silence that shows it to be idle."""
        station = self._station

        def ready() -> object:
            fresh = station.now - self._invited_at <= PROMPTLY_S
            return (fresh and self._invited_at > self._sending_until) or needless()

        while not ready():
            pause_s = self._round_trip_s + TURNAROUND_S + LONGEST_UPLINK_S
            left = max(self._heard_at, self._sending_until) + pause_s - station.now
            if left < 0.001:
                return
            with contextlib.suppress(TimedOut):
                await station.until(ready, left)
