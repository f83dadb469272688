"""Every error the gateway reports. A driver raises the same class that a client catches."""

from typing import Any, ClassVar


class GatewayError(Exception):
    """The base of all the gateway's errors."""


class ConfigError(GatewayError):
    """The configuration, a file that it names, or a plugin cannot be used."""


class Unreachable(GatewayError):
    """No answer came from the gateway. The request may or may not have been carried out."""


class Failed(GatewayError):
    """A command began and did not succeed."""


class TimedOut(Failed):
    """The vehicle did not answer, or did not finish, in time."""


class Cancelled(Failed):
    """A command was ended by a stop, a cancel or a newer command."""


class Hung(BaseException):
    """Raised inside plugin code that does not return. A plugin's `except Exception` misses it."""


class RequestError(GatewayError):
    """The gateway refused a request. Each error code has its own subclass."""

    code: ClassVar[str] = "error"

    def __init__(self, message: str, **details: Any) -> None:
        super().__init__(message)
        self.details = details

    def to_bus(self) -> dict[str, Any]:
        return {"code": self.code, "message": str(self), **self.details}

    @staticmethod
    def from_bus(error: dict[str, Any]) -> "RequestError":
        details = dict(error)
        code, message = details.pop("code"), details.pop("message")
        known = (kind for kind in RequestError.__subclasses__() if kind.code == code)
        return next(known, RequestError)(message, **details)


class BadRequest(RequestError):
    """The request is malformed."""

    code = "bad_request"


class TooLarge(RequestError):
    """The request is over the size limit."""

    code = "too_large"


class UnknownOp(RequestError):
    """There is no such op."""

    code = "unknown_op"


class UnknownVehicle(RequestError):
    """There is no such vehicle."""

    code = "unknown_vehicle"


class UnknownCommand(RequestError):
    """The vehicle has no command of that name or id."""

    code = "unknown_command"


class BadArgs(RequestError):
    """An argument is missing, unknown, of the wrong type or out of range."""

    code = "bad_args"


class NoLease(RequestError):
    """The lease is missing, has lapsed or was taken over."""

    code = "no_lease"


class Busy(RequestError):
    """Another client holds the vehicle."""

    code = "busy"


class Expired(RequestError):
    """The command arrived after its `expires` time, or a stop overtook it."""

    code = "expired"


class EStopped(RequestError):
    """An e-stop is latched."""

    code = "estopped"


class LinkDown(RequestError):
    """The port is closed, or the vehicle is not being heard."""

    code = "link_down"


class Interlocked(RequestError):
    """An interlock refused; `details["interlock"]` names it."""

    code = "interlock"


class ConfirmRequired(RequestError):
    """The command is hazardous. Repeat it with `token` to confirm."""

    code = "confirm_required"

    @property
    def token(self) -> str:
        return str(self.details["confirm"])


class Refused(RequestError):
    """The driver will not do this now. An interlock raises it to refuse or to trip."""

    code = "refused"


class Forbidden(RequestError):
    """The client's key or role does not allow this."""

    code = "forbidden"


class Overloaded(RequestError):
    """Too much is already waiting. Nothing was done; try again."""

    code = "overloaded"


class Unavailable(RequestError):
    """The vehicle's worker is starting or down."""

    code = "unavailable"
