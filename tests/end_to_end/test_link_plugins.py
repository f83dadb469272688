"""A link that a user drops in: the one that the docs print, and ones that misbehave."""

import os
import signal
import socket
import threading

import psutil
import pytest

from tests.end_to_end.cart_wire import cart_on
from tests.support import ROOT, example_in, run_gateway, wait_until

pytestmark = pytest.mark.long

DIRS = f'plugin_dirs = ["own", "{ROOT / "tests/sample_plugins"}"]'
AWKWARD = """
import os, pathlib, time
from gateway import sdk

class Files(sdk.Connection):
    def __init__(self, folder, who):
        self.folder, self.who = folder, who
        self.note(b"open")

    def note(self, data):
        with (self.folder / "wire").open("ab") as wire:
            wire.write(b"%s %s\\n" % (self.who, data.strip()))

    def read(self):
        time.sleep(0.001)
        return "text" if (self.folder / "deaf").exists() else b""

    def write(self, data):
        while b"DRIVE" in data and (self.folder / "hang").exists():
            time.sleep(0.01)
        if b"SAY" in data:
            return 1 / 0
        self.note(data)

class Awkward(sdk.Link):
    open_ahead = True

    def open(self):
        while self.settings.rescuing and (self.settings.folder / "stuck").exists():
            time.sleep(0.01)
        return Files(self.settings.folder, b"rescue" if self.settings.rescuing else b"worker")

@sdk.hookimpl
def gateway_links():
    return {"ws": Awkward}
"""


class Robot:
    def __init__(self, path):
        self._server, self.heard, self.connections = socket.socket(socket.AF_UNIX), b"", []
        self._server.bind(str(path))
        self._server.listen()
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self):
        while True:
            self.connections.append(connection := self._server.accept()[0])
            with connection:
                while data := connection.recv(4096):
                    self.heard += data


@pytest.fixture
def own(tmp_path):
    (tmp_path / "own").mkdir()
    (tmp_path / "own/unix.py").write_text(example_in("links.md", "class UnixLink"))
    (tmp_path / "own/awkward.py").write_text(AWKWARD)
    return tmp_path / "own"


def test_the_documented_link_drives_reconnects_is_rescued_and_replays(own, start_daemon, tmp_path):
    config = cart_on("unix://robot.sock?patience=0.2") + "[loggers.mcap]"
    daemon = start_daemon(config, gateway=DIRS)
    wait_until(lambda: "No such file" in daemon.entry("cart").link_reason)
    robot = Robot(tmp_path / "robot.sock")
    daemon.wait_for_link("cart")
    wait_until(lambda: robot.connections)[0].sendall(b"V 11.5\n")
    wait_until(lambda: daemon.reported("cart", "battery", "voltage") == 11.5)
    robot.connections[0].shutdown(socket.SHUT_RDWR)
    wait_until(lambda: len(robot.connections) == 2)
    daemon.wait_for_link("cart")
    daemon.client().hold("cart", ttl=60).__enter__().drive(0.5)
    wait_until(lambda: robot.heard == b"DRIVE 0.5 0\n")
    daemon.kill_worker("cart")
    wait_until(lambda: "the supervisor sent it" in daemon.log)
    wait_until(lambda: robot.heard.startswith(b"DRIVE 0.5 0\nSTOP\nSTOP\nSTOP\n"))
    family = psutil.Process(daemon.process.pid).children()
    daemon.stop()
    wait_until(lambda: not any(each.is_running() and each.status() != "zombie" for each in family))

    [recording] = tmp_path.glob("logs/*.mcap")
    daemon = start_daemon(cart_on(f"replay://{recording}?speed=0"), gateway=DIRS)
    wait_until(lambda: daemon.reported("cart", "battery", "voltage") == 11.5)


def test_a_link_that_hangs_or_raises_holds_up_no_stop(own, start_daemon, tmp_path):
    def wire():
        return (tmp_path / "wire").read_text().splitlines()

    daemon = start_daemon(cart_on("ws://anything"), gateway=DIRS, watchdog=2)
    daemon.wait_for_link("cart")
    wait_until(lambda: "rescue open" in wire())
    hold = daemon.client().hold("cart", ttl=60).__enter__()
    (tmp_path / "hang").touch()
    hold.drive(0.5)
    daemon.client().stop("cart")
    daemon.wait_for_motion("cart", "stop_sent")
    assert "worker STOP" in wire() and "worker DRIVE 0.5 0" not in wire()
    (tmp_path / "hang").unlink()
    wait_until(lambda: "worker DRIVE 0.5 0" in wire() and wire()[-1] == "worker STOP")

    hold.command("say", text="hello")
    wait_until(lambda: "ZeroDivisionError" in daemon.log and wire().count("worker open") == 3)
    daemon.wait_for_link("cart")
    hold.drive(0.25)
    os.kill(daemon.entry("cart").pid, signal.SIGSTOP)
    wait_until(lambda: wire().count("rescue STOP") == 3)
    assert wire().count("rescue open") == 1


def test_neither_a_read_that_always_fails_nor_a_hung_rescue_keeps_a_stop_back(
    own, start_daemon, tmp_path
):
    def last_word():
        return (tmp_path / "wire").read_text().splitlines()[-1]

    (tmp_path / "stuck").touch()
    daemon = start_daemon(cart_on("ws://anything"), gateway=DIRS)
    daemon.wait_for_link("cart")
    daemon.client().hold("cart", ttl=60).__enter__().drive(0.5)
    wait_until(lambda: last_word() == "worker DRIVE 0.5 0")
    (tmp_path / "deaf").touch()
    daemon.kill_worker("cart")
    wait_until(lambda: "cart is down" in daemon.log)
    assert daemon.client().estop("cart")["cart"].latch_saved
    wait_until(lambda: last_word() == "worker ESTOP" and "must return bytes" in daemon.log)
    assert "did not send it in time" in daemon.log


@pytest.mark.parametrize(
    ("link", "words"),
    [
        ("ws://anything", None),
        ("unix://", "vehicles.cart.link: needs a path"),
        ("unix://a?patiense=1", "did you mean 'patience'"),
        ("/dev/ttyUSB*", "is not one port"),
        ("own", "is not one port"),
        ("unx://a", "did you mean 'unix'"),
    ],
)
def test_check_asks_the_plugin_and_opens_nothing(own, tmp_path, link, words):
    (tmp_path / "g.toml").write_text(f"[gateway]\n{DIRS}\n{cart_on(link)}")
    done = run_gateway("check", tmp_path / "g.toml")
    assert words in done.stderr if words else done.returncode == 0
    assert not (tmp_path / "wire").exists()
