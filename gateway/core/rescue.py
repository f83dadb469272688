"""Sending a vehicle its stop bytes when its worker cannot."""

import logging
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from gateway.bus.requests import Answer
from gateway.config.plan import VehiclePlan
from gateway.core.calls import MAX_WAITING
from gateway.links.address import parse_link
from gateway.process.background import Lane

REPEATS = 3
"""The first may follow a frame that the worker left half written, and any may be lost."""
GAP_S = 0.02
WRITE_WITHIN_S = 1.0
AGAIN_S = 1.0

log = logging.getLogger("gateway")


class NoWayToSend(OSError):
    """Trying again would not help."""


class Rescuer:
    def __init__(
        self, plan: VehiclePlan, lane: Lane, publish: Callable[[str, dict[str, Any]], None]
    ) -> None:
        self._lane, self._publish = lane, publish
        self._reports: list[Answer] = []
        self.busy = False
        self.retry_at: float | None = None
        self.prepare(plan, b"", [])

    def prepare(self, plan: VehiclePlan, data: bytes, peers: Sequence[Any]) -> None:
        """The bytes stay with their own link: after a reload, the next may be another machine's."""
        self._plan, self._data, self._peers = plan, data, peers

    def send(self, report: Answer | None = None) -> None:
        self.retry_at = None
        if not self.busy:
            self.busy, job = True, (self._plan, self._data, self._peers)
            self._lane.submit(lambda: send_stop_bytes(*job), self._tried)
        if report and len(self._reports) < MAX_WAITING:
            self._reports.append(report)
        elif report:
            report({"written": False, "detail": "the supervisor is still trying to send it"})

    def _tried(self, attempt: "Future[None]") -> None:
        reports, self._reports, error = self._reports, [], attempt.exception()
        self.busy, written = False, error is None
        if error:
            detail = f"the worker is down, and {error}; it will be sent when the worker is back"
            self.retry_at = None if isinstance(error, NoWayToSend) else time.monotonic() + AGAIN_S
        else:
            detail = "the worker is down, so the supervisor sent it"
            self._publish("wire/tx", {"bytes": self._data * REPEATS})
        log.warning("stop for %s: %s", self._plan.name, detail)
        self._publish("safety", {"event": "rescue", "reason": detail, "written": written})
        for report in reports:
            report({"written": written, "detail": detail})


def send_stop_bytes(plan: VehiclePlan, data: bytes, peers: Sequence[Any]) -> None:
    """Blocks, so it runs in a thread. Raises `OSError` if the bytes were not written."""
    from gateway.links.ports import open_port

    address = parse_link(plan.link, Path(plan.folder))
    if address.scheme in ("sim", "replay"):
        raise NoWayToSend("a simulation or a replay ends with its worker")
    if not data or (address.scheme == "udpin" and not peers):
        raise NoWayToSend("the worker left no stop bytes")
    port = open_port(address, plan.baud, plan.serial_format, peers)
    try:
        for _ in range(REPEATS):
            unwritten, deadline = data, time.monotonic() + WRITE_WITHIN_S
            while unwritten := unwritten[port.write(unwritten) :]:
                if time.monotonic() > deadline:
                    raise OSError("the port takes no bytes")
                time.sleep(0.005)
            time.sleep(len(data) * port.byte_time + GAP_S)
    except OSError:
        port.close()
        raise
    port.release(discard=False)
