"""Running the shell commands on a vehicle's page, as they are written."""

import os
import re
import subprocess
import sys
from pathlib import Path

from tests.support import ROOT


def start_shipped(start_daemon, name, speed=1):
    """The daemon of the configuration that the page names."""
    config = (ROOT / f"configs/{name}.toml").read_text().replace("format = 2", "")
    return start_daemon(config.replace('"sim://"', f'"sim://?speed={speed}"'), top="format = 2")


def run_page(daemon, name, starting=""):
    """The output of each block that starts so. Every command must succeed."""
    page = (ROOT / f"docs/vehicles/{name}.md").read_text()
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    outputs = []
    for block in re.findall(rf"```sh\n({starting}.*?)```", page, re.DOTALL):
        ran = subprocess.run(
            ["sh", "-ec", block],
            env=os.environ | {"GATEWAY_URL": daemon.url, "PATH": path},
            cwd=ROOT,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=240,
        )
        assert ran.returncode == 0, ran.stdout + ran.stderr
        outputs.append(ran.stdout)
    return outputs
