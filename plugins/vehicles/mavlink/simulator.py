"""A simulated vehicle that answers as ArduPilot 4.5.7 was seen to, the awkward parts included."""

import functools
import math

from gateway.sdk import Degrees, LocalFrame, Metres, MetresPerSecond, Simulator, Telemetry, Timer

from . import protocol
from .messages import BY_ID, Fields
from .protocol import DEGREES_E7, Order, Result
from .settings import MavlinkOptions
from .signing import Signing, read_key
from .simulated.instruments import Instruments
from .simulated.models import SimulatorOptions, build
from .simulated.storage import Lists

STEP_S = 0.1
DEFAULT_ORIGIN = (-35.363261, 149.16523)  # Where ArduPilot's own simulator starts.
FASTEST_STREAM_S = 0.02
PARAMETERS_A_S = 50
SUB_FAILSAFE_S = 2.5
CRITICAL, WARNING, INFO = 2, 4, 6  # MAV_SEVERITY

Answer = tuple[Result, tuple[int, str] | None]
"""With any text that follows it."""


class Truth(Telemetry):
    """The true state, whatever the link has lost."""

    north: Metres
    east: Metres
    heading: Degrees
    speed: MetresPerSecond
    armed: bool
    mode: str
    down: Metres = 0.0


class RoverSimulator(Simulator):
    options: SimulatorOptions
    driver_options: MavlinkOptions
    framing = protocol.MavlinkFraming()
    telemetry = (Truth,)

    def start(self) -> None:
        options, known = self.options, self.driver_options
        self.guidance, self.parameters = build(options)
        self.rover = self.guidance.rover
        marker = protocol.VERSION_2 if options.version == 2 else protocol.VERSION_1
        system = options.system or known.system or 1
        self._sender = protocol.Sender(system, known.component or 1, marker)
        if known.signing_key and options.signing:
            self._sender.signing = Signing(read_key(known.signing_key))
        self.lists = Lists(self._send, self._take_mission)
        self.outputs: dict[tuple[str, int], float] = {}
        """The last value of each servo and relay."""
        self._frame = LocalFrame(*(known.origin or DEFAULT_ORIGIN))
        self._instruments = Instruments(self.guidance, options, self._frame, self.random)
        self._reports = self._instruments.reports | self._instruments.on_request
        self._moved_at = self._truth_due = self.now
        self._station_heard_at: float | None = None
        self._stream_timers: dict[str, Timer] = {}
        for name in self._instruments.reports:
            self._stream(name, STEP_S if name == "obstacle_distance" else 1.0)
        self.every(STEP_S, self._step)

    @property
    def moving(self) -> bool:
        return self.guidance.moving

    @property
    def fix(self) -> bool:
        return self._instruments.fix

    @fix.setter
    def fix(self, fix: bool) -> None:
        self._instruments.fix = fix

    def on_frame(self, frame: bytes) -> None:
        system, component, message, payload = protocol.split(frame)
        fields, name, guidance = message.decode(payload), message.name, self.guidance
        if fields.get("target_system", fields.get("target", 0)) not in (0, self._sender.system):
            return
        if self._sender.fault_in(frame):
            return
        self._move()
        from_station = system == self.parameters["SYSID_MYGCS"]
        if name == "set_position_target_local_ned":
            form = fields["coordinate_frame"], fields["type_mask"]
            if (
                form == (protocol.FRAME_BODY, protocol.VELOCITY_AND_YAW_RATE)
                and guidance.mode == "guided"
            ):
                guidance.read_velocity(fields, self.now)
        elif name == "set_position_target_global_int" and guidance.mode == "guided":
            self._go_to(fields["lat_int"], fields["lon_int"], fields["alt"] or 0.0, None)
        elif name == "manual_control" and from_station:
            guidance.read_sticks(fields, self.now)
            self._station_heard_at = self.now
        elif name == "heartbeat" and from_station:
            self._station_heard_at = self.now
        elif name in ("command_long", "command_int"):
            self._on_order(fields, system, component)
        elif name in ("param_request_read", "param_set"):
            names, index = list(self.parameters), fields.get("param_index", -1)
            self._on_parameter(
                names[index] if 0 <= index < len(names) else fields["param_id"],
                fields.get("param_value"),
                index,
            )
        elif name == "param_request_list":
            for index, each in enumerate(self.parameters):
                self.after(
                    index / PARAMETERS_A_S, functools.partial(self._on_parameter, each, None, index)
                )
        elif name in (
            "mission_count",
            "mission_item_int",
            "mission_request_list",
            "mission_request_int",
        ):
            sender = {"target_system": system, "target_component": component}
            self.lists.on_message(name, fields, sender, self.now)
        elif name == "mission_set_current" and fields["seq"] <= 1:
            guidance.leg, guidance.complete = 0, False
            self._send("mission_current", {"seq": fields["seq"]})
        elif name == "timesync" and not fields["tc1"]:
            self._send(name, {"tc1": round(self._instruments.uptime * 1e9), "ts1": fields["ts1"]})

    def _on_order(self, fields: Fields, system: int, component: int) -> None:
        mode = self.guidance.mode
        result, text = self._obey(fields)
        asker = {"target_system": system, "target_component": component}
        self._send("command_ack", {"command": fields["command"], "result": result, **asker})
        if text:  # The reason comes after the answer.
            self._say(*text)
        if self.guidance.mode != mode:  # A new mode is announced at once, but arming is not.
            self._report("heartbeat")

    def _obey(self, fields: Fields) -> Answer:
        order, first, second = fields["command"], fields["param1"] or 0, fields["param2"] or 0
        dives = self.guidance.family.dives
        if order == Order.ARM_DISARM:
            return self._arm(first == 1)
        if order == Order.SET_MODE:
            return self._set_mode(round(second))
        if order == Order.REPOSITION and "x" in fields and not dives:
            return self._reposition(fields, first, round(second) & 1 == 1), None
        if order == Order.CHANGE_SPEED:
            taken = self.guidance.change_speed(second) or (dives and second > 0)
            return Result.ACCEPTED if taken else Result.FAILED, None
        if order == Order.SET_MESSAGE_INTERVAL:
            return self._set_interval(round(first), second / 1e6), None
        if order == Order.REQUEST_MESSAGE:
            name = BY_ID[round(first)].name if round(first) in BY_ID else ""
            if name in self._reports:
                self.after(0.0, lambda: self._report(name))
            return Result.ACCEPTED if name in self._reports else Result.FAILED, None
        if order in (Order.SET_SERVO, Order.SET_RELAY):
            return self._set_output(order == Order.SET_SERVO, round(first), second)
        return Result.UNSUPPORTED, None

    def _set_output(self, is_servo: bool, number: int, value: float) -> Answer:
        if is_servo and self.parameters.get(f"SERVO{number}_FUNCTION"):
            return Result.FAILED, (INFO, f"ServoRelayEvent: Channel {number} is already in use")
        self.outputs["servo" if is_servo else "relay", number] = value
        return Result.ACCEPTED, None

    def _take_mission(self) -> None:
        """Of a mission's items it obeys waypoints, changes of speed and the return home."""
        guidance, items = self.guidance, self.lists.stored[0]
        if items:
            guidance.leg, guidance.loops = 0, False
            guidance.speeds = {
                item["seq"] + 1: item["param2"]
                for item in items
                if item["command"] == Order.CHANGE_SPEED
            }
            guidance.route = [
                (item["seq"], *self._place_of(item), -item["z"])
                for item in items[1:]
                if item["command"] in (16, 19, 20)
            ]

    def _place_of(self, item: Fields) -> tuple[float, float]:
        degrees = item["x"] / DEGREES_E7, item["y"] / DEGREES_E7
        return self._frame.to_metres(*degrees) if any(degrees) else (0.0, 0.0)

    def _arm(self, armed: bool) -> Answer:
        guidance, fault = self.guidance, self.options.arming_fault
        if armed == guidance.armed:
            return Result.ACCEPTED, None
        if armed and fault:
            return Result.FAILED, (CRITICAL, f"Arm: {fault}")
        guidance.armed = armed
        return Result.ACCEPTED, (INFO, "Throttle armed" if armed else "Throttle disarmed")

    def _set_mode(self, number: int) -> Answer:
        mode = self.guidance.family.modes.get(number, "")
        if mode not in self.guidance.modes:
            return Result.FAILED, (WARNING, f"No such mode {number}")
        self.guidance.set_mode(mode)
        return Result.ACCEPTED, None

    def _reposition(self, fields: Fields, speed: float, change_mode: bool) -> Result:
        guidance = self.guidance
        if not (guidance.mode == "guided" or change_mode) or not (fields["x"] or fields["y"]):
            return Result.DENIED
        guidance.set_mode("guided")
        if self.options.model == "plain":
            kept = min(speed, self.rover.top_speed) if speed > 0 else None
        elif speed > 0 and not guidance.change_speed(speed):
            return Result.FAILED
        else:
            kept = guidance.kept_speed
        self._go_to(fields["x"], fields["y"], 0.0, kept)
        return Result.ACCEPTED  # Even when disarmed.

    def _go_to(self, lat_e7: int, lon_e7: int, altitude: float, speed: float | None) -> None:
        self.guidance.go_to(self._frame.to_metres(lat_e7 / DEGREES_E7, lon_e7 / DEGREES_E7), speed)
        self.guidance.goal_depth = -altitude

    def _set_interval(self, number: int, seconds: float) -> Result:
        if number not in BY_ID or BY_ID[number].name not in self._reports:
            return Result.FAILED
        name = BY_ID[number].name
        if name in self._stream_timers:
            self._stream_timers[name].cancel()
        if seconds >= 0:
            self._stream(name, max(seconds or 1.0, FASTEST_STREAM_S))
        return Result.ACCEPTED

    def _on_parameter(self, name: str, value: float | None, index: int) -> None:
        if name in self.parameters:  # An unknown name gets no answer.
            if value is not None:
                self.parameters[name] = value
            about = {"param_type": protocol.REAL32, "param_count": len(self.parameters)}
            about["param_index"] = index if index >= 0 else protocol.UNKNOWN_U16
            self._send(
                "param_value", {"param_id": name, "param_value": self.parameters[name], **about}
            )

    def _step(self) -> None:
        was_moving, guidance, rover = self.moving, self.guidance, self.rover
        self._move()
        self.lists.pass_time(self.now)
        if guidance.expire(self.now) and guidance.armed:
            self._say(WARNING, "target not received last 3secs, stopping")
        if self.parameters["FS_GCS_ENABLE"] and self._station_heard_at is not None:
            self._check_failsafe(self.now - self._station_heard_at)
        if was_moving or guidance.drifting or self.now >= self._truth_due:
            self._truth_due = self.now + 1.0 - STEP_S / 2
            place = rover.north, rover.east, rover.heading
            self.publish(
                Truth(*place, abs(rover.velocity), guidance.armed, guidance.mode, rover.down)
            )

    def _check_failsafe(self, silence: float) -> None:
        if silence > self.parameters.get("FS_GCS_TIMEOUT", SUB_FAILSAFE_S) and self.guidance.armed:
            self._station_heard_at = None
            self.guidance.lose_ground_station()
            self._say(WARNING, "GCS Failsafe")

    def _move(self) -> None:
        elapsed = self.now - self._moved_at
        if elapsed > 1e-6:
            self._moved_at = self.now
            self._instruments.pass_time(elapsed)
            if self.guidance.moving or self.guidance.drifting:
                steps = math.ceil(elapsed / (1.5 * STEP_S))
                for _ in range(steps):
                    self.guidance.run(elapsed / steps)

    def _stream(self, name: str, period: float) -> None:
        def send() -> None:
            self._stream_timers[name] = self.after(period, send)
            self._report(name)

        self._stream_timers[name] = self.after(0.0, send)

    def _report(self, name: str) -> None:
        self._move()
        self._send(name, self._reports[name]())

    def _send(self, name: str, fields: Fields) -> None:
        self.write(self._sender.frame(name, **fields))

    def _say(self, severity: int, text: str) -> None:
        self._send("statustext", {"severity": severity, "text": text})
