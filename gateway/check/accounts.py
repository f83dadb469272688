"""What each interlock protects. That depends on the vehicles that it watches, so it comes last."""

from collections.abc import Mapping
from typing import Any

from gateway.config.convert import located
from gateway.config.problems import Problems
from gateway.control.vehicle import Vehicle
from gateway.errors import ConfigError
from gateway.sdk.declare import without_null
from gateway.sdk.interlock import Interlock, Source, Watch
from gateway.text import suggest

_NOT_REAL = {"sim://": "a simulator", "replay://": "a recording"}


class Accounts:
    def __init__(self, problems: Problems, format: int) -> None:
        self._problems, self._format = problems, format
        self._vehicles: dict[str, Vehicle | None] = {}
        """None for one that has errors of its own."""
        self._not_real: dict[str, str] = {}
        self.warnings: list[str] = []
        self.lines: dict[str, list[str]] = {}

    def add(self, name: str, vehicle: Vehicle | None, link: str) -> None:
        self._vehicles[name] = vehicle
        for scheme, kind in _NOT_REAL.items():
            if link.strip().lower().startswith(scheme):
                self._not_real[name] = kind

    def draw_up(self) -> None:
        for vehicle in filter(None, self._vehicles.values()):
            lines = self.lines[vehicle.name] = []
            for name, interlock in vehicle.chain.interlocks.items():
                where = f"vehicles.{vehicle.name}.interlocks.{name}"
                with self._problems.at(where):
                    account = self._account(interlock, where)
                    lines += [f"{name}:", *(f"  {line}" for line in account)]
            protective = [name for name, each in vehicle.driver.commands.items() if each.protective]
            if lines and protective:
                words = ", ".join(_protective_form(vehicle, name) for name in protective)
                lines.append(f"protective, and so let through by all: {words}")

    def _account(self, interlock: Interlock, where: str) -> list[str]:
        errors_before = len(self._problems.lines)
        for watch in interlock.watches:
            with self._problems.at(where):
                self._check_watch(watch)
        watched = {watch.vehicle: self._vehicles.get(watch.vehicle) for watch in interlock.watches}
        if len(self._problems.lines) > errors_before or not all(watched.values()):
            return []
        for name in watched:
            if name in self._not_real and interlock.vehicle.name not in self._not_real:
                interlock.report_flaw(
                    f"{interlock.vehicle.name} is real, but this watches {name}, whose link is "
                    f"{self._not_real[name]}; give {name} its real link"
                )
        try:
            account = interlock.account(
                {name: _source(each) for name, each in watched.items() if each}
            )
        except Exception as error:
            raise ConfigError(f"its `account` raised {type(error).__name__}: {error}") from None
        flaws = located(where, ConfigError("\n".join(interlock.reported_flaws)))
        (self._problems.lines if self._format >= 2 else self.warnings).extend(flaws)
        return [str(line) for line in account] or ["it does not say what it protects"]

    def _check_watch(self, watch: Watch) -> None:
        name, known = watch.vehicle, self._vehicles
        if name not in known:
            raise ConfigError(f"there is no vehicle '{name}'; {suggest(name, known)}")
        if (vehicle := known[name]) is None:
            return
        telemetry = vehicle.driver.schemas | vehicle.extra_schemas
        if watch.telemetry not in telemetry:
            raise ConfigError(
                f"it needs the telemetry '{watch.telemetry}', which {name} does not report; "
                + suggest(watch.telemetry, telemetry)
            )
        for field in watch.fields:
            _require_field(telemetry[watch.telemetry], field, f"the {watch.telemetry} of {name}")


def _require_field(node: dict[str, Any], field: str, whose: str) -> None:
    for step in field.split("."):
        node = without_null(node)
        fields = node.get("properties", {})
        if step not in fields and not node.get("additionalProperties"):
            raise ConfigError(f"{whose} has no field '{step}'; {suggest(step, fields)}")
        node = fields.get(step) or node["additionalProperties"]


def _source(vehicle: Vehicle) -> Source:
    origin = vehicle.driver.pose_origin
    return Source(None, True) if isinstance(origin, str) else Source(origin, False)


def _protective_form(vehicle: Vehicle, name: str) -> str:
    trait = vehicle.driver.commands[name].protective
    when = trait.items() if isinstance(trait, Mapping) else ()
    return " ".join([name, *(f"{field}={' or '.join(values)}" for field, values in when)])
