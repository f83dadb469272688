"""`limits`: bounds on numeric arguments, and on how fast a setpoint may grow."""

import math
from typing import Annotated, Any

import msgspec

from gateway.sdk import Args, ConfigError, Interlock, Options, Proposal, Refused, hookimpl, unit

FIRST_STEP_S = 0.1
"""How much growth the first setpoint from rest is granted."""


class Limit(Options):
    range: tuple[float, float] = (-math.inf, math.inf)
    rate: Annotated[float, unit("a second", 1e-9)] | None = None
    optional: bool = False
    """Let a command leave the argument out, and so leave its value to the vehicle."""


class Limits(Interlock):
    options: dict[str, dict[str, tuple[float, float] | Limit]]

    def start(self) -> None:
        self._applied_at: dict[str, float] = {}
        self._limits = {
            name: {field: self._checked(name, field, given) for field, given in fields.items()}
            for name, fields in self.options.items()
        }
        if not any(self._limits.values()):
            raise ConfigError("it limits nothing; add a line such as drive.forward = [-0.3, 0.5]")

    def check(self, proposal: Proposal) -> Args | None:
        name, changes = proposal.command.name, {}
        for field, limit in self._limits.get(name, {}).items():
            value, (low, high) = getattr(proposal.args, field), limit.range
            if value is None:
                if not limit.optional:
                    raise Refused(f"{name} must give {field}, from {low:g} to {high:g}")
            elif proposal.command.kind == "setpoint":
                granted = self._ramp(name, field, limit, min(max(value, low), high))
                if granted != value:
                    changes[field] = type(value)(granted)
            elif not low <= value <= high:
                raise Refused(f"{name}.{field} is {value:g}, outside {low:g} to {high:g}")
        return msgspec.structs.replace(proposal.args, **changes) if changes else None

    def applied(self, proposal: Proposal) -> None:
        self._applied_at[proposal.command.name] = self.now

    def describe(self) -> dict[str, Any]:
        return {"limits": msgspec.json.decode(msgspec.json.encode(self._limits))}

    def _ramp(self, name: str, field: str, limit: Limit, value: float) -> float:
        """Only growth is slowed. Moving towards zero, like a stop, takes effect at once."""
        if limit.rate is None:
            return value
        live = next((each.args for each in self.active if each.command.name == name), None)
        before = (getattr(live, field) or 0) if live else 0
        elapsed = self.now - self._applied_at[name] if live else FIRST_STEP_S
        step = limit.rate * elapsed * self.vehicle.time_scale
        return min(max(value, min(before, 0) - step), max(before, 0) + step)

    def _checked(self, name: str, field: str, given: tuple[float, float] | Limit) -> Limit:
        limit = given if isinstance(given, Limit) else Limit(given)
        low, high = limit.range
        is_setpoint = self.vehicle.command(name).kind == "setpoint"
        kind = self.vehicle.argument(name, field).get("type")
        if kind not in ("number", "integer"):
            raise ConfigError(f"{name}.{field}: is not a number, so it cannot be limited")
        if low > high:
            raise ConfigError(f"{name}.{field}: the lower bound comes first")
        if is_setpoint and not low <= 0 <= high:
            raise ConfigError(f"{name}.{field}: a setpoint's range must include 0, which is rest")
        if limit.rate is not None and not (is_setpoint and kind == "number"):
            raise ConfigError(f"{name}.{field}: only a setpoint's fraction can have a rate")
        return limit


@hookimpl
def gateway_interlocks() -> dict[str, type[Interlock]]:
    return {"limits": Limits}
