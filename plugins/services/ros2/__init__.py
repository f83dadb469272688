"""`ros2`: one of the gateway's vehicles as a ROS 2 robot."""

from gateway.sdk import Lazy, hookimpl


@hookimpl
def gateway_services() -> dict[str, Lazy]:
    return {"ros2": Lazy(__package__, "service:RosService")}
