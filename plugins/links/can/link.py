"""From the `link` setting to the arguments of a python-can bus."""

import contextlib
import importlib
import inspect
import re
from typing import Annotated, Any
from urllib.parse import parse_qsl

from gateway import sdk

SERIAL_INTERFACES = ("slcan", "serial", "seeedstudio", "robotell")
SLCAN_DEFAULTS = {
    "sleep_after_open": 0,  # python-can waits 2 s, and so would a rescue.
    "timeout": 0.05,  # Of one read. At python-can's 1 ms, an idle reader never rests.
}
NOT_PASSED_ON = {
    "self", "args", "kwargs", "channel", "receive_own_messages", "can_filters", "timing",
    "listen_only",
}  # fmt: skip
"""The link sets these, or they are not plain values, or they would lose a stop unseen."""


class CanOptions(sdk.Options, forbid_unknown_fields=False):
    """Any other option is the interface's own."""

    bitrate: Annotated[int, sdk.unit("bit/s", 5000, 1_000_000)] | None = None


class CanLink(sdk.Link):
    options: CanOptions
    whole_messages = True

    def __init__(self, settings: sdk.LinkSettings, options: sdk.Options) -> None:
        super().__init__(settings, options)
        self.interface, _, self.channel = settings.target.partition("/")
        if self.interface in SERIAL_INTERFACES and re.match(r"[^/:]+/", self.channel):
            self.channel = f"/{self.channel}"
        if settings.rescuing:  # The imports are slow, so they are done before a stop waits.
            with contextlib.suppress(sdk.ConfigError):
                self._bus_class()

    def check(self) -> None:
        self._arguments()

    def open(self) -> sdk.Connection:
        arguments = self._arguments()
        from .connection import BusConnection

        # A port that something else holds must not keep a rescue out.
        exclusive = self.channel.startswith("/") and not self.settings.rescuing
        return BusConnection(self.interface, self.channel, arguments, exclusive=exclusive)

    def _bus_class(self) -> Any:
        try:
            from can.interfaces import BACKENDS
        except ImportError:
            raise sdk.ConfigError(
                "can:// needs python-can: pip install 'vehicle-gateway[can]'"
            ) from None
        if not self.interface or (self.interface not in BACKENDS and not self.channel):
            raise sdk.ConfigError(
                "needs python-can's interface and then its channel, as in can://socketcan/can0 "
                "or can://slcan//dev/ttyACM0"
            )
        if self.interface not in BACKENDS:
            hint = sdk.suggest(self.interface, BACKENDS)
            raise sdk.ConfigError(f"python-can has no interface '{self.interface}'; {hint}")
        module, name = BACKENDS[self.interface]
        try:
            return getattr(importlib.import_module(module), name)
        except Exception as error:  # A maker's library may raise anything.
            raise sdk.ConfigError(f"python-can cannot load {self.interface}: {error}") from None

    def _arguments(self) -> dict[str, Any]:
        kind, interface = self._bus_class(), self.interface
        from can.util import cast_from_string

        if interface in SERIAL_INTERFACES and "/" not in self.channel:
            raise sdk.ConfigError(f"needs a port's whole path: can://{interface}//dev/ttyACM0")
        if not self.channel:  # To SocketCAN that would mean every bus.
            raise sdk.ConfigError(f"needs a channel after can://{interface}/, such as can0")
        query = dict(parse_qsl(self.settings.url.partition("?")[2], keep_blank_values=True))
        known = _parameters(kind)
        for key in query:
            if key not in known:  # python-can would ignore it.
                raise sdk.ConfigError(
                    f"{key}: not an option of {interface}; {sdk.suggest(key, known)}"
                )
        arguments = {key: cast_from_string(value) for key, value in query.items()}
        if bitrate := self.options.bitrate:
            arguments["bitrate"] = bitrate
        if interface != "slcan":
            return arguments
        if bitrate and bitrate not in kind._BITRATES:
            rates = ", ".join(map(str, sorted(kind._BITRATES)))
            raise sdk.ConfigError(f"bitrate: slcan has only {rates}")
        return SLCAN_DEFAULTS | arguments


def _parameters(kind: Any) -> list[str]:
    """Some interfaces take theirs as `**kwargs`, and name them only in a docstring."""
    described = re.findall(r":param (?:\S+ )?(\w+):", f"{kind.__doc__}{kind.__init__.__doc__}")
    names = {"bitrate", *inspect.signature(kind.__init__).parameters, *described}
    return sorted(names - NOT_PASSED_ON)
