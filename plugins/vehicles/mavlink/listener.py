"""The half of the driver that only listens: it finds the autopilot and publishes what it says."""

import math
from collections import deque
from collections.abc import Callable

from msgspec.structs import asdict

from gateway.sdk import ConfigError, Driver, Pose, Ranges, SourceClock, Timer, suggest

from .autopilot import Autopilot
from .families import vehicle_kind
from .headway import POSE_FRESH_S
from .messages import BY_NAME, Fields, Message
from .protocol import VERSION_2, MavlinkFraming, Sender, split
from .ranging import Ranging
from .reports import Battery, Navigation, Status, Text, Texts
from .settings import MavlinkOptions
from .signing import Signing, read_key

HEARTBEAT, RADIO_STATUS = BY_NAME["heartbeat"], BY_NAME["radio_status"]
# All 300 would swamp `describe`; the others are added when they first arrive.
DESCRIBED = (
    "heartbeat", "sys_status", "gps_raw_int", "attitude", "global_position_int", "vfr_hud",
)  # fmt: skip
STAMPED = {"global_position_int": slice(0, 4), "attitude": slice(0, 4), "system_time": slice(8, 12)}
"""Where `time_boot_ms` is in the payload."""
RANGING = {BY_NAME["distance_sensor"], BY_NAME["obstacle_distance"]}
UPTIME_WRAPS_S = 2**32 / 1000
EARLY_FRAMES = 1024
EARLY_FOR_S = 10.0
MAX_TELEMETRY_NAMES = 512  # 300 messages from each of 255 components would have no useful bound.
HEARTBEAT_STALE_S = 5.0
SETUP_SIGNING = BY_NAME["setup_signing"]
COMPLAIN_EVERY_S = 60.0


class Listener(Driver):
    options: MavlinkOptions
    baud = 57600  # ArduPilot's telemetry ports.
    framing = MavlinkFraming()
    silence_timeout = 5.25  # Five missed heartbeats, and an allowance for jitter.
    telemetry = (Pose, Status, Battery, Text, Ranges)

    def start(self) -> None:
        self.sender = Sender(self.options.own_system, self.options.own_component)
        if self.options.signing_key:
            self.sender.signing = Signing(read_key(self.options.signing_key))
        self.autopilot: Autopilot | None = None
        self.takeovers = 0
        """Counts the times that a change of mode has begun to steer while still in `guided`."""
        self.lost_a_frame_at = -math.inf
        self._last_number: int | None = None
        self.heard_last: dict[str, tuple[Message, bytes]] = {}
        self.navigation = Navigation(self.options.origin)
        self.pose_origin = self.options.origin or "first fix"
        self.uptime = SourceClock(wraps_at=UPTIME_WRAPS_S)
        self.lateness = 0.0
        """How old the last stamped message was on arrival, and so those that follow it."""
        self.texts, self._ranging = Texts(self), Ranging(self)
        self.failsafe: bool | None = None
        self.failsafe_action: str | None = None
        self._own_heartbeats: deque[bytes] = deque(maxlen=64)
        self._namesake: Timer | None = None
        self._complained_at: dict[str, float] = {}
        self.handlers: dict[str, Callable[[Fields], object]] = {
            "global_position_int": self._on_position,
            "gps_raw_int": lambda fields: self.navigation.note_gps(fields),
            "ekf_status_report": lambda fields: self.navigation.note_estimator(fields),
            "sys_status": lambda fields: self.publish(
                Battery.from_sys_status(fields), age=self.lateness
            ),
            "nav_controller_output": self._on_progress,
            "timesync": self._on_timesync,
            "statustext": self.texts.note,
        }
        self._early: deque[tuple[float, bytes]] = deque(maxlen=EARLY_FRAMES)
        self._times_asked: deque[int] = deque(maxlen=64)
        self._other_systems: set[int] = set()
        for name in (*DESCRIBED, *self.options.messages):
            if name not in BY_NAME:
                raise ConfigError(
                    f"messages: no message is called '{name}'; {suggest(name, BY_NAME)}"
                )
            self.schemas[name] = BY_NAME[name].schema

    def on_autopilot(self, autopilot: Autopilot) -> None:
        """It has been found, or has come back as another kind of vehicle."""

    def on_frame(self, frame: bytes) -> None:
        system, component, message, payload = split(frame)
        if self.sender.signing and message is not RADIO_STATUS:  # A radio has no key.
            self._require_signature(frame)
        if message is SETUP_SIGNING:  # It holds a key.
            return
        if message is HEARTBEAT:
            if system == self.sender.system and frame not in self._own_heartbeats:
                self._note_namesake()
            self._on_heartbeat(system, component, message.decode(payload), frame[0])
        autopilot = self.autopilot
        if autopilot is None:
            self._early.append((self.now, frame))
        elif system == autopilot.system and component == autopilot.component:
            name, number = message.name, frame[4 if frame[0] == VERSION_2 else 2]
            if self._last_number is not None and (number - self._last_number) & 0xFF > 1:
                self.lost_a_frame_at = self.now
            self._last_number = number
            if name in STAMPED:  # A sender that leaves the stamp at zero has no clock.
                stamp = int.from_bytes(payload[STAMPED[name]], "little") / 1000
                self.lateness = self.uptime.age(stamp, self.now) if stamp else 0.0
            if name not in self.schemas:
                self.schemas[name] = message.schema
            self.heard_last[name] = message, payload
            if handler := self.handlers.get(name):
                fields = message.decode(payload)
                self.publish_on_demand(name, dict, fields, age=self.lateness)
                handler(fields)
            else:
                self.publish_on_demand(name, message.decode, payload, age=self.lateness)
                if message in RANGING:
                    self._on_ranges(message, message.decode(payload), component)
        else:
            self._report_other(system, component, message, payload)

    def note_own_heartbeat(self, frame: bytes) -> None:
        """A broadcast, or a router, can bring it back to us."""
        self._own_heartbeats.append(frame)

    def report_failsafe(self, acts: bool | None, action: str | None) -> None:
        if self.autopilot and (acts, action) != (self.failsafe, self.failsafe_action):
            self.failsafe, self.failsafe_action = acts, action
            self._report_status(self.autopilot)

    def _require_signature(self, frame: bytes) -> None:
        if fault := self.sender.fault_in(frame):
            if self.now - self._complained_at.get(fault, -math.inf) >= COMPLAIN_EVERY_S:
                self._complained_at[fault] = self.now
                self.warn(f"frames that are {fault} are being dropped, since signing_key is set")
            raise ValueError(fault)

    def _note_namesake(self) -> None:
        if self._namesake:
            self._namesake.cancel()
        self._namesake = self.after(
            HEARTBEAT_STALE_S, lambda: self.set_alarm("shared_system_id", None), detached=True
        )
        self.set_alarm(
            "shared_system_id",
            f"another station is also system {self.sender.system}, so its sticks are obeyed, "
            "and the failsafe cannot tell that the gateway has gone; give that station another id",
        )

    def _report(self, name: str, message: Message, payload: bytes) -> None:
        if name not in self.schemas:
            self.schemas[name] = message.schema
        self.publish_on_demand(name, message.decode, payload, age=self.lateness)

    def _report_other(self, system: int, component: int, message: Message, payload: bytes) -> None:
        assert self.autopilot
        if message is RADIO_STATUS:  # A radio speaks of our link under a system id of its own.
            self._report(message.name, message, payload)
        elif system == self.autopilot.system:
            # Apart, so that a gimbal's `attitude` is never taken for the vehicle's.
            name = f"{message.name}_from_{component}"
            if name in self.schemas or len(self.schemas) < MAX_TELEMETRY_NAMES:
                self._report(name, message, payload)
            if message in RANGING:
                self._on_ranges(message, message.decode(payload), component)

    def _on_heartbeat(self, system: int, component: int, heartbeat: Fields, marker: int) -> None:
        make, options, autopilot = heartbeat["autopilot"], self.options, self.autopilot
        kind = vehicle_kind(heartbeat["type"], make)
        if not kind or options.system not in (None, system):
            return
        if options.component not in (None, component) or not (system and component):
            return
        if autopilot and (system, component) != autopilot.address:
            other = Autopilot(self.sender, system, component, kind, make)
            # Of two vehicles that can be commanded, the first is kept.
            rivals = autopilot.family and system != autopilot.system
            if other.likelihood <= autopilot.likelihood or (rivals and autopilot.likelihood[1]):
                self._note_other_vehicle(other, autopilot)
                return
            self.warn(
                f"system {system}, component {component} is taken for the autopilot, in place of "
                f"system {autopilot.system}, component {autopilot.component}, which was heard first"
            )
            autopilot, self.navigation = None, Navigation(options.origin)
            self.uptime, self.lateness = SourceClock(wraps_at=UPTIME_WRAPS_S), 0.0
        self.sender.marker = marker
        new = autopilot is None or (kind, make) != (autopilot.kind, autopilot.make)
        if new or autopilot is None:
            autopilot = self.autopilot = Autopilot(self.sender, system, component, kind, make)
        autopilot.note_heartbeat(heartbeat, self.now)
        if new:
            self.on_autopilot(autopilot)
            self._report_early(autopilot)
        self.heard()
        self._report_status(autopilot)

    def _note_other_vehicle(self, other: Autopilot, ours: Autopilot) -> None:
        system, as_likely = other.system, other.likelihood[1:3] >= ours.likelihood[1:3]
        if as_likely and system != ours.system and system not in self._other_systems:
            self._other_systems.add(system)
            self.warn(
                f"system {system} shares this link with system {ours.system}, which is in use "
                "only because it was heard first; set the option `system`"
            )

    def _report_early(self, autopilot: Autopilot) -> None:
        """Publish what came before we knew whose it was. It is too old to make a `pose` from."""
        while self._early:
            arrived, frame = self._early.popleft()
            if self.now - arrived > EARLY_FOR_S:
                continue
            system, component, message, payload = split(frame)
            if (system, component) != (autopilot.system, autopilot.component):
                self._report_other(system, component, message, payload)
                continue
            self._report(message.name, message, payload)
            if message.name == "statustext":
                self.texts.note(message.decode(payload))

    def _report_status(self, autopilot: Autopilot) -> None:
        frame = self.navigation.frame
        status = Status(
            armed=autopilot.armed,
            mode=autopilot.mode,
            custom_mode=autopilot.custom_mode,
            state=autopilot.state,
            kind=autopilot.kind,
            system=autopilot.system,
            component=autopilot.component,
            fix=self.navigation.has_fix(self.now, POSE_FRESH_S),
            failsafe=self.failsafe,
            failsafe_action=self.failsafe_action,
            origin=(frame.lat, frame.lon) if frame else None,
        )
        self.publish(status, age=self.lateness)

    def _on_ranges(self, message: Message, fields: Fields, component: int) -> None:
        if message.name == "distance_sensor":
            self._ranging.note_sensor(fields, component, self.lateness)
        else:
            self._ranging.note_scan(fields, component, self.lateness, self.navigation.pose.heading)

    def _on_progress(self, fields: Fields) -> None:
        self.navigation.to_go = fields["wp_dist"], self.now - self.lateness

    def _on_timesync(self, fields: Fields) -> None:
        """An answer to our question has our own time in it; any other is not for us."""
        if fields["tc1"] and fields["ts1"] in self._times_asked:
            self.uptime.vouch(fields["tc1"] / 1e9, fields["ts1"] / 1e9)

    def ask_the_time(self) -> bytes:
        self._times_asked.append(round(self.now * 1e9))
        return self.sender.frame("timesync", ts1=self._times_asked[-1])

    def _on_position(self, fields: Fields) -> None:
        assert self.autopilot
        pose = self.navigation.note_position(fields, self.now - self.lateness, self.autopilot.dives)
        self.publish_on_demand("pose", asdict, pose, age=self.lateness)
        # A link that loses a fifth of its frames loses five heartbeats in a row once an hour.
        # Positions show that it is alive, but only until the mode is too old to act on.
        if self.now - self.autopilot.heard_at < HEARTBEAT_STALE_S:
            self.heard()
