"""`require`: conditions on telemetry that must hold for commands to start, and to go on."""

from collections.abc import Mapping
from typing import Annotated, Any

import msgspec

from gateway.sdk import Command, Interlock, Options, Proposal, Refused, Seconds, hookimpl


class Condition(Options):
    field: Annotated[str, msgspec.Meta(pattern=r"^[^.]+\..+", description="telemetry.field")]
    vehicle: str | None = None
    min: float | None = None
    max: float | None = None
    equals: bool | int | float | str | None = None
    one_of: list[bool | int | float | str] | None = None
    commands: Annotated[list[str], msgspec.Meta(min_length=1)] | None = None
    """The commands that need it. If left out, all motion does."""
    allow: tuple[str, ...] = ()
    """Commands that are spared, such as the one that brings the vehicle home."""
    max_age: Seconds = 2.0

    def __post_init__(self) -> None:
        if all(test is None for test in (self.min, self.max, self.equals, self.one_of)):
            raise ValueError("a condition needs min, max, equals or one_of")

    def governs(self, command: Command) -> bool:
        named = command.moves if self.commands is None else command.name in self.commands
        return named and command.name not in self.allow

    def unmet_by(self, value: Any) -> str | None:
        """Written so that null, NaN and a value of the wrong kind all fail."""
        is_number = isinstance(value, int | float)
        if self.min is not None and not (is_number and value >= self.min):
            return f"at least {self.min:g}"
        if self.max is not None and not (is_number and value <= self.max):
            return f"at most {self.max:g}"
        if self.equals is not None and value != self.equals:
            return repr(self.equals)
        if self.one_of is not None and value not in self.one_of:
            return f"one of {self.one_of}"
        return None


class RequireOptions(Options):
    conditions: Annotated[list[Condition], msgspec.Meta(min_length=1)]


class Require(Interlock):
    options: RequireOptions

    def start(self) -> None:
        for condition in self.options.conditions:
            self.watch(condition.vehicle or self.vehicle.name, *condition.field.split(".", 1))
            for name in (*(condition.commands or ()), *condition.allow):
                self.vehicle.command(name)
            if condition.commands is None:
                self.vehicle.require_motion()

    def check(self, proposal: Proposal) -> None:
        for condition in self.options.conditions:
            if condition.governs(proposal.command):
                self._insist(condition)

    def monitor(self) -> None:
        # A command that has ended, such as a change of mode, can leave the vehicle moving.
        lingering = [each for each in self.set_going if each.command.name != "goto"]
        running = [each.command for each in (*self.active, *lingering)]
        for condition in self.options.conditions:
            if any(condition.governs(command) for command in running):
                self._insist(condition)

    def describe(self) -> dict[str, Any]:
        return {"conditions": msgspec.to_builtins(self.options.conditions)}

    def _insist(self, condition: Condition) -> None:
        vehicle = condition.vehicle or self.vehicle.name
        telemetry, *path = condition.field.split(".")
        value: Any = self.reading(vehicle, telemetry, condition.max_age).data
        for step in path:
            value = value.get(step) if isinstance(value, Mapping) else None
        if wanted := condition.unmet_by(value):
            found = "unknown" if value is None else repr(value)
            raise Refused(f"{condition.field} of {vehicle} is {found}, and must be {wanted}")


@hookimpl
def gateway_interlocks() -> dict[str, type[Interlock]]:
    return {"require": Require}
