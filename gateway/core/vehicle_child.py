"""The core's view of one vehicle: its worker, its latch, and its stop of last resort."""

import itertools
import logging
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Any, NamedTuple

import msgpack
from msgspec import Raw

from gateway.background import Lane
from gateway.config.plan import VehiclePlan
from gateway.core.child import Child, State, Surroundings
from gateway.core.latch import Latch
from gateway.core.rescue import REPEATS, send_stop_bytes
from gateway.errors import Overloaded, RequestError, Unavailable

MAX_WAITING = 512
MAX_WAITING_FOR_ONE_CLIENT = 64
BYTES_A_PLACE = 1024
"""A stop follows all that waits through one pipe, so a large request takes many places."""
GIVE_WAY_S = 0.00005
RESCUE_AGAIN_S = 1.0

log = logging.getLogger("gateway")
Outcome = dict[str, Any] | RequestError
Answer = Callable[[Any], None]
"""Takes an `Outcome`, or a result that is still packed."""
Caller = tuple[str, str, str, bool]
"""The fields of `gateway.sdk.Caller`."""


class Waiting(NamedTuple):
    answer: Answer
    queue: tuple[str, str]
    """The client's connection, and the op if that is one that nothing else may crowd out."""
    weight: int = 1
    unread: bool = False
    """The answer takes the result still packed."""


class VehicleChild(Child[VehiclePlan]):
    module = "gateway.worker.main"

    def __init__(self, label: str, plan: VehiclePlan, around: Surroundings) -> None:
        super().__init__(label, plan, around)
        self._latch = Latch(Path(around.settings.state_dir, "estop"), plan.name)
        self._debt = Latch(Path(around.settings.state_dir, "owed"), plan.name)
        self.estop: str | None = None
        self._tickets = itertools.count()
        self._waiting: dict[int, Waiting] = {}
        self._load: Counter[tuple[str, str]] = Counter()
        self._rescue_lane = Lane(around.wakeup)
        self._rescue_reports: list[Answer] | None = None
        self._rescue_again_at: float | None = None
        self._latch_writes = 0
        self._events = around.proxy.publisher(label)
        """For the vehicle's own topics, while it has no worker to publish on them."""
        self._stop_owed = self._debt_saved = self._on_disk = False
        self._stop_bytes_for = plan
        self._follow_plan()

    @property
    def attached(self) -> bool:
        return self.state in (State.OPENING, State.RUNNING)

    @property
    def rescuing(self) -> bool:
        return self._rescue_reports is not None

    @property
    def gone(self) -> bool:
        return super().gone and not self.rescuing and not self._latch_writes

    @property
    def _may_need_a_stop(self) -> bool:
        return bool(self.status.get("controlled")) or any(op for _, op in self._load)

    @property
    def urgent(self) -> bool:
        return super().urgent or self._may_need_a_stop

    @property
    def patience(self) -> float:
        short = self._may_need_a_stop and self.state is State.RUNNING
        return self._around.settings.watchdog if short else super().patience

    @property
    def _absence(self) -> str:
        return f"is restarting after: {self.last_failure}" if self.last_failure else "is starting"

    def entry(self) -> dict[str, Any]:
        status = self.status if self.state is State.RUNNING else {}
        return {
            "name": self.label,
            "type": self.plan.plugin.type,
            "link": status.get("link", "down"),
            "link_reason": status.get("link_reason", f"its worker {self._absence}"),
            "estop": self.estop is not None,
            "holder": status.get("holder"),
            "last_stop": self.status.get("last_stop") or self.estop,
            "pid": self.pid,
        }

    def go(self, orders: dict[str, Any]) -> None:
        if not self.rescuing:  # The rescue has the port.
            self._follow_plan()
            super().go({**orders, "estop": self.estop, "stop_owed": self._stop_owed})
            self.status["controlled"] = self.status["stop_owed"] = self._stop_owed
            self._stop_owed, self._rescue_again_at = False, None

    def receive(self, verb: str, *data: Any) -> None:
        super().receive(verb, *data)
        if verb == "status" and "stop_bytes" in data[0]:
            self._stop_bytes_for = self.plan
        elif verb == "reply":
            ticket, ok, payload = data
            answer, queue, weight, unread = self._waiting.pop(ticket)
            self._load[queue] -= weight
            if not self._load[queue]:
                del self._load[queue]
            if not ok:
                answer(RequestError.from_bus(payload))
            else:
                answer(Raw(payload) if unread else msgpack.unpackb(payload, strict_map_key=False))

    def call(self, message: dict[str, Any], caller: Caller, answer: Answer, size: int = 0) -> None:
        """`size` is given for a request whose result is passed through unread."""
        if not self.attached:
            raise Unavailable(f"the worker of {self.label} {self._absence}")
        self._admit(queue := (caller[1], ""))
        ticket = self._forward(message, caller)
        places = min(1 + size // BYTES_A_PLACE, MAX_WAITING_FOR_ONE_CLIENT // 2)
        self._await(ticket, Waiting(answer, queue, places, bool(size)))

    def stop(self, message: dict[str, Any], caller: Caller, reason: str, answer: Answer) -> None:
        """An e-stop is answered once it is both on the wire and on the disk."""
        op = message["op"]
        self._admit((caller[1], op))
        both = _Both(answer) if op == "estop" else None
        report = both.add if both else answer
        if self.attached:
            self._await(self._forward(message, caller), Waiting(report, (caller[1], op)))
        else:
            self._announce(op, reason, caller[0])
            self._rescue(report)
        if both:
            self.estop = self.estop or reason
            self._save(
                self._latch, self.estop, lambda error: both.add({"latch_saved": error is None})
            )

    def reset(self, message: dict[str, Any], caller: Caller, answer: Answer) -> None:
        def saved(error: BaseException | None) -> None:
            both.add({"latch_saved": error is None})

        both = _Both(answer)
        # If the worker is lost meanwhile, the next one starts reset, so it has still worked.
        self.call(message, caller, lambda done: both.add(done if isinstance(done, dict) else {}))
        self.estop = None
        self._save(self._latch, None, saved)

    def look_after(self, now: float) -> None:
        super().look_after(now)
        due = self._rescue_again_at is not None and now > self._rescue_again_at
        if due and self.state in (State.DOWN, State.STARTING) and self.wanted:
            self._rescue(None)
        owed = self._stop_owed or bool(self.status.get("stop_owed"))
        if owed != self._debt_saved:
            self._debt_saved = owed
            self._save(self._debt, "a stop was not written" if owed else None, lambda _: None)

    def on_exit(self, reason: str) -> None:
        waiting, self._waiting = self._waiting.values(), {}
        self._load.clear()
        self.status.pop("stop_owed", None)  # If it was owed, the rescue takes it on.
        if self.status.pop("link", None):
            self._events = self._around.proxy.publisher(self.label)
            self._events.publish("link", {"link": "down", "reason": f"the worker ended: {reason}"})
        if self.status.pop("controlled", False):
            self._announce("stop", f"the worker was lost: {reason}", "")
            self._rescue(None)
        for answer, (_, op), *_ in waiting:
            if op:
                self._rescue(answer)
            else:
                answer(Unavailable(f"the worker of {self.label} was lost: {reason}"))

    def _follow_plan(self) -> None:
        """Take up the files in the state folder, unless this is only a replay."""
        was_on_disk, self._on_disk = self._on_disk, not self.plan.is_replay
        if self._on_disk and not was_on_disk:
            self._stop_owed = self._debt_saved = self._debt.read() is not None
            self.estop = self._latch.read() or self.estop
            if self.estop is not None:
                log.warning("%s is e-stopped until `gateway reset`: %s", self.label, self.estop)
                self._save(self._latch, self.estop, lambda _: None)

    def _admit(self, queue: tuple[str, str]) -> None:
        if not self._load:
            return
        crowded = not queue[1] and self._load.total() >= MAX_WAITING
        if crowded or self._load[queue] >= MAX_WAITING_FOR_ONE_CLIENT:
            # A core that only refuses never sleeps, and can keep the worker off their processor.
            time.sleep(GIVE_WAY_S)
            raise Overloaded(f"too many requests are waiting for {self.label}")

    def _forward(self, message: dict[str, Any], caller: Caller) -> int:
        ticket = next(self._tickets)
        self.send("call", ticket, caller, time.monotonic(), message)
        return ticket

    def _await(self, ticket: int, waiting: Waiting) -> None:
        self._waiting[ticket] = waiting
        self._load[waiting.queue] += waiting.weight

    def _announce(self, event: str, reason: str, client: str) -> None:
        self.status["last_stop"] = reason
        self._events.publish("safety", {"event": event, "reason": reason, "client": client})

    def _save(
        self, latch: Latch, reason: str | None, done: Callable[[BaseException | None], None]
    ) -> None:
        def saved(write: "Future[None]") -> None:
            self._latch_writes -= 1
            if write.exception():
                log.error("the stop of %s was not saved: %s", self.label, write.exception())
            done(write.exception())

        if not self._on_disk:
            done(None)
            return
        self._latch_writes += 1
        self._around.disk.submit(lambda: latch.write(reason), saved)

    def _rescue(self, report: Answer | None) -> None:
        self._stop_owed, self._rescue_again_at = True, None
        if self._rescue_reports is None:
            self._rescue_reports = []
            plan, data = self._stop_bytes_for, self.status.get("stop_bytes", b"")
            peers = self.status.get("peers", [])
            self._rescue_lane.submit(lambda: send_stop_bytes(plan, data, peers), self._rescued)
        if report and len(self._rescue_reports) < MAX_WAITING:
            self._rescue_reports.append(report)
        elif report:
            report({"written": False, "detail": "the supervisor is still trying to send it"})

    def _rescued(self, attempt: "Future[None]") -> None:
        reports, self._rescue_reports = self._rescue_reports or [], None
        if error := attempt.exception():
            detail = f"the worker is down, and {error}; it will be sent when the worker is back"
            if self.status.get("stop_bytes") and "simulation" not in detail:
                self._rescue_again_at = time.monotonic() + RESCUE_AGAIN_S
        else:
            detail = "the worker is down, so the supervisor sent it"
            self._stop_owed = self.wanted is not None  # The next worker stops it properly too.
        log.warning("stop for %s: %s", self.label, detail)
        outcome = {"written": error is None, "detail": detail}
        if error is None:
            self._events.publish("wire/tx", {"bytes": self.status["stop_bytes"] * REPEATS})
        self._events.publish(
            "safety", {"event": "rescue", "reason": detail, "written": error is None}
        )
        for report in reports:
            report(outcome)


class _Both:
    """Joins the worker's and the disk's halves of an answer."""

    def __init__(self, answer: Answer) -> None:
        self._answer = answer
        self._first: Outcome | None = None

    def add(self, half: Outcome) -> None:
        if self._first is None:
            self._first = half
        elif isinstance(self._first, dict) and isinstance(half, dict):
            self._answer(self._first | half)
        else:
            self._answer(half if isinstance(half, RequestError) else self._first)
