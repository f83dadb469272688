"""A simulated rover that answers as ArduRover 4.5.7 was seen to, the awkward parts included."""

import math
from collections.abc import Callable
from typing import Annotated, Literal

from gateway.sdk import (
    Degrees,
    LocalFrame,
    Metres,
    MetresPerSecond,
    Options,
    Simulator,
    Telemetry,
    Timer,
    unit,
    wrap_degrees,
)

from . import protocol
from .families import ROVER
from .guidance import MODES, Guidance
from .messages import BY_ID, Fields
from .protocol import DEGREES_E7, Order, Result
from .radio import RADIO_CALIBRATION, read_stick
from .rover import TOP_SPEED_M_S, Rover
from .settings import Id, MavlinkOptions

STEP_S = 0.1
DEFAULT_ORIGIN = (-35.363261, 149.16523)  # Where ArduPilot's own simulator starts.
FASTEST_STREAM_S = 0.02
GROUND_ROVER = 10  # MAV_TYPE
STANDBY, ACTIVE = 3, 4  # MAV_STATE
CRITICAL, WARNING, INFO = 2, 4, 6  # MAV_SEVERITY
Offset = Annotated[float, unit("m", -10_000, 10_000)]


class SimulatorOptions(Options):
    north: Offset = 0.0
    east: Offset = 0.0
    heading: Degrees = 0.0
    system: Id | None = None
    """The default is the driver's `system`, or 1."""
    version: Literal[1, 2] = 2
    fix: bool = True
    failsafe: bool = False
    """Hold when the ground station's heartbeat ceases. ArduRover's default is not to."""
    arming_fault: str = ""
    """Refuse to arm, with this reason."""


class Truth(Telemetry):
    """The true state, whatever the link has lost."""

    north: Metres
    east: Metres
    heading: Degrees
    speed: MetresPerSecond
    armed: bool
    mode: str


class RoverSimulator(Simulator):
    options: SimulatorOptions
    driver_options: MavlinkOptions
    framing = protocol.MavlinkFraming()
    telemetry = (Truth,)

    def start(self) -> None:
        options, known = self.options, self.driver_options
        self.parameters = {
            "FS_GCS_ENABLE": float(options.failsafe),
            "FS_GCS_TIMEOUT": 5.0,
            "SYSID_MYGCS": 255.0,
            "WP_SPEED": 5.0,
            **RADIO_CALIBRATION,
        }
        self.rover = Rover(options.north, options.east, options.heading)
        self.guidance = Guidance(self.rover, self.parameters)
        self.fix = options.fix
        marker = protocol.VERSION_2 if options.version == 2 else protocol.VERSION_1
        system = options.system or known.system or 1
        self._sender = protocol.Sender(system, known.component or 1, marker)
        self._frame = LocalFrame(*(known.origin or DEFAULT_ORIGIN))
        self._booted_at = self._moved_at = self.now
        self._truth_due = self.now
        self._station_heard_at: float | None = None
        self._streams: dict[str, Callable[[], Fields]] = {
            "heartbeat": self._heartbeat,
            "gps_raw_int": lambda: {"fix_type": 3 if self.fix else 1, **self._degrees()},
            "global_position_int": self._position,
            "attitude": self._attitude,
            "sys_status": self._battery,
        }
        self._stream_timers: dict[str, Timer] = {}
        for name in self._streams:
            self._stream(name, 1.0)
        self.every(STEP_S, self._step)

    @property
    def moving(self) -> bool:
        return self.guidance.moving

    def on_frame(self, frame: bytes) -> None:
        system, component, message, payload = protocol.split(frame)
        fields, name = message.decode(payload), message.name
        if fields.get("target_system", fields.get("target", 0)) not in (0, self._sender.system):
            return
        self._move()
        from_station = system == self.parameters["SYSID_MYGCS"]
        if name == "set_position_target_local_ned":
            self._on_velocity(fields)
        elif name == "manual_control" and from_station:
            forward = read_stick(fields["z"], self.parameters, "RCMAP_THROTTLE")
            turn = read_stick(fields["y"], self.parameters, "RCMAP_ROLL")
            self.guidance.set_sticks(forward, turn, self.now)
            self._station_heard_at = self.now
        elif name == "heartbeat" and from_station:
            self._station_heard_at = self.now
        elif name in ("command_long", "command_int"):
            self._on_order(fields, system, component)
        elif name in ("param_request_read", "param_set"):
            self._on_parameter(fields["param_id"], fields.get("param_value"))

    def _on_velocity(self, fields: Fields) -> None:
        form = fields["coordinate_frame"], fields["type_mask"]
        understood = form == (protocol.FRAME_BODY, protocol.VELOCITY_AND_YAW_RATE)
        if understood and self.guidance.mode == "guided":
            forward, right, yaw_rate = (fields[name] or 0.0 for name in ("vx", "vy", "yaw_rate"))
            speed = math.copysign(math.hypot(forward, right), forward)
            self.guidance.set_velocity(speed, math.degrees(yaw_rate), self.now)

    def _on_order(self, fields: Fields, system: int, component: int) -> None:
        order, first, second = fields["command"], fields["param1"] or 0, fields["param2"] or 0
        text: tuple[int, str] | None = None
        mode = self.guidance.mode
        if order == Order.ARM_DISARM:
            result, text = self._arm(first == 1)
        elif order == Order.SET_MODE:
            result, text = self._set_mode(round(second))
        elif order == Order.REPOSITION and "x" in fields:
            result = self._reposition(fields["x"], fields["y"], first, round(second) & 1 == 1)
        elif order == Order.SET_MESSAGE_INTERVAL:
            result = self._set_interval(round(first), second / 1e6)
        else:
            result = Result.UNSUPPORTED
        asker = {"target_system": system, "target_component": component}
        self._send("command_ack", {"command": order, "result": result, **asker})
        if text:  # The reason comes after the answer.
            self._say(*text)
        if self.guidance.mode != mode:  # A new mode is announced at once, but arming is not.
            self._send("heartbeat", self._heartbeat())

    def _arm(self, armed: bool) -> tuple[Result, tuple[int, str] | None]:
        guidance, fault = self.guidance, self.options.arming_fault
        if armed == guidance.armed:
            return Result.ACCEPTED, None
        if armed and fault:
            return Result.FAILED, (CRITICAL, f"Arm: {fault}")
        guidance.armed = armed
        return Result.ACCEPTED, (INFO, "Throttle armed" if armed else "Throttle disarmed")

    def _set_mode(self, number: int) -> tuple[Result, tuple[int, str] | None]:
        mode = ROVER.modes.get(number, "")
        if mode not in MODES:
            return Result.FAILED, (WARNING, f"No such mode {number}")
        self.guidance.set_mode(mode)
        return Result.ACCEPTED, None

    def _reposition(self, lat_e7: int, lon_e7: int, speed: float, change_mode: bool) -> Result:
        if not (self.guidance.mode == "guided" or change_mode) or not (lat_e7 or lon_e7):
            return Result.DENIED
        self.guidance.set_mode("guided")
        goal = self._frame.to_metres(lat_e7 / DEGREES_E7, lon_e7 / DEGREES_E7)
        self.guidance.go_to(goal, min(speed, TOP_SPEED_M_S) if speed > 0 else None)
        return Result.ACCEPTED  # Even when disarmed.

    def _set_interval(self, number: int, seconds: float) -> Result:
        if number not in BY_ID or BY_ID[number].name not in self._streams:
            return Result.FAILED
        name = BY_ID[number].name
        self._stream_timers[name].cancel()
        if seconds >= 0:
            self._stream(name, max(seconds or 1.0, FASTEST_STREAM_S))
        return Result.ACCEPTED

    def _on_parameter(self, name: str, value: float | None) -> None:
        if name in self.parameters:  # An unknown name gets no answer.
            if value is not None:
                self.parameters[name] = value
            about = {"param_type": protocol.REAL32, "param_count": len(self.parameters)}
            about["param_index"] = protocol.UNKNOWN_U16
            self._send(
                "param_value", {"param_id": name, "param_value": self.parameters[name], **about}
            )

    def _step(self) -> None:
        was_moving, guidance, rover = self.moving, self.guidance, self.rover
        self._move()
        if guidance.expire(self.now) and guidance.armed:
            self._say(WARNING, "target not received last 3secs, stopping")
        if self.parameters["FS_GCS_ENABLE"] and self._station_heard_at is not None:
            self._check_failsafe(self.now - self._station_heard_at)
        if was_moving or self.now >= self._truth_due:
            self._truth_due = self.now + 1.0 - STEP_S / 2
            place = rover.north, rover.east, rover.heading
            self.publish(Truth(*place, abs(rover.speed), guidance.armed, guidance.mode))

    def _check_failsafe(self, silence: float) -> None:
        if silence > self.parameters["FS_GCS_TIMEOUT"] and self.guidance.armed:
            self._station_heard_at = None
            self.guidance.set_mode("hold")
            self._say(WARNING, "GCS Failsafe")

    def _move(self) -> None:
        elapsed = self.now - self._moved_at
        if elapsed > 1e-6:
            self._moved_at = self.now
            if self.guidance.moving:
                steps = math.ceil(elapsed / (1.5 * STEP_S))
                for _ in range(steps):
                    self.guidance.run(elapsed / steps)

    def _stream(self, name: str, period: float) -> None:
        def send() -> None:
            self._stream_timers[name] = self.after(period, send)
            self._move()
            self._send(name, self._streams[name]())

        self._stream_timers[name] = self.after(0.0, send)

    def _send(self, name: str, fields: Fields) -> None:
        self.write(self._sender.frame(name, **fields))

    def _say(self, severity: int, text: str) -> None:
        self._send("statustext", {"severity": severity, "text": text})

    def _heartbeat(self) -> Fields:
        armed = self.guidance.armed
        return {
            "type": GROUND_ROVER,
            "autopilot": protocol.ARDUPILOT,
            "base_mode": protocol.CUSTOM_MODE | (protocol.ARMED if armed else 0),
            "custom_mode": ROVER.number(self.guidance.mode),
            "system_status": STANDBY if self.guidance.mode == "hold" else ACTIVE,
            "mavlink_version": 3,
        }

    def _degrees(self) -> Fields:
        lat, lon = self._frame.to_degrees(self.rover.north, self.rover.east) if self.fix else (0, 0)
        return {"lat": round(lat * DEGREES_E7), "lon": round(lon * DEGREES_E7)}

    def _uptime(self) -> Fields:
        return {"time_boot_ms": round((self.now - self._booted_at) * 1000) % 2**32}

    def _position(self) -> Fields:
        heading, speed_cm_s = math.radians(self.rover.heading), self.rover.speed * 100
        return {
            **self._uptime(),
            **self._degrees(),
            "vx": round(speed_cm_s * math.cos(heading)),
            "vy": round(speed_cm_s * math.sin(heading)),
            "hdg": round(self.rover.heading * 100) % 36000,
        }

    def _attitude(self) -> Fields:
        yaw = math.radians(wrap_degrees(self.rover.heading))
        return {**self._uptime(), "yaw": yaw, "yawspeed": math.radians(self.rover.turn_rate)}

    def _battery(self) -> Fields:
        centiamps = round(50 + 300 * abs(self.rover.speed))
        millivolts = 12_600 - centiamps // 7
        return {
            "voltage_battery": millivolts,
            "current_battery": centiamps,
            "battery_remaining": 100,
        }
