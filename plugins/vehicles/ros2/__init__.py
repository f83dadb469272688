"""Any ROS 2 robot that takes `cmd_vel`, and the link `ros2://` that reaches it."""

from gateway.sdk import Lazy, hookimpl


@hookimpl
def gateway_vehicles() -> dict[str, Lazy]:
    return {"ros2": Lazy(__package__, "driver:RosRobot")}


@hookimpl
def gateway_links() -> dict[str, Lazy]:
    return {"ros2": Lazy(__package__, "link:RosLink")}
