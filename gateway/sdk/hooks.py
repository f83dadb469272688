"""The five pluggy hooks through which plugins are found."""

from collections.abc import Mapping

import pluggy

from gateway.sdk.lazy import Lazy as Lazy
from gateway.sdk.lazy import resolve as resolve

PROJECT = "gateway"
hookimpl = pluggy.HookimplMarker(PROJECT)
hookspec = pluggy.HookspecMarker(PROJECT)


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
