"""Sending a vehicle its stop bytes when its worker cannot."""

import importlib
import logging
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any

from gateway.bus.requests import Answer
from gateway.config.plan import PORT_LINKS, VehiclePlan
from gateway.core.calls import MAX_WAITING
from gateway.core.standby import Standby
from gateway.links.rescue import REPEATS, send_stop
from gateway.process.background import Lane

AGAIN_S = 1.0
ANSWER_WITHIN_S = 2.0
"""Less than a client waits by default."""
STILL_TRYING = {"written": False, "detail": "the supervisor is still trying to send it"}
STANDBY_LOOK_S = 2.0
_TO_OPEN_A_PORT = ("gateway.links.loading", "gateway.links.threaded", PORT_LINKS.location)

log = logging.getLogger("gateway")


class NoWayToSend(OSError):
    """Trying again would not help."""


class Rescuer:
    def __init__(
        self, plan: VehiclePlan, lane: Lane, publish: Callable[[str, dict[str, Any]], None]
    ) -> None:
        self._lane, self._publish = lane, publish
        self._reports: list[tuple[float, Answer]] = []
        self._standby, self._look_at = Standby(), 0.0
        self.busy = False
        self.retry_at: float | None = None
        self._plan = plan
        self.prepare(plan, [], [])
        self._load_ahead(plan)

    def prepare(self, plan: VehiclePlan, pieces: list[bytes], peers: Sequence[Any]) -> None:
        """The bytes stay with their own link: after a reload, the next may be another machine's."""
        now, changed = time.monotonic(), plan is not self._plan
        if _needs_a_process(plan) and (changed or now >= self._look_at):
            self._look_at = now + STANDBY_LOOK_S
            self._lane.submit(lambda: self._standby.keep_ready(plan))
        elif changed:
            self.end()
            self._load_ahead(plan)
        self._plan, self._pieces, self._peers = plan, pieces, peers

    def end(self) -> None:
        if _needs_a_process(self._plan):
            self._lane.submit(self._standby.end)

    def send(self, report: Answer | None = None) -> None:
        self.retry_at = None
        if not self.busy:
            self.busy, job = True, (self._plan, self._pieces, self._peers)
            self._standby.worker_waits.clear()
            self._lane.submit(lambda: self._send(*job), self._tried)
        if report and len(self._reports) < MAX_WAITING:
            self._reports.append((time.monotonic() + ANSWER_WITHIN_S, report))
        elif report:
            report(dict(STILL_TRYING))

    def answer_overdue(self, now: float) -> None:
        while self._reports and now > self._reports[0][0]:
            self._reports.pop(0)[1](dict(STILL_TRYING))

    def give_way(self) -> None:
        self._standby.worker_waits.set()

    def _load_ahead(self, plan: VehiclePlan) -> None:
        """So that the first stop does not wait for imports, or for the disk that they are on."""
        if plan.link_plugin and not _needs_a_process(plan):
            self._lane.submit(lambda: [importlib.import_module(name) for name in _TO_OPEN_A_PORT])

    def _tried(self, attempt: "Future[None]") -> None:
        reports, self._reports, error = self._reports, [], attempt.exception()
        self.busy, written = False, error is None
        if error:
            detail = f"the worker is down, and {error}; it will be sent when the worker is back"
            self.retry_at = None if isinstance(error, NoWayToSend) else time.monotonic() + AGAIN_S
        else:
            detail = "the worker is down, so the supervisor sent it"
            self._publish("wire/tx", {"bytes": b"".join(self._pieces) * REPEATS})
        log.warning("stop for %s: %s", self._plan.name, detail)
        self._publish("safety", {"event": "rescue", "reason": detail, "written": written})
        for _, report in reports:
            report({"written": written, "detail": detail})

    def _send(self, plan: VehiclePlan, pieces: list[bytes], peers: Sequence[Any]) -> None:
        """Blocks, so it runs in the lane. Raises `OSError` if the bytes were not written."""
        from gateway.links.loading import address_of, load_link
        from gateway.links.threaded import open_as_port

        if plan.link_plugin is None:
            raise NoWayToSend("a simulation or a replay ends with its worker")
        if not pieces or (address_of(plan).scheme == "udpin" and not peers):
            raise NoWayToSend("the worker left no stop bytes")
        if _needs_a_process(plan):
            self._standby.send(plan, pieces)
        else:
            port = open_as_port(load_link(plan, rescuing=True, peers=peers))
            send_stop(port, pieces)
            port.release(discard=False)


def _needs_a_process(plan: VehiclePlan) -> bool:
    """The core runs no plugin's code."""
    return plan.link_plugin is not None and plan.link_plugin.origin != PORT_LINKS
