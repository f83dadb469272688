"""The `ros2` vehicle, in front of a stock robot that keeps its last cmd_vel for ever."""

import contextlib
import math
import os
import signal
import subprocess
import sys

import pytest

from gateway.client import GatewayError, Interlocked, LinkDown, Refused
from tests.ros.turtle import Turtle, turtle_config
from tests.support import GATEWAY, PATIENCE_S, next_event, wait_until

pytestmark = pytest.mark.long

PATIENT = "silence_timeout = 10\nlag = 1"
"""So that a busy machine does not look like a robot that is silent, or stuck."""
SERVICE = '[services.ros2]\nvehicle = "turtle"\npublish_tf = false'
CLIENT = """
import sys
from gateway.client import Client
with Client(sys.argv[1], timeout=20, max_delay=10) as client, client.hold("turtle", ttl=3) as hold:
    while True:
        hold.velocity(0.3)
        hold.sleep(0.1)
"""


@pytest.fixture
def start(ros, start_ros_daemon):
    def both(*robot, options=PATIENT, tables="", setpoint_timeout=10, **daemon):
        config = turtle_config(options, tables, setpoint_timeout=setpoint_timeout)
        return Turtle(ros, *robot), start_ros_daemon(config, **daemon)

    return both


def alarms(daemon):
    return {each["name"]: each["text"] for each in daemon.entry("turtle").alarms}


def wait_for_alarm(daemon, name):
    return wait_until(lambda: alarms(daemon).get(name), f"the alarm {name}")


def push_until_held(turtle, daemon, beyond):
    """Ahead, until it is past `beyond` and the interlock grants next to nothing."""
    daemon.wait_for_link("turtle")

    def is_held():
        assert turtle.truth["x"] < beyond + 2, "nothing held it"
        try:
            granted = hold.velocity(0.5).args["forward"]
        except (Interlocked, Refused, LinkDown):  # A reading was late, on a busy machine.
            with contextlib.suppress(LinkDown, Interlocked, Refused):
                hold.velocity(0.0)
            granted = 0.0
        hold.sleep(0.05)
        return granted < 0.1 and turtle.truth["x"] > beyond

    with daemon.client().hold("turtle", ttl=60) as hold:
        wait_until(is_held, "the interlock to hold it")
    turtle.wait_for_rest()
    return max(each["x"] for each in turtle.reports("x"))


def test_it_only_listens_until_commanded_and_then_signs_and_units_agree(start):
    turtle, daemon = start()
    daemon.wait_for_link("turtle")
    turtle.wait_for_rescuer()
    client = daemon.client()
    wait_until(lambda: daemon.reported("turtle", "pose", "lon"), "a fix")
    battery = wait_until(lambda: client.telemetry("turtle", "battery"), "the battery")
    assert battery == {"voltage": 12.5, "current": 1.5, "remaining": 75}
    assert turtle.commands == []

    with client.hold("turtle", ttl=60) as hold:
        turtle.drive(hold, lambda truth: truth["y"] < -0.1, forward=0.4, yaw_rate=45)
        assert turtle.commands[-1] == pytest.approx([0.4, 0, -math.pi / 4])
        hold.drive(-0.25, -0.5)
        wait_until(lambda: turtle.commands[-1] == pytest.approx([-0.25, 0, math.pi / 4]))
    daemon.wait_for_motion("turtle", "stopped")
    pose, truth = client.telemetry("turtle", "pose"), turtle.truth
    assert (truth["speed"], truth["spin"], pose["speed"]) == (0, 0, 0)
    assert (pose["north"], pose["east"]) == pytest.approx((truth["y"], truth["x"]))
    assert pose["heading"] == pytest.approx((90 - math.degrees(truth["yaw"])) % 360)
    assert pose["lat"] < 0


def test_it_stops_inside_a_fence(start):
    fence = (
        "[vehicles.turtle.interlocks.geofence]\ndeceleration = 1.0\n"
        "polygon = [[-5, -5], [-5, 1.5], [5, 1.5], [5, -5]]"
    )
    turtle, daemon = start(options="", tables=fence, setpoint_timeout=0.5)
    assert push_until_held(turtle, daemon, beyond=0.7) < 1.5


def test_it_stops_short_of_a_wall_that_a_reversed_lidar_on_its_tail_sees(start):
    turtle, daemon = start(
        "--wall=1.5",
        "--lidar-ahead=-0.8",
        "--lidar-reversed",
        options="scan_forward = -0.8\nscan_bearing = 180",
        tables="[vehicles.turtle.interlocks.obstacle]\ndeceleration = 1.0",
        setpoint_timeout=0.5,
    )
    assert push_until_held(turtle, daemon, beyond=0.7) < 1.5


def test_it_stops_when_the_client_is_killed(start):
    turtle, daemon = start(setpoint_timeout=2)
    daemon.wait_for_link("turtle")
    with subprocess.Popen([sys.executable, "-c", CLIENT, daemon.url]) as client:
        try:
            wait_until(lambda: turtle.truth["speed"], "the robot to move")
        finally:
            client.kill()
    turtle.wait_for_rest()
    daemon.wait_for_motion("turtle", "stopped")


def test_it_stops_when_the_worker_freezes_and_the_next_one_sees_no_rival(start):
    turtle, daemon = start(watchdog=3)
    turtle.wait_for_rescuer()
    turtle.set_going(daemon)
    worker = daemon.entry("turtle").pid
    with daemon.client().subscribe("turtle/safety/", "turtle/alarm/") as events:
        os.kill(worker, signal.SIGSTOP)
        seen = []
        next_event(events, lambda e: seen.append(e.data) or e.data.get("event") == "stopped")
    assert turtle.truth["speed"] == 0
    assert any(each.get("event") == "rescue" and each["written"] for each in seen)
    assert "another_publisher" not in [each.get("name") for each in seen]


def test_it_stops_when_the_worker_is_killed(start, ros, tmp_path):
    """No worker follows it, so the zero is the supervisor's, and stamped in the robot's time."""
    (tmp_path / "extra").mkdir()
    flag = tmp_path / "no-more-workers"
    (tmp_path / "extra/sitecustomize.py").write_text(
        "import os, sys\n"
        f"if 'gateway.process.nursery' in sys.orig_argv and os.path.exists({str(flag)!r}):\n"
        "    os._exit(1)\n"
    )
    path = f"{tmp_path / 'extra'}{os.pathsep}{ros.env['PYTHONPATH']}"
    turtle, daemon = start(
        "--stamped", options=f"{PATIENT}\nstamped = true", env={"PYTHONPATH": path}
    )
    turtle.wait_for_rescuer()
    turtle.set_going(daemon)
    flag.touch()
    daemon.kill_worker("turtle")
    turtle.wait_for_rest()
    assert daemon.entry("turtle").link != "up"
    assert not turtle.reports("ignored")


def test_it_stops_when_the_core_is_killed(start):
    turtle, daemon = start()
    turtle.set_going(daemon)
    daemon.process.kill()
    turtle.wait_for_rest()


def test_after_an_outage_it_gets_a_stop_and_no_stale_command(start, ros):
    turtle, daemon = start(options="silence_timeout = 2\nlag = 1")
    hold = turtle.set_going(daemon)
    with ros.outage():
        with pytest.raises(GatewayError, match="link"):
            turtle.drive(hold, lambda _: False, forward=0.9)
        assert daemon.client().stop("turtle")["turtle"].motion == "stopping"
        assert turtle.truth["speed"] == 0.3
    daemon.wait_for_motion("turtle", "stopped")
    assert turtle.truth["speed"] == 0
    assert {command[0] for command in turtle.commands} == {0.3, 0}


def test_a_subscriber_of_the_other_type_is_named(start):
    turtle, daemon = start("--stamped")
    text = wait_for_alarm(daemon, "wrong_type")
    assert "/turtle/base" in text and "for TwistStamped, set options.stamped = true" in text
    wait_until(lambda: daemon.reported("turtle", "pose", "heading"), "its odometry")
    assert daemon.entry("turtle").link == "down"
    assert turtle.commands == []


def test_another_publisher_raises_an_alarm_and_our_own_do_not(start):
    turtle, daemon = start(tables=f'{SERVICE}\nnamespace = "/guarded"')
    wait_until(lambda: "turtle is /guarded" in daemon.log, "the service")
    daemon.wait_for_link("turtle")
    turtle.wait_for_rescuer()
    turtle.tell(rival=True)
    assert wait_for_alarm(daemon, "another_publisher").startswith("/turtle/base can also publish")
    turtle.tell(rival=False)
    wait_until(lambda: not alarms(daemon), "the alarm to clear")


def test_our_own_service_in_the_robots_namespace_is_not_taken_for_the_robot(start):
    _, daemon = start(tables=SERVICE)
    wait_until(lambda: "a namespace of its own" in alarms(daemon).get("no_subscriber", ""))
    assert "another_publisher" not in alarms(daemon)


def test_the_link_needs_sound_new_odometry_and_a_subscriber(start):
    turtle, daemon = start(options="silence_timeout = 0.5")
    for order in ({"fault": "frozen"}, {"fault": "nan"}, {"deaf": True}):
        turtle.tell(fault=None)
        daemon.wait_for_link("turtle")
        turtle.tell(**order)
        daemon.wait_for_link("turtle", "down")
    wait_until(lambda: daemon.reported("turtle", "topics", "subscribers") == 0)
    assert daemon.reported("turtle", "topics", "dropped")["odom"]


def test_check_joins_no_domain(ros, tmp_path):
    file = tmp_path / "gateway.toml"
    file.write_text(f"format = 2\n{turtle_config()}")
    env = os.environ | ros.env
    both = f"{GATEWAY} check {file} && grep Udp: /proc/net/snmp"
    done = subprocess.run(
        ros.command("sh", "-c", both), env=env, capture_output=True, text=True, timeout=PATIENCE_S
    )
    assert done.returncode == 0, done.stdout + done.stderr
    names, counts = map(str.split, done.stdout.splitlines()[-2:])
    assert counts[names.index("OutDatagrams")] == "0"
