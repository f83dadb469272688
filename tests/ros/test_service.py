"""The `ros2` service on a real daemon, against a stock rclpy node."""

import bisect
import math
import os
import re
import signal
import statistics
from pathlib import Path

import pytest

from tests.end_to_end.cart_wire import SAMPLES
from tests.support import wait_until

pytestmark = pytest.mark.long

HERE = Path(__file__).parent
SLACK_S = 2
"""As the setpoint's timeout and `max_delay`, so that a busy machine does not look like a fault."""
ROVER = f"""
[vehicles.rover]
type = "mavlink"
link = "sim://?heading=30"
setpoint_timeout = {SLACK_S}
"""


def service(vehicle, extra=""):
    return f'[services.ros2]\nvehicle = "{vehicle}"\nmax_delay = {SLACK_S}\n{extra}\n'


class Operator:
    def __init__(self, ros, vehicle, kind="Twist", env=None):
        self.script = ros.start(HERE / "stock_operator.py", f"/{vehicle}", kind, env=env)
        self._vehicle = vehicle

    def all(self, kind):
        return [each for each in list(self.script.reports) if each["kind"] == kind]

    def status(self, name, wanted=lambda _: True):
        """The latest diagnostic of that name, once it is as wanted."""

        def latest():
            found = self.all(f"{self._vehicle}: {name}")
            return found and wanted(found[-1]) and found[-1]

        return wait_until(latest, f"the diagnostics of {name}")

    def matched(self):
        self.status("cmd_vel", lambda status: status["matched"])
        return self

    def publish(self, **fields):
        self.script.tell(publish=fields)

    def rest(self):
        before = len(self.all("published"))
        self.publish()
        wait_until(lambda: sum(e["zero"] for e in self.all("published")[before:]) > 4, "zeros")

    def await_more(self, count, more=20):
        before = int(self.status("cmd_vel")[count])
        self.status("cmd_vel", lambda status: int(status[count]) >= before + more)

    def call(self, name):
        before = len(self.all("answer"))
        self.script.tell(call=name)
        return wait_until(lambda: self.all("answer")[before:], f"the answer of {name}")[0]


class Cart:
    """The sample cart as a ROS robot. Its wire shows all that could move it."""

    def __init__(self, start_daemon, wire, extra="", **options):
        table = f'[vehicles.cart]\ntype = "cart"\nlink = "{wire.path}"\n'
        config = f"{table}setpoint_timeout = {SLACK_S}\n{service('cart', extra)}"
        self.daemon, self.wire = start_daemon(config, gateway=SAMPLES, **options), wire
        self.daemon.wait_for_link("cart")

    @property
    def moves(self):
        return len(re.findall(rb"(?:VELOCITY|DRIVE) (?!0 )", self.wire.data))

    def drive(self, operator, **fields):
        before = self.moves
        operator.publish(x=0.5, **fields)
        wait_until(lambda: self.moves > before + 2, "the cart to be driven")

    def wait_for_stop(self):
        wait_until(lambda: self.wire.data.endswith(b"STOP\n"), "a stop")
        wait_until(lambda: self.daemon.entry("cart").holder is None, "the lease to end")

    def assert_unmoved_by(self, operator, count="barred"):
        before = self.moves
        operator.await_more(count)
        assert self.moves == before

    @property
    def service(self):
        return self.daemon.child("services.ros2")


@pytest.fixture
def start_cart(start_ros_daemon, wire):
    return lambda extra="", **options: Cart(start_ros_daemon, wire, extra, **options)


def test_a_stock_node_drives_the_rover_round_a_square(ros, start_ros_daemon):
    operator = Operator(ros, "rover")
    path = os.pathsep.join([str(HERE / "stand_ins"), ros.env["PYTHONPATH"]])
    daemon = start_ros_daemon(ROVER + service("rover"), env={"PYTHONPATH": path})
    daemon.wait_for_link("rover")
    client = daemon.client()
    with client.hold("rover", ttl=30) as rover:
        rover.run("set_mode", mode="guided")
        rover.run("arm", confirm=True)
    daemon.wait_for_motion("rover", "stopped")
    wait_until(lambda: operator.matched().all("odom"), "odometry")
    with client.subscribe("rover/telemetry/simulated_truth/") as events:
        operator.script.tell(square=True)
        operator.status("vehicle", lambda s: (s["holder"], s["motion"]) == ("ros2", "commanded"))
        wait_until(lambda: len(operator.all("corner")) == 4, "the last corner", 120)
        operator.status("vehicle", lambda s: (s["holder"], s["motion"]) == ("", "stopped"))
        truth = list(iter(lambda: events.get(0), None))

    path = [complex(each.data["east"], each.data["north"]) for each in truth]
    area = sum((a.conjugate() * b).imag for a, b in zip(path, path[1:] + path[:1], strict=True)) / 2
    assert 3 < area < 9  # Positive is anticlockwise, as `angular.z` asked.

    times = [each.t for each in truth]
    odometry = [each for each in operator.all("odom") if times[3] < each["t"] < times[-1]]
    errors = {"place": [], "yaw": [], "forward": [], "yaw_rate": []}
    for odom in odometry:
        at = bisect.bisect(times, odom["t"])
        then, now = truth[at - 3], truth[at]
        turned = math.remainder(then.data["heading"] - now.data["heading"], 360)
        yaw = math.radians(90 - now.data["heading"])
        errors["place"].append(abs(complex(odom["x"], odom["y"]) - path[at]))
        errors["yaw"].append(abs(math.remainder(odom["yaw"] - yaw, math.tau)))
        if now.data["speed"] > 0.5:
            errors["forward"].append(abs(odom["forward"] / now.data["speed"] - 1))
        if (rate := math.radians(turned) / (now.t - then.t)) > 0.5:
            errors["yaw_rate"].append(abs(odom["yaw_rate"] / rate - 1))
    medians = {name: statistics.median(each) for name, each in errors.items()}
    print(f"area {area:.2f}, {len(odometry)} reports, median errors {medians}")
    assert max(medians.values()) < 0.2

    odom = odometry[len(odometry) // 2]
    (link,) = (each for each in operator.all("tf") if each["t"] == odom["t"])
    assert all(link[key] == odom[key] for key in ("x", "y", "yaw", "frames"))
    assert odom["frames"] == ["odom", "base_link"]

    pose, fix = client.telemetry("rover", "pose"), operator.all("fix")[-1]
    assert (fix["lat"], fix["lon"]) == pytest.approx((pose["lat"], pose["lon"]), abs=1e-5)
    ours, theirs = client.telemetry("rover", "battery"), operator.all("battery")[-1]
    assert theirs["voltage"] == pytest.approx(ours["voltage"], abs=0.2)
    assert theirs["percentage"] == pytest.approx(ours["remaining"] / 100, abs=0.02)
    assert theirs["current"] < 0 < ours["current"] and math.isnan(theirs["charge"])


def test_a_stream_that_runs_through_an_estop_and_a_reset_moves_nothing(ros, start_cart):
    operator = Operator(ros, "cart")
    cart = start_cart('role = "admin"', top="")  # Format 1 has no gate of its own.
    cart.drive(operator.matched())
    assert operator.call("estop")["success"]
    first = operator.call("reset")["message"].rpartition(" ")[2]
    operator.status("vehicle", lambda status: status["latch"] and status["latch"] in first)
    moves = cart.moves

    cart.daemon.client().estop("cart")
    assert not operator.call(first)["success"] and cart.daemon.entry("cart").estop
    assert operator.call(operator.call("reset")["message"].rpartition(" ")[2])["success"]
    assert not cart.daemon.entry("cart").estop
    cart.assert_unmoved_by(operator)
    assert cart.moves == moves

    operator.rest()
    cart.drive(operator)


def test_stops_work_in_a_flood_and_an_operator_may_not_reset(ros, start_cart):
    flooder, operator = Operator(ros, "cart"), Operator(ros, "cart")
    cart = start_cart()
    cart.drive(flooder.matched())
    cart.drive(flooder, copies=1000)
    operator.await_more("received", 1000)
    assert operator.call("stop")["success"]
    cart.wait_for_stop()
    cart.assert_unmoved_by(operator)
    assert operator.call("estop")["success"]
    assert "admin" in operator.call("reset")["message"] and cart.daemon.entry("cart").estop


def test_a_frozen_or_killed_sender_ends_in_a_stop(ros, start_cart):
    operator = Operator(ros, "cart")
    cart = start_cart()
    cart.drive(operator.matched())
    operator.script.process.send_signal(signal.SIGSTOP)
    cart.wait_for_stop()
    operator.script.process.send_signal(signal.SIGCONT)
    operator.rest()
    cart.drive(operator)
    operator.script.process.kill()
    cart.wait_for_stop()


def test_an_outage_ends_in_a_stop_and_its_end_starts_nothing(ros, start_cart):
    operator = Operator(ros, "cart")
    cart = start_cart()
    cart.drive(operator.matched())
    with ros.outage():
        cart.wait_for_stop()
        moves = cart.moves
    cart.assert_unmoved_by(operator)
    assert cart.moves == moves


def test_a_stall_or_a_restart_of_the_service_is_not_the_senders_silence(ros, start_cart):
    operator = Operator(ros, "cart")
    cart = start_cart(top="")
    cart.drive(operator.matched())
    cart.service.suspend()
    cart.wait_for_stop()
    moves = cart.moves
    cart.service.resume()
    cart.assert_unmoved_by(operator)
    assert cart.moves == moves

    operator.rest()
    cart.drive(operator)
    cart.service.terminate()
    cart.wait_for_stop()
    assert cart.daemon.entry("cart").last_stop == "ros2 released its lease"
    moves = cart.moves
    operator.status("cmd_vel", lambda status: "already flowing" in status["message"])
    cart.assert_unmoved_by(operator)
    assert cart.moves == moves and "exited with status 0" in cart.daemon.log


def test_stamped_commands_on_another_domain_to_a_vehicle_that_takes_effort(ros, start_cart):
    elsewhere = {"ROS_DOMAIN_ID": "7"}
    operator = Operator(ros, "cart", "TwistStamped", elsewhere)
    cart = start_cart("stamped = true\ndomain = 7\nfull_speed = 2\nfull_turn_rate = 1")
    cart.drive(operator.matched(), yaw=0.5, lag=-3600)
    assert b"DRIVE 0.25 -0.5\n" in cart.wire.data

    operator.publish(x=math.nan, lag=-3600)
    operator.await_more("invalid", 1)
    operator.publish(x=0.5, lag=5)
    cart.wait_for_stop()
    cart.assert_unmoved_by(operator, "late")

    Operator(ros, "cart", "Twist", elsewhere)
    operator.status("cmd_vel", lambda status: "sends Twist on /cart/cmd_vel" in status["message"])
    wait_until(lambda: "stamped = false" in cart.daemon.log, "the alarm")
    assert "install ROS's tf2_msgs" in cart.daemon.log
