"""A robot in plain rclpy, with nothing of the gateway's, that keeps its last cmd_vel for ever.

It starts at (0, 0) facing +x. Its clock is an hour ahead, and it ignores a `TwistStamped` that is
not of its own time. It prints its true motion and each command, as lines of JSON.
"""

import argparse
import json
import math
import queue
import sys
import threading
import time

import rclpy
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import BatteryState, LaserScan, NavSatFix

CLOCK_AHEAD_S = 3600
ACCELERATION = 2.0
BEAMS = 360
METRES_A_DEGREE = 111_000

parser = argparse.ArgumentParser()
parser.add_argument("--stamped", action="store_true")
parser.add_argument("--wall", type=float, default=math.inf, help="its x")
parser.add_argument("--lidar-ahead", type=float, default=0.0)
parser.add_argument("--lidar-reversed", action="store_true")
settings = parser.parse_args()


def report(**fields):
    print(json.dumps({"t": time.monotonic(), **fields}), flush=True)


def clock():
    return time.time() + CLOCK_AHEAD_S


def stamped(message, at):
    message.header.stamp.sec, message.header.stamp.nanosec = int(at), int(at % 1 * 1e9)
    return message


class Robot:
    def __init__(self):
        node = self.node = rclpy.create_node("base", namespace="turtle")
        self.x = self.y = self.yaw = self.speed = self.wanted = self.spin = 0.0
        self.stepped_at, self.orders, self.fault = time.monotonic(), queue.SimpleQueue(), None
        self.rival = self.last_odom = None
        self.kind = TwistStamped if settings.stamped else Twist
        self.subscription = node.create_subscription(self.kind, "cmd_vel", self.obey, 10)
        self.odom = node.create_publisher(Odometry, "odom", 10)
        self.scan = node.create_publisher(LaserScan, "scan", qos_profile_sensor_data)
        self.fix = node.create_publisher(NavSatFix, "fix", qos_profile_sensor_data)
        self.battery = node.create_publisher(BatteryState, "battery_state", 10)
        node.create_timer(0.05, self.step)
        node.create_timer(0.1, self.sense)

    def obey(self, command):
        if settings.stamped:
            if abs(command.header.stamp.sec - clock()) > 30:
                report(ignored=True)
                return
            command = command.twist
        self.wanted, self.spin = command.linear.x, command.angular.z
        report(command=[command.linear.x, command.linear.y, command.angular.z])

    def step(self):
        self.take_orders()
        now = time.monotonic()
        seconds, self.stepped_at = now - self.stepped_at, now
        most = ACCELERATION * seconds
        self.speed = min(max(self.wanted, self.speed - most), self.speed + most)
        self.yaw += self.spin * seconds
        self.x += self.speed * seconds * math.cos(self.yaw)
        self.y += self.speed * seconds * math.sin(self.yaw)
        publishers = self.node.get_publishers_info_by_topic("/turtle/cmd_vel")
        names = [each.node_name for each in publishers]
        report(x=self.x, y=self.y, yaw=self.yaw, speed=self.speed, spin=self.spin, publishers=names)
        if self.fault != "frozen":
            odom = self.last_odom = stamped(Odometry(), clock())
            pose, twist = odom.pose.pose, odom.twist.twist
            pose.position.x = math.nan if self.fault == "nan" else self.x
            pose.position.y = self.y
            pose.orientation.z, pose.orientation.w = math.sin(self.yaw / 2), math.cos(self.yaw / 2)
            twist.linear.x, twist.angular.z = self.speed, self.spin
        self.odom.publish(self.last_odom)

    def sense(self):
        scan = stamped(LaserScan(range_min=0.05, range_max=8.0), clock())
        scan.angle_min, scan.angle_increment = -math.pi, math.tau / BEAMS
        gap = settings.wall - self.x - settings.lidar_ahead * math.cos(self.yaw)
        first = self.yaw + math.pi * settings.lidar_reversed + scan.angle_min
        towards = (math.cos(first + beam * scan.angle_increment) for beam in range(BEAMS))
        scan.ranges = [gap / each if each * 8 > gap > 0 else math.inf for each in towards]
        self.scan.publish(scan)
        fix = NavSatFix(latitude=self.y / METRES_A_DEGREE, longitude=10 + self.x / METRES_A_DEGREE)
        fix.status.status = 0
        self.fix.publish(stamped(fix, clock()))
        # With no stamp, as many a battery's driver leaves it.
        self.battery.publish(BatteryState(voltage=12.5, current=-1.5, percentage=0.75))

    def take_orders(self):
        while not self.orders.empty():
            order = self.orders.get()
            self.fault = order.get("fault", self.fault)
            if order.get("rival"):
                self.rival = self.node.create_publisher(self.kind, "cmd_vel", 10)
            elif "rival" in order:
                self.node.destroy_publisher(self.rival)
            if order.get("deaf"):
                self.node.destroy_subscription(self.subscription)

    def listen(self):
        for line in sys.stdin:
            self.orders.put(json.loads(line))


rclpy.init()
robot = Robot()
threading.Thread(target=robot.listen, daemon=True).start()
rclpy.spin(robot.node)
