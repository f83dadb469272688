"""What was written against the first release, or stored by it, still works."""

import os
import shutil
import subprocess
import sys

import pytest

from gateway.check.main import check_file
from gateway.client import EStopped
from tests.end_to_end.cart_wire import cart_on, heard, start_driving, wait_for_stop
from tests.support import ROOT, Daemon, wait_until

pytestmark = pytest.mark.long

STORING = """
[vehicles.boom]
type = "edith"
link = "sim://"
[vehicles.station]
type = "fars_station"
link = "sim://"
options.model_speed = 100
"""
PROGRAM = """
from gateway.client import Client
with Client(timeout=20, max_delay=10) as client:
    assert [each.name for each in client.vehicles()] == ["cart"]
    with client.hold("cart", ttl=60) as cart:
        cart.drive(0.5)
        assert client.estop("cart")["cart"].written
        client.reset("cart")
        cart.drive(0.25)
        cart.cancel(cart.command("goto", north=1, east=1))
    assert client.reload()["unchanged"] == ["cart"]
"""


@pytest.fixture
def samples(released):
    return f'plugin_dirs = ["{released}/tests/sample_plugins"]'


@pytest.fixture
def start_released(released, samples, tmp_path, wire):
    daemons = []

    def start(config):
        daemons.append(Daemon(tmp_path, config, gateway=samples, env={"PYTHONPATH": str(released)}))
        daemons[0].start()
        assert daemons[0].client().vehicles()[0].motion is None, "this is not the release"
        return daemons[0]

    yield start
    for daemon in daemons:
        daemon.stop()


def run_python(*args, folder, path, url=""):
    env = os.environ | {"PYTHONPATH": str(path), "GATEWAY_URL": url}
    done = subprocess.run(
        [sys.executable, *args], cwd=folder, env=env, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr
    return done.stdout


def test_its_state_folder_opens_whole(start_released, start_daemon, samples, wire, make_wire):
    config = cart_on(wire) + cart_on(make_wire(), "latched") + STORING
    old = start_released(config)
    old.client().estop("latched", reason="a person in the lane")
    old.wait_for_link("boom")
    with old.client().hold("boom", ttl=60) as boom, old.client().hold("station", ttl=60) as station:
        boom.run("teach", name="home")
        station.run("unstow", confirm=True)
    taught = [{"name": "home", "kind": kind} for kind in ("program", "points")]
    texts = [old.client().query("boom", "download", **each) for each in taught]
    start_driving(old, wire)
    wire.unplug()
    old.wait_for_link("cart", "down")
    old.stop()
    wire.plug()

    new = start_daemon(config, gateway=samples)
    wait_for_stop(wire)
    assert [new.client().query("boom", "download", **each) for each in taught] == texts
    with new.client().hold("boom", ttl=60) as boom:
        boom.run("load", name="home")
    assert new.client().telemetry("station", "handling")["clam_shell"] == "open"
    new.wait_for_link("latched")
    with new.client().hold("latched", ttl=60) as latched:
        with pytest.raises(EStopped, match="a person in the lane"):
            latched.drive(0.5)
        new.client().reset("latched")
        latched.drive(0.5)


def test_its_client_works_with_this_daemon(released, start_daemon, samples, wire):
    daemon = start_daemon(cart_on(wire), gateway=samples)
    daemon.wait_for_link("cart")
    check = "import gateway; assert 'released' in gateway.__file__"
    run_python("-c", check + PROGRAM, folder=released, path=released, url=daemon.url)
    wait_until(lambda: heard(wire).startswith(b"DRIVE 0.5 0\nESTOP\nDRIVE 0.25 0\n"))


def test_this_client_works_with_its_daemon(start_released, wire):
    """As in a fleet whose sites are upgraded one by one."""
    daemon = start_released(cart_on(wire))
    daemon.wait_for_link("cart")
    run_python("-c", PROGRAM, folder=ROOT, path=ROOT, url=daemon.url)
    assert daemon.cli("estop").stdout == "cart: e-stop written\n"


def test_its_configurations_keep_their_meaning(released):
    files = sorted(released.glob("configs/*.toml"))
    units = [unit for file in files for unit in check_file(file).units.values()]
    assert len(files) == 9
    assert {(each.format, each.after_stop) for each in units if hasattr(each, "link")} == {
        (1, None)
    }


def test_its_plugins_pass_their_own_tests_and_todays_kit(released, tmp_path):
    for folder in ("plugins", "tests"):
        shutil.copytree(released / folder, tmp_path / folder)
    for kind in ("vehicle", "interlock", "logger", "service"):
        run_python("-m", "gateway", "new", kind, f"my_{kind}", "--dir", tmp_path / "mine",
                   folder=released, path=released)  # fmt: skip
    kits = [str(path) for path in tmp_path.glob("tests/plugins/vehicles/*/test_contract.py")]
    options = "-q", "--import-mode=importlib", "-o", "pythonpath=mine", "-p", "no:cacheprovider"
    output = run_python("-m", "pytest", *options, "mine", *kits, folder=tmp_path, path=tmp_path)
    assert len(kits) == 7 and " passed" in output
