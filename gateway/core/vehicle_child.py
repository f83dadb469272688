"""The core's view of one vehicle: its worker, its files and its rescue, around a `Custody`."""

import logging
import time
from pathlib import Path
from typing import Any

import msgpack
import msgspec
from msgspec import Raw

from gateway.bus import requests
from gateway.bus.requests import Answer, Outcome
from gateway.config.plan import VehiclePlan
from gateway.control.custody import Custody, Forward, Unmarked
from gateway.control.mark import VolatileSlot
from gateway.core.calls import Caller, Calls
from gateway.core.child import Child, State, Surroundings
from gateway.core.handover import Handover
from gateway.core.note_file import NoteFile
from gateway.core.rescue import Rescuer
from gateway.errors import RequestError, Unavailable
from gateway.process.background import Lane

log = logging.getLogger("gateway")
Message = dict[str, Any]


class VehicleChild(Child[VehiclePlan]):
    module = "gateway.worker.main"

    def __init__(self, label: str, plan: VehiclePlan, around: Surroundings) -> None:
        super().__init__(label, plan, around)
        self._files = [
            NoteFile(Path(around.settings.state_dir, folder), label, around.disk)
            for folder in ("estop", "owed")
        ]
        self._custody = Custody(label, self, time.monotonic)
        self._calls = Calls(label, self.send)
        self._events = around.proxy.publisher(label)
        """For the vehicle's own topics, while it has no worker to publish on them."""
        self._rescuer = Rescuer(
            plan, Lane(around.wakeup), lambda *event: self._events.publish(*event)
        )
        self._handover = Handover(label)
        self._on_disk = False
        self._follow_plan()

    @property
    def attached(self) -> bool:
        return self.state in (State.OPENING, State.RUNNING)

    @property
    def gone(self) -> bool:
        saving = any(file.unfinished_writes for file in self._files)
        return super().gone and not self._rescuer.busy and not saving

    @property
    def _may_need_a_stop(self) -> bool:
        return self._custody.answerable or self._calls.has_a_stop

    @property
    def in_use(self) -> bool:
        owed_a_last_stop = self.wanted is None and self._custody.motion.may_move
        return bool(self.status.get("in_use")) or owed_a_last_stop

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
        status, latch = self.status if self.state is State.RUNNING else {}, self._custody.latch
        return {
            "name": self.label,
            "type": self.plan.plugin.type,
            "link": status.get("link", "down"),
            "link_reason": status.get("link_reason", f"its worker {self._absence}"),
            "holder": status.get("holder"),
            "last_stop": self.status.get("last_stop") or (latch.reason if latch else None),
            "pid": self.pid,
            **self._custody.entry(),
        }

    def change(self, wanted: VehiclePlan | None) -> None:
        super().change(wanted)
        if self.retiring and wanted:
            self._handover.begin()

    def go(self, orders: dict[str, Any]) -> None:
        if self._rescuer.busy:  # It has the port.
            self._rescuer.give_way()
        else:
            self._follow_plan()
            super().go({**orders, "resume": msgspec.to_builtins(self._custody.orders())})
            self._rescuer.retry_at = None

    def receive(self, verb: str, *data: Any) -> None:
        super().receive(verb, *data)
        if verb == "status":
            self._rescuer.prepare(self.plan, data[0]["stop_pieces"], data[0]["peers"])
            self._custody.note_summary(data[0])
        elif verb == "reply":
            ticket, ok, payload = data
            waiting = self._calls.take(ticket)
            if not ok:
                waiting.answer(RequestError.from_bus(payload))
            elif waiting.size:
                waiting.answer(Raw(payload))
            else:
                waiting.answer(msgpack.unpackb(payload, strict_map_key=False))

    def call(self, message: Message, caller: Caller, answer: Answer, size: int = 0) -> None:
        """`size` is given for a request whose result is passed on unread."""
        self._require_worker()
        self._calls.forward(message, caller, answer, "", size)

    def acquire(
        self, request: requests.Acquire, message: Message, caller: Caller, answer: Answer
    ) -> None:
        """During a reload it waits for the next worker, since a new lease gets the new settings."""
        since = time.monotonic()
        request.require_in_time(since)
        timeless = msgspec.structs.replace(request, expires=None)

        def ask() -> None:
            forward, needs_mark = self._forwarder(message, caller), self.plan.format >= 2
            try:
                self._require_worker()
                self._custody.acquire(timeless, forward, answered, needs_mark=needs_mark)
            except RequestError as error:
                answered(error)

        def answered(outcome: Outcome) -> None:
            worker_left = isinstance(outcome, Unavailable) and not isinstance(outcome, Unmarked)
            if worker_left and self._handover.under_way:
                self._handover.hold(ask, answer, since)
            else:
                answer(outcome)

        if self._handover.under_way and not self.retiring:
            self._handover.hold(ask, answer, since)
        else:
            ask()

    def stop(
        self, request: requests.Stop, message: Message, caller: Caller, answer: Answer
    ) -> None:
        def forward(report: Answer) -> None:
            self._calls.forward(message, caller, report, request.op)

        self._custody.stop(request, caller[0], forward, answer)

    def reset(
        self, request: requests.Reset, message: Message, caller: Caller, answer: Answer
    ) -> None:
        self._custody.reset(request, self._forwarder(message, caller), answer)

    def look_after(self, now: float) -> None:
        super().look_after(now)
        self._rescuer.answer_overdue(now)
        due = self._rescuer.retry_at is not None and now > self._rescuer.retry_at
        if due and self.state in (State.DOWN, State.STARTING) and self.wanted:
            self._rescuer.send()
        unheard = self.wanted is not None and self.status.get("link") == "down"
        self._handover.follow(now, replaced=self.settled or not self.wanted, unheard=unheard)
        if self.gone:
            self._custody.end()
            self._rescuer.end()
        else:
            self._custody.tick()

    def on_exit(self, reason: str, left_at_rest: bool) -> None:
        if self.status.pop("link", None):
            self._events = self._around.proxy.publisher(self.label)
            self._events.publish("link", {"link": "down", "reason": f"the worker ended: {reason}"})
        self._custody.worker_lost(reason, left_at_rest=left_at_rest)
        for waiting in self._calls.take_all():
            if waiting.stop:
                self._custody.rescue(waiting.answer)
            else:
                waiting.answer(Unavailable(f"the worker of {self.label} was lost: {reason}"))

    def announce(self, event: str, reason: str, client: str) -> None:
        self.status["last_stop"] = reason
        self._events.publish("safety", {"event": event, "reason": reason, "client": client})

    def rescue(self, report: Answer | None) -> None:
        self._rescuer.send(report)

    def _require_worker(self) -> None:
        if not self.attached:
            raise Unavailable(f"the worker of {self.label} {self._absence}")

    def _forwarder(self, message: Message, caller: Caller) -> Forward:
        return lambda answer: self.call(message, caller, answer)

    def _follow_plan(self) -> None:
        """Take up the files in the state folder, unless this is only a replay."""
        was_on_disk, self._on_disk = self._on_disk, not self.plan.is_replay
        if was_on_disk and not self._on_disk:
            self._custody.take_up(VolatileSlot(), VolatileSlot())
        elif self._on_disk and not was_on_disk:
            self._custody.take_up(*self._files)
            if latch := self._custody.latch:
                log.warning("%s is e-stopped until `gateway reset`: %s", self.label, latch.reason)
            if self._custody.motion.may_move:
                log.warning("%s may have been left moving, so it is owed a stop", self.label)
