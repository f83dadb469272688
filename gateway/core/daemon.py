"""The core's loop, from start to an orderly end."""

import functools
import gc
import logging
import math
import signal
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Any

import zmq

from gateway.bus.requests import MAX_FRAME_BYTES, Answer
from gateway.bus.sockets import Socket, make_socket
from gateway.config.plan import Identity, Plan
from gateway.core.access import ANYONE, Keyring, serve_with_key
from gateway.core.child import Surroundings
from gateway.core.claims import bind, lock
from gateway.core.helper_child import HelperChild
from gateway.core.notify import Notifier
from gateway.core.nursery import Nursery
from gateway.core.planner import make_plan, require_same_settings
from gateway.core.proxy import EventProxy
from gateway.core.readers import Readers
from gateway.core.router import Router
from gateway.core.supervisor import Supervisor
from gateway.errors import ConfigError, Overloaded, Refused, Unavailable
from gateway.process.background import Lane, Wakeup
from gateway.process.logs import start_logging
from gateway.process.threads import supervise_threads

END_WITHIN_S = 10.0
MAX_REFUSALS_A_SECOND = 20

log = logging.getLogger("gateway")
OnReady = Callable[[str, dict[str, str]], None]
"""Gets the request endpoint, and what each service has said of itself."""


def run_daemon(file: Path, log_format: str | None = None, on_ready: OnReady | None = None) -> None:
    supervise_threads()
    notifier = Notifier()
    plan = make_plan(file)
    state_dir = Path(plan.settings.state_dir)
    lock(state_dir / "gateway.lock", f"the state folder {state_dir}")
    # Mode 0700: whoever can reach the sockets in here needs no key.
    with tempfile.TemporaryDirectory(prefix="gateway-") as run_dir:
        Daemon(file, plan, Path(run_dir), notifier, log_format).run(on_ready)


class Daemon:
    def __init__(
        self, file: Path, plan: Plan, run_dir: Path, notifier: Notifier, log_format: str | None
    ) -> None:
        self._file, self._run_dir, self._notifier = file, run_dir, notifier
        self._log_format = log_format
        self._settings = settings = self._adjusted(plan).settings
        self._context: zmq.Context[Socket] = zmq.Context()
        self._readers = Readers()
        self._doors: dict[str, str] = {}
        self._wakeup = Wakeup()
        self._planning = Lane(self._wakeup)
        self._when_settled: list[Callable[[], None]] = []
        self._reloads = self._refusals = 0
        self._end_by = math.inf

        self._keyring = Keyring(self._context, self._refused)
        front = self._make_door()
        front_monitor = serve_with_key(front, settings.secret_key)
        self._endpoint = bind(front, settings.requests, "requests under [bus]")
        self._proxy = proxy = EventProxy(
            self._context, run_dir, settings.events, settings.secret_key
        )
        start_logging("gateway", settings.log_format)
        self._nursery = Nursery(run_dir, self._readers)
        around = Surroundings(
            settings, proxy, self._nursery, self._wakeup, Lane(self._wakeup),
            lambda: self._supervisor.release_loaded(),
        )  # fmt: skip
        self._tick_s = around.tick_s
        self._supervisor: Supervisor = Supervisor(around, self._open_door)
        supervisor = self._supervisor
        self._router = Router(
            supervisor.vehicles, supervisor.helpers, proxy.endpoint, self._reload, self._refused
        )

        self._readers.watch(front, lambda: self._router.read(front, self._identify, relay=False))
        self._readers.watch(self._wakeup.fd, self._woken)
        self._readers.watch(self._keyring.socket, self._keyring.answer)
        self._readers.watch(
            proxy.socket, lambda: proxy.read_subscriptions(supervisor.tell_subscriptions)
        )
        for monitor in filter(None, (front_monitor, proxy.monitor)):
            self._readers.watch(
                monitor, functools.partial(self._keyring.note_failed_handshake, monitor)
            )
        self._apply(plan)

    def run(self, on_ready: OnReady | None) -> None:
        self._handle_signals()
        self._when_settled.append(lambda: self._ready(on_ready))
        gc.freeze()
        next_tick, ticks = time.monotonic(), 0
        while math.isinf(self._end_by) or self._supervisor.children:
            self._readers.serve(next_tick - time.monotonic())
            if (now := time.monotonic()) >= next_tick:
                next_tick, ticks = now + self._tick_s, ticks + 1
                self._tick(now, each_second=ticks % round(1 / self._tick_s) == 0)
                if now > self._end_by + END_WITHIN_S:
                    break  # A process that not even SIGKILL ends.
        self._nursery.end()
        log.info("stopped")
        self._proxy.stop()
        self._context.destroy(linger=100)

    def _tick(self, now: float, each_second: bool) -> None:
        supervisor = self._supervisor
        supervisor.look_after(now)
        supervisor.tick()
        if self._when_settled and supervisor.settled:
            waiting, self._when_settled = self._when_settled, []
            for callback in waiting:
                callback()
        if now > self._end_by:
            for child in supervisor.children:
                child.kill("it did not end in time")
        if each_second:
            self._refusals = 0
            self._proxy.events.publish(
                "heartbeat", {**self._router.listing(), "refusals": self._router.refusals}
            )
            self._notifier.send("WATCHDOG=1")

    def _ready(self, on_ready: OnReady | None) -> None:
        if math.isinf(self._end_by):
            log.info("ready: requests at %s, events at %s", self._endpoint, self._proxy.endpoint)
            self._notifier.send("READY=1")
            if on_ready:
                helpers = self._supervisor.helpers.items()
                notes = {name: each.status.get("note") or "" for name, each in helpers}
                on_ready(self._endpoint, notes)

    def _handle_signals(self) -> None:
        signal.set_wakeup_fd(self._wakeup.signal_fd, warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda *_: None)  # Only to wake the loop.
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: self._wakeup.call(self._shut_down))
        reload = functools.partial(self._reload, lambda _: None)
        signal.signal(signal.SIGHUP, lambda *_: self._wakeup.call(reload))

    def _woken(self) -> None:
        self._wakeup.run_calls()
        self._supervisor.look_after(time.monotonic())

    def _shut_down(self) -> None:
        if math.isinf(self._end_by):
            log.info("stopping every controlled vehicle, then ending")
            self._notifier.send("STOPPING=1")
            self._end_by = time.monotonic() + END_WITHIN_S
            self._supervisor.close()

    def _reload(self, answer: Answer) -> None:
        if self._reloads > 1:
            answer(Overloaded("other reloads are under way"))
            return
        self._reloads += 1
        self._planning.submit(
            lambda: make_plan(self._file), lambda made: self._reloaded(made, answer)
        )

    def _reloaded(self, made: "Future[Plan]", answer: Answer) -> None:
        self._reloads -= 1
        if not math.isinf(self._end_by):
            answer(Unavailable("the gateway is shutting down"))
            return
        try:
            plan = self._adjusted(made.result())
            require_same_settings(self._file, self._settings, plan.settings)
        except (ConfigError, OSError) as error:
            for line in str(error).splitlines():
                log.error("reload refused: %s", line)
            self._proxy.events.publish("reload", {"ok": False, "reason": str(error)})
            answer(Refused(f"nothing was changed:\n{error}"))
            return
        changes = self._apply(plan)
        told = (f"{change} {', '.join(names)}" for change, names in changes.items() if names)
        log.info("reloaded: %s", "; ".join(told))
        self._proxy.events.publish("reload", {"ok": True, **changes})
        self._when_settled.append(lambda: answer({**changes, "warnings": plan.warnings}))

    def _adjusted(self, plan: Plan) -> Plan:
        plan.settings.log_format = self._log_format or plan.settings.log_format
        return plan

    def _apply(self, plan: Plan) -> dict[str, list[str]]:
        for warning in plan.warnings:
            log.warning("%s", warning)
        changes = self._supervisor.apply(plan)
        self._supervisor.tick()  # So that no worker gives, or keeps, a lease on the old terms.
        if self._keyring.replace(plan.identities):
            self._proxy.drop_subscribers()
        return changes

    def _identify(self, frame: Any) -> Identity:
        return self._keyring.identify(frame.get("User-Id")) if self._settings.secret_key else ANYONE

    def _refused(self, what: str) -> None:
        self._refusals += 1
        if self._refusals <= MAX_REFUSALS_A_SECOND:
            log.warning("refused: %s", what)
            self._proxy.events.publish("security", {"event": "refused", "reason": what})

    def _make_door(self) -> Socket:
        door: Socket = make_socket(
            self._context, zmq.ROUTER, maxmsgsize=MAX_FRAME_BYTES, rcvhwm=16, sndhwm=1000
        )
        return door

    def _open_door(self, helper: HelperChild) -> str:
        """A helper has a socket of its own, which is how the core knows who is asking."""
        label = helper.label

        def identify(_: object) -> Identity:
            known = self._supervisor.helpers.get(label)
            return known.access if known else Identity(label, "observer", key=label)

        if label not in self._doors:
            door = self._make_door()
            self._doors[label] = bind_private(door, self._run_dir / f"door-{len(self._doors)}")
            self._readers.watch(door, lambda: self._router.read(door, identify, relay=True))
        return self._doors[label]


def bind_private(socket: Socket, path: Path) -> str:
    socket.bind(f"ipc://{path}")
    return f"ipc://{path}"
