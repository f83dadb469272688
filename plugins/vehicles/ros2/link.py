"""`ros2://NAMESPACE?domain=0`. This file needs no ROS until it is asked for."""

import contextlib
import hashlib
import importlib
import os
import re
import socket
import sys
from types import ModuleType
from typing import Annotated

import msgspec

from gateway import sdk

from .graph import NODE_PREFIX
from .options import Topics

_NAME = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)


class RosOptions(sdk.Options):
    domain: Annotated[int, sdk.unit("", 0, 232)] | None = None
    """By default, `ROS_DOMAIN_ID`."""


class RosLink(sdk.Link):
    options: RosOptions
    whole_messages = True
    open_ahead = True  # What a publisher sends before it is matched is lost.

    def __init__(self, settings: sdk.LinkSettings, options: RosOptions) -> None:
        super().__init__(settings, options)
        self._namespace = "/" + settings.target.strip("/")
        if settings.state_file:
            # In a worker. Loading ROS's libraries later would hold it up under its watchdog.
            with contextlib.suppress(sdk.ConfigError):
                _load_ros()

    def check(self) -> None:
        if self._namespace != "/" and not _NAME.fullmatch(self._namespace):
            raise sdk.ConfigError(
                "needs a ROS namespace of letters, digits and underscores, as in ros2://turtle, "
                "or ros2:// for none"
            )
        self._topics()
        _load_ros()

    def open(self) -> sdk.Connection:
        role = "rescue" if self.settings.rescuing else "worker"
        connection: sdk.Connection = _load_ros().RosConnection(
            f"{self._family()}_{role}",
            self._namespace,
            self.options.domain,
            self._topics(),
            rescuing=self.settings.rescuing,
        )
        return connection

    def _family(self) -> str:
        """The same for this vehicle's workers and its rescue, and for no other gateway's."""
        whose = socket.gethostname(), str(self.settings.folder.resolve()), self.settings.url
        return NODE_PREFIX + hashlib.sha256(repr(whose).encode()).hexdigest()[:8]

    def _topics(self) -> Topics:
        given = self.settings.vehicle_options
        ours = {name: given[name] for name in Topics.__struct_fields__ if name in given}
        try:
            topics = msgspec.convert(ours, Topics)
        except msgspec.ValidationError as error:
            raise sdk.ConfigError(f"the vehicle's options: {error}") from None
        for option, name in ours.items():
            if (
                isinstance(name, str)
                and (name or option == "cmd_vel")
                and not _NAME.fullmatch(name)
            ):
                raise sdk.ConfigError(f"the vehicle's options.{option}: {name!r} is no topic name")
        return topics


def _load_ros() -> ModuleType:
    """Importing it opens nothing."""
    try:
        return importlib.import_module(".connection", __package__)
    except ImportError as error:
        distro, version = os.environ.get("ROS_DISTRO", "jazzy"), sys.version_info
        raise sdk.ConfigError(
            f"needs ROS 2, but {str(error).partition(chr(10))[0]}: start the gateway after "
            f"`source /opt/ros/{distro}/setup.bash`; that ROS must be built for this Python, "
            f"{version.major}.{version.minor}"
        ) from None
