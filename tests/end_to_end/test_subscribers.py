"""A worker leaves out the telemetry that nobody has subscribed to, and only that."""

import pytest
import zmq

from tests.benchmarks.autopilot import HEARTBEAT, HUD
from tests.end_to_end.cart_wire import cart_on
from tests.support import ROOT, next_event, wait_until

COUNTING = """
from gateway import sdk
{cart}

class Counting(Cart):
    made = 0

    def on_frame(self, frame):
        self.publish_on_demand("wind", self.make, frame)

    def make(self, frame):
        self.made += 1
        return dict(said=frame.decode())

    @sdk.query
    def count(self):
        return self.made, self._host.line.receiver.frames

@sdk.hookimpl
def gateway_vehicles():
    return dict(cart=Counting)
"""
TOPIC = "cart/telemetry/wind/"


@pytest.fixture
def daemon(start_daemon, wire, tmp_path):
    (tmp_path / "plugins").mkdir()
    cart = (ROOT / "tests/sample_plugins/cart.py").read_text()
    (tmp_path / "plugins/counting.py").write_text(COUNTING.format(cart=cart))
    daemon = start_daemon(cart_on(wire), gateway='plugin_dirs = ["plugins"]')
    daemon.wait_for_link("cart")
    return daemon


def is_made(client, wire):
    def counts():
        return client.request("command", vehicle="cart", name="count")["result"]

    made, frames = counts()
    wire.write(b"calm\n")
    wait_until(lambda: counts()[1] > frames)
    return counts()[0] > made


def test_it_is_made_from_the_first_subscription_on(daemon, wire):
    client = daemon.client()
    with client.subscribe("cart/safety/", "cart/telemetry/pose/"):
        assert not is_made(client, wire)
    first, second = client.subscribe(TOPIC), client.subscribe(TOPIC)
    wire.write(b"gale\n")
    assert next_event(first)[2:] == (2, {"said": "gale"})
    first.close()
    assert is_made(client, wire)
    assert [next_event(second).seq for _ in range(2)] == [2, 3]


def test_a_subscription_is_not_lost_in_a_flood_of_others(daemon, wire):
    context = zmq.Context.instance()
    with context.socket(zmq.XSUB) as stranger:
        stranger.linger, stranger.sndhwm = 0, 0
        stranger.connect(daemon.events_url)
        for number in range(40_000):
            stranger.send(b"\x01cart/%d/" % number)
        stranger.send(b"\x01" + TOPIC.encode())
        wait_until(lambda: wire.write(b"gale\n") or stranger.poll(50))
        assert stranger.recv_multipart()[0] == TOPIC.encode()


def test_the_next_worker_knows_the_subscribers(daemon, wire):
    events, first = daemon.client().subscribe(TOPIC), daemon.entry("cart").pid
    daemon.kill_worker("cart")
    wait_until(lambda: daemon.entry("cart").pid not in (None, first))
    daemon.wait_for_link("cart")
    wire.write(b"gale\n")
    assert next_event(events).data == {"said": "gale"}


def test_state_has_the_mavlink_messages_that_nobody_subscribed_to(start_daemon, wire):
    daemon = start_daemon(f'[vehicles.rover]\ntype = "mavlink"\nlink = "{wire.path}"')
    client = daemon.client()
    wait_until(lambda: wire.write(HEARTBEAT) or daemon.entry("rover").link == "up")
    wire.write(HUD * 50)
    wait_until(lambda: client.state("rover")["telemetry"].get("vfr_hud", {}).get("seq") == 50)
    assert client.telemetry("rover", "vfr_hud")["heading"] == 90
