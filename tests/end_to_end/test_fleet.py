import os
import signal
import threading

import pytest

from gateway.client import Client, Expired, Forbidden, GatewayError, NoLease, Unreachable
from tests.end_to_end.cart_wire import heard, wait_for_stop
from tests.end_to_end.sites import reachable
from tests.support import next_event, run_gateway, wait_until

pytestmark = pytest.mark.long


def test_three_sites_are_listed_driven_and_stopped_from_one_client(start_broker, start_site):
    broker = start_broker()
    sites = {name: start_site(name, broker.url) for name in ("north", "south")}
    sites["west"] = start_site("west", broker.url, settings="")
    names = ["north.cart", "south.cart", "west.cart"]
    with Client(broker.url, name="planner", timeout=20, max_delay=10) as fleet:
        assert [each.name for each in fleet.vehicles()] == names
        events = fleet.subscribe("south.cart/")
        with fleet.hold("north.cart", ttl=60) as north, fleet.hold("south.cart", ttl=60) as south:
            north.drive(0.1)
            south.drive(0.2)
            with pytest.raises(Forbidden), fleet.hold("west.cart"):
                pass
            reports = fleet.estop(reason="everyone")
        assert {name: report.written for name, report in reports.items()} == dict.fromkeys(
            names, True
        )
        seen = []
        next_event(events, lambda event: seen.append(event) or event.data.get("event") == "estop")
    assert {event.subject for event in seen} - {"link"} == {"safety", "command"}, "no raw bytes"
    assert any(event.data.get("client") == "planner via nats" for event in seen)
    wanted = [b"DRIVE 0.1 0\nESTOP\n", b"DRIVE 0.2 0\nESTOP\n", b"ESTOP\n"]
    wait_until(lambda: [heard(wire) for _, wire in sites.values()] == wanted)

    assert all(name in run_gateway("vehicles", "--connect", broker.url).stdout for name in names)
    sites["west"][0].stop()
    stopped = run_gateway("estop", "--connect", broker.url)
    assert stopped.returncode == 1
    assert "north.cart: e-stop written" in stopped.stdout
    assert "site west DID NOT ANSWER" in stopped.stdout


def test_a_killed_broker_stops_the_vehicle_and_nothing_moves_it_afterwards(
    start_broker, start_site
):
    broker = start_broker()
    daemon, wire = start_site("north", broker.url)
    with Client(broker.url, timeout=2, max_delay=30) as fleet:
        wait_until(lambda: reachable(fleet, "north.cart"))
        with fleet.hold("north.cart", ttl=3) as cart:
            cart.drive(0.5)
            broker.kill()
            with pytest.raises(Unreachable):
                cart.drive(0.9)
            wait_for_stop(wire)
            broker.start()
            wait_until(lambda: reachable(fleet, "north.cart"))
            with pytest.raises(NoLease):
                cart.drive(0.9)
    assert heard(wire) == b"DRIVE 0.5 0\nSTOP\n"
    assert "did not renew" in daemon.entry("cart").last_stop


def test_a_command_held_up_in_a_frozen_broker_is_refused_under_a_live_lease(
    start_broker, start_site
):
    broker = start_broker()
    daemon, wire = start_site("north", broker.url)
    beats = daemon.client().subscribe("gateway/heartbeat/")

    def thaw():
        for _ in range(3):
            next_event(beats)
        broker.process.send_signal(signal.SIGCONT)

    with Client(broker.url, timeout=30) as fleet, fleet.hold("north.cart", ttl=60) as cart:
        while beats.get(0):
            pass
        broker.process.send_signal(signal.SIGSTOP)
        threading.Thread(target=thaw).start()
        with pytest.raises(Expired):
            cart.drive(0.9)
    assert wire.data == b""


def test_tls_and_a_password_are_used(start_broker, start_site, certificate):
    tls = ("--tls", "--tlscert", certificate[0], "--tlskey", certificate[1])
    broker = start_broker(*tls, "--user", "site", "--pass", "s3cret")
    url = f"tls://site:s3cret@127.0.0.1:{broker.port}"
    daemon, _ = start_site("north", url, f'tls_ca = "{certificate[0]}"')
    trusting = os.environ | {"GATEWAY_NATS_CA": str(certificate[0])}
    assert "north.cart" in run_gateway("vehicles", "--connect", url, env=trusting).stdout
    with Client(url, timeout=1) as distrustful, pytest.raises(GatewayError) as refusal:
        distrustful.vehicles()
    assert "s3cret" not in daemon.log + str(refusal.value)
