"""What needs no ROS: the configuration's faults, and a replay."""

import os
import sys

import pytest

from gateway import sdk
from gateway.testing import Rig
from plugins.vehicles.ros2.driver import RosRobot
from plugins.vehicles.ros2.link import RosLink, RosOptions
from tests.support import run_gateway


def link(target="turtle", **options):
    settings = sdk.LinkSettings(f"ros2://{target}", target, vehicle_options=options)
    return RosLink(settings, RosOptions())


@pytest.fixture
def without_ros(monkeypatch):
    """Even where one is sourced."""
    monkeypatch.setitem(sys.modules, "rclpy", None)


def test_without_rclpy_check_says_what_to_source(tmp_path):
    (tmp_path / "rclpy.py").write_text("raise ImportError(\"No module named 'rclpy'\")")
    file = tmp_path / "gateway.toml"
    file.write_text('[vehicles.turtle]\ntype = "ros2"\nlink = "ros2://turtle?domain=0"')
    env = os.environ | {"PYTHONPATH": str(tmp_path), "ROS_DISTRO": "kilted"}
    done = run_gateway("check", file, env=env)
    assert done.returncode and "source /opt/ros/kilted/setup.bash" in done.stdout + done.stderr


@pytest.mark.parametrize(
    ("faulty", "words"),
    [
        (link("my-robot"), "namespace"),
        (link("192.168.1.4"), "namespace"),
        (link(cmd_vel=""), "options.cmd_vel"),
        (link(scan="front scan"), "options.scan"),
        (link(stamped="yes"), "stamped"),
        (link("", scan="", odom="/a/odom", top_speed=2), "needs ROS 2"),
    ],
)
def test_names_are_checked_before_ros_is_needed(without_ros, faulty, words):
    with pytest.raises(sdk.ConfigError, match=words):
        faulty.check()


def test_a_robot_that_could_never_be_heard_is_refused():
    with pytest.raises(sdk.ConfigError, match="must be heard"):
        Rig(RosRobot, dict.fromkeys(("odom", "fix", "battery", "scan"), ""))


def test_the_recorded_messages_alone_give_the_same_telemetry():
    live, replay = Rig(RosRobot), Rig(RosRobot, sim=None)
    live.run(1)
    live.acquire()
    live.hold(2, "drive", forward=0.5, turn=0.3)
    for event in (each for each in live.events if each.topic.endswith("/wire/rx/")):
        replay.run(event.t - replay.now)
        replay.feed(event.data["bytes"])
    for subject in ("telemetry/pose", "telemetry/ranges", "telemetry/battery"):
        assert replay.published(subject) == live.published(subject) != []
