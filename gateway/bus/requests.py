"""The requests of bus protocol 1, and the checks on their envelope."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

import msgpack
import msgspec
from msgspec import Meta

from gateway.errors import BadRequest, Expired, RequestError, TooLarge, UnknownOp
from gateway.text import suggest

PROTOCOL = 1
MAX_REQUEST_BYTES = 1 << 20
MAX_FRAME_BYTES = 4 << 20
MAX_DEPTH = 16
MAX_VALUES = 10_000
"""A mebibyte can hold a million values, and reading those would hold up a stop."""
MAX_WAIT_S = 600.0
MAX_NAME_LENGTH = 200

_SCALARS = {int, float, str, bytes, bool, type(None)}
Name = Annotated[str, Meta(max_length=MAX_NAME_LENGTH)]
Role = Literal["observer", "operator", "admin"]
Outcome = dict[str, Any] | RequestError
Answer = Callable[[Any], None]
"""Takes an `Outcome`, or a result that is still packed."""


class Request(msgspec.Struct, forbid_unknown_fields=True, kw_only=True):
    op: str
    id: Any = None
    client: Name = ""


class VehicleRequest(Request, kw_only=True):
    vehicle: Name


class Perishable(Request, kw_only=True):
    """A request that can do harm if a network delivers it late."""

    expires: Annotated[float, Meta(ge=-1e300, le=1e300)] | None = None  # Bounds refuse NaN.

    def require_in_time(self, now: float) -> None:
        if self.expires is not None and now > self.expires:
            raise Expired(f"expires: the {self.op} arrived {now - self.expires:.3f} s too late")


class Reset(Perishable, kw_only=True):
    vehicle: Name
    latch: Name | msgspec.UnsetType | None = msgspec.UNSET

    def is_for(self, latch: str | None) -> bool:
        """Null, or an empty id, says that the sender saw no e-stop."""
        return self.latch is msgspec.UNSET or (self.latch or None) == latch


class Acquire(Perishable, kw_only=True):
    vehicle: Name
    client: Annotated[str, Meta(min_length=1, max_length=MAX_NAME_LENGTH)]
    ttl: Annotated[float, Meta(gt=0, le=60)] = 2.0
    take: bool = False
    protective: bool = False
    """It is wanted for a protective command, which must not wait for a reload."""


class LeaseRequest(VehicleRequest, kw_only=True):
    lease: Name


class CommandRequest(Perishable, kw_only=True):
    vehicle: Name
    name: Name
    args: dict[str, Any] | None = None
    lease: Name | None = None
    key: Name | None = None
    confirm: Name | None = None
    repeats: Name | None = None
    dry_run: bool = False


class StatusRequest(VehicleRequest, kw_only=True):
    command: Name


class Cancel(Perishable, kw_only=True):
    vehicle: Name
    lease: Name
    command: Name


class Stop(Request, kw_only=True):
    vehicle: Name | None = None
    reason: str | None = None  # Unbounded: a stop is never refused for a long reason.
    wait: float | None = None  # Nor for an odd wait.

    @property
    def patience(self) -> float:
        return min(self.wait, MAX_WAIT_S) if self.wait and self.wait > 0 else 0.0

    def describe(self, client: str) -> str:
        return (self.reason or f"{self.op} by {client or 'a client'}")[:500]


class SetAlarm(Request, kw_only=True):
    name: Name
    text: Annotated[str, Meta(max_length=2000)] | None = None


OPS: dict[str, type[Request]] = {
    "hello": Request,
    "vehicles": Request,
    "describe": VehicleRequest,
    "state": VehicleRequest,
    "acquire": Acquire,
    "renew": LeaseRequest,
    "release": LeaseRequest,
    "command": CommandRequest,
    "status": StatusRequest,
    "cancel": Cancel,
    "stop": Stop,
    "estop": Stop,
    "reset": Reset,
    "reload": Perishable,
    "alarm": SetAlarm,
}


def unpack_request(frame: bytes) -> dict[str, Any]:
    if len(frame) > MAX_REQUEST_BYTES:
        raise TooLarge(f"the request has {len(frame)} bytes; the limit is {MAX_REQUEST_BYTES}")
    try:
        message = msgpack.unpackb(frame) if len(frame) <= MAX_VALUES else _unpack_counting(frame)
    except msgpack.StackError:
        raise BadRequest(f"the request is nested more than {MAX_DEPTH} deep") from None
    except (ValueError, TypeError) as error:
        cause = str(error)[:100] or type(error).__name__
        raise BadRequest(f"the request is not one valid msgpack value: {cause}") from None
    if not isinstance(message, dict):
        raise BadRequest(f"the request must be a map, not {type(message).__name__}")
    return message


def _unpack_counting(frame: bytes) -> Any:
    values = 0

    def count(container: Any) -> Any:
        nonlocal values
        values += len(container)
        if values > MAX_VALUES:
            raise ValueError("exceeds max_values")
        return container

    limits = {"max_array_len": MAX_VALUES, "max_map_len": MAX_VALUES}
    try:
        return msgpack.unpackb(frame, list_hook=count, object_hook=count, **limits)
    except ValueError as error:
        if "exceeds max_" in str(error):
            raise TooLarge(f"the request is over the limit of {MAX_VALUES} values") from None
        raise


def request_id(message: dict[str, Any]) -> Any:
    """The id to echo, if it is one that may be echoed."""
    given = message.get("id")
    short = isinstance(given, (int, float)) or (
        isinstance(given, (str, bytes)) and len(given) <= 200
    )
    return given if short else None


def check_request(message: dict[str, Any]) -> Request:
    """Check all of a request that can be checked without knowing its vehicle."""
    if message.get("id") is not None and request_id(message) is None:
        raise BadRequest("id: must be a number, or a string of up to 200 characters")
    request = typed_request(message)
    if isinstance(request, CommandRequest) and request.args:
        for field, value in request.args.items():
            if type(value) not in _SCALARS:
                _check_value(value, f"args.{field[:100]}", depth=3)
    return request


def typed_request(message: dict[str, Any]) -> Request:
    op = message.get("op")
    if not isinstance(op, str):
        raise BadRequest("op: is required, and must be a string")
    if op not in OPS:
        raise UnknownOp(f"op: there is no '{op[:100]}'; {suggest(op, OPS)}")
    try:
        return msgspec.convert(message, OPS[op])
    except msgspec.ValidationError as error:
        from gateway.sdk.declare import explain

        raise BadRequest(explain(error, OPS[op])) from None


def _check_value(value: object, field: str, depth: int) -> None:
    if not isinstance(value, (dict, list)):
        raise BadRequest(f"{field}: msgpack extension types are not allowed")
    if depth > MAX_DEPTH:
        raise BadRequest(f"{field}: is nested more than {MAX_DEPTH} deep")
    if isinstance(value, dict) and not all(isinstance(key, str) for key in value):
        raise BadRequest(f"{field}: the keys of a map must be strings")
    for item in value.values() if isinstance(value, dict) else value:
        if type(item) not in _SCALARS:
            _check_value(item, field, depth + 1)


def make_reply(id: Any, now: float, outcome: Outcome) -> dict[str, Any]:
    if isinstance(outcome, RequestError):
        return {"id": id, "ok": False, "now": now, "error": outcome.to_bus()}
    return {"id": id, "ok": True, "now": now, "result": outcome}
