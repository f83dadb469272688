import subprocess

import pytest

from tests.end_to_end.cart_wire import SAMPLES, cart_on
from tests.end_to_end.sites import bridge
from tests.support import ROOT

RELEASE = "40cc4b1"


@pytest.fixture(scope="module")
def released(need, tmp_path_factory):
    """The first release's tree, from this repository's history."""
    folder = tmp_path_factory.mktemp("released")
    archive = subprocess.run([need("git"), "archive", RELEASE], cwd=ROOT, capture_output=True)
    need(archive.returncode == 0, f"the commit {RELEASE}")
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    return folder


@pytest.fixture
def start_site(start_daemon, make_wire, tmp_path):
    def start(name, url, settings='role = "admin"', *, folder=None, **options):
        wire, options = make_wire(), {"gateway": SAMPLES, **options}
        config = cart_on(wire) + bridge(name, url, settings)
        daemon = start_daemon(config, folder=tmp_path / (folder or name), **options)
        daemon.wait_for_link("cart")
        return daemon, wire

    return start
