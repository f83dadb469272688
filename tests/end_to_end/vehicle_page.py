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


def blocks(page, language, starting=""):
    return re.findall(rf"```{language}\n({starting}.*?)```", (ROOT / page).read_text(), re.DOTALL)


def run_script(daemon, script, folder=ROOT):
    """Its output. Every command must succeed."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    ran = subprocess.run(
        ["sh", "-ec", script],
        env=os.environ | {"GATEWAY_URL": daemon.url, "PATH": path},
        cwd=folder,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=240,
    )
    assert ran.returncode == 0, ran.stdout + ran.stderr
    return ran.stdout


def run_page(daemon, name, starting=""):
    """The output of each block that starts so."""
    return [run_script(daemon, each) for each in blocks(f"docs/vehicles/{name}.md", "sh", starting)]
