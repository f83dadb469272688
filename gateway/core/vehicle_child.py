"""The core's view of one vehicle: what must hold whether or not its worker is there."""

import logging
from pathlib import Path
from typing import Any

import msgpack
from msgspec import Raw

from gateway.config.plan import VehiclePlan
from gateway.core.calls import Answer, Caller, Calls, Outcome
from gateway.core.child import Child, State, Surroundings
from gateway.core.latch import Latch
from gateway.core.rescue import Rescuer
from gateway.errors import RequestError, Unavailable
from gateway.process.background import Lane

log = logging.getLogger("gateway")


class VehicleChild(Child[VehiclePlan]):
    module = "gateway.worker.main"

    def __init__(self, label: str, plan: VehiclePlan, around: Surroundings) -> None:
        super().__init__(label, plan, around)
        self._latch = Latch(Path(around.settings.state_dir, "estop"), label, around.disk)
        self._debt = Latch(Path(around.settings.state_dir, "owed"), label, around.disk)
        self._calls = Calls(label, self.send)
        self._events = around.proxy.publisher(label)
        """For the vehicle's own topics, while it has no worker to publish on them."""
        self._rescuer = Rescuer(
            plan, Lane(around.wakeup), lambda *event: self._events.publish(*event)
        )
        self._stop_owed = self._debt_saved = self._on_disk = False
        self.estop: str | None = None
        self._follow_plan()

    @property
    def attached(self) -> bool:
        return self.state in (State.OPENING, State.RUNNING)

    @property
    def gone(self) -> bool:
        saving = self._latch.unfinished_writes or self._debt.unfinished_writes
        return super().gone and not self._rescuer.busy and not saving

    @property
    def _may_need_a_stop(self) -> bool:
        return bool(self.status.get("controlled")) or self._calls.has_a_stop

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
        if not self._rescuer.busy:  # It has the port.
            self._follow_plan()
            super().go({**orders, "estop": self.estop, "stop_owed": self._stop_owed})
            self.status["controlled"] = self.status["stop_owed"] = self._stop_owed
            self._stop_owed, self._rescuer.retry_at = False, None

    def receive(self, verb: str, *data: Any) -> None:
        super().receive(verb, *data)
        if verb == "status" and "stop_bytes" in data[0]:
            self._rescuer.prepare(self.plan, data[0]["stop_bytes"], data[0]["peers"])
        elif verb == "reply":
            ticket, ok, payload = data
            waiting = self._calls.take(ticket)
            if not ok:
                waiting.answer(RequestError.from_bus(payload))
            elif waiting.size:
                waiting.answer(Raw(payload))
            else:
                waiting.answer(msgpack.unpackb(payload, strict_map_key=False))

    def call(self, message: dict[str, Any], caller: Caller, answer: Answer, size: int = 0) -> None:
        """`size` is given for a request whose result is passed on unread."""
        if not self.attached:
            raise Unavailable(f"the worker of {self.label} {self._absence}")
        self._calls.forward(message, caller, answer, "", size)

    def stop(self, message: dict[str, Any], caller: Caller, reason: str, answer: Answer) -> None:
        """An e-stop is answered once it is both on the wire and on the disk."""
        op = message["op"]
        report = _Both(answer).add if op == "estop" else answer
        if self.attached:
            self._calls.forward(message, caller, report, op)
        else:
            self._announce(op, reason, caller[0])
            self._rescue(report)
        if op == "estop":
            self._set_latch(self.estop or reason, report)

    def reset(self, message: dict[str, Any], caller: Caller, answer: Answer) -> None:
        report = _Both(answer).add
        # If the worker is lost meanwhile, the next one starts reset, so it has still worked.
        self.call(message, caller, lambda done: report(done if isinstance(done, dict) else {}))
        self._set_latch(None, report)

    def look_after(self, now: float) -> None:
        super().look_after(now)
        due = self._rescuer.retry_at is not None and now > self._rescuer.retry_at
        if due and self.state in (State.DOWN, State.STARTING) and self.wanted:
            self._rescue()
        # Even after a rescue, the next worker stops the vehicle properly, if there is to be one.
        settled = self._rescuer.succeeded and self.wanted is None
        owed = (self._stop_owed and not settled) or bool(self.status.get("stop_owed"))
        if self._on_disk and owed != self._debt_saved:
            self._debt_saved = owed
            self._debt.save("a stop was not written" if owed else None)

    def on_exit(self, reason: str) -> None:
        self.status.pop("stop_owed", None)  # If it was owed, the rescue takes it on.
        if self.status.pop("link", None):
            self._events = self._around.proxy.publisher(self.label)
            self._events.publish("link", {"link": "down", "reason": f"the worker ended: {reason}"})
        if self.status.pop("controlled", False):
            self._announce("stop", f"the worker was lost: {reason}", "")
            self._rescue()
        for waiting in self._calls.take_all():
            if waiting.stop:
                self._rescue(waiting.answer)
            else:
                waiting.answer(Unavailable(f"the worker of {self.label} was lost: {reason}"))

    def _follow_plan(self) -> None:
        """Take up the files in the state folder, unless this is only a replay."""
        was_on_disk, self._on_disk = self._on_disk, not self.plan.is_replay
        if self._on_disk and not was_on_disk:
            self._stop_owed = self._debt_saved = self._debt.read() is not None
            self.estop = self._latch.read() or self.estop
            if self.estop is not None:
                log.warning("%s is e-stopped until `gateway reset`: %s", self.label, self.estop)
                self._latch.save(self.estop)

    def _set_latch(self, reason: str | None, report: Answer) -> None:
        self.estop = reason
        if self._on_disk:
            self._latch.save(reason, lambda saved: report({"latch_saved": saved}))
        else:
            report({"latch_saved": True})

    def _announce(self, event: str, reason: str, client: str) -> None:
        self.status["last_stop"] = reason
        self._events.publish("safety", {"event": event, "reason": reason, "client": client})

    def _rescue(self, report: Answer | None = None) -> None:
        self._stop_owed = True
        self._rescuer.send(report)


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
