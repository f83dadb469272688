"""Answering a vehicle's requests."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from gateway.bus import requests
from gateway.errors import Expired, RequestError
from gateway.sdk.commands import Caller
from gateway.sdk.declare import schema
from gateway.worker.vehicle import Vehicle

Outcome = dict[str, Any] | RequestError


class Call(NamedTuple):
    request: requests.Request
    caller: Caller
    received: float
    answer: Callable[[Outcome], None]


def serve(vehicle: Vehicle, calls: Sequence[Call]) -> None:
    """Answer requests that were waiting together. A command that a stop follows is not run."""
    stops = [at for at, call in enumerate(calls) if isinstance(call.request, requests.Stop)]
    for at, call in enumerate(calls):
        try:
            result = _perform(vehicle, call, overtaken=bool(stops) and at < stops[-1])
        except RequestError as error:
            _publish_refusal(vehicle, call, error)
            call.answer(error)
        else:
            if result is not None:
                call.answer(result)
        vehicle.clock.settle()


def _perform(vehicle: Vehicle, call: Call, overtaken: bool) -> dict[str, Any] | None:
    request, caller, control = call.request, call.caller, vehicle.control
    client = caller.name or "a client"
    match request:
        case requests.CommandRequest():
            if overtaken and request.lease is not None:
                raise Expired("a stop overtook this command")
            return control.command(request, caller, call.received)
        case requests.Stop():
            reason = (request.reason or f"{request.op} by {client}")[:500]
            control.stop(request.op == "estop", reason, client, call.answer)
            return None
        case requests.Acquire():
            return control.acquire(request, caller)
        case requests.StatusRequest():
            return vehicle.motion.jobs.find(request.command).report()
        case requests.Cancel():
            holder = control.renew(request.lease, caller).holder
            job = vehicle.motion.jobs.find(request.command)
            vehicle.motion.cancel(job, holder.name)
            return job.report()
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
    vehicle.events.publish("command", {**refusal, "code": error.code, "detail": str(error)})


def describe(vehicle: Vehicle) -> dict[str, Any]:
    control = vehicle.control
    return {
        "commands": {
            name: {
                "kind": command.kind,
                "hazardous": control.is_hazardous(command),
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
    }


def state(vehicle: Vehicle) -> dict[str, Any]:
    telemetry = {
        subject.removeprefix("telemetry/"): body
        for subject, body in vehicle.events.latest.items()
        if subject.startswith("telemetry/")
    }
    return {**vehicle.line.report(), **vehicle.summary(), "telemetry": telemetry}
