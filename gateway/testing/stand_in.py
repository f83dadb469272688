"""The core of a `Rig`: the daemon's own `Custody`, with memory for a disk."""

from collections.abc import Callable
from dataclasses import dataclass, field

from gateway.bus import requests
from gateway.bus.requests import Answer, Outcome
from gateway.control.custody import Custody
from gateway.control.desk import Call, Desk
from gateway.control.mark import Note
from gateway.control.vehicle import Vehicle
from gateway.errors import RequestError, Unavailable
from gateway.sdk.clock import Clock
from gateway.sdk.commands import Caller
from gateway.testing.lifetime import Lifetime

RESCUE_COPIES = 3


@dataclass
class Disk:
    """What outlasts the daemon."""

    notes: dict[str, Note | None] = field(default_factory=dict)
    delay: float = 0.0
    """Virtual seconds that a write takes. A restart meanwhile loses it."""
    full: bool = False


class _Slot:
    def __init__(self, disk: Disk, name: str, clock: Clock) -> None:
        self._disk, self._name, self._clock = disk, name, clock

    def read(self) -> Note | None:
        return self._disk.notes.get(self._name)

    def save(self, note: Note | None, done: Callable[[bool], None]) -> None:
        def write() -> None:
            fails = self._disk.full and note is not None
            if not fails:
                self._disk.notes[self._name] = note
            done(not fails)

        self._clock.after(self._disk.delay, write) if self._disk.delay else write()


class StandInCore:
    def __init__(
        self, name: str, clock: Clock, disk: Disk, write: Callable[[list[bytes]], bool]
    ) -> None:
        self.life, self._write = Lifetime(clock), write
        self._worker: tuple[Vehicle, Desk] | None = None
        self._unanswered: list[Call] = []
        self._stop_pieces: list[bytes] = []
        self.custody = Custody(name, self, lambda: clock.now)
        self.custody.take_up(_Slot(disk, "estop", self.life), _Slot(disk, "owed", self.life))

    @property
    def attached(self) -> bool:
        return self._worker is not None

    def attach(self, vehicle: Vehicle) -> None:
        vehicle.resume(self.custody.orders())
        self._worker = vehicle, Desk(vehicle)

    def hear(self) -> None:
        """Take the summary that a worker sends after each turn of its loop."""
        if self._worker:
            self.custody.note_summary(self._worker[0].for_the_core())

    def lose_worker(self) -> None:
        if self._worker:
            vehicle, self._worker = self._worker[0], None
            self._stop_pieces = vehicle.line.pieces(vehicle.driver.stop_bytes())
        self.custody.worker_lost("it was killed", left_at_rest=False)
        while self._unanswered:
            call = self._unanswered.pop(0)
            if isinstance(call.request, requests.Stop):
                self.custody.rescue(call.answer)
            else:
                call.answer(Unavailable("the worker was lost"))

    def route(self, request: requests.Request, caller: Caller, answer: Answer) -> None:
        def forward(then: Answer) -> None:
            self._forward(Call(request, caller, self.life.now, then))

        def with_entry(state: Outcome) -> None:
            answer(state if isinstance(state, RequestError) else self.custody.entry() | state)

        self.hear()
        match request:
            case requests.Stop():
                self.custody.stop(request, caller.name, forward, answer)
                if request.patience:
                    self.life.after(request.patience, self.custody.tick)
            case requests.Acquire():
                self.custody.acquire(request, forward, answer, needs_mark=True)
            case requests.Reset():
                self.custody.reset(request, forward, answer)
            case _:
                forward(with_entry if request.op == "state" else answer)

    def rescue(self, report: Answer | None) -> None:
        written = bool(self._stop_pieces) and self._write(self._stop_pieces * RESCUE_COPIES)
        if report:
            report({"written": written, "detail": "the worker is down"})

    def announce(self, event: str, reason: str, client: str) -> None:
        """A rig records only its worker's events."""

    def _forward(self, call: Call) -> None:
        def answer(outcome: Outcome) -> None:
            self._unanswered.remove(call)
            self.hear()
            call.answer(outcome)

        if self._worker is None:
            raise Unavailable("the worker is down")
        self._unanswered.append(call)
        desk = self._worker[1]
        desk.add(call._replace(answer=answer))
        desk.work()
