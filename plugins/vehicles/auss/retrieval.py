"""Asking the vehicle again for the data that the link lost, until all of it is here."""

import contextlib
import itertools
from collections.abc import Callable, Iterable

from gateway.sdk import Failed, Station, TimedOut

from .link import Link
from .protocol import MAX_PIECES, FlightRecord, Piece, read_pieces, write_resend

LONGEST_TURN_S = 45.0
"""With no status for this long it was lost, and the next may not be due for hours."""


async def retrieve(
    link: Link, missing: Callable[[], Iterable[Piece]], count: Callable[[], int], tries: int
) -> set[Piece]:
    """`count` rises as pieces arrive. Returns those that the vehicle says it no longer has."""
    gone: set[Piece] = set()
    stops, fruitless = link.stops, 0

    def wanted() -> list[Piece]:
        return list(itertools.islice((p for p in missing() if p not in gone), MAX_PIECES))

    async def listen() -> None:
        """For as long as each of the vehicle's turns brings some of it."""
        heard = None
        while wanted() and link.more_is_coming and heard != count():
            heard = count()
            with contextlib.suppress(TimedOut):
                await link.next_status(LONGEST_TURN_S)

    await listen()
    while pieces := wanted():
        if link.stops != stops:
            raise Failed("a stop overtook it")
        if fruitless == tries:
            raise Failed(f"{tries} requests for the rest brought nothing")
        before = count(), len(gone)
        try:
            gone.update(read_pieces(await link.exchange(write_resend(pieces), tries)))
        except ValueError:
            raise Failed("the vehicle cannot send data again") from None
        await listen()
        fruitless = fruitless + 1 if (count(), len(gone)) == before else 0
    return gone


class Download:
    """The packets of one `send_recorder`, published once each and in order."""

    def __init__(self, station: Station, serial: int) -> None:
        self._station, self._serial = station, serial
        self._held: dict[int, FlightRecord] = {}
        self._next = 0
        self.samples = 0

    def add(self, record: FlightRecord) -> None:
        if record.index >= self._next and record.index not in self._held:
            self._held[record.index] = record
            self.samples += len(record.samples)
        while self._next in self._held:
            self._station.publish(self._held.pop(self._next))
            self._next += 1

    def missing(self, packets: int) -> Iterable[Piece]:
        indices = range(self._next, packets)
        return (Piece("R", self._serial, index) for index in indices if index not in self._held)

    def flush(self) -> None:
        """What came after a gap is better than nothing."""
        for index in sorted(self._held):
            self._station.publish(self._held.pop(index))
