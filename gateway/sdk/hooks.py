"""The five pluggy hooks through which plugins are found."""

import importlib
from collections.abc import Mapping
from typing import Any

import pluggy

PROJECT = "gateway"
hookimpl = pluggy.HookimplMarker(PROJECT)
hookspec = pluggy.HookspecMarker(PROJECT)


class Lazy:
    """A class that is imported only where it is used: `Lazy(__package__, "driver:Cart")`."""

    def __init__(self, package: str | None, target: str) -> None:
        self._package, self._target = package, target

    def load(self) -> Any:
        module, _, name = self._target.partition(":")
        return getattr(importlib.import_module(f".{module}", self._package), name)


def resolve(provided: Any) -> Any:
    return provided.load() if isinstance(provided, Lazy) else provided


class Hooks:
    """Each hook returns what the plugin provides, by the name that configurations use."""

    @hookspec
    def gateway_vehicles(self) -> Mapping[str, type | Lazy] | None:
        """`Driver` subclasses, for `type` under `[vehicles.NAME]`."""

    @hookspec
    def gateway_links(self) -> Mapping[str, type | Lazy] | None:
        """`Link` subclasses, by the scheme that a vehicle's `link` begins with."""

    @hookspec
    def gateway_interlocks(self) -> Mapping[str, type | Lazy] | None:
        """`Interlock` subclasses, for `[vehicles.NAME.interlocks.TYPE]`."""

    @hookspec
    def gateway_loggers(self) -> Mapping[str, type | Lazy] | None:
        """`Logger` subclasses, for `[loggers.TYPE]`."""

    @hookspec
    def gateway_services(self) -> Mapping[str, type | Lazy] | None:
        """`Service` subclasses, for `[services.TYPE]`."""
