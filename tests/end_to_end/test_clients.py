import asyncio
import subprocess
import sys

import pytest

from gateway import client as api
from gateway.client.aio import AsyncClient
from tests.end_to_end.cart_wire import SAMPLES, cart_on, wait_for_stop
from tests.support import ROOT, free_port, next_event, wait_until


@pytest.fixture
def daemon(start_daemon, wire):
    daemon = start_daemon(cart_on(wire, extra='options.label = "red"'), gateway=SAMPLES)
    daemon.wait_for_link("cart")
    return daemon


def test_a_hold_is_released_on_the_way_out_and_lapses_for_a_stalled_caller(daemon, wire):
    client = daemon.client()
    safety = client.subscribe("cart/safety/")
    with pytest.raises(KeyError), client.hold("cart", ttl=60) as cart:
        cart.drive(0.5)
        raise KeyError
    next_event(safety, lambda event: event.data["event"] == "released")
    with client.hold("cart", ttl=2) as cart:
        cart.drive(0.5)
        next_event(safety, lambda event: event.data["event"] == "lapsed")  # The stall.
        wait_for_stop(wire)
        with pytest.raises(api.NoLease):
            cart.drive(0.5)


def test_commands_are_followed_confirmed_and_cancelled(daemon, wire):
    client = daemon.client()
    assert client.query("cart", "label") == "red"
    with client.hold("cart", ttl=60) as cart:
        trip, seen = cart.command("goto", north=1, east=2), []
        wire.write(b"OK\n")

        def watch(status):
            seen.append(status.progress)
            if status.progress:
                wire.write(b"THERE\n")

        assert cart.wait(trip, on_status=watch).result == {"arrived": True}
        assert 0.5 in seen
        trip = cart.command("goto", north=1, east=2)
        with pytest.raises(api.TimedOut, match="still"):
            cart.wait(trip, timeout=0)
        with pytest.raises(api.Cancelled):
            cart.wait(cart.cancel(trip))
        with pytest.raises(api.ConfirmRequired) as asked:
            cart.run("dump")
        assert cart.run("dump", confirm=asked.value.token).status == "sent"
        with pytest.raises(api.Busy), daemon.client("second").hold("cart"):
            pass
    with pytest.raises(api.Expired), daemon.client(max_delay=-1).hold("cart") as late:
        late.drive(0.5)


def test_no_gateway_is_an_error_that_says_where():
    url = f"tcp://127.0.0.1:{free_port()}"
    with api.Client(url, timeout=0.1) as client, pytest.raises(api.Unreachable, match=url):
        client.hello()


def test_the_asyncio_client_overlaps_requests_and_reads_events(daemon, wire):
    async def main():
        async with (
            AsyncClient(daemon.url, timeout=20, max_delay=10) as client,
            await client.subscribe("cart/safety/") as events,
            client.hold("cart", ttl=60) as cart,
        ):
            await cart.drive(0.5)
            trip = asyncio.create_task(cart.wait(await cart.command("goto", north=1, east=1)))
            assert (await client.estop())["cart"].written
            with pytest.raises(api.Cancelled):
                await trip
            with pytest.raises(api.EStopped):
                await cart.drive(0.5)
            return [(await anext(events)).data["event"] for _ in range(2)]

    assert asyncio.run(main()) == ["acquired", "estop"]
    wait_for_stop(wire)


def run_example(command, daemon, wire):
    with subprocess.Popen([*command, daemon.url, "cart"], stdout=subprocess.PIPE, text=True) as run:
        wait_until(lambda: wire.write(b"P 1.5 2\n") or run.poll() is not None)
        output = run.stdout.read()
    assert run.returncode == 0
    assert "drive (setpoint)" in output
    assert "cart/telemetry/pose/" in output and "1.5" in output
    assert "e-stop written: true" in output
    assert wire.data.startswith(b"DRIVE 0.4 0\n")
    wait_until(lambda: b"ESTOP\n" in wire.data)
    assert daemon.entry("cart").estop


@pytest.mark.long
def test_the_javascript_example(need, daemon, wire):
    folder = ROOT / "docs/examples/javascript"
    need((folder / "node_modules").is_dir(), "`npm install` in docs/examples/javascript")
    run_example([need("node"), folder / "client.js"], daemon, wire)


@pytest.mark.long
def test_the_c_example(need, daemon, wire, tmp_path):
    headers = "#include <zmq.h>\n#include <msgpack.h>\n"
    probe = subprocess.run([need("cc"), "-E", "-"], input=headers.encode(), capture_output=True)
    need(probe.returncode == 0, "the packages libzmq3-dev and libmsgpack-dev")
    source, program = ROOT / "docs/examples/c/client.c", tmp_path / "client"
    flags = ["-Wall", "-Wextra", "-Werror", "-lzmq", "-lmsgpackc"]
    subprocess.run(["cc", source, "-o", program, *flags], check=True)
    run_example([program], daemon, wire)


def test_importing_the_client_loads_no_heavy_library():
    code = "import sys, gateway.cli, gateway.client; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "aiohttp", "serial", "mcap", "pluggy", "typer"} & set(loaded)
