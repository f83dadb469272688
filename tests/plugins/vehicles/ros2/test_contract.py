from gateway.testing import VehicleContract
from plugins.vehicles.ros2.driver import RosRobot


class TestRobotThatKeepsItsLastTwist(VehicleContract):
    driver, format, patience = RosRobot, 2, 2.0
    options = {"sideways": True, "scan": ""}
    setpoints = {"velocity": {"forward": 0.3, "right": 0.2, "yaw_rate": 10}}
