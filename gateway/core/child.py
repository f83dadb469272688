"""One supervised process: started, pinged, killed if it hangs, restarted with back-off."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, Generic, TypeVar

import msgspec

from gateway.config.plan import HelperPlan, Settings, VehiclePlan
from gateway.core.forked import NEVER_RAN, Forked
from gateway.core.nursery import Nursery
from gateway.core.proxy import EventProxy
from gateway.process.background import Lane, Wakeup
from gateway.process.channel import LEFT_AT_REST, Brief, tick_seconds
from gateway.process.threads import THREAD_DIED

IDLE_PING_S = 1.0
START_WITHIN_S = 60.0
FORK_WITHIN_S = 1.0
IDLE_PATIENCE_S = 5.0
FIRST_RESTART_S = 0.1
LAST_RESTART_S = 10.0
HEALTHY_AFTER_S = 30.0
_EXITS = {
    LEFT_AT_REST: "it left in good order",
    THREAD_DIED: "one of its threads died",
    NEVER_RAN: "it could not be started",
}

log = logging.getLogger("gateway")
PlanT = TypeVar("PlanT", VehiclePlan, HelperPlan)


@dataclass
class Surroundings:
    """What all children share."""

    settings: Settings
    proxy: EventProxy
    nursery: Nursery
    wakeup: Wakeup
    disk: Lane
    on_progress: Callable[[], None]
    """A child has said that it is a step further."""

    @property
    def tick_s(self) -> float:
        return tick_seconds(self.settings.watchdog)


class State(Enum):
    DOWN = auto()
    STARTING = auto()
    LOADED = auto()  # Waiting for `go`.
    OPENING = auto()
    RUNNING = auto()


class Child(Generic[PlanT]):
    module: str
    requests_endpoint = ""

    def __init__(self, label: str, plan: PlanT, around: Surroundings) -> None:
        self.label, self._around = label, around
        self.plan: PlanT = plan
        self.wanted: PlanT | None = plan
        """What should run. If it differs from `plan`, the process is on its way out."""
        self.state = State.DOWN
        self.status: dict[str, Any] = {}
        self.settled = False
        """It has come up, or failed to, since it was last asked to change."""
        self._process: Forked | None = None
        self._start_at = self._started_at = 0.0
        self._delay = FIRST_RESTART_S
        self._silent_ticks = self._unpinged_ticks = 0
        self._orders: dict[str, Any] = {}
        self._killed_for: str | None = None
        self.last_failure: str | None = None

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    @property
    def retiring(self) -> bool:
        return self.wanted != self.plan

    @property
    def gone(self) -> bool:
        return self.wanted is None and self._process is None

    @property
    def in_use(self) -> bool:
        """A reload must wait for it."""
        return False

    @property
    def urgent(self) -> bool:
        """A hang would matter at once, so it is pinged at every tick."""
        return self.retiring

    @property
    def patience(self) -> float:
        if self._process and self._process.pid is None and self._process.is_routine:
            return FORK_WITHIN_S
        return IDLE_PATIENCE_S if self.state is State.RUNNING else START_WITHIN_S

    @property
    def silent_for(self) -> float:
        """Counted in ticks, not seconds, so that a stall of the core is held against nobody."""
        return round(self._silent_ticks * self._around.tick_s, 6)

    def change(self, wanted: PlanT | None) -> None:
        self.wanted, self._start_at = wanted, 0.0
        self.settled = not self.retiring and (self.settled or self.state is State.RUNNING)

    def send(self, *message: object) -> None:
        if self._process:
            self._process.send(*message)

    def receive(self, verb: str, *data: Any) -> None:
        self._silent_ticks = 0
        if verb == "status":
            self.status.update(data[0])
            if self.state is State.OPENING:
                self.state, self.settled = State.RUNNING, not self.retiring
        elif verb == "hello":
            self.send("brief", msgspec.msgpack.encode(self._brief()))
        elif verb == "loaded":
            self.state = State.LOADED
        elif verb == "failed":
            self.kill(data[0])

    def go(self, orders: dict[str, Any]) -> None:
        self.state = State.OPENING
        self.send("go", orders)

    def tick(self, orders: dict[str, Any]) -> None:
        if self._process is None or self.state is State.LOADED:
            return
        self._unpinged_ticks += 1
        tick_s, process = self._around.tick_s, self._process
        at_ease = self.state is State.RUNNING and not (self.urgent or self._silent_ticks)
        if at_ease and orders == self._orders and self._unpinged_ticks * tick_s < IDLE_PING_S:
            return
        if self.silent_for >= self.patience:
            self._give_up(process)
        elif self.silent_for + 1.5 * tick_s >= self.patience and process.pid:
            process.whereabouts.ask(process.pid)  # A tick early, so that no kill waits for it.
        self._silent_ticks, self._unpinged_ticks, self._orders = self._silent_ticks + 1, 0, orders
        if self.state is not State.STARTING:
            self.send("ping", orders)

    def look_after(self, now: float) -> None:
        if self._process and (code := self._process.exit_status) is not None:
            self._exited(code, now)
        if self._process and self.retiring and self.state in (State.STARTING, State.LOADED):
            self.kill("it was no longer wanted")
        if self._process is None and self.wanted and now >= self._start_at:
            self._start(self.wanted, now)

    def kill(self, reason: str) -> None:
        if self._process:
            self._killed_for = self._killed_for or reason
            self._process.kill()

    def on_exit(self, reason: str, left_at_rest: bool) -> None:
        """The process has ended, for whatever reason."""

    def _give_up(self, process: Forked) -> None:
        silence, line = f"no answer for {self.patience:g} s", process.whereabouts.line()
        if process.pid is None:
            self._around.nursery.end()
            self.kill(f"the nursery hung, and is being replaced: {silence}")
        else:
            self.kill(f"it hung: {silence}{f', at {line}' if line else ''}")

    def _hear(self, verb: str, *data: Any) -> None:
        before = self.state
        self.receive(verb, *data)
        if self.state is not before and self._process and self._process.exit_status is None:
            self._around.on_progress()

    def _start(self, plan: PlanT, now: float) -> None:
        self.plan, self._started_at, self._silent_ticks, self._killed_for = plan, now, 0, None
        try:
            self._process = self._around.nursery.fork(self.module, self.label, plan, self._hear)
        except OSError as error:
            self._plan_restart(f"it could not be started: {error}", now)
        else:
            self.state = State.STARTING

    def _exited(self, code: int, now: float) -> None:
        assert self._process
        self._process.hear_out()
        how = f"it was ended by signal {-code}" if code < 0 else f"it exited with status {code}"
        if code == 0 and self.retiring:
            how = "it was told to end"
        reason = self._killed_for or _EXITS.get(code, how)
        self.kill(reason)  # Whatever it started goes with it.
        self._process, self.state = None, State.DOWN
        self.on_exit(reason, code == LEFT_AT_REST)
        if not self.retiring:
            self._plan_restart(reason, now)

    def _plan_restart(self, reason: str, now: float) -> None:
        if now - self._started_at > HEALTHY_AFTER_S:
            self._delay = FIRST_RESTART_S
        self._start_at, self.settled = time.monotonic() + self._delay, True
        self.last_failure = reason
        log.error("%s is down: %s; restarting in %g s", self.label, reason, self._delay)
        self._around.proxy.events.publish(
            "restart", {"name": self.label, "reason": reason, "delay": self._delay}
        )
        self._delay = min(self._delay * 2, LAST_RESTART_S)

    def _brief(self) -> Brief:
        settings, proxy = self._around.settings, self._around.proxy
        return Brief(
            self.label,
            self.plan,
            settings.state_dir,
            settings.watchdog,
            settings.log_format,
            proxy.publish_to,
            proxy.subscribe_to,
            self.requests_endpoint,
        )
