import re

import pytest

from gateway.check.main import check_file
from gateway.errors import ConfigError
from plugins.services.ros2.options import RosOptions
from tests.support import ROOT, wait_until

FLEET = """
[vehicles.rover]
type = "mavlink"
link = "sim://"
[vehicles.tracks]
type = "andros"
link = "sim://"
"""


def check(tmp_path, text):
    (tmp_path / "gateway.toml").write_text(text)
    return check_file(tmp_path / "gateway.toml")


@pytest.mark.parametrize(
    ("table", "advice"),
    [
        ('vehicle = "rovr"', "rover"),
        ('vehicle = "tracks"', "full_speed"),
        ('vehicle = "tracks"\nfull_speed = 1', "both"),
        ('vehicle = "tracks"\nfull_speed = inf\nfull_turn_rate = 1', "finite"),
        ('vehicle = "rover"\nnamespace = "/2nd"', "namespace"),
        ('vehicle = "rover"\ndomain = 233', "domain"),
        ('vehicle = "rover"\nodom_frame = "/odom"', "odom_frame"),
        ('vehicle = "rover"\nbase_frame = "odom"', "base_frame"),
    ],
)
def test_a_bad_table_is_explained(tmp_path, table, advice):
    with pytest.raises(ConfigError, match=advice):
        check(tmp_path, f"{FLEET}[services.ros2]\n{table}")


@pytest.mark.parametrize(("given", "prefix"), [(None, "/a_b"), ("x/y/", "/x/y"), ("/", "")])
def test_the_namespace(given, prefix):
    assert RosOptions("a-b", given).prefix == prefix


def test_the_pages_first_example_is_valid(tmp_path):
    example = re.search(r"```toml\n(.*?)```", (ROOT / "docs/ros2.md").read_text(), re.DOTALL)[1]
    assert check(tmp_path, example).format == 2


@pytest.mark.long
def test_without_rclpy_it_says_what_to_source_and_the_rest_works(start_daemon, tmp_path):
    hiding = tmp_path / "hiding"  # So that no ROS starts here, even on a machine that has one.
    hiding.mkdir()
    (hiding / "rclpy.py").write_text("raise ModuleNotFoundError(\"No module named 'rclpy'\")")
    config = f'{FLEET}[services.ros2]\nvehicle = "rover"'
    daemon = start_daemon(config, env={"PYTHONPATH": str(hiding)})
    client = daemon.client()
    (alarm,) = wait_until(lambda: client.request("vehicles")["alarms"])
    assert "source /opt/ros/" in alarm["text"] and "source /opt/ros/" in daemon.log
    daemon.wait_for_link("tracks")
    with client.hold("tracks") as tracks:
        tracks.drive(0.2)
    assert daemon.stop() == 0 and "restarting" not in daemon.log
