"""From a configuration file to a plan. This runs plugin code, so the core runs it as a child."""

import os
import sys
import tomllib
from pathlib import Path
from typing import Any

import msgspec

from gateway.check.units import Units
from gateway.config.bus import check_endpoint, check_keys
from gateway.config.convert import read_text
from gateway.config.discovery import Catalogue
from gateway.config.plan import Plan, Settings
from gateway.config.problems import Problems
from gateway.config.tables import FORMATS, BusTable, GatewayTable, TopTable
from gateway.errors import ConfigError
from gateway.process.watchdog import Watchdog

IMPORT_WITHIN_S = 15.0


def check_file(file: Path) -> Plan:
    """Raises `ConfigError`, with one line for each problem."""
    folder, problems = file.absolute().parent, Problems()
    top = problems.table("", _read_toml(file), TopTable) or TopTable()
    if top.format not in FORMATS:
        raise ConfigError(f"{file}: format: this gateway reads formats 1 and 2, not {top.format}")
    gateway = problems.table("gateway", top.gateway, GatewayTable) or GatewayTable()
    bus = problems.table("bus", top.bus, BusTable) or BusTable()
    endpoints = {"requests": bus.requests, "events": bus.events}
    for name, endpoint in endpoints.items():
        with problems.at(f"bus.{name}"):
            endpoints[name] = check_endpoint(endpoint, bus, folder)
    secret_key, identities = check_keys(bus, folder, top.vehicles, problems)
    catalogue = _catalogue(gateway, folder, problems)

    units = Units(catalogue, folder, problems, top.format)
    for name, table in top.vehicles.items():
        units.add_vehicle(name, table)
    units.accounts.draw_up()
    for name, table in top.loggers.items():
        units.add_helper("loggers", name, table)
    for name, table in top.services.items():
        units.add_helper("services", name, table)
    problems.raise_any(file)

    settings = Settings(
        state_dir=str(folder / Path(gateway.state_dir).expanduser()),
        watchdog=gateway.watchdog,
        log_format=gateway.log_format,
        secret_key=secret_key,
        **endpoints,
    )
    warnings = [f"a plugin did not load: {fault}" for fault in catalogue.broken]
    warnings += units.accounts.warnings
    if not top.vehicles:
        warnings.append(f"{file} has no [vehicles.NAME] table")
    return Plan(settings, identities, units.plans, warnings, top.format, units.accounts.lines)


def find_plugins(file: Path | None) -> Catalogue:
    """The plugins that a configuration could use, whether or not the rest of it is right."""
    problems = Problems()
    table = _read_toml(file).get("gateway", {}) if file else {}
    gateway = problems.table("gateway", table, GatewayTable) or GatewayTable()
    catalogue = _catalogue(gateway, file.absolute().parent if file else Path(), problems)
    problems.raise_any(file or Path("plugins"))
    return catalogue


def _catalogue(gateway: GatewayTable, folder: Path, problems: Problems) -> Catalogue:
    folders = []
    for name in gateway.plugin_dirs:
        path = folder / Path(name.strip()).expanduser()
        with problems.at("gateway.plugin_dirs"):
            if not (path.is_dir() and os.access(path, os.R_OK)):
                raise ConfigError(f"there is no readable folder {path}")
            folders.append(path)
    catalogue = Catalogue(folders, Watchdog(IMPORT_WITHIN_S))
    problems.lines += catalogue.clashes
    return catalogue


def _read_toml(file: Path) -> dict[str, Any]:
    text = read_text(file)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        advice = ""
        if "\\" in str(error) or "hex" in str(error):
            advice = "; write a path that has backslashes in single quotes"
        elif any(mark in text for mark in "\u201c\u201d\u2018\u2019\u00a0"):
            advice = "; look for curly quotes or no-break spaces from a word processor"
        raise ConfigError(f"{file}: not valid TOML: {error}{advice}") from None


def main() -> None:
    """Write the plan, or the text of the errors, to standard output as msgpack."""
    with os.fdopen(os.dup(1), "wb") as output:
        os.dup2(2, 1)  # What plugins print must not mix with the answer.
        try:
            output.write(msgspec.msgpack.encode(check_file(Path(sys.argv[1]))))
        except ConfigError as error:
            output.write(msgspec.msgpack.encode(str(error)))
    os._exit(0)  # A thread that a plugin started must not keep this process alive.


if __name__ == "__main__":
    main()
