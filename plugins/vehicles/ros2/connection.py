"""One ROS node: the only file that imports rclpy."""

import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from rclpy.context import Context  # isort: skip
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import BatteryState, LaserScan, NavSatFix

from gateway import sdk

from . import from_ros, protocol
from .graph import Census, Endpoint
from .options import Topics

SPIN_S = 0.05
CENSUS_EVERY_S = 0.25
MATCH_WITHIN_S = 2.0
ABSURD = 100.0

# Reliable suits every subscriber. With a depth of 1, what is sent again after a stall is only the
# newest command. There is no lifespan: the robot would judge it by its own clock, and one that
# runs ahead of ours would drop every stop.
COMMANDS = QoSProfile(depth=1, reliability=ReliabilityPolicy.RELIABLE)
# Best effort suits every publisher, and builds no backlog.
READINGS = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


class RosConnection(sdk.Connection):
    def __init__(
        self, name: str, namespace: str, domain: int | None, topics: Topics, *, rescuing: bool
    ) -> None:
        self._stamped, self._rescuing = topics.stamped, rescuing
        self.write_timeout = 1.0 + MATCH_WITHIN_S * rescuing
        self._reading, self._writing = threading.Lock(), threading.Lock()
        self._closed = False
        self._unread: deque[protocol.Message] = deque()
        self._census_due, self._has_heard = 0.0, False
        self._graph: protocol.Graph | None = None
        self._last_stamp: tuple[float, float] | None = None
        """The odometry's, and when it first came."""
        # Not `rclpy.init`, which would take over the signals and make a folder for logs.
        self._context = Context()
        self._context.init([], initialize_logging=False, domain_id=domain)
        try:
            self._join(name, namespace, topics)
        except BaseException:
            self._context.try_shutdown()
            raise

    def read(self) -> bytes:
        with self._reading:
            if self._closed:
                return b""
            if not self._rescuing and time.monotonic() >= self._census_due:
                self._census_due = time.monotonic() + CENSUS_EVERY_S
                graph = self._take_census()
                # While the robot is silent, so is the link, and its reason can say so.
                if graph != self._graph or self._has_heard:
                    self._graph, self._has_heard = graph, False
                    self._unread.append(graph)
            if not self._unread:
                self._executor.spin_once(SPIN_S)
            return protocol.encode(self._unread.popleft()) if self._unread else b""

    def write(self, data: bytes) -> None:
        wanted = protocol.decode(data)
        if not isinstance(wanted, protocol.Twist):
            raise OSError("a ros2 link sends only twists")
        protocol.require_within(ABSURD, x=wanted.x, y=wanted.y, yaw=wanted.yaw)
        twist = Twist()
        twist.linear.x, twist.linear.y, twist.angular.z = wanted.x, wanted.y, wanted.yaw
        with self._writing:
            if self._rescuing:
                self._wait_for_a_match()
            if self._closed:
                raise OSError("the link is closed")
            self._publisher.publish(self._with_stamp(twist) if self._stamped else twist)

    def close(self) -> None:
        self._closed = True
        with self._writing, self._reading:
            self._executor.shutdown()
            self._node.destroy_node()
            self._context.try_shutdown()

    def _join(self, name: str, namespace: str, topics: Topics) -> None:
        self._node = Node(
            name,
            namespace=namespace,
            context=self._context,
            enable_rosout=False,
            start_parameter_services=False,
        )
        kind = TwistStamped if topics.stamped else Twist
        self._publisher = self._node.create_publisher(kind, topics.cmd_vel, COMMANDS)
        self._topic = self._publisher.topic_name
        self._census = Census(self._topic, f"geometry_msgs/msg/{kind.__name__}", name)
        if topics.stamped or not self._rescuing:  # A rescue needs only the robot's time.
            self._subscribe(Odometry, topics.odom, from_ros.odom)
        if not self._rescuing:
            self._subscribe(NavSatFix, topics.fix, from_ros.fix)
            self._subscribe(BatteryState, topics.battery, from_ros.battery)
            self._subscribe(LaserScan, topics.scan, from_ros.scan)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self._node)

    def _subscribe(
        self, kind: Any, topic: str, convert: Callable[[Any, float], protocol.Reading]
    ) -> None:
        def take(message: Any, info: dict[str, Any]) -> None:
            reading = convert(message, info["source_timestamp"] / 1e9)
            if kind is Odometry and (self._last_stamp or (0.0,))[0] != reading.stamp:
                self._last_stamp = (reading.stamp, time.monotonic()) if reading.stamp else None
            if not self._rescuing:
                self._has_heard = True
                self._unread.append(reading)

        if topic:
            self._node.create_subscription(kind, topic, take, READINGS)

    def _take_census(self) -> protocol.Graph:
        publishers, subscribers = (
            [
                Endpoint(bytes(e.endpoint_gid), e.node_namespace, e.node_name, e.topic_type)
                for e in find(self._topic)
            ]
            for find in (
                self._node.get_publishers_info_by_topic,
                self._node.get_subscriptions_info_by_topic,
            )
        )
        matched = self._publisher.get_subscription_count()
        return self._census.take(publishers, subscribers, matched, time.monotonic())

    def _wait_for_a_match(self) -> None:
        """Or a stop that went to nobody would be reported as written."""
        deadline = time.monotonic() + MATCH_WITHIN_S
        while not (self._closed or self._publisher.get_subscription_count()):
            if time.monotonic() > deadline:
                raise OSError(f"nothing subscribes to {self._topic}")
            time.sleep(0.01)

    def _with_stamp(self, twist: Any) -> Any:
        """In the robot's own time: by ours, it might ignore even a stop as too old."""
        last = self._last_stamp
        now = last[0] + time.monotonic() - last[1] if last else time.time()
        stamped = TwistStamped(twist=twist)
        seconds, nanoseconds = divmod(int(min(max(now, 0), 2**31 - 1) * 1e9), 10**9)
        stamped.header.stamp.sec, stamped.header.stamp.nanosec = seconds, nanoseconds
        stamped.header.frame_id = "base_link"
        return stamped
