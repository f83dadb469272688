"""A visitor is never left connected and deaf, and one that has vanished is dropped."""

import queue
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import pytest
from aiohttp import ClientWSTimeout, WSCloseCode, WSMsgType

from gateway.client.transport import Target
from plugins.services.console.backlog import Backlog
from plugins.services.console.options import ConsoleOptions
from plugins.services.console.server import Console
from plugins.services.console.visitor import Visitor
from tests.end_to_end.browser import CONSOLE, console_url
from tests.end_to_end.cable import Cable
from tests.end_to_end.cart_wire import SAMPLES, cart_on
from tests.plugins.services.visiting import visiting
from tests.support import PATIENCE_S, next_event


@pytest.mark.long
@pytest.mark.parametrize("task", ["listening", "sending", "answering"])
def test_the_death_of_a_visitors_task_closes_its_socket(task, start_daemon, wire, monkeypatch):
    def bug(*_):
        raise ZeroDivisionError

    daemon, notes = start_daemon(cart_on(wire), gateway=SAMPLES), queue.Queue()
    console = Console("console", ConsoleOptions("127.0.0.1:0"), Target(daemon.url), notes.put)
    running = ThreadPoolExecutor().submit(console.run)
    try:
        with visiting(notes.get(timeout=PATIENCE_S)) as visitor:
            assert visitor.ask("acquire", vehicle="cart", ttl=60)["ok"]
            where = {"listening": "add", "sending": "take", "answering": "_subscribe"}[task]
            monkeypatch.setattr(Visitor if task == "answering" else Backlog, where, bug)
            visitor.send({"op": "subscribe", "topics": ["gateway/heartbeat/"]})
            while (message := visitor.receive()).type is WSMsgType.TEXT:
                pass
            assert (message.type, message.data) == (WSMsgType.CLOSE, WSCloseCode.INTERNAL_ERROR)
        assert daemon.client().state("cart")["holder"] is None
    finally:
        console.stopping.set()
        running.result(PATIENCE_S)


@pytest.mark.long
def test_a_visitor_that_lost_power_gives_up_its_lease(start_daemon, wire):
    daemon = start_daemon(cart_on(wire) + CONSOLE, gateway=SAMPLES)
    events = daemon.client().subscribe("cart/safety/")
    with (
        Cable(urlsplit(console_url(daemon.log)).port) as cable,
        visiting(
            f"http://127.0.0.1:{cable.port}/", timeout=ClientWSTimeout(ws_close=0.1)
        ) as visitor,
    ):
        assert visitor.ask("acquire", vehicle="cart", ttl=60)["ok"]
        cable.lose_power()
        ending = next_event(events, lambda event: event.data["event"] != "acquired")
    assert ending.data["event"] == "released"
