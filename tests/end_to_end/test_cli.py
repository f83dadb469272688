import json
import os
import re
import subprocess

import pytest

from tests.end_to_end.cart_wire import SAMPLES, cart_on, heard, wait_for_stop
from tests.support import GATEWAY, run_gateway, wait_until


@pytest.fixture
def daemon(start_daemon, wire):
    daemon = start_daemon(cart_on(wire, extra='options.label = "red"'), gateway=SAMPLES)
    daemon.wait_for_link("cart")
    return daemon


def start(daemon, *args, **options):
    return subprocess.Popen([GATEWAY, *args, "--connect", daemon.url], text=True, **options)


@pytest.mark.long
def test_looking_sending_and_stopping(daemon, wire):
    assert re.search(r"cart +cart +up", daemon.cli("vehicles").stdout)
    assert "forward: -1 to 1" in daemon.cli("describe", "cart").stdout
    assert json.loads(daemon.cli("send", "cart", "label", "--json").stdout)["result"] == "red"
    assert daemon.cli("send", "cart", "say", "text=007").returncode == 0
    assert daemon.cli("send", "cart", "dump", "--dry-run").returncode == 0
    assert daemon.cli("send", "cart", "dump", "--yes").returncode == 0
    assert daemon.cli("send", "cart", "drive", "forward=.5", "--for", "0").returncode == 0
    wait_until(lambda: heard(wire) == b"SAY 007\nDUMP\nSTOP\nDRIVE 0.5 0\nSTOP\n")
    assert daemon.cli("estop", "--reason", "\x1b[2J[red]x").stdout.startswith(
        "cart: e-stop written\n"
    )
    daemon.wait_for_motion("cart", "stop_sent")
    assert r"LATCHED  -       stop_sent  \x1b[2J[red]x" in daemon.cli("vehicles").stdout
    refused = daemon.cli("send", "cart", "drive", "--json")
    assert json.loads(refused.stdout)["error"]["code"] == "estopped"
    assert daemon.cli("reset", "cart").returncode == 0
    wire.unplug()
    daemon.wait_for_link("cart", "down")
    for form in (["--connect", daemon.url, "cart"], [f"--connect={daemon.url}"]):
        unwritten = daemon.cli("stop", *form)
        assert (unwritten.returncode, "NOT WRITTEN" in unwritten.stdout) == (1, True)
    assert daemon.cli("stop", "cart", "--reason").returncode == 2
    assert "\x1b" not in daemon.log


def test_a_users_mistake_is_one_line_and_moves_nothing(daemon, wire):
    for words, status, message in [
        ("send crat drive", 1, "did you mean 'cart'"),
        ("send cart drive forward=2", 1, "allowed: -1 to 1"),
        ("send cart drive forward=nan", 1, "finite"),
        ("send cart drive forward", 2, "name=value"),
        ("send cart dump", 1, "--yes"),
        ("drive cart", 2, "needs a terminal"),
        ("watch crat/safety", 1, "did you mean 'cart'"),
        ("watch cart/pose", 2, "telemetry"),
        ("send cart drive forward=0,4", 1, "'0,4' is not a number"),
        ("vehicles --connect nonsense", 2, "not an endpoint"),
        ("sim adnros", 2, "did you mean 'andros'"),
    ]:
        done = daemon.cli(*words.split())
        assert (done.returncode, done.stderr.count("\n")) == (status, 1), done.stderr
        assert message in done.stderr
    assert wire.data == b""


def test_watch_prints_events(daemon, wire):
    with start(daemon, "watch", "cart/telemetry", "--count", "1", stdout=subprocess.PIPE) as watch:
        wait_until(lambda: wire.write(b"V 12.5\n") or watch.poll() is not None)
        assert "cart/telemetry/battery/ voltage=12.5" in watch.stdout.read()


def test_send_does_not_undo_someone_elses_stop(daemon, wire):
    with start(daemon, "send", "cart", "drive", "forward=1", "--for", "600") as sending:
        wait_until(lambda: wire.data.count(b"DRIVE") > 2)
        daemon.client().stop("cart")
        assert sending.wait(60) == 1
    wait_for_stop(wire)
    assert b"DRIVE" not in wire.data.partition(b"STOP")[2]


def test_the_keyboard_drives_only_while_a_key_repeats(daemon, wire):
    keyboard, terminal = os.openpty()
    with start(daemon, "drive", "cart", stdin=terminal, stderr=subprocess.PIPE) as driving:
        assert "Hold W A S D" in driving.stderr.readline()
        os.write(keyboard, b"\x1b[A")
        wait_until(lambda: wire.data.endswith(b"DRIVE 0.3 0\nDRIVE 0 0\n"))
        wire.chunks.clear()
        wait_until(lambda: os.write(keyboard, b"w") and b"DRIVE 0.3" in wire.data)
        os.write(keyboard, b"we")
        wait_until(lambda: wire.data.endswith(b"ESTOP\n"))
        os.write(keyboard, b"q")
        assert driving.wait(60) == 0
    for descriptor in (keyboard, terminal):
        os.close(descriptor)


def test_version_plugins_and_completion():
    assert re.fullmatch(r"gateway \d+\.\d+\.\d+\n", run_gateway("--version").stdout)
    assert re.search(r"interlock +geofence +built-in", run_gateway("plugins").stdout)
    asking = {"_GATEWAY_COMPLETE": "complete_bash", "COMP_WORDS": "gateway es", "COMP_CWORD": "1"}
    assert run_gateway(env=os.environ | asking).stdout.split() == ["estop"]


def test_the_daemons_log_can_be_json(start_daemon):
    daemon = start_daemon(
        '[vehicles.a]\ntype = "andros"\nlink = "sim://"', gateway='log_format = "json"'
    )
    daemon.client().estop(reason="why\nnot")
    daemon.stop()
    entries = [json.loads(line) for line in daemon.log.splitlines()]
    assert {"level": "warning", "source": "a", "message": "estop: why\nnot"}.items() <= next(
        entry for entry in entries if "estop" in entry["message"]
    ).items()
