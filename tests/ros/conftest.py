import contextlib

import pytest

from tests.ros.network import HOW_TO_GET, RosNetwork, is_installed


@pytest.fixture
def ros(need, tmp_path):
    """A `RosNetwork` of this test's own. `ros.start(path, *args)` runs an rclpy script in it."""
    need(is_installed(), HOW_TO_GET)
    need("unshare")
    with contextlib.closing(RosNetwork(tmp_path / "ros")) as network:
        need(network.works, "a network namespace of its own, and the program ip")
        yield network


@pytest.fixture
def start_ros_daemon(ros, start_daemon):
    """As `start_daemon`, but in that network, with ROS sourced, and in format 2."""

    def start(config, *, env=None, top="format = 2", **options):
        return start_daemon(config, island=ros, env=ros.env | (env or {}), top=top, **options)

    return start
