import subprocess
import sys

import pytest

from tests.support import next_event, run_gateway, wait_until

pytestmark = pytest.mark.long

KINDS = {"interlock": "gentle", "logger": "diary", "service": "warden"}
CONFIG = """
[vehicles.rover]
type = "andros"
link = "sim://"
interlocks.gentle = {}
interlocks.enabling_switch = {timeout = 2}
setpoint_timeout = 10
[loggers.diary]
[services.warden]
"""


def test_each_kind_passes_its_test_and_works_in_a_daemon(start_daemon, tmp_path):
    for kind, name in KINDS.items():
        assert run_gateway("new", kind, name, "--dir", tmp_path / "own").returncode == 0
    subprocess.run([sys.executable, "-m", "pytest", "-q", "own"], cwd=tmp_path, check=True)
    daemon = start_daemon(CONFIG, gateway='plugin_dirs = ["own"]')
    safety = daemon.client().subscribe("rover/safety/")
    with daemon.client().hold("rover", ttl=60) as rover:
        daemon.client("spotter").query("rover", "check_in")
        assert rover.drive(1, 0.5).args["forward"] == 0.3
        next_event(safety, lambda event: event.data["reason"].startswith("rover tripped"))
    wait_until(lambda: "rover trip enabling_switch" in (tmp_path / "diary.log").read_text())


@pytest.mark.parametrize("name", ["../up", "json", "andros", "mine"])
def test_a_bad_or_taken_name_overwrites_nothing(tmp_path, name):
    (tmp_path / "mine.py").write_text("my work")
    assert run_gateway("new", "vehicle", name, "--dir", tmp_path).returncode == 2
    assert [file.read_text() for file in tmp_path.iterdir()] == ["my work"]
