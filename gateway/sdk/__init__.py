"""The public plugin API. Loggers and services, which are bus clients, add `gateway.sdk.bus`."""

from typing import TYPE_CHECKING

from gateway.errors import BadArgs, ConfigError, Failed, Refused, TimedOut
from gateway.sdk.can import CanFrame
from gateway.sdk.clock import Task, Timer
from gateway.sdk.commands import Caller, Command, Job, NoArgs, action, query, setpoint
from gateway.sdk.declare import (
    Args,
    Degrees,
    DegreesPerSecond,
    Effort,
    Latitude,
    Longitude,
    Metres,
    MetresPerSecond,
    Options,
    PathOrUrl,
    Seconds,
    Telemetry,
    TextFile,
    Volts,
    unit,
)
from gateway.sdk.differential import DifferentialDrive, WheelOptions
from gateway.sdk.differential_simulator import DifferentialSimulator, Wheels
from gateway.sdk.driver import Driver
from gateway.sdk.exchange import Batch, Exchange
from gateway.sdk.framing import Deframer, Framing, Lines, Messages, Packets, Skipped
from gateway.sdk.geo import LocalFrame, wrap_degrees
from gateway.sdk.handling import CourseUnknown, Handling, Spot, Swath
from gateway.sdk.interlock import Clamp, Interlock, Proposal, Protected, Reading, Source
from gateway.sdk.lazy import Lazy
from gateway.sdk.link import Connection, Link, LinkSettings
from gateway.sdk.plan_files import (
    FenceShape,
    Mission,
    MissionItem,
    PlanError,
    read_fence,
    read_mission,
)
from gateway.sdk.simulator import Simulator
from gateway.sdk.source_clock import SourceClock
from gateway.sdk.station import Station, Turns
from gateway.sdk.stopping import Evidence, StopOrder
from gateway.sdk.store import Store
from gateway.sdk.vocabulary import (
    TRAVEL_COMMANDS,
    Battery,
    Drive,
    Drive3D,
    Foot,
    Goto,
    Legs,
    Linkage,
    Picture,
    Pose,
    Ranges,
    Shape,
    Shapes,
    Switch,
    Velocity,
    Velocity3D,
    Waypoint,
)
from gateway.text import printable, suggest

if TYPE_CHECKING:
    from gateway.sdk.hooks import hookimpl
else:

    def __getattr__(name: str) -> object:
        """The client commands use parts of this package, and must not need pluggy."""
        if name != "hookimpl":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from gateway.sdk.hooks import hookimpl

        return hookimpl


__all__ = [
    "TRAVEL_COMMANDS",
    "Args",
    "BadArgs",
    "Batch",
    "Battery",
    "Caller",
    "CanFrame",
    "Clamp",
    "Command",
    "ConfigError",
    "Connection",
    "CourseUnknown",
    "Deframer",
    "Degrees",
    "DegreesPerSecond",
    "DifferentialDrive",
    "DifferentialSimulator",
    "Drive",
    "Drive3D",
    "Driver",
    "Effort",
    "Evidence",
    "Exchange",
    "Failed",
    "FenceShape",
    "Foot",
    "Framing",
    "Goto",
    "Handling",
    "Interlock",
    "Job",
    "Latitude",
    "Lazy",
    "Legs",
    "Lines",
    "Link",
    "LinkSettings",
    "Linkage",
    "LocalFrame",
    "Longitude",
    "Messages",
    "Metres",
    "MetresPerSecond",
    "Mission",
    "MissionItem",
    "NoArgs",
    "Options",
    "Packets",
    "PathOrUrl",
    "Picture",
    "PlanError",
    "Pose",
    "Proposal",
    "Protected",
    "Ranges",
    "Reading",
    "Refused",
    "Seconds",
    "Shape",
    "Shapes",
    "Simulator",
    "Skipped",
    "Source",
    "SourceClock",
    "Spot",
    "Station",
    "StopOrder",
    "Store",
    "Swath",
    "Switch",
    "Task",
    "Telemetry",
    "TextFile",
    "TimedOut",
    "Timer",
    "Turns",
    "Velocity",
    "Velocity3D",
    "Volts",
    "Waypoint",
    "WheelOptions",
    "Wheels",
    "action",
    "hookimpl",
    "printable",
    "query",
    "read_fence",
    "read_mission",
    "setpoint",
    "suggest",
    "unit",
    "wrap_degrees",
]
