"""The mark on disk by which a later daemon knows that it owes a vehicle a stop."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from gateway.errors import Overloaded

MAX_WAITING = 64


class Note(NamedTuple):
    """The content of a latch or a mark."""

    reason: str
    id: str = ""
    observable: bool = False
    """See `Orders`."""


class Slot(Protocol):
    """A place for one note that outlasts the daemon. Saves end in their order."""

    def read(self) -> Note | None: ...
    def save(self, note: Note | None, done: Callable[[bool], None]) -> None: ...


class VolatileSlot:
    """For a replay, which has a real vehicle's name and must leave its files alone."""

    def read(self) -> Note | None:
        return None

    def save(self, note: Note | None, done: Callable[[bool], None]) -> None:
        done(True)


class Mark:
    def __init__(self, slot: Slot) -> None:
        self._slot = slot
        self._waiting: list[Callable[[bool], None]] = []
        self._unfinished, self._worked = 0, True
        found = slot.read()
        self.is_set, self.observable = found is not None, bool(found and found.observable)

    def set(self, wanted: bool, observable: bool) -> None:
        changed = wanted != self.is_set or (wanted and observable != self.observable)
        self.is_set, self.observable = wanted, observable
        if changed:
            self._save()

    def set_then(self, proceed: Callable[[bool], None]) -> None:
        """`proceed` is called once the mark is on disk, or with False if it cannot be put there."""
        if len(self._waiting) >= MAX_WAITING:
            raise Overloaded("too many requests are waiting for the state folder's disk")
        self._waiting.append(proceed)
        if not self.is_set or not (self._worked or self._unfinished):
            self.is_set = True
            self._save()
        else:
            self._release()

    def _save(self) -> None:
        self._unfinished += 1
        note = Note("it may be moving", observable=self.observable)
        self._slot.save(note if self.is_set else None, self._saved)

    def _saved(self, worked: bool) -> None:
        self._unfinished, self._worked = self._unfinished - 1, worked
        self._release()

    def _release(self) -> None:
        while self._waiting and not self._unfinished:
            self._waiting.pop(0)(self._worked)
