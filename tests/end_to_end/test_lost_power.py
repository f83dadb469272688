"""The gateway's computer goes without a word, and comes back."""

import json
import subprocess
import sys

import pytest

from tests.support import GATEWAY, wait_until

pytestmark = pytest.mark.long

EVENTS_PORT = 6871
SUBSCRIBER = """
from gateway.client import Client
for event in Client(timeout=60).subscribe({prefix!r}):
    print(event.topic, event.data.get("missed", ""), flush=True)
"""
ASYNC_SUBSCRIBER = """
import asyncio
from gateway.client.aio import AsyncClient
async def main():
    async for event in await AsyncClient(timeout=60).subscribe({prefix!r}):
        print(event.topic, event.data.get("missed", ""), flush=True)
asyncio.run(main())
"""
ANDROS = '[vehicles.rover]\ntype = "andros"\nlink = "sim://"'


@pytest.fixture
def start_listener(island, tmp_path):
    listeners = []

    def start(*command):
        out, err = (tmp_path / f"{len(listeners)}.{name}" for name in ("out", "err"))
        with out.open("w") as stdout, err.open("w") as stderr:
            listeners.append(
                subprocess.Popen(island.command(*command), stdout=stdout, stderr=stderr)
            )
        return out, err

    yield start
    for listener in listeners:
        listener.kill()
        listener.wait()


def test_watch_and_subscribe_resume_and_show_the_gap(island, start_daemon, start_listener):
    daemon = start_daemon(ANDROS, island=island, ports=(EVENTS_PORT - 1, EVENTS_PORT))
    listeners = [
        watch := start_listener(GATEWAY, "watch", "rover/link", "--json"),
        narrow := start_listener(sys.executable, "-c", SUBSCRIBER.format(prefix="rover/link/")),
        whole := start_listener(sys.executable, "-c", SUBSCRIBER.format(prefix="")),
        awaited := start_listener(sys.executable, "-c", ASYNC_SUBSCRIBER.format(prefix="gateway/")),
    ]
    wait_until(lambda: all(out.read_text() for out, _ in listeners), "the first events")
    assert not any(err.read_text() for _, err in listeners)
    with island.outage():
        daemon.kill_all()
        wait_until(lambda: not island.sockets(own=EVENTS_PORT), "its connections to vanish")
        wait_until(lambda: "no answer from" in watch[1].read_text(), "the silence to be named")
        sizes = [out.stat().st_size for out, _ in listeners]
    daemon.start()
    for (out, _), size in zip(listeners, sizes, strict=True):
        wait_until(lambda out=out, size=size: out.stat().st_size > size + 60, "events again")

    for _, err in (watch, narrow):
        assert err.read_text().count("the connection was lost and is back") == 1
    for out, err in (whole, awaited):
        assert (out.read_text().count("gateway/gap/ None"), err.read_text()) == (1, "")
    assert {json.loads(line)["topic"] for line in watch[0].open()} == {"rover/link/"}
    assert set(narrow[0].read_text().split()) == {"rover/link/"}
