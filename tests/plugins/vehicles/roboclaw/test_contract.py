from gateway.testing import VehicleContract
from plugins.vehicles.roboclaw.driver import RoboClaw

CART = {"counts_per_metre": 2000, "track": 0.3, "top_speed": 1.0}


class TestOneController(VehicleContract):
    driver, options, format, patience = RoboClaw, CART, 2, 3.0


class TestTwoControllersByDuty(TestOneController):
    options = CART | {"address": [0x80, 0x81], "closed_loop": False, "invert_right": True}
    sim = {"counts": 2**32 - 500}
