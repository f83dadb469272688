"""The public plugin API. Loggers and services, which are bus clients, add `gateway.sdk.bus`."""

from gateway.errors import BadArgs, ConfigError, Failed, Refused, TimedOut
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
    Seconds,
    Telemetry,
    TextFile,
    Volts,
    unit,
)
from gateway.sdk.driver import Driver
from gateway.sdk.framing import Deframer, Framing, Lines, Packets, Skipped
from gateway.sdk.geo import LocalFrame, wrap_degrees
from gateway.sdk.handling import Handling, Spot, Swath
from gateway.sdk.hooks import Lazy, hookimpl
from gateway.sdk.interlock import Clamp, Interlock, Proposal, Protected, Reading, Source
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
    Drive,
    Drive3D,
    Foot,
    Goto,
    Legs,
    Linkage,
    Pose,
    Ranges,
    Switch,
    Velocity,
    Velocity3D,
    Waypoint,
)
from gateway.text import printable, suggest

__all__ = [
    "TRAVEL_COMMANDS",
    "Args",
    "BadArgs",
    "Caller",
    "Clamp",
    "Command",
    "ConfigError",
    "Deframer",
    "Degrees",
    "DegreesPerSecond",
    "Drive",
    "Drive3D",
    "Driver",
    "Effort",
    "Evidence",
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
    "Linkage",
    "LocalFrame",
    "Longitude",
    "Metres",
    "MetresPerSecond",
    "Mission",
    "MissionItem",
    "NoArgs",
    "Options",
    "Packets",
    "PlanError",
    "Pose",
    "Proposal",
    "Protected",
    "Ranges",
    "Reading",
    "Refused",
    "Seconds",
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
