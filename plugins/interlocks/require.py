"""`require`: conditions on telemetry that must hold for commands to start, and to go on."""

from collections.abc import Mapping
from typing import Annotated, Any

import msgspec

from gateway.sdk import (
    TRAVEL_COMMANDS,
    Command,
    Interlock,
    Options,
    Proposal,
    Refused,
    Seconds,
    Source,
    hookimpl,
)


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
        return named and command.name not in self.allow and command.protective is not True

    def unmet_by(self, value: Any) -> list[str]:
        """Written so that null, NaN and a value of the wrong kind all fail."""
        is_number, unmet = isinstance(value, int | float), []
        if self.min is not None and not (is_number and value >= self.min):
            unmet.append(f"at least {self.min:g}")
        if self.max is not None and not (is_number and value <= self.max):
            unmet.append(f"at most {self.max:g}")
        if self.equals is not None and value != self.equals:
            unmet.append(repr(self.equals))
        if self.one_of is not None and value not in self.one_of:
            unmet.append(f"one of {self.one_of}")
        return unmet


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
            if not self._governed(condition):
                self.report_flaw(
                    f"the condition on {condition.field} governs no command: "
                    "each is in `allow`, or is protective"
                )

    def check(self, proposal: Proposal) -> None:
        for condition in self.options.conditions:
            if condition.governs(proposal.command):
                self._insist(condition)

    def monitor(self) -> None:
        for condition in self.options.conditions:
            if self._is_in_force(condition):
                self._insist(condition)

    def describe(self) -> dict[str, Any]:
        return {"conditions": msgspec.to_builtins(self.options.conditions)}

    def account(self, sources: Mapping[str, Source]) -> list[str]:
        lines = []
        for condition in self.options.conditions:
            governed = self._governed(condition)
            free = [name for name in self.vehicle.movers if name not in governed]
            whose, tests = condition.vehicle or self.vehicle.name, condition.unmet_by(None)
            lines.append(
                f"{', '.join(governed) or 'no command'}: {condition.field} of {whose} must be "
                + " and ".join(tests)
                + (f"; lets through: {', '.join(free)}" if free else "")
            )
        return lines

    def _governed(self, condition: Condition) -> list[str]:
        commands = self.vehicle.commands.values()
        return [each.name for each in commands if each.kind != "query" and condition.governs(each)]

    def _is_in_force(self, condition: Condition) -> bool:
        running = [each.command for each in self.active]
        if any(map(condition.governs, running)):
            return True
        if any(each.name in condition.allow and each.name in TRAVEL_COMMANDS for each in running):
            return False  # What went before it must not keep the vehicle from coming home.
        # A command that has ended, such as a change of mode, can leave the vehicle moving.
        ended = [each.command for each in self.set_going if condition.governs(each.command)]
        if condition.commands is not None:
            return any(each.name != "goto" for each in ended)
        return self.unbidden or any(self.vehicle.leaves_motion(each.name) for each in ended)

    def _insist(self, condition: Condition) -> None:
        vehicle = condition.vehicle or self.vehicle.name
        telemetry, *path = condition.field.split(".")
        value: Any = self.reading(vehicle, telemetry, condition.max_age).data
        for step in path:
            value = value.get(step) if isinstance(value, Mapping) else None
        if wanted := condition.unmet_by(value):
            found = "unknown" if value is None else repr(value)
            raise Refused(f"{condition.field} of {vehicle} is {found}, and must be {wanted[0]}")


@hookimpl
def gateway_interlocks() -> dict[str, type[Interlock]]:
    return {"require": Require}
