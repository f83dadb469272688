"""Writing to a port without blocking and without building a backlog."""

import bisect
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from gateway.control.replies import Replies
from gateway.sdk.clock import Clock, Timer
from gateway.sdk.exchange import Exchange

MAX_FRAMES = 256
RETRY_S = 0.005
STALL_S = 1.0
STOP_WAITS_S = 0.25
"""The longest that a stop lets an earlier request wait for its reply, so as not to talk over it."""
STOP = object()
"""The owner of stop bytes."""
REST_OF_STOP, FIRST, REST_OF_FRAME, NEXT = -4.0, -3.0, -2.0, -1.0


class Port(Protocol):
    """It may also have `sending`, true while a thread is at work on the bytes that it took, and
    its own `write_timeout`."""

    def write(self, data: bytes) -> int:
        """Take what fits at once and say how much that was. Raises `OSError` when it is lost."""


class Listener(Protocol):
    def piece_taken(self, data: bytes) -> None: ...
    def frame_written(self, owner: object) -> None: ...
    def port_lost(self, reason: str) -> None: ...


class Frame(NamedTuple):
    """All that one command wrote."""

    pieces: list[bytes]
    """Messages or requests, between any two of which a stop can go. Else there is just one."""
    owner: object
    rank: float
    """Lowest first: `FIRST` for a stop, `NEXT` for what ends a setpoint, or else when it came."""


@dataclass(eq=False, slots=True)
class _Entry:
    pieces: list[bytes]
    owner: object
    rank: float
    dropped: bool = False
    """It has begun, so it goes on whole unless a stop comes, but nothing of it is tried again."""
    tries: int = 0

    @property
    def begun(self) -> bool:
        return self.rank in (REST_OF_STOP, REST_OF_FRAME)


class Outbox:
    """Hands the port one piece at a time, at the pace of the line.

    Bytes in the kernel cannot be called back, so frames wait here, where a stop or a newer
    setpoint can still drop them. After a request, the line is kept free for its reply.
    """

    def __init__(
        self, clock: Clock, port: Port, byte_time: float, replies: Replies, listener: Listener
    ) -> None:
        self._clock, self._port, self._byte_time = clock, port, byte_time
        self._replies, self._listener = replies, listener
        self._queue: list[_Entry] = []
        self._current: _Entry | None = None
        """Its first piece is on the line, or has been and awaits a reply."""
        self._unwritten = b""
        self._stuck_since: float | None = None
        self._reply_due: float | None = None
        self._timer: Timer | None = None
        self._closed = False
        self.free_at = clock.now

    def __len__(self) -> int:
        return len(self._queue) + (self._current is not None)

    def put(self, frame: Frame) -> None:
        self._enqueue(_Entry(*frame))
        if self._closed:
            self.close()
        elif len(self._queue) > MAX_FRAMES:
            self._lose("the driver writes faster than the line can carry")
        elif self._timer is None:
            self._pump()
        elif frame.owner is STOP:
            self._stop_waiting_by(self._clock.now + STOP_WAITS_S)

    def drop(self, unwanted: Callable[[object], bool]) -> None:
        """Forget the frames, by owner, of which no byte has gone out yet."""
        for entry in [each for each in self._entries() if unwanted(each.owner)]:
            entry.dropped = True
            if not entry.begun:
                self._queue.remove(entry)
                _fail(entry, "a stop or a newer command took its place")

    def holds(self, owner: object) -> bool:
        return any(entry.owner is owner for entry in self._entries())

    @property
    def in_doubt(self) -> object:
        """The owner of what the port's thread has taken, but has not been seen to send."""
        return self._current.owner if self._current and self._is_sending else None

    @property
    def _is_sending(self) -> bool:
        return getattr(self._port, "sending", False)

    def close(self) -> None:
        self._closed = True
        self._replies.give_up()
        for entry in self._entries():
            _fail(entry, "the link was lost")
        self._queue.clear()

    def _entries(self) -> list[_Entry]:
        return [self._current, *self._queue] if self._current else self._queue

    def _enqueue(self, entry: _Entry) -> None:
        bisect.insort(self._queue, entry, key=lambda queued: queued.rank)

    def _pump(self) -> None:
        self._timer = None
        if not len(self):
            self._stuck_since = None  # What was waiting for room has been dropped.
        while len(self) and not self._closed and self._timer is None:
            due = self.free_at if self._reply_due is None else self._reply_due
            if self._clock.now < due:
                self._timer = self._clock.at(due, self._pump)
            elif self._reply_due is not None:
                self._end_exchange()
            elif self._current and not self._unwritten:
                self._see_it_out(self._current)
            else:
                self._write(self._current or self._queue[0])

    def _write(self, entry: _Entry) -> None:
        if entry.owner is STOP:
            self._cut_short()
        piece = entry.pieces[0]
        data = self._unwritten or bytes(piece)
        try:
            count = self._port.write(data)
        except OSError as error:
            self._lose(f"write failed: {error}")
            return
        if count:
            if self._current is None:
                self._current = self._queue.pop(0)
                entry.rank = REST_OF_STOP if entry.owner is STOP else REST_OF_FRAME
            self._unwritten, self._stuck_since = data[count:], None
            self.free_at = self._clock.now + count * self._byte_time
        if count < len(data):
            self._wait_for_port()
            return
        if isinstance(piece, Exchange):
            self._replies.expect(piece, lambda: self._stop_waiting_by(self._clock.now))
        self._listener.piece_taken(bytes(piece))
        self._see_it_out(entry)

    def _cut_short(self) -> None:
        """Nothing of a dropped command may follow a stop."""
        for entry in [each for each in self._queue if each.dropped and each.owner is not STOP]:
            self._queue.remove(entry)
            _fail(entry, "a stop took its place")

    def _see_it_out(self, entry: _Entry) -> None:
        if self._is_sending:
            self._wait_for_port()
            return
        piece, self._stuck_since = entry.pieces[0], None
        all_written = len(entry.pieces) == 1 and not entry.tries
        if isinstance(piece, Exchange) and not piece.over:
            reply_time = piece.end * self._byte_time if isinstance(piece.end, int) else 0.0
            urgent = entry.owner is not STOP and self.holds(STOP)
            patience = min(piece.timeout, STOP_WAITS_S) if urgent else piece.timeout
            self._reply_due = max(self.free_at, self._clock.now) + reply_time + patience
        else:
            self._go_on(entry)
        if all_written:
            self._listener.frame_written(entry.owner)

    def _stop_waiting_by(self, latest: float) -> None:
        if self._reply_due is not None and latest < self._reply_due and self._timer:
            self._timer.cancel()
            self._reply_due, self._timer = latest, self._clock.at(latest, self._pump)

    def _end_exchange(self) -> None:
        entry = self._current
        assert entry is not None and isinstance(entry.pieces[0], Exchange)
        request = entry.pieces[0]
        self._replies.give_up()
        self._reply_due, entry.tries = None, entry.tries + 1
        reason = f"no sound reply came in {entry.tries} tries of {request.timeout:g} s"
        if request.over or entry.owner is STOP:  # Its other pieces cannot wait, and it is repeated.
            request.fail(reason)
            self._go_on(entry)
            return
        self._current = None
        if entry.tries < request.tries and not entry.dropped:
            self._enqueue(entry)
        else:  # What follows may count on it.
            _fail(entry, reason)

    def _go_on(self, entry: _Entry) -> None:
        self._current, entry.pieces, entry.tries = None, entry.pieces[1:], 0
        if entry.pieces:
            self._enqueue(entry)

    def _wait_for_port(self) -> None:
        now, limit = self._clock.now, getattr(self._port, "write_timeout", STALL_S)
        if self._stuck_since is None:
            self._stuck_since = now + RETRY_S
        self.free_at = max(self.free_at, now + RETRY_S)
        if now - self._stuck_since > limit:
            self._lose(f"the port has taken no bytes for {limit:g} s")

    def _lose(self, reason: str) -> None:
        self.close()
        self._listener.port_lost(reason)


def _fail(entry: _Entry, reason: str) -> None:
    for piece in entry.pieces:
        if isinstance(piece, Exchange):
            piece.fail(reason)
