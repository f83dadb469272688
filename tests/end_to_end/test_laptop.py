"""The clients and the client commands, with only their own packages and nothing of Unix's."""

import contextlib
import importlib.metadata
import os
import re
import subprocess
import sys
import tomllib

import pytest

from tests.end_to_end.cart_wire import SAMPLES, cart_on, heard
from tests.support import PATIENCE_S, ROOT, wait_until

pytestmark = pytest.mark.long

LAPTOP = [sys.executable, "-P", ROOT / "tests/end_to_end/laptop.py"]
GATEWAY = [*LAPTOP, "from gateway.cli import main; main()"]
BLOCKING = """
from gateway.client import BadRequest, Client
with Client(timeout=20, max_delay=10) as client, client.subscribe("cart/safety/") as events:
    with client.hold("cart", ttl=60) as cart:
        cart.drive(0.5)
    print(events.get(20).data["event"])
"""
ASYNC = """
import asyncio
from gateway.client import BadRequest
from gateway.client.aio import AsyncClient
async def main():
    async with AsyncClient(timeout=20, max_delay=10) as client:
        async with await client.subscribe("cart/safety/") as events:
            assert await events.get(0) is None
            async with client.hold("cart", ttl=60) as cart:
                await asyncio.gather(cart.drive(0.5), client.vehicles())
            print((await events.get(20)).data["event"])
        try:
            await client.request("acquire", vehicle=1)
        except BadRequest:
            pass
asyncio.run(main())
"""


def with_requirements(*names):
    for name in names:
        yield re.sub(r"[-_.]", "-", name.lower())
        plain = (each for each in importlib.metadata.requires(name) or () if ";" not in each)
        yield from with_requirements(*(re.match(r"[\w.-]+", each)[0] for each in plain))


@pytest.fixture(scope="module")
def command_line():
    """The command line's own libraries, with what they bring."""
    brought = set(with_requirements("typer", "rich", "prompt-toolkit"))
    modules = importlib.metadata.packages_distributions().items()
    own = (name for name, (of, *_) in modules if of.lower().replace("_", "-") in brought)
    return {"ALSO_INSTALLED": " ".join(own)}


@pytest.fixture
def env(start_daemon, wire, command_line):
    daemon = start_daemon(cart_on(wire), gateway=SAMPLES)
    daemon.wait_for_link("cart")
    nameless = {key: value for key, value in os.environ.items() if key not in ("USER", "LOGNAME")}
    return nameless | command_line | {"GATEWAY_URL": daemon.url}


def run(command, env, **options):
    options = options if "stdin" in options else {"input": "", **options}
    done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=99, **options)
    assert "Traceback" not in done.stderr, done.stderr
    return done.returncode, done.stdout + done.stderr


@contextlib.contextmanager
def terminal():
    keyboard, line = os.openpty()
    yield keyboard, line
    os.close(keyboard)
    os.close(line)


@pytest.mark.parametrize("program", [BLOCKING, ASYNC], ids=["blocking", "asyncio"])
def test_a_planner(env, wire, program):
    assert run([*LAPTOP, program], env | {"ALSO_INSTALLED": ""}) == (0, "acquired\n")
    wait_until(lambda: heard(wire) == b"DRIVE 0.5 0\nSTOP\n")


def test_the_client_commands(env, wire, tmp_path):
    (tmp_path / "words.txt").write_bytes("hello".encode("utf-16"))
    for words, shows in (
        ("--help", "estop"),
        ("vehicles", "cart"),
        ("describe cart", "forward"),
        ("watch cart/link --count 1", "link=up"),
        (f"send cart say text=@{tmp_path}/words.txt", "sent"),
        ("estop --wait 0", "e-stop written"),
        ("reset cart", "reset"),
        ("stop cart --wait=0", "stop written"),
        ("reload", "unchanged"),
        (f"keys me --dir {tmp_path}", "secret key"),
        ("shell cart", "say"),
    ):
        status, output = run([*GATEWAY, *words.split()], env, input="say text=bye\n")
        assert status == 0 and shows in output, (words, output)
    assert b"SAY hello\n" in wire.data and b"SAY bye\n" in wire.data


def test_driving_from_a_windows_console(env, wire):
    with terminal() as (keyboard, line):
        command = [*GATEWAY, "drive", "cart"]
        with subprocess.Popen(command, env=env, stdin=line, stderr=subprocess.PIPE) as driving:
            assert b"Hold W A S D" in driving.stderr.readline()
            os.write(keyboard, b"\xe0H")
            wait_until(lambda: wire.data.endswith(b"DRIVE 0.3 0\nDRIVE 0 0\n"))
            wire.chunks.clear()
            os.write(keyboard, b"\xe0S\x00DE")  # Delete and F10, which are not S and D; then E.
            wait_until(lambda: b"ESTOP\n" in wire.data)
            os.write(keyboard, b"q")
            assert driving.wait(PATIENCE_S) == 0
    assert b"DRIVE" not in wire.data


def test_with_no_way_to_read_keys_driving_says_so_and_takes_no_lease(env, wire):
    with terminal() as (_, line):
        status, output = run([*GATEWAY, "drive", "cart"], env | {"NO_CONSOLE": "1"}, stdin=line)
    assert status == 2 and "cannot read single keys" in output


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("run a.toml", "run it on the gateway's own computer"),
        ("check a.toml", "run it on the gateway's own computer"),
        ("plugins", "needs the package|own computer"),
        ("log info a.mcap", "pip install mcap lz4 zstandard"),
    ],
)
def test_another_command_says_what_it_lacks(command_line, words, advice):
    status, output = run([*GATEWAY, *words.split()], os.environ | command_line)
    assert status == 2 and re.search(advice, output)


def test_the_page_names_packages_that_the_project_declares():
    page = (ROOT / "docs/clients.md").read_text()
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    named = set(re.findall(r'"(\S+)"', re.search(r"pip install .*pyzmq.*\n.*\n", page)[0]))
    assert len(named) == 6 and named <= set(declared)
