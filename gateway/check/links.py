"""Checking each vehicle's `link`, without opening it."""

import os
from collections.abc import Callable
from pathlib import Path

from gateway.config.discovery import Catalogue, blaming
from gateway.config.plan import PORT_LINKS, Part
from gateway.config.tables import VehicleTable
from gateway.control.vehicle import Vehicle
from gateway.errors import ConfigError
from gateway.links.address import Address, UnknownScheme, parse_link
from gateway.links.loading import make_link
from gateway.links.replay import check_replay
from gateway.links.simulated import SimulatedPort
from gateway.sdk.driver import Driver
from gateway.sdk.hooks import resolve
from gateway.sdk.link import Link, LinkSettings


class LinkChecks:
    def __init__(self, catalogue: Catalogue, folder: Path, warn: Callable[[str], None]) -> None:
        self._catalogue, self._folder, self._warn = catalogue, folder, warn
        self._devices: dict[str, str] = {}

    def check(self, name: str, table: VehicleTable, vehicle: Vehicle | None) -> Part | None:
        """Returns the plugin that opens it. A simulator and a replay have none."""
        try:
            address = parse_link(table.link, self._folder, self._catalogue.provided["links"])
        except UnknownScheme as error:
            raise self._catalogue.not_found(str(error)) from None
        if address.scheme == "replay":
            check_replay(address)
            return None
        if address.scheme == "sim":
            if vehicle:
                SimulatedPort(vehicle, address.query, 0.0)
            return None
        if address.scheme == "device":
            self._check_device(name, table.link.strip(), Path(address.path))
        return self._check_plugin(address, table, vehicle.driver if vehicle else Driver)

    def _check_device(self, name: str, written: str, path: Path) -> None:
        other = self._devices.setdefault(str(path.resolve()), name)
        if other != name:
            raise ConfigError(f"{path} is also the link of {other}")
        if path.is_dir() or ("*" in written and not os.path.lexists(path)):
            raise ConfigError(f"{written} is not one port; `gateway ports` lists them")
        # Only a warning, since a program such as socat may make it later.
        if written.startswith(("tty", "dev/")) and not os.path.lexists(path):
            meant = "/dev/" + written.removeprefix("dev/")
            self._warn(f"vehicles.{name}.link: there is no {path}; did you mean {meant}?")

    def _check_plugin(
        self, address: Address, table: VehicleTable, driver: Driver | type[Driver]
    ) -> Part:
        scheme = "serial" if address.scheme == "device" else address.scheme
        origin, target = self._catalogue.provided["links"][scheme]
        wanted = driver.link_scheme
        if wanted and scheme != wanted and origin.kind == "built-in":
            raise ConfigError(f"this type of vehicle needs a link that begins {wanted}://")
        part = Part(scheme, origin, {} if origin == PORT_LINKS else address.query)
        settings = LinkSettings(
            table.link.strip(), address.path, table.baud or driver.baud,
            table.serial_format or driver.serial_format, self._folder, table.options,
        )  # fmt: skip
        with blaming(origin):
            kind = resolve(target)
            if not (isinstance(kind, type) and issubclass(kind, Link)):
                raise ConfigError(f"{origin}: '{scheme}' must be a Link subclass")
            make_link(kind, part, settings).check()
        return part
