"""The installed package, outside the checkout, used as the docs say."""

import contextlib
import os
import re
import subprocess
import sys
import sysconfig
import venv
import zipfile

import pytest

from gateway.client import Client
from tests.support import ROOT, Daemon, wait_until

pytestmark = pytest.mark.long

TUTORIAL = (ROOT / "docs/writing-plugins.md").read_text()


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", TUTORIAL, re.DOTALL)


def pip(*args):
    command = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check", *args]
    subprocess.run([*command, "--no-index", "--no-deps", "--no-build-isolation"], check=True)


class Environment:
    """A new one. It borrows the libraries, but not the checkout, so that it needs no network."""

    def __init__(self, folder, source):
        self.bin, self.home = folder / "venv/bin", folder / "home"
        self.home.mkdir()
        venv.create(folder / "venv", symlinks=True)
        (site,) = folder.glob("venv/lib/python*/site-packages")
        (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
        self.install(source)
        (self.bin / "pytest").write_text(f'#!/bin/sh\nexec {self.bin}/python -m pytest "$@"')
        (self.bin / "pytest").chmod(0o755)
        self.env = os.environ | {"PATH": f"{self.bin}:/usr/bin:/bin", "PYTHONPATH": ""}

    def install(self, source):
        pip("--python", self.bin / "python", "install", "--ignore-installed", source)

    def shell(self, script):
        command = ["sh", "-ec", script]
        done = subprocess.run(command, cwd=self.home, env=self.env, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    @contextlib.contextmanager
    def running(self, *args):
        daemon = Daemon(self.home, "")
        try:
            daemon.start([self.bin / "gateway", *args])
            self.env["GATEWAY_URL"] = daemon.url
            yield daemon
        finally:
            daemon.stop()


@pytest.fixture(scope="session")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    pip("wheel", "--wheel-dir", folder, ROOT)
    return next(folder.glob("*.whl"))


def test_the_wheel_has_one_top_level_package(wheel):
    tops = {name.partition("/")[0] for name in zipfile.ZipFile(wheel).namelist()}
    assert {top for top in tops if not top.endswith(".dist-info")} == {"gateway"}


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_runs(source, wheel, tmp_path, need):
    if source == "git":
        need(need("git") and (ROOT / ".git").exists(), "a git checkout")
    installed = Environment(tmp_path, wheel if source == "wheel" else f"git+file://{ROOT}")
    with installed.running("demo", "--port", "0") as demo, Client(demo.url, timeout=20) as client:
        wait_until(lambda: all(each.link == "up" for each in client.vehicles()))
        offered = installed.shell("gateway plugins")
        types = set(re.findall(r"(?m)^vehicle +(\w+) +built-in +" + str(tmp_path), offered))
        assert {each.type for each in client.vehicles()} == types
        wait_until(lambda: "Open the console: http://127.0.0.1:" in demo.log)


def test_the_tutorial(wheel, tmp_path):
    installed, (config, project) = Environment(tmp_path, wheel), blocks("toml")
    create, drive, tip = blocks("sh")
    assert " passed" in installed.shell(create)
    plugin = installed.home / "my_plugins/barrow.py"
    assert len(plugin.read_text().splitlines()) <= 70

    # Free ports, and patience with a busy machine.
    config = config.replace("[gateway]", "[gateway]\nwatchdog = 5")
    config = config.replace('"sim://"', '"sim://"\nsetpoint_timeout = 2')
    config += '[bus]\nrequests = "tcp://127.0.0.1:*"\nevents = "tcp://127.0.0.1:*"'
    (file := installed.home / "barrow.toml").write_text(config)
    with installed.running("run", file):
        output = installed.shell(drive)
        assert 0.5 < float(re.search(r"north=(\S+)", output)[1]) < 1.6
        assert "requested={forward=1.0" in output
        plugin.write_text(plugin.read_text().partition("@sdk.hookimpl")[0] + blocks("python")[0])
        assert "tip angle=45.0: done" in installed.shell(tip)
    installed.shell("sed -i s/BarrowDriver/Tipper/ my_plugins/test_barrow.py; pytest my_plugins")

    (plugin.parent / "pyproject.toml").write_text(project)
    installed.install(plugin.parent)
    file.write_text(config.replace('plugin_dirs = ["my_plugins"]', ""))
    assert re.search("barrow +entry point", installed.shell("gateway plugins"))
    with installed.running("run", file):
        assert "done" in installed.shell(tip)
