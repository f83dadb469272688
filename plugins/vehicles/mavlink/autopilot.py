"""The autopilot that we talk to: what it last said of itself, and frames addressed to it."""

import math
import struct

from .families import family_of
from .messages import BY_NAME, Fields
from .protocol import (
    ARDUPILOT,
    ARMED,
    CUSTOM_MODE,
    FRAME_BODY,
    FRAME_RELATIVE_ALTITUDE,
    POSITION_ONLY,
    REAL32,
    VELOCITY_AND_YAW_RATE,
    Order,
    Sender,
)

STATES = (  # MAV_STATE
    "uninitialised", "booting", "calibrating", "standby", "active", "critical", "emergency",
    "powering_off", "terminating",
)  # fmt: skip

FIRST_STATION_SYSTEM = 245  # Ground stations number themselves from the top.

# Packed directly, since this is the path from a planner to the wire.
_TARGET = BY_NAME["set_position_target_local_ned"]
_pack_velocity = struct.Struct("<16x3f16xfH3B").pack


class Autopilot:
    def __init__(self, sender: Sender, system: int, component: int, kind: str, make: int) -> None:
        self.sender, self.system, self.component = sender, system, component
        self.kind, self.make = kind, make
        self.family = family_of(kind, make)
        self.armed = False
        self.mode = ""
        self.custom_mode = 0
        self.state: str | None = None
        self.heard_at = -math.inf
        """The time of its last heartbeat."""

    def note_heartbeat(self, heartbeat: Fields, now: float) -> None:
        self.armed = bool(heartbeat["base_mode"] & ARMED)
        self.custom_mode = heartbeat["custom_mode"]
        modes = self.family.modes if self.family else {}
        self.mode = modes.get(self.custom_mode, f"mode_{self.custom_mode}")
        state = heartbeat["system_status"]
        self.state = STATES[state] if state < len(STATES) else None
        self.heard_at = now

    @property
    def why_monitored(self) -> str:
        """Why it gets no commands and no stop; empty if it does."""
        if self.family:
            return ""
        if self.kind == "aircraft":
            return "this is an aircraft, which is monitored only: a stop could bring it down"
        what = "kind of vehicle" if self.make == ARDUPILOT else "autopilot is not ArduPilot and"
        return f"this {what} is monitored only: the gateway knows no safe way to stop it"

    @property
    def address(self) -> tuple[int, int]:
        return self.system, self.component

    @property
    def likelihood(self) -> tuple[bool, ...]:
        """Of two that each claim to be an autopilot, the greater is believed."""
        is_station = self.system >= FIRST_STATION_SYSTEM
        return bool(self.family), not is_station, self.kind != "other", self.component == 1

    @property
    def dives(self) -> bool:
        return self.family is not None and self.family.dives

    def velocity(
        self, forward: float = 0.0, right: float = 0.0, yaw_rate: float = 0.0, down: float = 0.0
    ) -> bytes:
        """Metres a second, and degrees a second."""
        payload = _pack_velocity(
            forward, right, down, math.radians(yaw_rate),
            VELOCITY_AND_YAW_RATE, self.system, self.component, FRAME_BODY,
        )  # fmt: skip
        return self.sender.wrap(_TARGET, payload)

    def sticks(self, axes: dict[str, int]) -> bytes:
        return self.sender.frame("manual_control", target=self.system, **axes)

    def order(self, order: Order, *parameters: float, attempt: int = 0) -> bytes:
        numbered = {f"param{place}": value for place, value in enumerate(parameters, 1)}
        return self.addressed("command_long", command=order, confirmation=attempt, **numbered)

    def set_mode(self, mode: str, attempt: int = 0) -> bytes:
        assert self.family
        return self.order(Order.SET_MODE, CUSTOM_MODE, self.family.number(mode), attempt=attempt)

    def reposition(self, lat_e7: int, lon_e7: int, altitude: float) -> bytes:
        # param2 stays 0, so that a late copy cannot take the vehicle out of hold.
        return self.addressed(
            "command_int", command=Order.REPOSITION, frame=FRAME_RELATIVE_ALTITUDE,
            param1=-1, param4=math.nan, x=lat_e7, y=lon_e7, z=altitude,
        )  # fmt: skip

    def position_target(self, lat_e7: int, lon_e7: int, altitude: float) -> bytes:
        return self.addressed(
            "set_position_target_global_int", coordinate_frame=FRAME_RELATIVE_ALTITUDE,
            type_mask=POSITION_ONLY, lat_int=lat_e7, lon_int=lon_e7, alt=altitude,
        )  # fmt: skip

    def read_parameter(self, name: str) -> bytes:
        return self.addressed("param_request_read", param_id=name, param_index=-1)

    def write_parameter(self, name: str, value: float) -> bytes:
        return self.addressed("param_set", param_id=name, param_value=value, param_type=REAL32)

    def addressed(self, name: str, /, **fields: object) -> bytes:
        return self.sender.frame(
            name, target_system=self.system, target_component=self.component, **fields
        )
