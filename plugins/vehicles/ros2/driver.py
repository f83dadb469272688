"""The driver: `velocity` and `drive` out as twists; `pose`, `battery` and `ranges` in."""

import math
from collections import Counter, defaultdict

from gateway import sdk

from . import protocol
from .dating import Dating
from .fixes import Fixes, check_fix
from .odometry import Odometer, read_sample
from .options import RobotOptions
from .scans import check_scan, read_ranges, sweep_time

DISCOVERY_S = 3.0
"""How long DDS is given to find the robot, before its absence raises an alarm. Our own."""
REVIEW_EVERY_S = 0.5
NO_FOLLOWING = (
    "it was told to move, but its odometry stood still: check that it is free and enabled, that "
    "cmd_vel reaches its motors, and that its odometry is not frozen"
)
THAWED = "its odometry stood under the last command, and now shows motion: it may have been frozen"
FIX_DISAGREES = (
    "its fixes do not go the way that its odometry does, so the pose has no lat and lon: give "
    'options.odom a topic whose x points east, or set options.fix = ""'
)


class Topics(sdk.Telemetry):
    """Who else is on `cmd_vel`, and how many messages of each kind were absurd."""

    subscribers: int
    other_publishers: list[str]
    dropped: dict[str, int]


class RosRobot(sdk.Driver):
    options: RobotOptions
    framing = sdk.Messages()
    link_scheme = "ros2"
    baud = 100_000_000  # Only so that a simulator's wire is as quick as a network.
    telemetry = (sdk.Pose, sdk.Battery, sdk.Ranges, Topics)
    simulator = sdk.Lazy(__package__, "simulator:SimulatedRobot")
    stop_repeat_period = 0.25

    def start(self) -> None:
        options = self.options
        if not (options.odom or options.fix or options.battery or options.scan):
            raise sdk.ConfigError("options: the robot must be heard on odom, fix, battery or scan")
        for report, source in (("pose", options.odom or options.fix), ("ranges", options.scan)):
            if not source:  # So that `gateway check` refuses an interlock that needs it.
                del self.schemas[report]
        self.top_speed, self.silence_timeout = options.top_speed, options.silence_timeout
        self._datings: defaultdict[str, Dating] = defaultdict(lambda: Dating(options.sim_time))
        self._odometer, self._fixes = Odometer(options), Fixes()
        self._dropped: Counter[str] = Counter()
        self._unstamped: set[str] = set()
        self._moving = False
        self.on_open()
        self.every(REVIEW_EVERY_S, self._review)

    def on_open(self) -> None:
        self._graph = protocol.Graph(topic="")
        self._ready_at = self.now
        """When the robot was last heard with a subscriber matched, or else the link opened."""
        self._why_unheard = ""

    @sdk.setpoint(channel="cmd_vel")
    def velocity(self, wanted: sdk.Velocity) -> None:
        """Hold a speed and a rate of turn. Beyond its top ones it keeps the curve, and slows."""
        self._send(wanted.forward, wanted.right, wanted.yaw_rate)

    @sdk.setpoint(channel="cmd_vel")
    def drive(self, wanted: sdk.Drive3D) -> None:
        """Drive by effort: full is `top_speed`, and `turn_rate`."""
        speed, turn_rate = self.options.top_speed, self.options.turn_rate
        self._send(wanted.forward * speed, wanted.right * speed, wanted.turn * turn_rate)

    def check(self, name: str, args: sdk.Args) -> None:
        if getattr(args, "down", 0.0):
            raise sdk.Refused("down: this vehicle cannot dive or climb")
        if getattr(args, "right", 0.0) and not self.options.sideways:
            raise sdk.Refused("right: if this vehicle can move sideways, set options.sideways")
        if not self._graph.subscribers:
            raise sdk.Refused(self._why_no_subscriber())

    def stop(self) -> None:
        self._send(0.0, 0.0, 0.0)

    def stop_bytes(self) -> bytes:
        return protocol.encode(protocol.Twist())

    def stop_evidence(self, stop: sdk.StopOrder) -> sdk.Evidence:
        if not self.options.odom:
            return sdk.Evidence("unobservable", "it has no odometry")
        return self._odometer.evidence(stop)

    def why_unheard(self) -> str | None:
        if not self._graph.topic:
            return None
        if not self._graph.subscribers:
            return self._why_no_subscriber()
        source = self.options.odom or "its topics"
        silent = f"nothing arrives on {source}: check the network, and the topic's name"
        return self._why_unheard or silent

    def present_handling(self) -> sdk.Handling:
        options = self.options
        return sdk.Handling(
            options.top_speed,
            turn_radius=options.turn_radius,
            lag=options.lag,
            keeps_setpoint=options.keeps_setpoint,
        )

    def on_frame(self, frame: bytes) -> None:
        message = protocol.decode(frame)
        if isinstance(message, protocol.Graph):
            self._on_graph(message)
        elif isinstance(message, protocol.Reading):
            kind = type(message).__name__.lower()
            try:
                self._on_reading(kind, message)
            except ValueError as error:
                self._note_dropped(kind, str(error))
                raise

    def _send(self, forward: float, right: float, turn_rate: float) -> None:
        options = self.options
        over = max(1.0, math.hypot(forward, right) / options.top_speed)
        over = max(over, abs(turn_rate) / options.turn_rate)
        forward, right, turn_rate = forward / over, right / over, turn_rate / over
        self._moving = bool(forward or right or turn_rate)
        self._odometer.note_command(math.hypot(forward, right), turn_rate, self.now)
        twist = protocol.Twist(x=forward, y=0.0 - right, yaw=0.0 - math.radians(turn_rate))
        self.write(protocol.encode(twist))

    def _on_reading(self, kind: str, reading: protocol.Reading) -> None:
        options = self.options
        age = self._datings[kind].age(reading, self.now)
        if age is not None and not self._graph.loops:
            match reading:
                case protocol.Odom():
                    self._on_odom(reading, age)
                case protocol.Fix():
                    self._on_fix(reading, age)
                case protocol.Battery():
                    self._on_battery(reading, age)
                case protocol.Scan():
                    check_scan(reading)
                    self.publish(read_ranges(reading, options), age=age + sweep_time(reading))
        if not reading.stamp and kind in ("odom", "scan") and kind not in self._unstamped:
            self._unstamped.add(kind)
            self.warn(f"its {kind} has no stamps, so a frozen reading cannot be told from a new")
        if kind == "odom" or not options.odom:
            self._note_hearing(kind, age)

    def _note_hearing(self, kind: str, age: float | None) -> None:
        if age is None:
            self._why_unheard = f"the stamps of its {kind} stand still"
        elif age > self.options.silence_timeout:
            self._why_unheard = (
                f"its {kind} is late, by its stamps; for a simulator's clock, set options.sim_time"
            )
        elif self._graph.subscribers:
            self._ready_at, self._why_unheard = self.now, ""
            self.set_alarm("robot_unheard", None)
            self.heard()

    def _note_dropped(self, kind: str, why: str) -> None:
        self._dropped[kind] += 1
        if self._dropped[kind] == 1:
            self.warn(f"an absurd {kind} was dropped: {why}; the telemetry `topics` counts them")
        if kind == "odom":
            self._why_unheard = "its odom is absurd, and is being dropped"

    def _on_odom(self, odom: protocol.Odom, age: float) -> None:
        odometer, sample = self._odometer, read_sample(odom, self.now - age)
        if odometer.latest and sample.at < odometer.latest.at:
            return  # It is out of order, or the robot's clock has just been set back.
        if jump := odometer.jump_to(sample):
            self._fixes.forget()
            text = f"its odometry jumped {jump:.1f} m, and a fence in metres with it"
            self.trip(text) if self._moving else self.warn(text)
        odometer.note(sample)
        lat, lon = self._fixes.degrees(sample)
        north, east = sample.place.real, sample.place.imag
        pose = sdk.Pose(north, east, sample.down, sample.heading, odometer.speed, lat, lon)
        self.publish(pose, age=age)
        if odometer.has_thawed():
            self.trip(THAWED)
        if odometer.fails_to_follow():  # No fence would see it move.
            odometer.is_stuck = True
            self.trip(NO_FOLLOWING)
        self.set_alarm("odometry_stuck", NO_FOLLOWING if odometer.is_stuck else None)

    def _on_fix(self, fix: protocol.Fix, age: float) -> None:
        check_fix(fix)
        if self.options.odom:
            self._fixes.note(fix, age, self._odometer.latest)
            self.set_alarm("fix_disagrees", FIX_DISAGREES if self._fixes.disagree else None)
        else:
            known = fix.status >= 0
            pose = sdk.Pose(lat=fix.latitude, lon=fix.longitude) if known else sdk.Pose()
            self.publish(pose, age=age)

    def _on_battery(self, battery: protocol.Battery, age: float) -> None:
        """One absurd figure does not cost the others."""
        figures = {
            "voltage": (battery.voltage, 0, 2000),
            "current": (0.0 - battery.current, -10_000, 10_000),
            "remaining": (100 * battery.percentage, 0, 100),
        }
        sound = {name: each for name, (each, low, high) in figures.items() if low <= each <= high}
        self.publish(sdk.Battery(**sound), age=age)
        for name, (value, _, _) in figures.items():
            if name not in sound and not math.isnan(value):
                self._note_dropped("battery", f"{name} would be {value:g}")
                break

    def _on_graph(self, graph: protocol.Graph) -> None:
        self._graph = graph
        if self._moving and not graph.subscribers:
            self.trip(self._why_no_subscriber())
        self._review()

    def _review(self) -> None:
        graph, topic = self._graph, sdk.printable(self._graph.topic)
        if not topic:  # The link has not opened, and its own reason says why.
            return
        rivals = (
            f"{_names(graph.publishers)} can also publish on {topic}, past every lease, stop and "
            "interlock: end it, or remap it"
        )
        self.set_alarm("another_publisher", rivals if graph.publishers else None)
        self.set_alarm("wrong_type", self._wrong_type() if graph.other_type else None)
        overdue = self.now - self._ready_at > max(DISCOVERY_S, self.options.silence_timeout)
        absent = graph.loops or (overdue and not (graph.subscribers or graph.other_type))
        self.set_alarm("no_subscriber", self._why_no_subscriber() if absent else None)
        unheard = overdue and graph.subscribers
        self.set_alarm("robot_unheard", self.why_unheard() if unheard else None)
        report = Topics(graph.subscribers, list(graph.publishers), dict(self._dropped))
        self.publish_state(report, needs_link=False)

    def _wrong_type(self) -> str:
        graph, stamped = self._graph, self.options.stamped
        ours, theirs = ("TwistStamped", "Twist") if stamped else ("Twist", "TwistStamped")
        return (
            f"{_names(graph.other_type)} subscribes to {sdk.printable(graph.topic)}, but not as "
            f"{ours}, and so gets nothing: for {theirs}, set options.stamped = "
            f"{str(not stamped).lower()}"
        )

    def _why_no_subscriber(self) -> str:
        graph, topic = self._graph, sdk.printable(self._graph.topic or self.options.cmd_vel)
        if graph.loops:
            return (
                f"a gateway's ros2 service subscribes to {topic}, and its odom would pass for the "
                "robot's: give that service a namespace of its own"
            )
        if graph.other_type:
            return self._wrong_type()
        if graph.unmatched:
            return (
                f"{_names(graph.unmatched)} subscribes to {topic}, but is not matched: its QoS "
                "must be volatile, with no deadline"
            )
        return f"no robot subscribes to {topic}: check that it runs, the namespace and the domain"


def _names(nodes: tuple[str, ...]) -> str:
    return sdk.printable(", ".join(nodes))[:200]
