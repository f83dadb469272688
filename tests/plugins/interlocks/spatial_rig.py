from gateway.sdk import Pose
from tests.cart_rig import CartRig
from tests.sample_plugins.cart import Cart

SQUARE = [[-10, -10], [-10, 10], [10, 10], [10, -10]]
NOTCHED = [[-10, -10], [-10, 10], [10, 10], [10, 2], [0, 2], [0, -2], [10, -2], [10, -10]]


class PlacedRig(CartRig):
    """A cart that is wherever the test says."""

    def __init__(self, kind, driver=Cart, folder=None, **options):
        settings = {"folder": folder} if folder else {}
        super().__init__(driver, interlocks={kind: {"deceleration": 1.0, **options}}, **settings)

    def place(self, north, east, heading=0.0, speed=0.0, **rest):
        self.driver.publish(Pose(north=north, east=east, heading=heading, speed=speed, **rest))
        return self

    def granted(self, name="velocity", **args):
        return self.command(name, **args)["args"]

    def travel(self, north, metres_a_second, seconds, down=None, sinking=0.0, **pose):
        """Under an action, go north in steps until tripped. Returns where that was."""
        for step in range(round(seconds * 10)):
            at = north + metres_a_second * step / 10
            depth = None if down is None else down + sinking * step / 10
            self.place(at, 0, **{"speed": abs(metres_a_second), "down": depth, **pose})
            if step == 0:
                self.driver.route = []
                self.command("dump")
            self.run(0.1)
            if "trip" in self.safety():
                return at if down is None else depth
        return None
