"""The core's view of one logger or service."""

import logging
from typing import Any

from gateway.config.plan import HelperPlan, Identity
from gateway.control.alarms import Alarm, Alarms
from gateway.core.child import Child, State, Surroundings

REQUIRED_PATIENCE_S = 2.0
HELPER_PATIENCE_S = 30.0

log = logging.getLogger("gateway")


class HelperChild(Child[HelperPlan]):
    module = "gateway.host.main"

    def __init__(self, label: str, plan: HelperPlan, around: Surroundings) -> None:
        super().__init__(label, plan, around)
        self._alarms = Alarms(around.proxy.events)

    @property
    def alarms(self) -> list[Alarm]:
        return self._alarms.active

    @property
    def patience(self) -> float:
        return HELPER_PATIENCE_S if self.state is State.RUNNING else super().patience

    @property
    def urgent(self) -> bool:
        return super().urgent or self.plan.required

    @property
    def access(self) -> Identity:
        return Identity(self.plan.name, self.plan.role, key=self.label)

    @property
    def problem(self) -> str | None:
        """Why it is not doing its job."""
        if self.state is not State.RUNNING:
            return "it is not running"
        if self.silent_for > REQUIRED_PATIENCE_S:
            return "it is not answering"
        return self.status.get("problem")

    def set_alarm(self, name: str, text: str | None) -> None:
        if self.pid is None:
            return  # The request outlived its process, and nothing would clear it.
        name, before = f"{self.label}.{name}", self.alarms
        self._alarms.set(name, text)
        if self.alarms is not before:
            level = logging.INFO if text is None else logging.ERROR
            log.log(level, "%s: %s", name, "cleared" if text is None else text)

    def on_exit(self, reason: str, left_at_rest: bool) -> None:
        self.status.pop("note", None)  # So that the log shows its return.
        self._alarms.clear(*(alarm["name"] for alarm in self.alarms))

    def receive(self, verb: str, *data: Any) -> None:
        before = dict(self.status)
        super().receive(verb, *data)
        problem, note = self.status.get("problem"), self.status.get("note")
        if note and note != before.get("note"):
            log.info("%s: %s", self.label, note)
        if problem != before.get("problem"):
            level = logging.ERROR if problem else logging.INFO
            log.log(level, "%s: %s", self.label, problem or "it is writing again")
            health = {"name": self.label, "ok": problem is None, "reason": problem}
            self._around.proxy.events.publish("logger", health)
