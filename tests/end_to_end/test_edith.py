import numpy as np
import pytest

from tests.plugins.vehicles.edith.figures import POINTS, TWENTY_LINES
from tests.plugins.vehicles.edith.helper import farthest_from
from tests.support import ROOT

CONFIG = '[vehicles.edith]\ntype = "edith"\nlink = "sim://?speed=4"\n'


@pytest.fixture
def daemon(start_daemon):
    daemon = start_daemon(CONFIG, gateway='state_dir = "state"')
    daemon.wait_for_link("edith")
    return daemon


def test_the_example_goes_into_the_port_and_comes_out_the_same_way(daemon):
    with daemon.client().subscribe("edith/telemetry/simulated_boom/") as truth:
        example = daemon.script(ROOT / "docs/examples/edith_port.py")
        assert example.returncode == 0, example.stderr
        flanges = []
        while not (event := truth.get(20)).data["brakes"] or not is_out_again(flanges):
            flanges.append(event.data["flange"][:2])

    said = dict(line.split(": north ") for line in example.stdout.splitlines() if ": " in line)
    assert 7.15 < float(said["halted"].split()[0]) < 7.79
    assert said["out"] == said["start"]
    assert farthest_from(flanges, [flanges[0], (6.7, 1), (7.8, 1)]) < 0.001
    assert "line inside" in next(daemon.folder.glob("state/**/port.program")).read_text()


def is_out_again(flanges):
    """It has been into the port and out twice, and is back at its start."""
    inside = np.array([north > 7 for north, _ in flanges])
    return np.count_nonzero(np.diff(inside)) == 4 and np.allclose(
        flanges[-1], flanges[0], atol=1e-3
    )


def test_files_from_windows_and_refusals_on_the_command_line(daemon, tmp_path):
    def send(*words):
        return daemon.cli("send", "edith", *words)

    file = tmp_path / "saved by notepad.txt"
    file.write_bytes(TWENTY_LINES.replace("\n", "\r\n").encode("utf-16"))
    assert send("upload", "name=twenty", f"text=@{file}").returncode == 0
    folder = next(daemon.folder.glob("state/**/twenty.program")).parent
    (folder / "twenty.points").write_bytes(POINTS.replace("\n", "\r\n").encode("utf-8-sig"))
    assert "steps: 20" in send("load", "name=twenty").stdout
    refusal = send("insert", "text=joints Z5=9")
    assert refusal.returncode == 1 and "twenty.program line 3: Z5 would reach 9" in refusal.stderr
    assert (folder / "twenty.program").read_text() == TWENTY_LINES
