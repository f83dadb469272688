import signal
import socket

import pytest

from gateway.client import Busy, LinkDown, NoLease, Refused, Unavailable
from tests.end_to_end.andros_wire import andros_on, next_packets
from tests.end_to_end.cart_wire import SAMPLES, cart_on, heard, start_driving, wait_for_stop
from tests.support import PATIENCE_S, ROOT, next_event, wait_until

pytestmark = pytest.mark.long


def changes(reply):
    return {change: names for change, names in reply.items() if names}


def test_only_what_changed_is_touched_and_a_held_vehicle_waits(start_daemon, make_wire):
    same, changed, held, removed, added = (make_wire() for _ in range(5))
    kept, blue = cart_on(same, "same"), 'options.label = "blue"'
    before = cart_on(changed, "changed") + cart_on(held, "held") + cart_on(removed, "removed")
    daemon = start_daemon(kept + before, gateway=SAMPLES)
    client, pid = daemon.client(), daemon.entry("same").pid
    hold = start_driving(daemon, held, vehicle="held")
    after = cart_on(changed, "changed", blue) + cart_on(held, "held", blue) + cart_on(added, "new")
    daemon.configure(kept + after, gateway=SAMPLES)
    assert changes(client.reload()) == {
        "added": ["new"], "restarted": ["changed"], "removed": ["removed"],
        "pending": ["held"], "unchanged": ["same"],
    }  # fmt: skip
    assert [each.name for each in client.vehicles()] == ["same", "changed", "held", "new"]
    daemon.wait_for_link("changed")
    assert [client.query(name, "label") for name in ("changed", "held")] == ["blue", ""]
    assert b"STOP" not in held.data
    held_pid = daemon.entry("held").pid
    hold.__exit__()
    wait_until(lambda: daemon.entry("held").pid not in (held_pid, None))
    daemon.wait_for_link("held")
    assert client.query("held", "label") == "blue"
    assert daemon.entry("same").pid == pid
    assert same.data == changed.data == removed.data == b""


def test_a_pending_change_can_be_undone(start_daemon, wire):
    daemon = start_daemon(cart_on(wire), gateway=SAMPLES)
    start_driving(daemon, wire)
    for extra, change in (("baud = 9600", "pending"), ("", "unchanged")):
        daemon.configure(cart_on(wire, extra=extra), gateway=SAMPLES)
        assert changes(daemon.client().reload()) == {change: ["cart"]}


def test_a_pending_reload_does_not_hide_a_state_folder_that_fails(start_daemon, wire, tmp_path):
    daemon = start_daemon(cart_on(wire), gateway=SAMPLES, top="format = 2")
    daemon.wait_for_link("cart")
    daemon.client().hold("cart", ttl=60).__enter__()
    (tmp_path / "state/owed").rename(tmp_path / "elsewhere")
    (tmp_path / "state/owed").touch()
    wire.write(b"P 0 0\n")  # The mark must now say that it has a pose, and that write fails.
    wait_until(lambda: "owed/cart.json" in daemon.log)
    daemon.configure(cart_on(wire, extra="baud = 9600"), gateway=SAMPLES)
    assert daemon.client().reload()["pending"] == ["cart"]
    with pytest.raises(Unavailable, match="the state folder cannot be written"):
        daemon.client().request("acquire", vehicle="cart", take=True)


def test_a_failed_rescue_is_not_sent_to_the_vehicles_next_link(start_daemon, make_wire):
    old, new = make_wire(), make_wire()
    daemon = start_daemon(cart_on(old), gateway=SAMPLES)
    start_driving(daemon, old)
    old.unplug()
    daemon.kill_worker("cart")
    wait_until(lambda: "it will be sent when the worker is back" in daemon.log)
    old.plug()
    wait_for_stop(old)
    daemon.configure(andros_on(new, "cart"), gateway=SAMPLES)
    daemon.client().reload()
    next_packets(new, 30)
    assert b"STOP" not in new.data


def test_plugin_files_take_effect_and_a_bad_configuration_is_refused_whole(
    start_daemon, wire, tmp_path
):
    (folder := tmp_path / "plugins").mkdir()
    dirs, source = 'plugin_dirs = ["plugins"]', (ROOT / "tests/sample_plugins/cart.py").read_text()
    daemon = start_daemon("", gateway=dirs)
    client = daemon.client()
    reloads = client.subscribe("gateway/reload/")
    (folder / "cart.py").write_text(source)
    (folder / "unused.py").write_text("import os\nos.nothing\n")
    daemon.configure(cart_on(wire), gateway=dirs)
    daemon.process.send_signal(signal.SIGHUP)
    assert next_event(reloads).data["added"] == ["cart"]

    (folder / "cart.py").write_text(source.replace("return self.options.label", 'return "edited"'))
    done = daemon.cli("reload")
    assert "restarted: cart" in done.stdout
    assert "unused.py, line 2: AttributeError" in done.stdout
    daemon.wait_for_link("cart")
    assert client.query("cart", "label") == "edited"

    pid = daemon.entry("cart").pid
    daemon.configure(cart_on(wire) + '[vehicles.b]\ntype = "andros"\nlink = "sim://"', gateway=dirs)
    (folder / "cart.py").write_text("\n\ndef broken(:\n")
    with pytest.raises(Refused, match=r"cart\.py, line 3: SyntaxError"):
        client.reload()
    daemon.configure("", gateway='state_dir = "elsewhere"')
    with pytest.raises(Refused, match="state_dir needs a restart"):
        client.reload()
    assert [(each.name, each.pid) for each in client.vehicles()] == [("cart", pid)]


def test_the_service_manager_is_told_of_readiness_life_and_the_end(start_daemon, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind("")
        manager.settimeout(PATIENCE_S)
        daemon = start_daemon("", env={"NOTIFY_SOCKET": "@" + manager.getsockname()[1:].decode()})
        wait_until(lambda: manager.recv(99) == b"READY=1")
        assert manager.recv(99) == b"WATCHDOG=1"
        daemon.stop()
        wait_until(lambda: manager.recv(99) == b"STOPPING=1")


def limited_cart(wire, most, extra=""):
    return cart_on(wire, extra=f"{extra}\ninterlocks.limits.drive.forward = [-{most}, {most}]")


@pytest.mark.parametrize("how", ["take", "release", "take_by_hand"])
def test_the_next_lease_after_a_pending_reload_has_the_new_limits(start_daemon, wire, how):
    daemon = start_daemon(limited_cart(wire, 0.9), gateway=SAMPLES)
    first, second = start_driving(daemon, wire), daemon.client("second")
    daemon.configure(limited_cart(wire, 0.2), gateway=SAMPLES)
    assert second.reload()["pending"] == ["cart"]
    with pytest.raises(Busy, match="held by test"):
        second.hold("cart").__enter__()
    assert first.drive(0.8).args["forward"] == 0.8
    if how == "release":
        first.__exit__()
    hold = second.hold("cart", ttl=60, take=how != "release")
    if how == "take_by_hand":  # As a client in another language, which asks only as it is told to.
        request = {"op": "acquire", "vehicle": "cart", "client": "second", "take": True}
        while not (reply := second.relay(request))["ok"]:
            assert reply["error"]["reloading"]
    assert hold.__enter__().drive(0.8).args["forward"] == 0.2
    wait_until(lambda: b"DRIVE 0.2" in wire.data)
    assert heard(wire).endswith(b"DRIVE 0.8 0\nSTOP\nDRIVE 0.2 0\n")
    with pytest.raises(NoLease):
        first.drive(0.8)


def test_a_takeover_is_answered_even_if_the_reloaded_vehicle_is_never_heard(
    start_daemon, wire, tmp_path
):
    daemon = start_daemon(cart_on(wire), gateway=SAMPLES)
    start_driving(daemon, wire)
    daemon.configure(cart_on(tmp_path / "absent"), gateway=SAMPLES)
    daemon.client().reload()
    with daemon.client().hold("cart", take=True) as hold, pytest.raises(LinkDown, match="absent"):
        hold.drive(0.5)
    wait_for_stop(wire)


def test_a_protective_command_does_not_wait_for_a_pending_reload(start_daemon):
    rover = '[vehicles.rover]\ntype = "mavlink"\nlink = "sim://"\n'
    daemon = start_daemon(rover)
    daemon.wait_for_link("rover")
    pid = daemon.entry("rover").pid
    daemon.client().hold("rover", ttl=60).__enter__()
    daemon.configure(rover + "setpoint_timeout = 0.3")
    daemon.client().reload()
    with daemon.client().hold("rover", ttl=60, take=True, protective=True) as hold:
        assert hold.run("set_mode", mode="hold").status == "done"
        assert daemon.entry("rover").pid == pid
        done = daemon.cli("send", "rover", "set_mode", "mode=hold")
        assert done.returncode == 0, done.stderr
