"""Checking each request's envelope, and passing it to whoever answers it."""

import time
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import msgspec

from gateway import __version__
from gateway.bus import requests
from gateway.bus.requests import Answer, Outcome
from gateway.bus.roles import via
from gateway.bus.sockets import MORE, NOW, Socket, send
from gateway.config.plan import Identity
from gateway.core.access import authorize, may_control
from gateway.core.calls import Caller
from gateway.core.helper_child import HelperChild
from gateway.core.vehicle_child import VehicleChild
from gateway.errors import BadRequest, Forbidden, RequestError, UnknownVehicle
from gateway.text import suggest

MAX_ENVELOPE_FRAMES = 8
MAX_ROUTING_BYTES = 255
_PASSED_THROUGH = {"command", "describe", "renew", "release", "status", "cancel"}

_encode = msgspec.msgpack.Encoder().encode


class Router:
    def __init__(
        self,
        vehicles: Mapping[str, VehicleChild],
        helpers: Mapping[str, HelperChild],
        events_endpoint: str,
        reload: Callable[[Answer], None],
        refused: Callable[[str], None],
    ) -> None:
        self._vehicles, self._helpers, self._events_endpoint = vehicles, helpers, events_endpoint
        self._reload, self._refused = reload, refused
        self.refusals: Counter[str] = Counter()

    def listing(self) -> dict[str, Any]:
        return {
            "vehicles": [vehicle.entry() for vehicle in self._vehicles.values()],
            "helpers": {label: each.problem is None for label, each in self._helpers.items()},
            "alarms": [alarm for each in self._helpers.values() for alarm in each.alarms],
        }

    def read(self, socket: Socket, identify: Callable[[Any], Identity], relay: bool) -> None:
        """Take one request; ZeroMQ deals them fairly among the clients that have any."""
        envelope = [socket.recv(NOW)]
        while (last := socket.recv(NOW, copy=False)).more:
            if len(envelope) < MAX_ENVELOPE_FRAMES:
                envelope.append(last.bytes)
        self._handle(socket, envelope, last, identify, relay)

    def _handle(
        self,
        socket: Socket,
        envelope: list[bytes],
        body: Any,
        identify: Callable[[Any], Identity],
        relay: bool,
    ) -> None:
        request_id = None

        def answer(outcome: Outcome) -> None:
            if isinstance(outcome, RequestError):
                self.refusals[outcome.code] += 1
            if isinstance(outcome, Forbidden):
                self._refused(str(outcome))
            if not socket.closed:
                reply = _encode(requests.make_reply(request_id, time.monotonic(), outcome))
                for frame in envelope:
                    send(socket, frame, MORE)
                send(socket, reply, NOW)

        try:
            if len(envelope) > 1 and not _is_routing(envelope):
                del envelope[2 if envelope[1] == b"" else 1 :]
                raise BadRequest("a request is one frame, and this has more")
            message = requests.unpack_request(body.bytes)
            request_id = requests.request_id(message)
            identity = identify(body)
            request = requests.check_request(message)
            name = _name(identity, request.client, relay or identity.relay)
            authorize(identity, request, name)
            allowed = may_control(identity, message.get("vehicle") or "")
            caller = name, envelope[0].hex(), identity.key, allowed
            if request.op in _PASSED_THROUGH:
                self._vehicle(message["vehicle"]).call(message, caller, answer, len(body))
            elif request.op == "hello":
                versions = {"protocol": requests.PROTOCOL, "version": __version__}
                answer({**versions, "events": self._events_endpoint, "role": identity.role})
            else:
                self._route(request, message, caller, answer)
        except RequestError as error:
            answer(error)

    def _route(
        self, request: requests.Request, message: dict[str, Any], caller: Caller, answer: Answer
    ) -> None:
        if isinstance(request, requests.Stop):
            self._stop(request, message, caller, answer)
        elif isinstance(request, requests.Acquire):
            self._vehicle(request.vehicle).acquire(request, message, caller, answer)
        elif isinstance(request, requests.Reset):
            self._vehicle(request.vehicle).reset(request, message, caller, answer)
        elif isinstance(request, requests.VehicleRequest):
            vehicle = self._vehicle(request.vehicle)
            vehicle.call(message, caller, lambda state: answer(_with_entry(vehicle, state)))
        elif isinstance(request, requests.SetAlarm):
            if (helper := self._helpers.get(caller[2])) is None:
                raise Forbidden("only a logger or a service of this gateway may set an alarm")
            helper.set_alarm(request.name, request.text)
            answer({})
        elif isinstance(request, requests.Perishable):
            request.require_in_time(time.monotonic())
            self._reload(answer)
        else:
            answer(self.listing())

    def _stop(
        self, request: requests.Stop, message: dict[str, Any], caller: Caller, answer: Answer
    ) -> None:
        names = list(self._vehicles) if request.vehicle is None else [request.vehicle]
        reason = request.describe(caller[0])
        reports: dict[str, Any] = {}

        def collector(vehicle: VehicleChild) -> Answer:
            def collect(outcome: Outcome) -> None:
                if isinstance(outcome, RequestError):
                    motion = vehicle.entry()["motion"]
                    outcome = {"written": False, "detail": str(outcome), "motion": motion}
                reports[vehicle.label] = outcome
                if len(reports) == len(names):
                    answer({"vehicles": {name: reports[name] for name in names}})

            return collect

        if not names:
            answer({"vehicles": {}})
        for vehicle in [self._vehicle(name) for name in names]:
            collect = collector(vehicle)
            try:
                vehicle.stop(request, {**message, "reason": reason}, caller, collect)
            except RequestError as error:
                collect(error)

    def _vehicle(self, name: str) -> VehicleChild:
        if name not in self._vehicles:
            raise UnknownVehicle(f"vehicle: there is no '{name}'; {suggest(name, self._vehicles)}")
        return self._vehicles[name]


def _is_routing(envelope: list[bytes]) -> bool:
    """Whether all that precedes the body is routing frames and then a delimiter."""
    short = all(0 < len(frame) <= MAX_ROUTING_BYTES for frame in envelope[:-1])
    return short and envelope[-1] == b""


def _name(identity: Identity, client: str, relay: bool) -> str:
    """A key's owner is named whatever the client says; a relay may say for whom it asks."""
    return via(client, identity.owner) if relay else identity.owner or client


def _with_entry(vehicle: VehicleChild, state: Outcome) -> Outcome:
    """With `t`, a client can tell the age of the telemetry without using its own clock."""
    if isinstance(state, RequestError):
        return state
    return vehicle.entry() | state | {"t": time.time()}
