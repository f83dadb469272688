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
from gateway.sdk.hooks import Lazy, hookimpl
from gateway.sdk.interlock import Interlock, Proposal, Protected, Reading
from gateway.sdk.simulator import Simulator
from gateway.sdk.station import Station, Turns
from gateway.sdk.stopping import Evidence, StopOrder
from gateway.sdk.store import Store
from gateway.sdk.vocabulary import Drive, Foot, Goto, Legs, Linkage, Pose, Velocity, Waypoint
from gateway.text import printable, suggest

__all__ = [
    "Args",
    "BadArgs",
    "Caller",
    "Command",
    "ConfigError",
    "Deframer",
    "Degrees",
    "DegreesPerSecond",
    "Drive",
    "Driver",
    "Effort",
    "Evidence",
    "Failed",
    "Foot",
    "Framing",
    "Goto",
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
    "NoArgs",
    "Options",
    "Packets",
    "Pose",
    "Proposal",
    "Protected",
    "Reading",
    "Refused",
    "Seconds",
    "Simulator",
    "Skipped",
    "Station",
    "StopOrder",
    "Store",
    "Task",
    "Telemetry",
    "TextFile",
    "TimedOut",
    "Timer",
    "Turns",
    "Velocity",
    "Volts",
    "Waypoint",
    "action",
    "hookimpl",
    "printable",
    "query",
    "setpoint",
    "suggest",
    "unit",
    "wrap_degrees",
]
