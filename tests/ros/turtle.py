"""The stock robot, as a test or a benchmark sees it: by its own account of its true motion."""

from pathlib import Path

from tests.support import wait_until


def turtle_config(options="", tables="", *, setpoint_timeout=10):
    """Its setpoints last, so that only the event under test can end the motion."""
    return (
        '[vehicles.turtle]\ntype = "ros2"\nlink = "ros2://turtle?domain=0"\n'
        f"setpoint_timeout = {setpoint_timeout}\n[vehicles.turtle.options]\n{options}\n{tables}\n"
    )


class Turtle:
    def __init__(self, network, *args):
        self._script = network.start(Path(__file__).with_name("stock_robot.py"), *args)
        self.tell = self._script.tell

    def reports(self, field):
        return [each for each in list(self._script.reports) if field in each]

    @property
    def truth(self):
        return wait_until(lambda: self.reports("x"), "the robot to start")[-1]

    @property
    def commands(self):
        return [each["command"] for each in self.reports("command")]

    def wait_for_rest(self):
        wait_until(lambda: not (self.truth["speed"] or self.truth["spin"]), "the robot to rest")

    def wait_for_rescuer(self):
        def is_seen():
            return any(name.endswith("_rescue") for name in self.truth["publishers"])

        wait_until(is_seen, "the supervisor's publisher")

    def drive(self, hold, until, **velocity):
        """Repeat a `velocity` until the robot's truth meets a condition."""

        def arrived():
            hold.velocity(**velocity)
            hold.sleep(0.05)
            return until(self.truth)

        wait_until(arrived, "the robot to get there")

    def set_going(self, daemon):
        """Returns a hold that is never released."""
        daemon.wait_for_link("turtle")
        hold = daemon.client().hold("turtle", ttl=60).__enter__()
        self.drive(hold, lambda truth: truth["speed"] == 0.3, forward=0.3)
        return hold
