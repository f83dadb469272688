"""`limits`: bounds on numeric arguments, and on how fast a setpoint may grow."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

import msgspec

from gateway.sdk import (
    Clamp,
    ConfigError,
    Drive,
    Interlock,
    Options,
    Proposal,
    Refused,
    Source,
    hookimpl,
    unit,
)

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
        for name in [name for name, fields in self._limits.items() if not fields]:
            self.report_flaw(f"{name}: limits nothing; name an argument, with its range")

    def check(self, proposal: Proposal) -> Clamp | None:
        name, changes, reasons = proposal.command.name, {}, []
        # In a higher gear the same effort is faster, and it is the speed that was to be limited.
        gain = max(1.0, self.vehicle.handling().gain) if isinstance(proposal.args, Drive) else 1.0
        for field, limit in self._limits.get(name, {}).items():
            value, (low, high) = getattr(proposal.args, field), limit.range
            if value is None:
                if not limit.optional:
                    raise Refused(f"{name} must give {field}, from {low:g} to {high:g}")
            elif proposal.command.kind == "setpoint":
                bounded = min(max(value, low / gain), high / gain)
                granted = self._ramp(name, field, (limit.rate or math.inf) / gain, bounded)
                if granted != value:
                    changes[field] = type(value)(granted)
                    reasons.append(_why(f"{name}.{field}", limit, granted != bounded, gain))
            elif not low <= value <= high:
                raise Refused(f"{name}.{field} is {value:g}, outside {low:g} to {high:g}")
        if not changes:
            return None
        return Clamp(msgspec.structs.replace(proposal.args, **changes), "; ".join(reasons))

    def applied(self, proposal: Proposal) -> None:
        self._applied_at[proposal.command.name] = self.now

    def describe(self) -> dict[str, Any]:
        return {"limits": msgspec.json.decode(msgspec.json.encode(self._limits))}

    def account(self, sources: Mapping[str, Source]) -> list[str]:
        lines = [
            f"{name}.{field}: {_in_words(limit)}"
            for name, fields in self._limits.items()
            for field, limit in fields.items()
        ]
        free = [name for name in self.vehicle.movers if not self._limits.get(name)]
        return [*lines, f"lets through: {', '.join(free) or 'no other command that moves'}"]

    def _ramp(self, name: str, field: str, rate: float, value: float) -> float:
        """Only growth is slowed. Moving towards zero, like a stop, takes effect at once."""
        if math.isinf(rate):
            return value
        live = next((each.args for each in self.active if each.command.name == name), None)
        before = (getattr(live, field) or 0) if live else 0
        elapsed = self.now - self._applied_at[name] if live else FIRST_STEP_S
        step = rate * elapsed * self.vehicle.time_scale
        return min(max(value, min(before, 0) - step), max(before, 0) + step)

    def _checked(self, name: str, field: str, given: tuple[float, float] | Limit) -> Limit:
        limit = given if isinstance(given, Limit) else Limit(given)
        low, high = limit.range
        is_setpoint = self.vehicle.command(name).kind == "setpoint"
        argument = self.vehicle.argument(name, field)
        kind = argument.get("type")
        if kind not in ("number", "integer"):
            raise ConfigError(f"{name}.{field}: is not a number, so it cannot be limited")
        if low > high:
            raise ConfigError(f"{name}.{field}: the lower bound comes first")
        if is_setpoint and not low <= 0 <= high:
            raise ConfigError(f"{name}.{field}: a setpoint's range must include 0, which is rest")
        if limit.rate is not None and not (is_setpoint and kind == "number"):
            raise ConfigError(f"{name}.{field}: only a setpoint's fraction can have a rate")
        if self.vehicle.command(name).protective is True:
            self.report_flaw(f"{name}.{field}: {name} is protective, so no interlock limits it")
        elif flaw := _flaw(limit, argument):
            self.report_flaw(f"{name}.{field}: {flaw}")
        return limit


def _flaw(limit: Limit, argument: Mapping[str, Any]) -> str:
    low, high = limit.range
    if argument.get("switch") and (limit.rate or any(0 < abs(end) < 1 for end in limit.range)):
        return "is a switch, which runs at one speed; only a range such as [0, 1] can limit it"
    least, most = argument.get("minimum", -math.inf), argument.get("maximum", math.inf)
    if limit.rate is None and low <= least and high >= most:
        return "limits nothing; give a `range` narrower than the argument's own, or a `rate`"
    return ""


def _in_words(limit: Limit) -> str:
    low, high = limit.range
    parts = [f"{low:g} to {high:g}"] if math.isfinite(high - low) else []
    parts += [f"grows by at most {limit.rate:g} a second"] if limit.rate else []
    return ", ".join(parts) + (", or left to the vehicle" if limit.optional else "") or "no limit"


def _why(argument: str, limit: Limit, ramped: bool, gain: float) -> str:
    low, high = limit.range
    rule = f"grows by at most {limit.rate:g} a second" if ramped else f"is {low:g} to {high:g}"
    geared = f", divided by {gain:g} for the present speed range" if gain > 1 else ""
    return f"{argument} {rule}{geared}"


@hookimpl
def gateway_interlocks() -> dict[str, type[Interlock]]:
    return {"limits": Limits}
