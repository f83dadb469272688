"""The README's stop, the bench page and the Andros's page, run as they are written."""

import re
import subprocess

import pytest

from tests.end_to_end.vehicle_page import blocks, run_page, run_script, start_shipped
from tests.support import GATEWAY, wait_until

pytestmark = pytest.mark.long


def test_the_readmes_stop_holds_through_a_fade(start_daemon):
    daemon = start_shipped(start_daemon, "bad-radio")
    wait_until(lambda: daemon.reported("rover", "status", "fix"))
    lines = blocks("README.md", "console")[0].splitlines()
    *start, stop = (line[2:] for line in lines if line.startswith("$ "))
    run_script(daemon, "\n".join(start))
    wait_until(lambda: daemon.reported("rover", "simulated_truth", "speed") > 1)
    assert run_script(daemon, stop).splitlines() == lines[-2:]
    assert abs(daemon.reported("rover", "simulated_truth", "speed")) < 0.2


def test_the_bench_page_over_a_lossy_line(start_daemon):
    (config, fence), steps = blocks("docs/bench.md", "toml"), blocks("docs/bench.md", "sh")
    command = [GATEWAY, "sim", "roboclaw", "--option", "loss=0.02"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as simulator:
        try:
            config = re.sub(r"link = .*\n", simulator.stdout.readline(), config)
            config = config.replace("options", "setpoint_timeout = 1\noptions")
            config = config.replace("format = 2", "")
            daemon = start_daemon(config, top="format = 2")
            (daemon.folder / "bench.toml").symlink_to(daemon.file)
            daemon.wait_for_link("cart")
            run_script(daemon, "".join(steps[:3]), daemon.folder)
            page = (daemon.folder / "braking.html").read_text()
            measured = re.findall(r"([\d.]+)&nbsp;m/s</td><td>.*?</td><td>([\d.]+)&nbsp;m<", page)
            speed, distance = max(tuple(map(float, each)) for each in measured)
            assert speed == pytest.approx(1, abs=0.3) and 0 < distance < 1
            daemon.configure(config + fence)
            said = run_script(daemon, steps[3], daemon.folder)
            assert 0.5 < float(re.findall(r"north=(\S+)", said)[-1]) < 1.6
            daemon.stop()
        finally:
            simulator.kill()


def test_the_andros_page(start_daemon):
    daemon = start_daemon(blocks("docs/vehicles/andros.md", "toml")[0].replace("format = 2", ""))
    daemon.wait_for_link("andros")
    run_page(daemon, "andros")
    assert daemon.reported("andros", "simulated_truth", "north") > 0
