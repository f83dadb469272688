"""Two gateways under one site name."""

import pytest

from gateway.client import Client, Refused
from plugins.services.nats.presence import TWIN_LASTS_TICKS, Presence
from tests.end_to_end.cart_wire import SAMPLES, cart_on, heard, wait_for_stop
from tests.end_to_end.sites import alarm, bridge, reachable
from tests.support import next_event, run_gateway, wait_until

pytestmark = pytest.mark.long


@pytest.fixture
def broker(start_broker):
    return start_broker()


@pytest.fixture
def fleet(broker):
    with Client(broker.url, timeout=20, max_delay=10) as fleet:
        yield fleet


def test_twins_are_both_stopped_and_reported_and_neither_is_driven(broker, fleet, start_site):
    first, wire = start_site("north", broker.url, 'role = "admin"\n[loggers.audit]')
    hold = fleet.hold("north.cart", ttl=60).__enter__()
    hold.drive(0.5)
    second, other_wire = start_site("north", broker.url, folder="twin")

    for vehicle in (None, "north.cart"):
        reports = fleet.estop(vehicle)
        assert [report.written for report in reports.values()] == [True, True]
        assert all(name.startswith("north.cart@") for name in reports)
    wait_for_stop(wire)
    listed = fleet.vehicles()
    assert [each.name for each in listed] == list(reports)
    assert all("site name north" in each.alarms[-1]["text"] for each in listed)
    stopped = run_gateway("estop", "--wait", 0, "--connect", broker.url).stdout
    assert stopped.count("e-stop written") == 2 and "WARNING: more than one gateway" in stopped
    assert "ALARM on north.cart@" in run_gateway("vehicles", "--connect", broker.url).stdout

    for daemon in (first, second):
        wait_until(lambda daemon=daemon: alarm(daemon, "shared_site"))
        assert "more than one gateway uses the site name north" in daemon.log
    assert "ALARM: more than one gateway" in first.cli("vehicles").stdout
    wait_until(lambda: "shared_site" in (first.folder / "logs/audit.jsonl").read_text())
    for op, fields in {
        "reset": {},
        "acquire": {"take": True, "client": "a"},
        "command": {"name": "drive", "lease": hold.lease, "expires": 1e12},
        "state": {},
    }.items():
        # A new client has seen no twin, so it is the gateways that must refuse.
        with Client(broker.url, timeout=20) as new, pytest.raises(Refused, match="own `site`"):
            new.relay({"op": op, "vehicle": "north.cart", **fields})
    assert first.entry("cart").estop and second.entry("cart").estop
    assert second.entry("cart").holder is None
    assert (heard(wire), heard(other_wire)) == (b"DRIVE 0.5 0\nESTOP\n", b"ESTOP\n")

    second.configure(cart_on(other_wire) + bridge("south", broker.url), gateway=SAMPLES)
    second.client().reload()
    wait_until(lambda: not alarm(first, "shared_site") and not alarm(second, "shared_site"))
    fleet.reset("north.cart")
    assert {each.name: each.estop for each in fleet.vehicles()} == {
        "north.cart": False,
        "south.cart": True,
    }


def test_twins_positions_are_not_mixed_under_one_name(broker, fleet, start_site):
    first, wire = start_site("north", broker.url)
    start_site("north", broker.url, folder="twin")
    events, local = fleet.subscribe("north.cart/"), first.client().subscribe("cart/telemetry/")
    wire.write(b"P 1 2 0 0 0\n")
    next_event(local)
    first.client().estop()
    assert next_event(events, lambda event: event.subject != "link").subject == "safety"


def test_a_twin_that_falls_silent_is_named_and_at_last_forgotten(broker, start_site):
    first, _ = start_site("north", broker.url)
    second, _ = start_site("north", broker.url, folder="twin")
    second.kill_all()
    with Client(broker.url, timeout=2) as fleet:
        report = fleet.estop()["north.*"]
        assert not report.written and "only 1 of the 2 gateways" in report.detail
        wait_until(lambda: reachable(fleet, "north.cart"))
    wait_until(lambda: not alarm(first, "shared_site"))


def test_a_restarted_gateway_or_bridge_is_no_twin(broker, fleet, start_site):
    daemon, _ = start_site("north", broker.url)
    assert reachable(fleet, "north.cart")
    daemon.kill_all()
    daemon.start()
    assert list(fleet.stop()) == ["north.cart"]
    daemon.child("services.nats").kill()
    wait_until(lambda: "services.nats is down" in daemon.log)
    wait_until(lambda: list(fleet.stop()) == ["north.cart"])
    with fleet.hold("north.cart"):
        assert "more than one" not in daemon.log


def test_a_twin_of_the_first_release_is_noticed(broker, fleet, start_site, released):
    samples = f'plugin_dirs = ["{released}/tests/sample_plugins"]'
    new, _ = start_site("north", broker.url)
    old, _ = start_site(
        "north", broker.url, folder="old", gateway=samples, env={"PYTHONPATH": str(released)}
    )
    assert old.entry("cart").motion is None, "this is not the release"
    wait_until(lambda: alarm(new, "shared_site"))
    with pytest.raises(Refused, match="site name"), fleet.hold("north.cart", ttl=60):
        pass
    assert [report.written for report in fleet.estop().values()] == [True, True]
    with pytest.raises(Refused, match="site name"):
        fleet.request("acquire", vehicle="north.cart", ttl=60, expires=1e12)
    assert old.entry("cart").holder is None


def test_a_twin_is_believed_in_for_as_long_as_it_is_heard():
    presence, twin = Presence("north", 60), {"Gateway-Instance": "other"}
    assert presence.hear("north", twin), "a newcomer is answered"
    for _ in range(3 * TWIN_LASTS_TICKS):
        assert presence.tick() and presence.twins
        assert not presence.hear("north", twin), "or the two would answer each other for ever"
    presence.hear("north", twin | {"Gateway-Leaving": "1"})
    assert not presence.twins
