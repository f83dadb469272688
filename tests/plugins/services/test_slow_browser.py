"""A browser that stops reading. What reaches it afterwards is all that was being kept for it."""

import re

import pytest

from tests.end_to_end.browser import CONSOLE, console_url
from tests.plugins.services.foxglove.test_foxglove import FOXGLOVE, subscribe, viewing
from tests.plugins.services.visiting import visiting

SENT, TEXT = 2500, "x" * 16_000
PLUGIN = """
from gateway import sdk

class Note(sdk.Args):
    text: str

class Diary(sdk.Driver):
    def stop(self):
        return "it cannot move"

    @sdk.action(moves=False, needs_link=False)
    def note(self, wanted: Note):
        pass

@sdk.hookimpl
def gateway_vehicles():
    return {"diary": Diary}
"""


def as_console(daemon):
    return visiting(console_url(daemon.log))


def listen_as_console(browser, *topics):
    browser.send({"op": "subscribe", "topics": topics})
    assert browser.receive().json()["ok"]


@pytest.mark.long
@pytest.mark.parametrize(
    ("service", "connect", "listen"),
    [(CONSOLE, as_console, listen_as_console), (FOXGLOVE, viewing, subscribe)],
    ids=["console", "foxglove"],
)
def test_it_costs_bounded_memory_and_misses_no_stop(
    start_daemon, tmp_path, service, connect, listen
):
    def read_until(browser, words):
        size = 0
        while words not in (data := str(browser.receive().data)):
            size += len(data)
            stops.extend(re.findall("the stop that matters", data))
        return size

    (tmp_path / "diary.py").write_text(PLUGIN)
    config = f'[vehicles.cart]\ntype = "diary"\nlink = "absent"\n{service}'
    daemon, stops = start_daemon(config, gateway='plugin_dirs = ["."]'), []
    client = daemon.client()
    with connect(daemon) as slow, connect(daemon) as quick, client.hold("cart", ttl=60) as cart:
        listen(slow, "cart/command/", "cart/safety/")
        listen(quick, "cart/safety/")
        for number in range(SENT):
            if number == SENT // 2:
                client.stop("cart", reason="the stop that matters")
            cart.command("note", text=TEXT)
        cart.command("note", text="the last")
        client.stop("cart", reason="all is sent")
        read_until(quick, "all is sent")
        stops.clear()
        assert read_until(slow, "the last") < SENT * len(TEXT) / 2
        assert stops
