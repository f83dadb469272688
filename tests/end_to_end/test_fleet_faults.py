"""What the broker refuses is named, and a fleet's connections come back from any failure."""

import asyncio
import contextlib
import os
import signal
import subprocess

import pytest

from gateway.client import Client, Forbidden, GatewayError, TooLarge, Unreachable
from gateway.client.aio import AsyncClient
from tests.end_to_end.cable import Cable
from tests.end_to_end.cart_wire import cart_on
from tests.end_to_end.sites import alarm, reachable
from tests.support import GATEWAY, PATIENCE_S, ROOT, next_event, run_gateway, wait_until

pytestmark = pytest.mark.long


@pytest.fixture
def settings(tmp_path):
    """Writes the broker's configuration, and returns its flags."""

    def write(text):
        (tmp_path / "nats.conf").write_text(text)
        return "-c", tmp_path / "nats.conf"

    return write


def users(site="{}", pilot="{}"):
    tables = (
        f"{{user: {name}, password: pw, permissions: {rights}}}"
        for name, rights in (("site", site), ("pilot", pilot))
    )
    return f"authorization {{ users = [{', '.join(tables)}] }}"


def as_user(name, broker):
    return broker.url.replace("//", f"//{name}:pw@")


def hears_again(events, wire, volts):
    def heard():
        wire.write(b"V %d\n" % volts)
        return (event := events.get(0.2)) and event.data.get("voltage") == volts

    wait_until(heard, "telemetry")


def test_a_request_a_reply_or_an_event_over_max_payload_is_named(
    start_broker, settings, start_site
):
    broker = start_broker(*settings("max_payload: 1024"))
    carts = "".join(cart_on("/nonexistent/" + name * 40, name) for name in "abcd")
    daemon, _ = start_site("north", broker.url, 'role = "admin"\n' + carts)
    with Client(broker.url, timeout=20, max_delay=10) as fleet:
        with pytest.raises(TooLarge, match=r"reply cannot be sent.*max_payload is 1024"):
            fleet.describe("north.cart")
        with pytest.raises(TooLarge, match=r"was not sent.*max_payload is 1024"):
            fleet.query("north.cart", "think", text="1" * 2000)
        assert "max_payload is 1024" in run_gateway("vehicles", "--connect", broker.url).stdout

        gaps = fleet.subscribe("north.gateway/gap/")
        with daemon.client().hold("cart", ttl=60) as cart:
            cart.command("say", text="a" * 2000)
        next_event(gaps, lambda event: event.data["topic"] == "cart/command/")
        assert "max_payload" in wait_until(lambda: alarm(daemon, "event_too_large"))

        fleet.estop("north.cart", reason="why " * 1000)
        assert daemon.entry("cart").estop, "no stop fails for its reason"


def test_a_stop_is_still_watched_when_the_list_of_vehicles_is_too_large(
    start_broker, settings, start_site
):
    broker = start_broker(*settings("max_payload: 1024"))
    start_site(
        "north", broker.url, "".join(cart_on("/nonexistent/" + name * 40, name) for name in "abcd")
    )
    done = run_gateway("stop", "north.cart", "--wait", "30", "--connect", broker.url)
    assert done.returncode == 0, done.stdout


def test_a_reply_that_only_its_headers_make_too_large_costs_no_connection(
    start_broker, settings, start_site
):
    broker = start_broker(*settings("max_payload: 1024"))
    others = [f"site-{number:04}" for number in range(100)]
    daemon, _ = start_site("north", broker.url, f"expect = {others}")
    stopped = run_gateway("estop", "--connect", broker.url)
    assert stopped.returncode == 1 and daemon.entry("cart").estop
    assert "site north is NOT CONFIRMED: the request `estop` was carried out, but" in stopped.stdout
    assert "trying again" not in daemon.log


def test_what_the_broker_forbids_a_client_is_named(start_broker, settings, start_site):
    rights = '{publish: {deny: "gateway.North.request"}, subscribe: {deny: "gateway.*.event.>"}}'
    broker = start_broker(*settings(users(pilot=rights)))
    start_site("North", as_user("site", broker))
    with Client(as_user("pilot", broker), timeout=20) as fleet:
        with pytest.raises(Forbidden, match=r"(?i)publish to gateway\.north\.request"):
            fleet.state("North.cart")
        with pytest.raises(Forbidden, match="subscribe to gateway"):
            fleet.subscribe()
        assert fleet.estop()["North.cart"].written


def test_a_stop_goes_out_even_if_the_client_may_not_hear_the_answer(
    start_broker, settings, start_site
):
    broker = start_broker(*settings(users(pilot='{subscribe: {deny: "_INBOX.>"}}')))
    daemon, _ = start_site("north", as_user("site", broker))
    with Client(as_user("pilot", broker), timeout=20) as fleet:
        for op in ("vehicles", "estop"):
            with pytest.raises(Forbidden, match=r"(?i)subscribe to _INBOX"):
                fleet.request(op)
    wait_until(lambda: daemon.entry("cart").estop)


def test_what_the_broker_forbids_a_site_is_an_alarm_until_it_is_allowed(
    start_broker, settings, start_site
):
    broker = start_broker(*settings(users(site='{subscribe: {deny: "gateway.request"}}')))
    daemon, _ = start_site("north", as_user("site", broker))
    assert "subscribe to gateway.request" in wait_until(lambda: alarm(daemon, "broker_refused"))
    settings(users())
    broker.process.send_signal(signal.SIGHUP)
    wait_until(lambda: not alarm(daemon, "broker_refused"))
    with Client(as_user("pilot", broker), timeout=20) as fleet:
        assert fleet.estop()["north.cart"].written


def test_a_subscriber_resumes_after_the_broker_or_the_gateway_restarts(start_broker, start_site):
    broker = start_broker()
    daemon, wire = start_site("north", broker.url)
    with Client(broker.url, timeout=20) as fleet:
        events, gaps = fleet.subscribe("north.cart/telemetry/"), fleet.subscribe("gateway/gap/")
        broker.kill()
        wait_until(lambda: alarm(daemon, "broker_lost"))
        broker.start()
        hears_again(events, wire, 1)
        assert next_event(gaps).data["missed"] is None
        wait_until(lambda: not alarm(daemon, "broker_lost"))
        daemon.kill_all()
        daemon.start()
        hears_again(events, wire, 2)


def test_a_site_that_dies_and_comes_back_is_shown_to_those_who_watch_it(
    start_broker, start_site, tmp_path
):
    broker = start_broker()
    daemon, _ = start_site("north", broker.url)
    start_site("south", broker.url)
    command = [GATEWAY, "watch", "north.cart/safety", "--connect", broker.url]
    with (
        (tmp_path / "said").open("w") as said,
        subprocess.Popen(command, stdout=said, stderr=said) as watch,
        Client(broker.url, timeout=20) as fleet,
    ):
        try:
            gaps = [
                fleet.subscribe(f"{site}.cart/safety/", "gateway/gap/")
                for site in ("north", "south")
            ]
            text = (tmp_path / "said").read_text
            wait_until(lambda: daemon.client().stop() and "north.cart/safety/" in text())
            daemon.kill_all()
            wait_until(lambda: "the site north does not answer" in text())
            daemon.start()
            wait_until(lambda: "gap: the site north has joined NATS" in text())
            gap = next_event(gaps[0], lambda event: event.topic == "gateway/gap/")
            assert "north has joined" in gap.data["reason"]
            assert gaps[1].get(0) is None
        finally:
            watch.kill()


def test_a_subscriber_resumes_after_the_broker_turned_it_away(start_broker, settings, start_site):
    broker = start_broker(*settings(users()))
    _, wire = start_site("north", as_user("site", broker))

    def admitted():
        with Client(as_user("pilot", broker), timeout=1) as other:
            return reachable(other, "north.cart")

    with Client(as_user("pilot", broker), timeout=20) as fleet:
        events = fleet.subscribe("north.cart/telemetry/")
        settings(users().replace("pilot", "nobody"))
        broker.process.send_signal(signal.SIGHUP)
        wait_until(lambda: not admitted())
        settings(users())
        broker.process.send_signal(signal.SIGHUP)
        hears_again(events, wire, 1)


def test_a_subscriber_resumes_after_an_error_at_which_the_library_gives_up(
    start_broker, start_site
):
    broker = start_broker()
    _, wire = start_site("north", broker.url)
    with Cable(broker.port) as cable, Client(f"nats://127.0.0.1:{cable.port}", timeout=20) as fleet:
        events = fleet.subscribe("north.cart/telemetry/")
        cable.tell_client(b"-ERR 'Slow Consumer'\r\n")
        hears_again(events, wire, 1)


def test_a_broker_that_is_lost_with_a_request_in_hand_is_not_blamed_on_the_site(
    start_broker, start_site
):
    broker = start_broker()
    start_site("north", broker.url)

    async def ask():
        async with AsyncClient(broker.url, timeout=20) as fleet:
            await fleet.state("north.cart")
            fleet.timeout = 5
            broker.kill()  # The loop has had no turn in which to notice.
            await fleet.state("north.cart")

    with pytest.raises(Unreachable, match=r"NATS at \S+ was lost"):
        asyncio.run(ask())


def test_a_bridge_notices_a_broker_that_lost_power(start_broker, start_site):
    broker = start_broker()
    with Cable(broker.port) as cable, Client(broker.url, timeout=1) as fleet:
        daemon, _ = start_site("north", f"nats://127.0.0.1:{cable.port}")
        cable.lose_power()
        wait_until(lambda: reachable(fleet, "north.cart"))
        assert "more than one" not in daemon.log


def test_a_client_with_a_full_socket_notices_a_broker_that_lost_power(start_broker, start_site):
    broker = start_broker()
    start_site("north", broker.url)

    async def outlast(cable):
        async with AsyncClient(f"nats://127.0.0.1:{cable.port}", timeout=1) as fleet:
            await fleet.state("north.cart")
            cable.lose_power()
            bulk = (fleet.query("north.cart", "label", text="a" * 900_000) for _ in range(20))
            await asyncio.gather(*bulk, return_exceptions=True)
            while True:
                with contextlib.suppress(Unreachable):
                    return await fleet.state("north.cart")
                await asyncio.sleep(0.1)

    with Cable(broker.port) as cable:
        assert asyncio.run(asyncio.wait_for(outlast(cable), PATIENCE_S))["link"] == "up"


def test_a_subscriber_is_told_if_its_connections_task_dies(start_broker, monkeypatch):
    async def bug(self):
        await dying.wait()
        raise ZeroDivisionError

    async def listen():
        async with AsyncClient(start_broker().url, timeout=20) as fleet:
            events = await fleet.subscribe()
            dying.set()
            await events.get(PATIENCE_S)

    dying = asyncio.Event()
    monkeypatch.setattr("gateway.sdk.broker.Broker._watch", bug)
    with pytest.raises(GatewayError, match="ZeroDivisionError"):
        asyncio.run(listen())


@pytest.mark.parametrize("task", ["_join", "_keep_time", "_forward", "_answer"])
def test_the_death_of_any_of_the_bridges_tasks_restarts_it(
    task, start_broker, start_site, tmp_path
):
    (folder := tmp_path / "mine").mkdir()
    (folder / "frail.py").write_text(
        "from gateway.sdk import hookimpl\n"
        "from plugins.services.nats.bridge import NatsBridge\n"
        "class Frail(NatsBridge):\n"
        f"    async def {task}(self, *_):\n"
        "        raise ZeroDivisionError\n"
        "@hookimpl\n"
        "def gateway_services():\n"
        "    return {'frail': Frail}\n"
    )
    broker, dirs = start_broker(), [os.fspath(folder), os.fspath(ROOT / "tests/sample_plugins")]
    daemon, _ = start_site("north", broker.url, 'type = "frail"', gateway=f"plugin_dirs = {dirs}")
    with Client(broker.url, timeout=1) as fleet:
        reachable(fleet, "north.cart")
        wait_until(lambda: "services.nats is down" in daemon.log)
    assert "ZeroDivisionError" in daemon.log
