"""To and from ROS's message classes. Importing this needs a sourced ROS 2."""

import math
from collections.abc import Mapping
from typing import Any

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry as OdometryMessage
from sensor_msgs.msg import BatteryState, NavSatFix, NavSatStatus
from std_msgs.msg import Header

from .diagnostics import Status
from .lateness import Heard
from .odometry import Odometry
from .options import RosOptions
from .reports import Charge, Fix
from .twist import Twist

try:
    from tf2_msgs.msg import TFMessage
except ImportError:  # Not every installation has it, and all else works without it.
    TFMessage = None

TF_TYPE: Any = TFMessage
UNMEASURED = 1e6
"""A variance. The others are 0, since the gateway does not know how good a pose is."""


def heard(message: Any, info: Mapping[str, Any]) -> Heard:
    stamp = 0.0
    if hasattr(message, "header"):
        stamp = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
        message = message.twist
    linear, angular = ((part.x, part.y, part.z) for part in (message.linear, message.angular))
    number, sent = info.get("publication_sequence_number"), info.get("source_timestamp")
    publisher = bytes((info.get("publisher_gid") or {}).get("data", b""))
    # A middleware that lacks one of these gives 0 or None, and so does a header that is not set.
    known = number or None, (sent or 0) / 1e9 or None, stamp or None, publisher or None
    return Heard(Twist(linear, angular), *known)


def odometry(report: Odometry, options: RosOptions) -> Any:
    place = report.place
    header = _header(place.t, options.odom_frame)
    message = OdometryMessage(header=header, child_frame_id=options.base_frame)
    pose, twist, half_yaw = message.pose.pose, message.twist.twist, (place.yaw or 0.0) / 2
    pose.position.x, pose.position.y = place.ground.real, place.ground.imag
    pose.position.z = place.up or 0.0
    pose.orientation.z, pose.orientation.w = math.sin(half_yaw), math.cos(half_yaw)
    speeds = report.forward, report.left, report.climb
    twist.linear.x, twist.linear.y, twist.linear.z = (each or 0.0 for each in speeds)
    twist.angular.z = report.yaw_rate or 0.0
    message.pose.covariance = _covariance(0.0, 0.0, place.up, None, None, place.yaw)
    message.twist.covariance = _covariance(*speeds, None, None, report.yaw_rate)
    return message


def transform(odom: Any) -> Any:
    link = TransformStamped(header=odom.header, child_frame_id=odom.child_frame_id)
    shift, position = link.transform.translation, odom.pose.pose.position
    shift.x, shift.y, shift.z = position.x, position.y, position.z
    link.transform.rotation = odom.pose.pose.orientation
    return TFMessage(transforms=[link])


def fix(report: Fix, frame: str) -> Any:
    message = NavSatFix(header=_header(report.t, frame), altitude=math.nan)
    message.latitude, message.longitude = report.latitude, report.longitude
    lost = math.isnan(report.latitude)
    message.status.status = NavSatStatus.STATUS_NO_FIX if lost else NavSatStatus.STATUS_FIX
    return message


def battery(report: Charge, frame: str) -> Any:
    return BatteryState(
        header=_header(report.t, frame),
        voltage=report.voltage,
        current=report.current,
        percentage=report.percentage,
        present=True,
        **dict.fromkeys(("temperature", "charge", "capacity", "design_capacity"), math.nan),
    )


def diagnostics(statuses: Mapping[str, Status], vehicle: str, t: float) -> Any:
    entries = [
        DiagnosticStatus(
            level=bytes([status.level]),
            name=f"{vehicle}: {name}",
            message=status.message,
            hardware_id=vehicle,
            values=[KeyValue(key=key, value=value) for key, value in status.values.items()],
        )
        for name, status in statuses.items()
    ]
    return DiagnosticArray(header=_header(t, ""), status=entries)


def _header(t: float, frame: str) -> Any:
    seconds, nanoseconds = divmod(round(t * 1e9), 10**9)
    return Header(stamp=Time(sec=seconds, nanosec=nanoseconds), frame_id=frame)


def _covariance(*values: float | None) -> list[float]:
    matrix = [0.0] * 36
    matrix[::7] = [UNMEASURED if value is None else 0.0 for value in values]
    return matrix
