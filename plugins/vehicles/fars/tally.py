"""What the receiver can truthfully say of each piece of an order."""

from collections.abc import Sequence
from typing import Literal

from gateway.sdk import Job, Station, Telemetry

from .protocol import PIECES_CALLED, Direction, Message, Piece

Status = Literal["running", "done", "failed", "cancelled", "timed_out"]


class Order(Telemetry):
    """The latest order. Pieces move in turn, so the three counts split the list from its head."""

    direction: Direction
    status: Status
    pieces: list[Piece]
    confirmed: int
    """The station has said that these crossed."""
    unconfirmed: int
    """These were called for, and may have crossed."""
    not_moved: int
    lacking: dict[str, int]


class Tally:
    def __init__(
        self, end: Station, direction: Direction, pieces: Sequence[Piece], job: Job | None
    ) -> None:
        self._end, self._job = end, job
        self.direction, self.pieces = direction, list(pieces)
        self.status: Status = "running"
        self.lacking: dict[str, int] = {}
        self.accepted = False
        self.called = 0
        self.in_step = True
        """Each answer so far is known to belong to its own SI."""
        self._confirmed = self._called_twice = self._begun = 0
        self._publish()

    def __str__(self) -> str:
        order = self.report()
        return (
            f"pieces: {order.confirmed} confirmed, {order.unconfirmed} unconfirmed, "
            f"{order.not_moved} not moved"
        )

    @property
    def all_called(self) -> bool:
        return self.called + self._called_twice >= len(self.pieces)

    def accept(self) -> None:
        if self._job and not self.accepted:
            self._job.accepted()
        self.accepted = True

    def call(self, count: int) -> None:
        self.called = min(self.called + count, len(self.pieces))
        self._publish()

    def repeated(self, message: Message) -> None:
        """There are no sequence numbers, so the station may take a repeat as a further call."""
        if message.command in PIECES_CALLED:
            self._called_twice += PIECES_CALLED[message.command]
            self._publish()

    def confirm(self, count: int) -> None:
        self._confirmed = min(max(self._confirmed, count), len(self.pieces))
        self._publish()

    def next_piece(self) -> None:
        begun, total = self._begun, len(self.pieces)
        if self._job and begun < total:
            self._job.progress(begun / total, f"piece {begun + 1} of {total}: {self.pieces[begun]}")
        self._begun += 1

    def close(self) -> None:
        if self.status == "running":
            self.status = "cancelled"
        elif self._job and self.status == "done":
            while self._begun < len(self.pieces):  # CC can come ahead of our own pace.
                self.next_piece()
            self._job.progress(1.0, str(self))
        self._publish()

    def report(self) -> Order:
        total, confirmed = len(self.pieces), self._confirmed
        at_most = max(confirmed, min(self.called + self._called_twice, total))
        counts = confirmed, at_most - confirmed, total - at_most
        return Order(self.direction, self.status, self.pieces, *counts, self.lacking)

    def _publish(self) -> None:
        self._end.publish_state(self.report())
