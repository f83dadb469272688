"""ROS's messages as the link's. Nothing is judged here: that is the driver's job."""

from typing import Any

import numpy as np

from . import protocol


def stamp_of(message: Any) -> float:
    return float(message.header.stamp.sec + message.header.stamp.nanosec / 1e9)


def odom(message: Any, sent: float) -> protocol.Odom:
    at, facing = message.pose.pose.position, message.pose.pose.orientation
    twist = message.twist.twist
    return protocol.Odom(
        stamp=stamp_of(message),
        sent=sent,
        position=(at.x, at.y, at.z),
        orientation=(facing.x, facing.y, facing.z, facing.w),
        twist=(twist.linear.x, twist.linear.y, twist.angular.z),
    )


def fix(message: Any, sent: float) -> protocol.Fix:
    return protocol.Fix(
        stamp=stamp_of(message),
        sent=sent,
        status=message.status.status,
        latitude=message.latitude,
        longitude=message.longitude,
    )


def battery(message: Any, sent: float) -> protocol.Battery:
    return protocol.Battery(
        stamp=stamp_of(message),
        sent=sent,
        voltage=message.voltage,
        current=message.current,
        percentage=message.percentage,
    )


def scan(message: Any, sent: float) -> protocol.Scan:
    return protocol.Scan(
        stamp=stamp_of(message),
        sent=sent,
        angle_min=message.angle_min,
        angle_increment=message.angle_increment,
        scan_time=message.scan_time,
        range_min=message.range_min,
        range_max=message.range_max,
        ranges=np.asarray(message.ranges, "<f4").tobytes(),
    )
