"""The small things that a first plugin and a first command line meet."""

import json

import pytest

from gateway.errors import RequestError
from tests.end_to_end.cart_wire import SAMPLES, cart_on, start_driving, wait_for_stop
from tests.support import ROOT, run_gateway, wait_until

pytestmark = pytest.mark.long

PLUGIN = """
import protocol
from gateway import sdk

class Named(sdk.Driver):
    @sdk.query
    async def word(self):
        return await self.compute(protocol.word)

@sdk.hookimpl
def gateway_vehicles():
    return {protocol.word(): Named}
"""


def test_a_module_beside_a_plugin_is_imported_and_reloaded(start_daemon, tmp_path, make_wire):
    config = ""
    for name in ("one", "two"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "plugin.py").write_text(PLUGIN)
        (tmp_path / name / "protocol.py").write_text(f"def word(): return '{name}'")
        config += f'[vehicles.{name}]\ntype = "{name}"\nlink = "{make_wire().path}"\n'
    (tmp_path / "one/serial.py").write_text("")
    daemon = start_daemon(config, gateway='plugin_dirs = ["one", "two"]')
    for name in ("one", "two"):
        daemon.wait_for_link(name)
        assert daemon.client().query(name, "word") == name
    (tmp_path / "two/protocol.py").write_text("def word(): return 'two'  # Changed.")
    assert daemon.client().request("reload")["restarted"] == ["two"]


def test_a_hung_worker_is_logged_with_its_line(start_daemon, wire):
    daemon = start_daemon(cart_on(wire), gateway=SAMPLES, watchdog=2)
    start_driving(daemon, wire)
    with pytest.raises(RequestError):
        daemon.client().query("cart", "misbehave", text="hang")
    source = ROOT / "tests/sample_plugins/cart.py"
    line = source.read_text().splitlines().index("            time.sleep(600)") + 1
    wait_until(lambda: f"2 s, at {source}, line {line}, in misbehave" in daemon.log)


def test_the_words_that_people_try_first(start_daemon, wire):
    daemon = start_daemon(cart_on(wire), gateway=SAMPLES)
    start_driving(daemon, wire)
    assert daemon.cli("send", "cart", "E-Stop", "--json").returncode == 0
    assert "cart:" in daemon.cli("stop", "all", "--wait", "0s").stdout
    assert "alone stops every vehicle" in daemon.cli("stop", "crt").stderr
    wait_for_stop(wire)
    for word in ("status", "list"):
        assert "LATCHED" in daemon.cli(word).stdout
    assert "Send one command" in run_gateway("help", "send").stdout
    assert "ports" in run_gateway("help").stdout
    assert "'soon' is not a time" in daemon.cli("send", "cart", "drive", "--for", "soon").stderr
    ascii_only = {"PYTHONIOENCODING": "ascii"}
    checked = run_gateway("check", ROOT / "configs/roboclaw.toml", env=ascii_only)
    assert (checked.returncode, "m/s\\xb2" in checked.stdout) == (0, True)
    assert list(json.loads(run_gateway("ports", "--json").stdout)) == ["ports"]
