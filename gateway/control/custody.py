"""The core's side of control: what must hold whether or not the vehicle has a worker."""

import secrets
from collections.abc import Callable, Mapping
from typing import Any, Protocol

from gateway.bus import requests
from gateway.bus.requests import Answer, Outcome
from gateway.control.alarms import Alarm
from gateway.control.mark import Mark, Note, Slot, VolatileSlot
from gateway.control.orders import Orders
from gateway.control.states import Cause, State, after
from gateway.errors import Refused, RequestError, Unavailable

MAX_WAITING_FOR_REST = 512

Forward = Callable[[Answer], None]
"""Passes the request in hand to the worker. Raises `RequestError` if that cannot be done."""


class Unmarked(Unavailable):
    """Another worker would not help."""


class Hands(Protocol):
    """How the core reaches the vehicle."""

    @property
    def attached(self) -> bool:
        """It has a worker."""

    def rescue(self, report: Answer | None) -> None:
        """Send the stop bytes that the last worker left."""

    def announce(self, event: str, reason: str, client: str) -> None: ...


class Custody:
    def __init__(self, name: str, hands: Hands, now: Callable[[], float]) -> None:
        self._name, self._hands, self._now = name, hands, now
        self._latch_slot: Slot = VolatileSlot()
        self._mark = Mark(VolatileSlot())
        self._leased = self._observable = False
        self._latched_at = now()
        self._acquiring = 0
        self._waiting_for_rest: list[tuple[float, Callable[[], None]]] = []
        self._alarms: list[Alarm] = []
        self.latch: Note | None = None
        self.motion = State.IDLE

    @property
    def answerable(self) -> bool:
        """The vehicle must be stopped if its worker is lost. A holder may move it at any time."""
        return self._leased or self.motion.may_move

    def take_up(self, latch: Slot, mark: Slot) -> None:
        """Go on from what an earlier daemon left."""
        self._latch_slot, self._mark = latch, Mark(mark)
        self._observable = self._mark.observable
        if found := latch.read():
            self.latch = found._replace(id=found.id or _new_id())
        elif self.latch:
            latch.save(self.latch, lambda _: None)
        self._change(Cause.STOP if self._mark.is_set else None)

    def orders(self) -> Orders:
        return Orders(
            self.latch.reason if self.latch else None, self.motion, self._alarms, self._observable
        )

    def entry(self) -> dict[str, Any]:
        return {
            "estop": self.latch is not None,
            "latch": self.latch.id if self.latch else None,
            "latch_age": self._now() - self._latched_at if self.latch else None,
            "motion": self.motion.value,
            "alarms": self._alarms,
        }

    def note_summary(self, summary: Mapping[str, Any]) -> None:
        """While there is a worker, its word on `motion` holds."""
        self.motion, self._alarms = State(summary["motion"]), summary["alarms"]
        self._leased, self._observable = summary["holder"] is not None, summary["observable"]
        self._change(None)

    def worker_lost(self, reason: str, *, left_at_rest: bool) -> None:
        if left_at_rest:  # Its last summary may not have arrived.
            self.motion, self._alarms = State.IDLE, []
        elif self._leased:  # Nor may the news of a command.
            self.motion = after(self.motion, Cause.MOVE)
        self._leased = False
        self._change(Cause.WORKER_LOST)
        if self.motion is State.STOPPING:
            self._hands.announce("stop", f"the worker was lost: {reason}", "")
            self._hands.rescue(None)

    def rescue(self, report: Answer | None) -> None:
        """The stop stays owed even so: the core cannot hear whether it worked."""
        self._change(Cause.STOP)
        self._hands.rescue(report)

    def acquire(
        self, request: requests.Acquire, forward: Forward, answer: Answer, *, needs_mark: bool
    ) -> None:
        """No lease is given before the mark is on disk, so that no command waits for the disk."""

        def finish(outcome: Outcome) -> None:
            self._acquiring -= 1
            self._change(None)
            answer(outcome)

        def proceed(marked: bool) -> None:
            try:
                if needs_mark and not marked:
                    raise Unmarked(
                        f"the state folder cannot be written, so after a crash nothing would stop "
                        f"{self._name}; the daemon's log names the file"
                    )
                forward(finish)
            except RequestError as error:
                finish(error)

        request.require_in_time(self._now())
        self._acquiring += 1
        try:
            self._mark.set_then(proceed)
        except RequestError as error:
            finish(error)

    def stop(self, request: requests.Stop, client: str, forward: Forward, answer: Answer) -> None:
        """An e-stop is answered once it is both on the wire and on the disk."""
        reason, deadline = request.describe(client), self._now() + request.patience

        def conclude(outcome: dict[str, Any]) -> None:
            def reply() -> None:
                answer(outcome | {"motion": self.motion.value})

            room = len(self._waiting_for_rest) < MAX_WAITING_FOR_REST
            self._waiting_for_rest.append((deadline if room else 0.0, reply))
            self.tick()

        report = _Both(conclude).add if request.op == "estop" else conclude
        if self._hands.attached:
            forward(lambda done: report(done if isinstance(done, dict) else _unwritten(done)))
        else:
            self._hands.announce(request.op, reason, client)
            self.rescue(report)
        if request.op == "estop":
            self._set_latch(Note(self.latch.reason if self.latch else reason, _new_id()), report)

    def reset(self, request: requests.Reset, forward: Forward, answer: Answer) -> None:
        request.require_in_time(self._now())
        if not request.is_for(self.latch.id if self.latch else None):
            now = f"it is e-stopped ({self.latch.reason})" if self.latch else "it is not e-stopped"
            raise Refused(
                f"latch: this reset was not meant for the present state of {self._name}: {now}; "
                "find out why before you reset it again"
            )
        report = _Both(answer).add
        # If the worker is lost meanwhile, the next one starts reset, so it has still worked.
        forward(lambda done: report(done if isinstance(done, dict) else {}))
        self._set_latch(None, report)

    def tick(self) -> None:
        """Answer the stops whose `wait` is over."""
        now, waiting, self._waiting_for_rest = self._now(), self._waiting_for_rest, []
        for deadline, reply in waiting:
            if self.motion is State.STOPPING and now < deadline:
                self._waiting_for_rest.append((deadline, reply))
            else:
                reply()

    def end(self) -> None:
        """The vehicle is leaving the gateway, so nobody need wait for it any longer."""
        while self._waiting_for_rest:
            self._waiting_for_rest.pop(0)[1]()

    def _change(self, cause: Cause | None) -> None:
        if cause:
            self.motion = after(self.motion, cause)
        self._mark.set(self.answerable or self._acquiring > 0, self._observable)
        self.tick()

    def _set_latch(self, latch: Note | None, report: Answer) -> None:
        self.latch, self._latched_at = latch, self._now()
        named = {"latch": latch.id} if latch else {}
        self._latch_slot.save(latch, lambda saved: report({"latch_saved": saved, **named}))


def _unwritten(error: RequestError) -> dict[str, Any]:
    return {"written": False, "detail": str(error)}


def _new_id() -> str:
    return secrets.token_hex(6)


class _Both:
    """Joins the worker's and the disk's halves of an answer."""

    def __init__(self, answer: Answer) -> None:
        self._answer = answer
        self._first: dict[str, Any] | None = None

    def add(self, half: dict[str, Any]) -> None:
        if self._first is None:
            self._first = half
        else:
            self._answer(self._first | half)
