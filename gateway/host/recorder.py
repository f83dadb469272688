"""Feeding a logger: noticing gaps, and carrying on through a full disk."""

import contextlib
import itertools
import time
from collections import deque
from collections.abc import Callable

from gateway.bus.events import GAP, Event, Numbering
from gateway.sdk.bus import Logger

RETRY_S = 1.0
MAX_UNFLUSHED = 20_000


class Recorder:
    def __init__(self, make_logger: Callable[[], Logger]) -> None:
        self._make_logger = make_logger
        self._logger: Logger | None = None
        self._unflushed: deque[Event] = deque(maxlen=MAX_UNFLUSHED)
        self._unflushed_count = 0
        self._numbering = Numbering()
        self._gap_numbers = itertools.count(1)
        self._retry_at = 0.0
        self.problem: str | None = None
        self.note: str | None = None

    def record(self, event: Event) -> None:
        if missed := self._numbering.missed_before(event):
            self._write(self._gap(event.topic, missed))
        self._write(event)

    def flush(self, now: float) -> None:
        try:
            if self._logger is None:
                if now < self._retry_at:
                    return
                self._reopen()
            assert self._logger is not None
            self._logger.flush()
        except OSError as error:
            self._fail(error)
            self._retry_at = now + RETRY_S
        else:
            self._unflushed.clear()
            self._unflushed_count, self.problem = 0, None

    def note_loss(self) -> None:
        self._write(self._gap("", None))

    def close(self) -> None:
        logger, self._logger = self._logger, None
        if logger:
            with contextlib.suppress(OSError):
                logger.close()

    def _reopen(self) -> None:
        self._logger = logger = self._make_logger()
        self.note = logger.start()
        if lost := self._unflushed_count - len(self._unflushed):
            logger.record(self._gap("", lost))
        for event in self._unflushed:
            logger.record(event)

    def _write(self, event: Event) -> None:
        self._unflushed.append(event)
        self._unflushed_count += 1
        if self._logger:
            try:
                self._logger.record(event)
            except OSError as error:
                self._fail(error)

    def _fail(self, error: OSError) -> None:
        self.problem = f"it cannot write: {error.strerror or error}"
        self.close()

    def _gap(self, topic: str, missed: int | None) -> Event:
        data = {"topic": topic, "missed": missed}
        return Event(GAP, time.time(), next(self._gap_numbers), data)
