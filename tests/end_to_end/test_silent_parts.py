"""No part of the daemon can die, or go deaf, unseen."""

import itertools
import signal
import sys

import pytest
import zmq

from gateway.client import Interlocked
from tests.end_to_end.cart_wire import SAMPLES, cart_on, start_driving, wait_for_stop
from tests.support import PATIENCE_S, ROOT, Daemon, next_event, wait_until

pytestmark = pytest.mark.long

REQUIRED = "[loggers.audit]\nrequired = true\n"
FRAMES = [b"hello", b"", b"\x01", b"\x00", b"\x01gateway/sync/x/", b"\x00gateway/"]
# The daemon, with a signal that ends its proxy: quietly, or with an error.
FRAGILE = """
import signal, sys, zmq
from gateway.cli import main
from gateway.core.proxy import EventProxy

real, start = zmq.proxy_steerable, EventProxy._start
def proxy(*sockets):
    real(*sockets)
    if {raises}:
        raise zmq.Again
def starting(self):
    signal.signal(signal.SIGUSR1, lambda *_: self.stop())
    signal.signal(signal.SIGUSR2, lambda *_: start(self))
    start(self)
zmq.proxy_steerable, EventProxy._start = proxy, starting
main()
"""
THREADED = """
import threading, time
from pathlib import Path
from gateway import sdk
from gateway.sdk.bus import Logger, Service
{cart}

def fail_when_told():
    def wait_and_fail():
        while not (told := Path(__file__).with_name("fail")).exists():
            time.sleep(0.01)
        told.unlink()
        raise {error}("a bug in a thread")
    threading.Thread(target=wait_and_fail, name="errand", daemon=True).start()
    threading.Thread(target=exit).start()

class Threaded(Cart):
    def on_open(self):
        fail_when_told()

class Diary(Logger):
    def start(self):
        fail_when_told()
    def record(self, event):
        pass

class Snail(Logger):
    def record(self, event):
        if event.topic == "gateway/gap/":
            Path(__file__).with_name("gap").write_text(str(event.data["missed"]))
        time.sleep(0.1)

class Butler(Service):
    def run(self):
        fail_when_told()
        self.ready("serving")
        self.stopping.wait()

@sdk.hookimpl
def gateway_vehicles():
    return dict(cart=Threaded)

@sdk.hookimpl
def gateway_loggers():
    return dict(diary=Diary, snail=Snail)

@sdk.hookimpl
def gateway_services():
    return dict(butler=Butler)
"""


def test_nothing_that_a_subscriber_sends_ends_the_events_or_reaches_another(start_daemon, wire):
    daemon = start_daemon(cart_on(wire) + REQUIRED, gateway=SAMPLES)
    events = daemon.client().subscribe()
    with zmq.Context.instance().socket(zmq.XSUB) as stranger:
        stranger.sndhwm, stranger.linger = 0, 0
        stranger.connect(daemon.events_url)
        stranger.send(b"\x01gateway/sync/first/")
        assert stranger.poll(PATIENCE_S * 1000)
        stranger.send_multipart([b"hello", b"\x01"])
        for length in (1, 2, 3):
            for frames in itertools.product(FRAMES, repeat=length):
                stranger.send_multipart(frames)
        stranger.send(b"\x01gateway/sync/last/")
        wait_until(lambda: stranger.poll(0) and b"/last/" in stranger.recv_multipart()[0])
    start_driving(daemon, wire)
    topics = iter(lambda: next_event(events).topic, "cart/command/")
    assert all(topic.startswith(("gateway/", "cart/")) for topic in topics)
    wait_until(lambda: '"drive"' in (daemon.folder / "logs/audit.jsonl").read_text())


def refusal(hold):
    try:
        hold.drive(0.5)
    except Interlocked as error:
        return str(error)
    return None


@pytest.fixture
def start_fragile(tmp_path, wire):
    daemon = Daemon(tmp_path, cart_on(wire) + REQUIRED, gateway=SAMPLES)

    def start(raises):
        program = FRAGILE.format(raises=raises)
        return daemon.start([sys.executable, "-c", program, "run", daemon.file])

    yield start
    daemon.stop()


def test_a_required_logger_that_hears_nothing_refuses_motion_until_it_does(start_fragile, wire):
    daemon = start_fragile(raises=False)
    hold = start_driving(daemon, wire)
    daemon.process.send_signal(signal.SIGUSR1)
    assert "required, and it is hearing no events" in wait_until(lambda: refusal(hold))
    assert "loggers.audit: it is hearing no events" in daemon.log
    daemon.process.send_signal(signal.SIGUSR2)
    wait_until(lambda: not refusal(hold))


def test_the_core_ends_with_a_thread_of_its_own_and_the_vehicle_is_stopped(start_fragile, wire):
    daemon = start_fragile(raises=True)
    start_driving(daemon, wire)
    daemon.process.send_signal(signal.SIGUSR1)
    wait_for_stop(wire)
    assert daemon.process.wait(PATIENCE_S) == 70
    assert "the thread 'event proxy' died" in daemon.log


def write_plugins(tmp_path, error="KeyError"):
    (folder := tmp_path / "plugins").mkdir()
    cart = (ROOT / "tests/sample_plugins/cart.py").read_text()
    (folder / "threaded.py").write_text(THREADED.format(cart=cart, error=error))
    return folder


def test_a_required_logger_that_falls_behind_refuses_motion_and_owns_up_at_the_end(
    start_daemon, wire, tmp_path
):
    folder = write_plugins(tmp_path)
    config = cart_on(wire) + "[loggers.snail]\nrequired = true"
    daemon = start_daemon(config, gateway='plugin_dirs = ["plugins"]')
    hold = start_driving(daemon, wire)
    wire.write(b"V 12\n" * 600)
    assert "required, and it cannot keep up" in wait_until(lambda: refusal(hold))
    daemon.stop()
    assert "events that it has not had time to record" in daemon.log
    assert (folder / "gap").read_text() == "None"


@pytest.mark.parametrize(
    ("part", "error"),
    [("cart", "KeyError"), ("loggers.diary", "SystemExit"), ("services.butler", "KeyError")],
)
def test_a_plugins_dead_thread_restarts_its_process(start_daemon, wire, tmp_path, part, error):
    folder = write_plugins(tmp_path, error)
    config = cart_on(wire) if part == "cart" else f"[{part}]"
    daemon = start_daemon(config, gateway='plugin_dirs = ["plugins"]')
    restarts = daemon.client().subscribe("gateway/restart/")
    if part == "cart":
        start_driving(daemon, wire)
    assert "is down" not in daemon.log
    (folder / "fail").touch()
    restart = next_event(restarts).data
    assert (restart["name"], restart["reason"]) == (part, "one of its threads died")
    assert "the thread 'errand' died" in daemon.log
    assert "a bug in a thread" in daemon.log
    if part == "cart":
        wait_for_stop(wire)
