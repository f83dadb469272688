"""The ROS nodes, which decide nothing. Importing this needs a sourced ROS 2."""

import threading
import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry as OdometryMessage
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.executors import MultiThreadedExecutor, SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import BatteryState, NavSatFix
from std_srvs.srv import Trigger

from . import messages
from .diagnostics import Status
from .lateness import Heard
from .odometry import Odometry
from .options import RosOptions
from .reports import Fix, Report
from .stops import Answer, Stops, reset_name

DEPTH = 10
SPIN_S = 0.1
OLD_RESET_S = 5.0
"""A reset's service outlives its e-stop by this long, so that its answer is not lost."""
NO_ROS_LOGS = ["--ros-args", "--disable-external-lib-logs"]  # A daemon may have no home folder.


class Nodes:
    """Stops have a node and threads of their own, so that no flood of `cmd_vel` is ahead."""

    def __init__(
        self, options: RosOptions, hear: Callable[[Heard], None], stops: Stops, may_reset: bool
    ) -> None:
        self._options, self._stops, self._may_reset = options, stops, may_reset
        # With rclpy's own handlers, SIGTERM would not reach the service.
        signals = SignalHandlerOptions.NO
        rclpy.init(args=NO_ROS_LOGS, domain_id=options.domain, signal_handler_options=signals)
        node = self._node = self._make_node("gateway")
        self._odom = node.create_publisher(OdometryMessage, "odom", DEPTH)
        self._fix = node.create_publisher(NavSatFix, "fix", DEPTH)
        self._battery = node.create_publisher(BatteryState, "battery", DEPTH)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", DEPTH)
        self.lacks_tf = options.publish_tf and messages.TF_TYPE is None
        self._tf = None
        if options.publish_tf and not self.lacks_tf:
            self._tf = node.create_publisher(messages.TF_TYPE, "/tf", DEPTH)
        # Best effort matches every publisher, and asks none to send an old command again.
        self._cmd_vel = node.create_subscription(
            TwistStamped if options.stamped else Twist,
            "cmd_vel",
            lambda message, info: hear(messages.heard(message, info)),
            QoSProfile(depth=DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT),
        )
        _offer(node, "reset", partial(stops.explain_reset, options.prefix, may_reset))
        self._resets: dict[str, Any] = {}
        self._latched_at: dict[str, float] = {}
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._stop_node = self._make_node("gateway_stops")
        for op in ("stop", "estop"):
            _offer(self._stop_node, op, partial(stops.stop, op))

    @property
    def domain(self) -> int:
        return int(self._node.context.get_domain_id())

    def spin_once(self) -> None:
        self._executor.spin_once(SPIN_S)

    def serve_stops(self, stopping: threading.Event) -> None:
        executor = MultiThreadedExecutor(2)
        executor.add_node(self._stop_node)
        while not stopping.is_set():
            executor.spin_once(SPIN_S)
        executor.shutdown()

    def offer_reset(self, latch: str | None, now: float) -> None:
        """Call it from the thread that spins."""
        if latch and self._may_reset:
            self._latched_at[latch] = now
            if latch not in self._resets:
                reset = partial(self._stops.reset, latch)
                self._resets[latch] = _offer(self._node, reset_name(latch), reset)
        for old in [each for each, at in self._latched_at.items() if now - at > OLD_RESET_S]:
            del self._latched_at[old]
            self._node.destroy_service(self._resets.pop(old))

    def publishers(self) -> dict[str, str]:
        """Each type that is published on `cmd_vel`, and a node that does so."""
        found = self._node.get_publishers_info_by_topic(self._cmd_vel.topic_name)
        return {each.topic_type: each.node_name for each in found}

    def publish(self, report: Report) -> None:
        if isinstance(report, Odometry):
            self._odom.publish(odom := messages.odometry(report, self._options))
            if self._tf and report.place.yaw is not None:  # A transform cannot say "unknown".
                self._tf.publish(messages.transform(odom))
        elif isinstance(report, Fix):
            self._fix.publish(messages.fix(report, self._options.base_frame))
        else:
            self._battery.publish(messages.battery(report, self._options.base_frame))

    def diagnose(self, statuses: Mapping[str, Status]) -> None:
        vehicle = self._options.vehicle
        self._diagnostics.publish(messages.diagnostics(statuses, vehicle, time.time()))

    def close(self) -> None:
        self._executor.shutdown()
        self._node.destroy_node()
        self._stop_node.destroy_node()
        rclpy.shutdown()

    def _make_node(self, name: str) -> Any:
        namespace = self._options.prefix or "/"
        return rclpy.create_node(
            name, namespace=namespace, start_parameter_services=False, enable_rosout=False
        )


def _offer(node: Any, name: str, answer: Callable[[], Answer]) -> Any:
    def serve(_: Any, response: Any) -> Any:
        response.success, response.message = answer()
        return response

    group = MutuallyExclusiveCallbackGroup()
    return node.create_service(Trigger, name, serve, callback_group=group)
