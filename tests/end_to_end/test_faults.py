"""Every fault ends in a stopped vehicle. The times are in the benchmark."""

import os
import shutil
import signal

import psutil
import pytest

from gateway.client import EStopped, Interlocked, NoLease, Unavailable
from tests.end_to_end.andros_wire import andros_on, drive_until_moving, next_packets, read_packets
from tests.end_to_end.cart_wire import SAMPLES, cart_on, heard, start_driving, wait_for_stop
from tests.support import ROOT, is_gone, next_event, wait_until


def misbehave(how):
    return lambda hold, pid: hold.command("misbehave", text=how)


WORKER_FAULTS = {
    "signal 9": lambda hold, pid: os.kill(pid, signal.SIGKILL),
    "hung": lambda hold, pid: os.kill(pid, signal.SIGSTOP),
    "RuntimeError: a bug in the driver": misbehave("crash"),
    "flooded the bus": misbehave("flood"),
    "no answer": lambda hold, pid: hold.drive(0.5, 0.3),  # An interlock that no signal reaches.
}


def test_a_lost_worker_is_replaced_its_vehicle_stopped_and_the_others_go_on(
    start_daemon, make_wire
):
    wire, other = make_wire(), make_wire()
    config = cart_on(wire, extra="[vehicles.cart.interlocks.moody]")
    config += andros_on(other, extra="setpoint_timeout = 10")
    daemon = start_daemon(config, gateway=SAMPLES, watchdog=2)
    client, bystander = daemon.client(), daemon.entry("rover").pid
    restarts = client.subscribe("gateway/restart/")
    with client.hold("rover", ttl=60) as rover:
        for reason, fault in WORKER_FAULTS.items():
            hold = start_driving(daemon, wire)
            drive_until_moving(rover, other)
            first = len(other.chunks)
            try:
                fault(hold, daemon.entry("cart").pid)
            except Unavailable as error:
                assert "was lost" in str(error)
            wait_for_stop(wire)
            assert reason in next_event(restarts).data["reason"]
            next_packets(other, 2)
            assert not any(packet.safe for packet in read_packets(other.chunks[first:]))
            daemon.wait_for_link("cart")
            with pytest.raises(NoLease):
                hold.drive(0.5)
            assert wire.data.endswith(b"STOP\n")
    assert daemon.entry("rover").pid == bystander


def test_a_vehicle_is_stopped_even_when_its_plugin_can_no_longer_start(
    start_daemon, wire, tmp_path
):
    shutil.copytree(ROOT / "tests/sample_plugins", tmp_path / "plugins")
    daemon = start_daemon(cart_on(wire), gateway='plugin_dirs = ["plugins"]')
    restarts = daemon.client().subscribe("gateway/restart/")
    start_driving(daemon, wire)
    (tmp_path / "plugins/cart.py").write_text("raise SystemError")
    daemon.kill_worker("cart")
    wait_for_stop(wire)
    assert [next_event(restarts).data["delay"] for _ in range(3)] == [0.1, 0.2, 0.4]
    stops, report = wire.data.count(b"STOP"), daemon.client().estop("cart")["cart"]
    assert report.written and report.latch_saved
    wait_until(lambda: wire.data.count(b"STOP") > stops)
    with pytest.raises(Unavailable, match="restarting after: SystemError"):
        daemon.client().describe("cart")


def test_an_idle_vehicle_is_not_disturbed_by_the_loss_of_its_worker(start_daemon, wire):
    daemon = start_daemon(cart_on(wire), gateway=SAMPLES)
    pid = daemon.entry("cart").pid
    os.kill(pid, signal.SIGKILL)
    wait_until(lambda: daemon.entry("cart").pid not in (pid, None))
    daemon.wait_for_link("cart")
    assert daemon.stop() == 0
    assert wire.data == b""


def test_a_worker_whose_core_dies_stops_its_vehicle_and_exits(start_daemon, wire):
    daemon = start_daemon(cart_on(wire) + "[loggers.audit]", gateway=SAMPLES)
    start_driving(daemon, wire)
    children = psutil.Process(daemon.process.pid).children()
    daemon.process.kill()
    wait_for_stop(wire)
    wait_until(lambda: all(is_gone(child.pid) for child in children), "the children to exit")


def test_a_frozen_core_stops_the_vehicle_and_nothing_resumes_when_it_thaws(start_daemon, wire):
    daemon = start_daemon(cart_on(wire), gateway=SAMPLES, watchdog=2)
    hold = start_driving(daemon, wire)
    daemon.process.send_signal(signal.SIGSTOP)
    wait_for_stop(wire)
    daemon.process.send_signal(signal.SIGCONT)
    with pytest.raises(NoLease):
        hold.drive(0.5)
    assert "core has been silent" in daemon.entry("cart").last_stop


@pytest.mark.parametrize(("turn", "why"), [(0.1, "raised ZeroDivisionError"), (0.2, "hung")])
def test_an_interlock_that_raises_or_hangs_refuses_and_stops(start_daemon, wire, turn, why):
    daemon = start_daemon(cart_on(wire, extra="[vehicles.cart.interlocks.moody]"), gateway=SAMPLES)
    hold = start_driving(daemon, wire)
    with pytest.raises(Interlocked, match=f"moody: it {why}"):
        hold.drive(0.5, turn)
    wait_for_stop(wire)
    assert heard(wire) == b"DRIVE 0.5 0\nSTOP\n"


def test_telemetry_of_another_vehicle_admits_trips_and_goes_stale(start_daemon, make_wire):
    wire, other = make_wire(), make_wire()
    rule = 'conditions = [{vehicle = "tender", field = "battery.voltage", min = 11, max_age = 2}]'
    config = cart_on(wire, extra=f"[vehicles.cart.interlocks.require]\n{rule}")
    daemon = start_daemon(config + cart_on(other, "tender"), gateway=SAMPLES)
    daemon.wait_for_link("cart")
    with daemon.client().hold("cart", ttl=60) as cart:

        def admitted():
            other.write(b"V 12\n")
            try:
                return cart.drive(0.5)
            except Interlocked:
                return False

        wait_until(admitted)
        other.write(b"V 9\n")
        wait_until(lambda: "tender is 9.0" in (daemon.entry("cart").last_stop or ""))
        wait_until(admitted)
        wait_until(
            lambda: "require: the battery of tender is stale" in daemon.entry("cart").last_stop
        )
        wait_for_stop(wire)


def test_sigterm_stops_every_controlled_vehicle_and_no_other(start_daemon, make_wire):
    wires = {name: make_wire() for name in ("first", "second", "idle")}
    keep_going = 'on_lease_lost = "continue"'
    config = "".join(cart_on(wire, name, keep_going) for name, wire in wires.items())
    daemon = start_daemon(config, gateway=SAMPLES)
    start_driving(daemon, wires["first"], vehicle="first")
    daemon.wait_for_link("second")
    with daemon.client().hold("second") as second:
        second.command("goto", north=1, east=1)
    assert daemon.stop() == 0
    wait_for_stop(wires["first"])
    wait_until(lambda: wires["second"].data.endswith(b"STOP\n"))
    assert wires["idle"].data == b""


def test_an_estop_survives_kill_9_and_a_reset_survives_too(start_daemon, wire):
    def restarted(daemon):
        daemon.kill_all()
        daemon = start_daemon(cart_on(wire), gateway=SAMPLES)
        daemon.wait_for_link("cart")
        return daemon

    daemon = start_daemon(cart_on(wire), gateway=SAMPLES)
    daemon.client().estop(reason="a person in the lane")
    daemon = restarted(daemon)
    with pytest.raises(EStopped, match="a person in the lane"):
        start_driving(daemon, wire)
    assert b"DRIVE" not in wire.data
    daemon.client().reset("cart")
    start_driving(restarted(daemon), wire)


def test_an_owed_stop_is_sent_after_a_restart_and_not_after_the_next(start_daemon, wire):
    daemon = start_daemon(cart_on(wire), gateway=SAMPLES)
    start_driving(daemon, wire)
    wire.unplug()
    daemon.wait_for_link("cart", "down")
    daemon.stop()
    wire.plug()
    for motion in ("stop_sent", "idle"):
        before, daemon = wire.data, start_daemon(cart_on(wire), gateway=SAMPLES)
        daemon.wait_for_link("cart")
        daemon.wait_for_motion("cart", motion)
        daemon.stop()
    assert wire.data == before
    assert heard(wire) == b"DRIVE 0.5 0\nSTOP\n"


def test_an_unreadable_latch_counts_as_latched(start_daemon, make_wire, tmp_path):
    latches = tmp_path / "state/estop"
    latches.mkdir(parents=True)
    (latches / "torn.json").write_bytes(b'{"form')
    (latches / "empty.json").touch()
    (latches / "dangling.json").symlink_to("nowhere")
    names = ("torn", "empty", "dangling", "clear")
    daemon = start_daemon("".join(cart_on(make_wire(), name) for name in names), gateway=SAMPLES)
    assert [each.estop for each in daemon.client().vehicles()] == [True, True, True, False]


def test_a_store_outlives_its_worker_and_computing_has_its_own_process(start_daemon, wire):
    daemon = start_daemon(cart_on(wire), gateway=SAMPLES)
    client, pid = daemon.client(), daemon.entry("cart").pid
    daemon.wait_for_link("cart")
    with pytest.raises(Exception, match="computing process ended"):
        client.query("cart", "think", text="die")
    square, thinker = client.query("cart", "think", text="7")
    assert square == 49 and thinker != pid
    with client.hold("cart", ttl=60) as cart:
        cart.run("remember", text="first")
    os.kill(pid, signal.SIGKILL)
    wait_until(lambda: is_gone(thinker) and daemon.entry("cart").pid not in (pid, None))
    daemon.wait_for_link("cart")
    with client.hold("cart", ttl=60) as cart:
        assert cart.run("remember", text="second").result == "first"
