"""Writing to a port without blocking and without building a backlog."""

import bisect
from collections import deque
from collections.abc import Callable
from typing import NamedTuple, Protocol

from gateway.sdk.clock import Clock, Timer

MAX_FRAMES = 256
RETRY_S = 0.005
STALL_S = 1.0
STOP = object()
"""The owner of stop bytes."""
FIRST, NEXT = -2.0, -1.0


class Port(Protocol):
    def write(self, data: bytes) -> int:
        """Take what fits at once and say how much that was. Raises `OSError` when it is lost."""


class Frame(NamedTuple):
    data: bytes
    owner: object
    rank: float
    """Lowest first: `FIRST` for a stop, `NEXT` for what ends a setpoint, or else when it came."""


class Outbox:
    """Hands the port one frame at a time, at the pace of the line.

    Bytes in the kernel cannot be called back, so frames wait here, where a stop or a newer
    setpoint can still drop them.
    """

    def __init__(
        self,
        clock: Clock,
        port: Port,
        byte_time: float,
        on_written: Callable[[Frame], None],
        on_lost: Callable[[str], None],
    ) -> None:
        self._clock, self._port, self._byte_time = clock, port, byte_time
        self._on_written, self._on_lost = on_written, on_lost
        self._queue: deque[Frame] = deque()
        self._started: Frame | None = None
        self._started_at = 0.0
        self._unwritten = b""
        self._timer: Timer | None = None
        self._closed = False
        self.free_at = clock.now

    def __len__(self) -> int:
        return len(self._queue) + (self._started is not None)

    def put(self, frame: Frame) -> None:
        bisect.insort(self._queue, frame, key=lambda queued: queued.rank)
        if len(self._queue) > MAX_FRAMES:
            self._lose("the driver writes faster than the line can carry")
        elif self._timer is None:
            self._pump()

    def drop(self, unwanted: Callable[[object], bool]) -> None:
        """Forget the frames, by owner, of which no byte has gone out yet."""
        if self._queue:
            self._queue = deque(frame for frame in self._queue if not unwanted(frame.owner))

    def holds(self, owner: object) -> bool:
        return any(frame and frame.owner is owner for frame in (self._started, *self._queue))

    def close(self) -> None:
        self._closed = True
        self._queue.clear()

    def _pump(self) -> None:
        self._timer = None
        if not len(self):
            self._started_at = 0.0  # What was waiting for room has been dropped.
        while len(self) and not self._closed:
            now = self._clock.now
            if now < self.free_at:
                self._timer = self._clock.at(self.free_at, self._pump)
                return
            frame = self._started or self._queue.popleft()
            data = self._unwritten or frame.data
            try:
                count = self._port.write(data)
            except OSError as error:
                self._lose(f"write failed: {error}")
                return
            if count == len(data):
                self._started, self._unwritten, self._started_at = None, b"", 0.0
                self.free_at = now + count * self._byte_time
                self._on_written(frame)
            else:
                self._wait_for_room(frame, data, count)

    def _wait_for_room(self, frame: Frame, data: bytes, count: int) -> None:
        now = self._clock.now
        if count or self._started:
            self._started, self._unwritten = frame, data[count:]
        else:
            self._queue.appendleft(frame)
        if count or not self._started_at:
            self._started_at = now + RETRY_S
        self.free_at = now + max(RETRY_S, count * self._byte_time)
        if now - self._started_at > STALL_S:
            self._lose(f"the port has taken no bytes for {STALL_S:g} s")

    def _lose(self, reason: str) -> None:
        self.close()
        self._on_lost(reason)
