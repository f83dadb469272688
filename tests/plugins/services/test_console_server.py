"""The console's server, as another web front end meets it."""

import asyncio
import ssl

import aiohttp
import pytest

from gateway.sdk.bus import Event
from plugins.services.console.backlog import MAX_EVENTS, Backlog
from tests.end_to_end.browser import CONSOLE, console_url
from tests.end_to_end.cart_wire import SAMPLES, cart_on, wait_for_stop
from tests.plugins.services.visiting import visiting
from tests.support import wait_until

TOKEN = "a-token-of-enough-length"


def handshake(url, **options):
    async def attempt():
        try:
            async with (
                aiohttp.ClientSession() as session,
                session.ws_connect(url + "ws", **options),
            ):
                return 101
        except aiohttp.WSServerHandshakeError as refusal:
            return refusal.status

    return asyncio.run(attempt())


@pytest.mark.long
def test_a_foreign_host_or_origin_is_refused(start_daemon):
    url = console_url(start_daemon(CONSOLE + 'origins = ["http://localhost:5173"]').log)
    for headers, status in [
        ({"Origin": url.rstrip("/")}, 101),
        ({"Origin": "http://localhost:5173"}, 101),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "https://site.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "site.example", "Origin": "http://site.example"}, 403),
    ]:
        assert handshake(url, headers=headers) == status, headers


@pytest.mark.long
def test_tls_and_a_token(start_daemon, certificate, tmp_path):
    (tmp_path / "token").write_text(TOKEN + "\r\n", "utf-16")
    files = (
        f'tls_certificate = "{certificate[0]}"\ntls_key = "{certificate[1]}"\ntoken_file = "token"'
    )
    url = console_url(start_daemon(CONSOLE + files).log)
    assert url.startswith("https://")
    trust = ssl.create_default_context(cafile=certificate[0])
    for options, status in [
        ({}, 401),
        ({"headers": {"Authorization": "Bearer wrong"}}, 401),
        ({"headers": {"Authorization": f"Bearer {TOKEN}"}}, 101),
        ({"protocols": ["gateway", f"token.{TOKEN.encode().hex()}"]}, 101),
    ]:
        assert handshake(url, ssl=trust, **options) == status


@pytest.mark.long
def test_the_bus_as_json_and_a_dropped_socket_stops_the_vehicle(start_daemon, wire):
    daemon = start_daemon(cart_on(wire) + CONSOLE, gateway=SAMPLES)
    daemon.wait_for_link("cart")

    async def front_end():
        async with aiohttp.ClientSession() as session:
            socket = await session.ws_connect(console_url(daemon.log) + "ws")

            async def ask(**request):
                await socket.send_json(request)
                return await socket.receive_json()

            await socket.send_str("{not json")
            assert (await socket.receive_json())["error"]["code"] == "bad_request"
            held = await ask(op="acquire", vehicle="cart", client="web", ttl=60, id=7)
            assert held["id"] == 7
            drive = {"op": "command", "vehicle": "cart", "name": "drive", "args": {"forward": 1}}
            drive["lease"] = held["result"]["lease"]
            assert "expires" in (await ask(**drive))["error"]["message"]
            assert (await ask(**drive, expires=held["now"] + 60))["ok"]
            assert (await ask(op="subscribe", topics=["cart/telemetry/"]))["ok"]
            wire.write(b"V nan\n")
            assert (await socket.receive_json())["data"]["voltage"] is None

    asyncio.run(front_end())
    wait_for_stop(wire)
    assert wire.data == b"DRIVE 1 0\nSTOP\n"


@pytest.mark.parametrize(("subject", "kept"), [("telemetry/pose", 1), ("command", MAX_EVENTS)])
def test_a_slow_browser_loses_old_events_but_not_a_stop(subject, kept):
    backlog = Backlog()
    backlog.add(Event("cart/safety/", 0, 1, {}))
    for seq in range(10_000):
        backlog.add(Event(f"cart/{subject}/", 0, seq, {}))
    first, *rest = iter(backlog.take, None)
    assert (first.subject, len(rest), rest[-1].seq) == ("safety", kept, 9999)


def test_no_text_hides_another_and_nor_does_a_picture_of_another_name():
    backlog = Backlog()
    for seq in range(40):
        backlog.add(Event("sub/telemetry/text/", 0, seq, {}))
        backlog.add(Event("sub/telemetry/picture/", 0, 100 + seq, {"name": seq // 2}))
    assert [event.seq for event in iter(backlog.take, None)] == [*range(40), *range(109, 140, 2)]


@pytest.mark.long
def test_a_page_on_a_narrow_link_can_thin_its_telemetry_but_not_its_stops(start_daemon, wire):
    daemon = start_daemon(cart_on(wire) + CONSOLE, gateway=SAMPLES)
    daemon.wait_for_link("cart")
    with visiting(console_url(daemon.log)) as page:
        for request in (
            {"op": "subscribe", "topics": ["cart/telemetry/", "cart/safety/"]},
            {"op": "ping", "telemetry_every": 60},
        ):
            page.send(request)
            assert page.receive().json()["ok"]
        wire.write(b"V 12\n")
        wait_until(lambda: daemon.reported("cart", "battery", "voltage"))
        for _ in range(2):
            daemon.client().stop("cart")
            assert page.receive().json()["topic"] == "cart/safety/"
        page.send({"op": "ping"})
        assert "cart/telemetry/battery/" in [page.receive().json().get("topic") for _ in range(2)]
