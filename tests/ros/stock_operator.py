"""A stock rclpy node that imports nothing of ours: it publishes, calls and listens as it is told.

Orders and reports are lines of JSON. The arguments are a namespace, and `Twist` or `TwistStamped`.
"""

import json
import math
import queue
import sys
import threading
import time

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs import msg as geometry
from nav_msgs.msg import Odometry
from sensor_msgs.msg import BatteryState, NavSatFix
from std_srvs.srv import Trigger

SIDE_M = 2.0


def report(kind, **fields):
    sys.stdout.write(json.dumps({"kind": kind, **fields}) + "\n")  # One write, from any thread.


def seconds(stamp):
    return stamp.sec + stamp.nanosec / 1e9


def yaw_of(rotation):
    return 2 * math.atan2(rotation.z, rotation.w)


class Operator:
    def __init__(self, namespace, kind):
        node = self.node = rclpy.create_node("operator", namespace=namespace)
        self.kind, self.wanted, self.route, self.place = getattr(geometry, kind), None, None, None
        self.orders, self.clients = queue.SimpleQueue(), {}
        self.cmd_vel = node.create_publisher(self.kind, "cmd_vel", 10)
        node.create_subscription(Odometry, "odom", self.on_odom, 10)
        node.create_subscription(NavSatFix, "fix", self.on_fix, 10)
        node.create_subscription(BatteryState, "battery", self.on_battery, 10)
        node.create_subscription(DiagnosticArray, "/diagnostics", self.on_diagnostics, 10)
        node.create_subscription(geometry.TransformStamped, "/tf", self.on_tf, 10)
        node.create_timer(0.05, self.tick)

    def tick(self):
        while not self.orders.empty():
            self.obey(self.orders.get())
        if self.route:
            self.wanted = next(self.route, None)
        if self.wanted is not None:
            self.publish(**self.wanted)
            report("published", zero=not self.wanted)

    def obey(self, order):
        if "call" in order:
            name = order["call"]
            if name not in self.clients:
                self.clients[name] = self.node.create_client(Trigger, name)
            threading.Thread(target=self.call, args=[self.clients[name]], daemon=True).start()
        elif "square" in order:
            self.route = self.square()
        else:
            self.wanted = order["publish"]

    def call(self, client):
        client.wait_for_service()
        answer = client.call(Trigger.Request())
        report("answer", success=answer.success, message=answer.message)

    def publish(self, x=0.0, yaw=0.0, lag=0.0, copies=1):
        message = twist = self.kind()
        if self.kind is geometry.TwistStamped:
            stamp, twist = message.header.stamp, message.twist
            stamp.sec, stamp.nanosec = divmod(time.time_ns() - round(lag * 1e9), 10**9)
        twist.linear.x, twist.angular.z = float(x), float(yaw)
        for _ in range(copies):
            self.cmd_vel.publish(message)

    def square(self):
        """Anticlockwise, by its odometry alone."""
        yield {}
        facing = self.place[1]
        for _ in range(4):
            corner = self.place[0]
            while (left := SIDE_M - abs(self.place[0] - corner)) > 0.1:
                yield {"x": min(1.0, left + 0.1)}
            facing += math.pi / 2
            while abs(error := math.remainder(facing - self.place[1], math.tau)) > 0.05:
                yield {"yaw": max(-1.0, min(1.0, 2.5 * error))}
            report("corner")

    def on_odom(self, odom):
        pose, twist = odom.pose.pose, odom.twist.twist
        x, y, yaw = pose.position.x, pose.position.y, yaw_of(pose.orientation)
        self.place = complex(x, y), yaw
        report(
            "odom", t=seconds(odom.header.stamp), x=x, y=y, yaw=yaw, forward=twist.linear.x,
            left=twist.linear.y, yaw_rate=twist.angular.z,
            frames=[odom.header.frame_id, odom.child_frame_id],
        )  # fmt: skip

    def on_tf(self, link):
        shift, frames = link.transform.translation, [link.header.frame_id, link.child_frame_id]
        yaw = yaw_of(link.transform.rotation)
        report("tf", t=seconds(link.header.stamp), x=shift.x, y=shift.y, yaw=yaw, frames=frames)

    def on_fix(self, fix):
        report("fix", lat=fix.latitude, lon=fix.longitude, status=fix.status.status)

    def on_battery(self, battery):
        fields = "voltage", "current", "percentage", "charge"
        report("battery", **{name: getattr(battery, name) for name in fields})

    def on_diagnostics(self, array):
        for status in array.status:
            values = {each.key: each.value for each in status.values}
            matched = self.cmd_vel.get_subscription_count()
            fields = {"level": status.level[0], "message": status.message, "matched": matched}
            report(status.name, **values, **fields)


def read_orders(orders):
    for line in sys.stdin:
        orders.put(json.loads(line))


rclpy.init()
operator = Operator(*sys.argv[1:])
threading.Thread(target=read_orders, args=[operator.orders], daemon=True).start()
rclpy.spin(operator.node)
