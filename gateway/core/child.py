"""One supervised process: started, pinged, killed if it hangs, restarted with back-off."""

import contextlib
import itertools
import logging
import os
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, Generic, TypeVar

import msgpack
import msgspec

from gateway.bus.sockets import MORE, NOW, Socket, send
from gateway.config.plan import HelperPlan, Settings, VehiclePlan
from gateway.core.proxy import EventProxy
from gateway.process.background import Lane, Wakeup
from gateway.process.channel import LEFT_AT_REST, Brief
from gateway.process.threads import THREAD_DIED
from gateway.process.whereabouts import Whereabouts

TICK_S = 0.1
IDLE_PING_TICKS = 10
START_WITHIN_S = 60.0
IDLE_PATIENCE_S = 5.0
FIRST_RESTART_S = 0.1
LAST_RESTART_S = 10.0
HEALTHY_AFTER_S = 30.0
_EXITS = {LEFT_AT_REST: "it left in good order", THREAD_DIED: "one of its threads died"}

log = logging.getLogger("gateway")
PlanT = TypeVar("PlanT", VehiclePlan, HelperPlan)
_serial_numbers = itertools.count(1)
_pack = msgpack.Packer().pack


@dataclass
class Surroundings:
    """What all children share."""

    settings: Settings
    proxy: EventProxy
    socket: Socket
    endpoint: str
    wakeup: Wakeup
    disk: Lane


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
        self.identity = b""
        self.settled = False
        """It has come up, or failed to, since it was last asked to change."""
        self._process: subprocess.Popen[bytes] | None = None
        self._whereabouts: Whereabouts | None = None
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
        return IDLE_PATIENCE_S if self.state is State.RUNNING else START_WITHIN_S

    @property
    def silent_for(self) -> float:
        """Counted in ticks, not seconds, so that a stall of the core is held against nobody."""
        return self._silent_ticks * TICK_S

    def change(self, wanted: PlanT | None) -> None:
        self.wanted, self._start_at = wanted, 0.0
        self.settled = not self.retiring and (self.settled or self.state is State.RUNNING)

    def send(self, *message: object) -> None:
        packed = _pack(message)
        send(self._around.socket, self.identity, MORE)
        send(self._around.socket, packed, NOW)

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
        if self.state in (State.DOWN, State.LOADED):
            return
        self._unpinged_ticks += 1
        at_ease = self.state is State.RUNNING and not (self.urgent or self._silent_ticks)
        if at_ease and orders == self._orders and self._unpinged_ticks < IDLE_PING_TICKS:
            return
        if self.silent_for >= self.patience:
            line = self._whereabouts and self._whereabouts.line()
            self.kill(f"it hung: no answer for {self.patience:g} s{f', at {line}' if line else ''}")
        elif self.silent_for + 1.5 * TICK_S >= self.patience and self._process:
            assert self._whereabouts
            self._whereabouts.ask(self._process.pid)  # A tick early, so that no kill waits for it.
        self._silent_ticks, self._unpinged_ticks, self._orders = self._silent_ticks + 1, 0, orders
        if self.state is not State.STARTING:
            self.send("ping", orders)

    def look_after(self, now: float) -> None:
        if self._process and (code := self._process.poll()) is not None:
            self._exited(code, now)
        if self._process and self.retiring and self.state in (State.STARTING, State.LOADED):
            self.kill("it was no longer wanted")
        if self._process is None and self.wanted and now >= self._start_at:
            self._start(self.wanted, now)

    def kill(self, reason: str) -> None:
        if self._process:
            self._killed_for = self._killed_for or reason
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGKILL)

    def on_exit(self, reason: str, left_at_rest: bool) -> None:
        """The process has ended, for whatever reason."""

    def _start(self, plan: PlanT, now: float) -> None:
        self.plan, self.identity = plan, b"%s#%d" % (self.label.encode(), next(_serial_numbers))
        self._started_at, self._silent_ticks, self._killed_for = now, 0, None
        command: list[str] = [sys.executable, "-P", "-m", self.module, self._around.endpoint]
        try:
            self._whereabouts = whereabouts = Whereabouts()
            # Its own session: Ctrl-C is for the core, which ends its children in order.
            self._process = subprocess.Popen(
                [*command, self.identity.decode()],
                stdin=subprocess.PIPE,
                start_new_session=True,
                pass_fds=[whereabouts.fileno()],
                env={"OPENBLAS_NUM_THREADS": "1", **os.environ, **whereabouts.environment},
            )
        except OSError as error:
            self._plan_restart(f"it could not be started: {error}", now)
        else:
            self.state = State.STARTING

    def _exited(self, code: int, now: float) -> None:
        assert self._process and self._process.stdin
        how = f"it was ended by signal {-code}" if code < 0 else f"it exited with status {code}"
        if code == 0 and self.retiring:
            how = "it was told to end"
        reason = self._killed_for or _EXITS.get(code, how)
        self.kill(reason)  # Whatever it started goes with it.
        self._process.stdin.close()
        self._process, self.state, self.identity = None, State.DOWN, b""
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
