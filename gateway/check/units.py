"""Checking each vehicle, logger and service against its plugin, without opening anything."""

import hashlib
import re
from pathlib import Path
from typing import Any, Literal, NamedTuple

from gateway.bus.events import Publisher
from gateway.check.accounts import Accounts
from gateway.check.links import LinkChecks
from gateway.config.convert import convert
from gateway.config.discovery import Catalogue, blaming, source_files
from gateway.config.plan import HelperPlan, Part, VehiclePlan
from gateway.config.problems import Problems, require_table
from gateway.config.tables import LoggerTable, ServiceTable, VehicleTable
from gateway.control.desk import describe
from gateway.control.vehicle import Blueprint, Vehicle
from gateway.errors import ConfigError
from gateway.links.address import parse_serial_format
from gateway.sdk.clock import Clock
from gateway.sdk.declare import TextFile, options_type
from gateway.sdk.driver import Driver, IdleHost
from gateway.sdk.hooks import resolve
from gateway.sdk.interlock import Interlock
from gateway.sdk.store import Store

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}")


class Loaded(NamedTuple):
    part: Part
    plugin: Any
    options: Any


class Units:
    """Check all vehicles first: watches and services refer to them."""

    def __init__(self, catalogue: Catalogue, folder: Path, problems: Problems, format: int) -> None:
        self._format = format
        self._catalogue, self._folder, self._problems = catalogue, folder, problems
        self._files: list[TextFile] = []
        self.accounts = Accounts(problems, format)
        self._links = LinkChecks(catalogue, folder, self.accounts.warnings.append)
        self._descriptions: dict[str, dict[str, Any] | None] = {}
        """By vehicle; None for one that has errors of its own."""
        self.plans: dict[str, VehiclePlan | HelperPlan] = {}

    def add_vehicle(self, name: str, given: Any) -> None:
        where, at = f"vehicles.{name}", self._problems.at
        self._descriptions[name], self._files = None, []
        self._check_name(where, name)
        table = self._problems.table(where, given, VehicleTable)
        if table is None:
            return
        driver = self._load("vehicles", Driver, table.type, table.options, where)
        vehicle = self._build(name, table, driver) if driver else None
        link = None
        with at(f"{where}.link"):
            link = self._links.check(name, table, vehicle)
        with at(f"{where}.serial_format"):
            parse_serial_format(table.serial_format or "8N1")
        interlocks = self._add_interlocks(where, table, vehicle)
        self.accounts.add(name, vehicle, table.link)
        if driver and vehicle:
            self._descriptions[name] = describe(vehicle)
            self.plans[name] = VehiclePlan(
                name,
                driver.part,
                str(self._folder),
                table.link,
                table.baud or vehicle.driver.baud,
                table.serial_format or vehicle.driver.serial_format,
                table.setpoint_timeout,
                table.on_lease_lost,
                interlocks,
                table.after_stop,
                self._format,
                self._fingerprint(driver.part, *interlocks.values(), *filter(None, [link])),
                link,
            )

    def add_helper(self, kind: Literal["loggers", "services"], name: str, given: Any) -> None:
        from gateway.sdk.bus import Logger, Service

        where, self._files = f"{kind}.{name}", []
        self._check_name(where, name)
        with self._problems.at(where):
            type_name, options = _type_and_options(name, given)
            base, keys = (Logger, LoggerTable) if kind == "loggers" else (Service, ServiceTable)
            ours = {key: options.pop(key) for key in keys.__struct_fields__ if key in options}
            self._problems.table(where, ours, keys)
            loaded = self._load(kind, base, type_name, options, where, keys.__struct_fields__)
            if loaded is None:
                return
            if kind == "services" and all(self._descriptions.values()):
                with blaming(loaded.part.origin):
                    loaded.plugin.check(loaded.options, self._descriptions)
            self.plans[where] = HelperPlan(
                name,
                kind,
                loaded.part,
                str(self._folder),
                ours.get("role", loaded.plugin.role) if kind == "services" else "observer",
                ours.get("required", False),
                self._fingerprint(loaded.part),
            )

    def _check_name(self, where: str, name: str) -> None:
        with self._problems.at(where):
            if not _NAME.fullmatch(name) or where == "vehicles.gateway":
                raise ConfigError(
                    "a name is up to 64 letters, digits, '_' or '-', and not 'gateway'"
                )

    def _load(
        self,
        kind: str,
        base: type,
        type_name: str,
        options: dict[str, Any],
        where: str,
        other_keys: tuple[str, ...] = (),
    ) -> Loaded | None:
        plugin = None
        with self._problems.at(f"{where}.type" if base is Driver else where):
            type_name, (origin, target) = self._catalogue.find(kind, type_name)
            with blaming(origin):
                found = resolve(target)
                if not (isinstance(found, type) and issubclass(found, base)):
                    raise ConfigError(f"{origin}: '{type_name}' must be a {base.__name__} subclass")
                plugin, wanted = found, options_type(found)
        if plugin is None:
            return None
        with self._problems.at(f"{where}.options" if base is Driver else where), blaming(origin):
            typed = convert(options, wanted, self._folder, files=self._files, other_keys=other_keys)
            return Loaded(Part(type_name, origin, options), plugin, typed)
        return None

    def _build(self, name: str, table: VehicleTable, driver: Loaded) -> Vehicle | None:
        with self._problems.at(f"vehicles.{name}"), blaming(driver.part.origin):
            blueprint = Blueprint(
                name, driver.plugin, driver.options, {}, table.setpoint_timeout, format=self._format
            )
            clock, events = Clock(), Publisher(name, lambda *_: None, float)
            vehicle = Vehicle(blueprint, clock, clock, events, Store(), IdleHost().compute)
            vehicle.driver.stop_bytes()  # Shows a missing or broken `stop` before anything moves.
            return vehicle
        return None

    def _add_interlocks(
        self, where: str, table: VehicleTable, vehicle: Vehicle | None
    ) -> dict[str, Part]:
        parts = {}
        for name, given in table.interlocks.items():
            here = f"{where}.interlocks.{name}"
            with self._problems.at(here):
                loaded = self._load("interlocks", Interlock, *_type_and_options(name, given), here)
                if loaded and vehicle:
                    with blaming(loaded.part.origin):
                        vehicle.add_interlock(name, loaded.plugin, loaded.options)
                    parts[name] = loaded.part
        return parts

    def _fingerprint(self, *parts: Part) -> str:
        digest = hashlib.sha256()
        for part in parts:
            for path in source_files(part.origin):
                digest.update(path.read_bytes())
        for file in self._files:
            digest.update(file.data)
        return digest.hexdigest()


def _type_and_options(name: str, given: Any) -> tuple[str, dict[str, Any]]:
    """A table is named for its type, unless it has a `type`: that allows two of a kind."""
    options = dict(require_table(given))
    return options.pop("type") if isinstance(options.get("type"), str) else name, options
