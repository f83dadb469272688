"""Answering a vehicle's requests."""

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from gateway.bus import requests
from gateway.bus.requests import Outcome
from gateway.control.vehicle import Vehicle
from gateway.errors import Busy, Expired, RequestError, Unavailable
from gateway.sdk.commands import Caller, Command
from gateway.sdk.declare import schema

RELOADED = "its configuration was reloaded"


class Call(NamedTuple):
    request: requests.Request
    caller: Caller
    received: float
    answer: Callable[[Outcome], None]


class Desk:
    """Requests wait their turn here. A stop does not: it is answered at once, and the commands
    that were waiting ahead of it are refused, since they would undo it."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle = vehicle
        self.waiting: deque[Call] = deque()
        self.calls = 0
        self.closed: str | None = None
        """Why no new lease is given."""
        self.outdated = False
        """A reload has changed this vehicle, and waits for it to be free."""
        self.successor_awaited = False
        """Someone waits for a lease that only the next worker may give."""

    def add(self, call: Call) -> None:
        self.calls += 1
        op = call.request.op
        if op not in ("stop", "estop", "reset"):
            self.waiting.append(call)
            return
        # What was sent during an e-stop must not run because a reset passed it.
        voids = op != "reset" or self._vehicle.estopped
        self._answer(call)
        if voids:
            passed, self.waiting = self.waiting, deque()
            for other in passed:
                if isinstance(other.request, requests.CommandRequest) and other.request.lease:
                    self._refuse(
                        other,
                        Expired(f"{'an' if op == 'estop' else 'a'} {op} overtook this command"),
                    )
                else:
                    self.waiting.append(other)

    def work(self) -> None:
        """Answer one request, so that the worker can look for a stop before the next."""
        if self.waiting:
            self._answer(self.waiting.popleft())

    def _answer(self, call: Call) -> None:
        try:
            if isinstance(call.request, requests.Acquire):
                result: dict[str, Any] | None = self._acquire(call.request, call.caller)
            else:
                result = _perform(self._vehicle, call)
        except RequestError as error:
            self._refuse(call, error)
        else:
            if result is not None:
                call.answer(result)
        self._vehicle.clock.settle()

    def _acquire(self, request: requests.Acquire, caller: Caller) -> dict[str, Any]:
        vehicle = self._vehicle
        if self.outdated and (self.closed or not request.protective):
            if vehicle.in_use and not (vehicle.leased or request.take):
                raise Busy(
                    f"{vehicle.name} is running an action, and a reload is pending until it ends; "
                    "wait, or take it over, which stops it",
                    holder=None,
                )
            vehicle.control.make_way(request, caller)
            self.closed, self.successor_awaited = self.closed or RELOADED, True
        if self.closed:
            raise Unavailable(f"the worker of {vehicle.name} is ending: {self.closed}")
        return vehicle.control.acquire(request, caller, self.outdated)

    def _refuse(self, call: Call, error: RequestError) -> None:
        _publish_refusal(self._vehicle, call, error)
        call.answer(error)


def _perform(vehicle: Vehicle, call: Call) -> dict[str, Any] | None:
    request, caller, control = call.request, call.caller, vehicle.control
    client = caller.name or "a client"
    match request:
        case requests.CommandRequest():
            return control.command(request, caller, call.received)
        case requests.Stop():
            latch, reason = request.op == "estop", request.describe(client)
            control.stop(latch, reason, client, call.answer, caller.connection)
            return None
        case requests.StatusRequest():
            return vehicle.motion.jobs.find(request.command).report()
        case requests.Cancel():
            return control.cancel(request, caller)
        case requests.LeaseRequest():
            holder = control.renew(request.lease, caller).holder
            if request.op == "release":
                control.end_lease("released", f"{holder.name} released its lease")
            return {}
    if request.op == "reset":
        control.reset(client)
        return {}
    return describe(vehicle) if request.op == "describe" else state(vehicle)


def _publish_refusal(vehicle: Vehicle, call: Call, error: RequestError) -> None:
    request, caller, lease = call.request, call.caller, vehicle.control.lease
    if isinstance(request, requests.CommandRequest):
        name = request.name
        if lease and lease.admits(request.lease or "", caller):
            caller = lease.holder
    elif isinstance(request, requests.Acquire):
        name = request.op
    else:
        return
    refusal = {"name": name, "client": caller.name, "status": "refused", "final": True}
    if isinstance(request, requests.CommandRequest) and request.dry_run:
        refusal["dry_run"] = True
    vehicle.events.publish("command", {**refusal, "code": error.code, "detail": str(error)})


def describe(vehicle: Vehicle) -> dict[str, Any]:
    control = vehicle.control
    return {
        "commands": {
            name: {
                "kind": command.kind,
                "hazardous": control.is_hazardous(command),
                "moves": command.moves and command.kind != "query",
                "protective": command.protective is True,
                **_protective_when(command),
                "summary": command.summary,
                "args": schema(command.args),
            }
            for name, command in control.commands.items()
        },
        "telemetry": vehicle.driver.schemas | vehicle.extra_schemas,
        "interlocks": {name: each.describe() for name, each in vehicle.chain.interlocks.items()},
        "notes": vehicle.driver.notes,
        "setpoint_timeout": vehicle.blueprint.setpoint_timeout,
        "on_lease_lost": vehicle.on_lease_lost,
        "after_stop": vehicle.after_stop,
    }


def _protective_when(command: Command) -> dict[str, Any]:
    if isinstance(command.protective, bool):
        return {}
    return {"protective_when": {field: list(each) for field, each in command.protective.items()}}


def state(vehicle: Vehicle) -> dict[str, Any]:
    vehicle.make_unmade()
    telemetry = {
        subject.removeprefix("telemetry/"): body
        for subject, body in vehicle.events.latest.items()
        if subject.startswith("telemetry/")
    }
    return {**vehicle.line.report(), **vehicle.summary(), "telemetry": telemetry}
