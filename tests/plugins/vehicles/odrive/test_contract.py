from gateway.testing import VehicleContract
from plugins.vehicles.odrive.driver import ODrive

BASE = {"counts_per_metre": 2, "track": 0.4, "top_speed": 1.0}


class TestWithAWatchdog(VehicleContract):
    driver, options, format, patience = ODrive, BASE | {"watchdog_timeout": 0.5}, 2, 3.0


class TestWithNoWatchdog(TestWithAWatchdog):
    """Here nothing but the driver's own frames can stop it."""

    options = BASE | {"left_node": 5, "right_node": 2, "invert_right": True, "firmware": "0.5"}
    sim = {"watchdog": 0}


class TestWithNoOptions(TestWithAWatchdog):
    options = {}
