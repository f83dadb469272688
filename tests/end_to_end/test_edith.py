import contextlib
import re
import shlex
import signal
import subprocess
import time

import numpy as np
import psutil
import pytest

from tests.plugins.vehicles.edith.figures import POINTS, TWENTY_LINES
from tests.plugins.vehicles.edith.helper import farthest_from
from tests.support import GATEWAY, ROOT, wait_until

pytestmark = pytest.mark.long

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


def test_the_commands_on_the_page_run_as_written(start_daemon, tmp_path):
    config = (ROOT / "configs/edith.toml").read_text().replace("format = 2", "")
    config = config.replace("sim://", "sim://?speed=4")
    daemon = start_daemon(config, top="format = 2", gateway='state_dir = "state"')
    daemon.wait_for_link("edith")
    page = (ROOT / "docs/vehicles/edith.md").read_text()
    for kind, name in (("points", "site"), ("program", "job")):
        (tmp_path / f"{name}.{kind}").write_text(re.search(f"```\n(edith {kind}[^`]*)", page)[1])
    commands = re.findall(r"(?ms)^gateway ((?:send|shell) [^\n<]*)(?:<<'END'\n(.*?)^END)?", page)
    assert len(commands) > 12
    for words, lines in commands:
        done = daemon.cli(*shlex.split(words), input=lines, stdin=None, cwd=tmp_path)
        assert done.returncode == 0, (words, done.stdout, done.stderr)
    assert daemon.reported("edith", "program", "correction")[1] > 0


@contextlib.contextmanager
def separate_simulator():
    command = [GATEWAY, "sim", "edith", "--tcp", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            link = re.search(r"socket://[\d.:]+", process.stdout.readline())[0]
            yield CONFIG.replace("sim://?speed=4", link)
        finally:
            process.kill()


def stalled_move(daemon, boom, to):
    """The worker is frozen for 60 ms while the boom speeds up. Returns how the move ended."""
    worker, client = psutil.Process(daemon.entry("edith").pid), daemon.client()
    boom.run("clear_fault")
    move = boom.command("move_joints", Z1=to, speed=1)
    wait_until(lambda: client.status(move).status != "sent")
    worker.send_signal(signal.SIGSTOP)
    time.sleep(0.06)
    worker.send_signal(signal.SIGCONT)
    wait_until(lambda: client.status(move).final)
    wait_until(lambda: client.telemetry("edith", "servos")["mode"] == "parked")
    return client.status(move)


def test_a_stall_on_a_real_link_is_never_taken_for_a_contact(start_daemon):
    with separate_simulator() as config:
        daemon = start_daemon(config)
        daemon.wait_for_link("edith")
        with daemon.client().hold("edith", ttl=60) as boom:
            for to in (47, 53) * 10:
                ended = stalled_move(daemon, boom, to)
                if ended.status == "done":
                    return
                # A busy machine may have stretched the stall beyond what is allowed.
                assert re.search("silent high level|held up|not confirmed", ended.detail)
        pytest.fail("no move rode out its stall")


def test_the_trail_outlasts_the_daemon(start_daemon):
    with separate_simulator() as config:
        daemon = start_daemon(config, gateway='state_dir = "state"')
        daemon.wait_for_link("edith")
        daemon.cli("send", "edith", "move_joints", "Z6=2")  # On a busy machine it may end early.
        wait_until(lambda: daemon.reported("edith", "servos", "mode") == "parked")
        file = wait_until(lambda: next(daemon.folder.glob("state/**/boom.state"), None))
        wait_until(lambda: '"parked"' in file.read_text())
        metres = wait_until(lambda: daemon.reported("edith", "control", "trail"))
        daemon.kill_all()
        daemon.start().wait_for_link("edith")
        restored = wait_until(lambda: daemon.reported("edith", "control", "trail"))
        assert restored == pytest.approx(metres, abs=0.001)
