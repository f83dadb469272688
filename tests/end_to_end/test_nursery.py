"""Children are forked from a clean process, and owe it nothing afterwards."""

import os
import signal
from pathlib import Path

import psutil
import pytest

from tests.end_to_end.cart_wire import SAMPLES, cart_on, start_driving, wait_for_stop
from tests.support import demo_vehicles, is_gone, label_of, wait_until

TELLING = """
import os, pathlib
with pathlib.Path(__file__).with_name("importers").open("a") as file:
    print(os.getpid(), file=file)
"""


def nursery_of(daemon):
    children = psutil.Process(daemon.process.pid).children()
    return next((each for each in children if "gateway.process.nursery" in each.cmdline()), None)


@pytest.fixture
def two_carts(start_daemon, make_wire):
    wire = make_wire()
    daemon = start_daemon(cart_on(wire) + cart_on(make_wire(), "other"), gateway=SAMPLES)
    return daemon, wire


def wait_for_another_worker(daemon, first):
    wait_until(lambda: daemon.entry("cart").pid not in (None, first))
    daemon.wait_for_link("cart")


def test_it_holds_no_socket_thread_or_users_plugin(start_daemon, wire, tmp_path, request):
    (tmp_path / "own").mkdir()
    cart = (request.config.rootpath / "tests/sample_plugins/cart.py").read_text()
    (tmp_path / "own/cart.py").write_text(cart + TELLING)
    config = demo_vehicles() + cart_on(wire, "own") + "[loggers.audit]"
    daemon = start_daemon(config, gateway='plugin_dirs = ["own"]')
    nursery = nursery_of(daemon)
    assert nursery.num_threads() == 1
    assert not [fd for fd in Path(f"/proc/{nursery.pid}/fd").iterdir() if fd.is_socket()]
    importers = (tmp_path / "own/importers").read_text().split()
    assert str(daemon.entry("own").pid) in importers and str(nursery.pid) not in importers
    assert nursery.children() == []
    assert label_of(psutil.Process(daemon.entry("own").pid)) == "own"


def test_it_does_not_stay_for_one_child(start_daemon, wire):
    daemon = start_daemon(cart_on(wire), gateway=SAMPLES)
    wait_until(lambda: len(psutil.Process(daemon.process.pid).children()) == 1)
    assert daemon.child("cart").pid == daemon.entry("cart").pid


def test_its_death_disturbs_nobody_and_the_next_child_has_a_new_one(two_carts):
    daemon, wire = two_carts
    hold, first = start_driving(daemon, wire), daemon.entry("cart").pid
    (nursery := nursery_of(daemon)).kill()
    wait_until(lambda: not psutil.pid_exists(nursery.pid), "the core to reap it")
    assert nursery_of(daemon) is None
    hold.drive(0.5)
    assert daemon.entry("cart").pid == first and b"STOP" not in wire.data
    daemon.kill_worker("cart")
    wait_for_stop(wire)
    wait_for_another_worker(daemon, first)
    assert "it was ended by signal 9" in daemon.log


def test_one_that_hangs_delays_no_stop_and_is_replaced(two_carts):
    daemon, wire = two_carts
    start_driving(daemon, wire)
    first, nursery = daemon.entry("cart").pid, nursery_of(daemon)
    nursery.suspend()
    daemon.kill_worker("cart")
    wait_for_stop(wire)
    assert daemon.client().estop("cart")["cart"].written
    wait_for_another_worker(daemon, first)
    assert "the nursery hung, and is being replaced: no answer for 1 s" in daemon.log


def test_a_hung_one_does_not_outlast_the_daemon(two_carts):
    daemon, _ = two_carts
    nursery = nursery_of(daemon)
    nursery.suspend()
    daemon.kill_worker("cart")
    assert daemon.stop() == 0
    wait_until(lambda: is_gone(nursery.pid))


def test_what_a_worker_had_started_leaves_no_zombie(two_carts):
    daemon, _ = two_carts
    client = daemon.client()
    _, computing = client.query("cart", "think", text="3")
    os.kill(daemon.entry("cart").pid, signal.SIGKILL)
    wait_until(lambda: not psutil.pid_exists(computing))


def test_the_core_keeps_no_descriptor_of_a_child_that_has_ended(two_carts):
    daemon, _ = two_carts
    folder = Path(f"/proc/{daemon.process.pid}/fd")
    for _ in range(4):
        first = daemon.entry("cart").pid
        daemon.kill_worker("cart")
        wait_for_another_worker(daemon, first)
    assert sum("whereabouts" in str(fd.resolve()) for fd in folder.iterdir()) == 2


def test_a_reload_sees_what_was_installed_after_the_start(start_daemon, make_wire, tmp_path):
    """As by `pip install --editable`, whose path is read only when a Python starts."""
    site, elsewhere = tmp_path / "site", tmp_path / "elsewhere"
    for folder in (site, elsewhere, tmp_path / "own"):
        folder.mkdir()
    (site / "sitecustomize.py").write_text(f"import site; site.addsitedir({str(site)!r})")
    config = cart_on(make_wire()) + "[loggers.audit]\n"
    folders = SAMPLES.replace("]", ', "own"]')
    daemon = start_daemon(config, gateway=folders, env={"PYTHONPATH": str(site)})
    (site / "later.pth").write_text(str(elsewhere))
    (elsewhere / "later.py").write_text("from gateway.sdk import Driver")
    (tmp_path / "own/buoy.py").write_text(
        "from gateway import sdk\nfrom later import Driver\nclass Buoy(Driver): ...\n"
        "@sdk.hookimpl\ndef gateway_vehicles():\n    return {'buoy': Buoy}"
    )
    buoy = f'[vehicles.buoy]\ntype = "buoy"\nlink = "{make_wire().path}"'
    daemon.configure(config + buoy, gateway=folders)
    assert daemon.client().reload()["added"] == ["buoy"]
    assert "is down" not in daemon.log
    daemon.wait_for_link("buoy")
