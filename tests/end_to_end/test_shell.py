"""`gateway shell` and `send --detach`, judged by the bytes on the vehicle's wire."""

import contextlib
import json
import os
import select
import signal
import subprocess
import sys
from unittest.mock import Mock

import pytest
from prompt_toolkit.document import Document

from gateway.cli.shell.completion import Completing
from gateway.cli.shell.prompt import WORDS, Shell
from gateway.errors import Failed
from tests.cart_rig import CartRig
from tests.end_to_end.cart_wire import SAMPLES, cart_on, heard, wait_for_stop
from tests.support import GATEWAY, PATIENCE_S, wait_until

pytestmark = pytest.mark.long

GOTO = "goto north=1 east=1\n"


@pytest.fixture
def daemon(start_daemon, wire):
    daemon = start_daemon(cart_on(wire), gateway=SAMPLES)
    daemon.wait_for_link("cart")
    return daemon


def script(daemon, text, *flags):
    return daemon.cli("shell", "cart", *flags, input=text, stdin=None)


@contextlib.contextmanager
def started(daemon, **streams):
    environment = os.environ | {
        "GATEWAY_URL": daemon.url,
        "TERM": "xterm",
        "PROMPT_TOOLKIT_NO_CPR": "1",
    }
    with subprocess.Popen([GATEWAY, "shell", "cart"], env=environment, **streams) as shell:
        try:
            yield shell
        finally:
            shell.kill()


class Terminal:
    def __init__(self, keys):
        self._keys, self._screen = keys, ""

    def type(self, text):
        os.write(self._keys, text.encode())

    def expect(self, text):
        def shown():
            while select.select([self._keys], [], [], 0)[0]:
                self._screen += os.read(self._keys, 65536).decode(errors="replace")
            return text in self._screen

        wait_until(shown, repr(text))
        self._screen = self._screen.partition(text)[2]


@pytest.fixture
def at_prompt(daemon):
    keys, tty = os.openpty()
    with started(daemon, stdin=tty, stdout=tty, stderr=tty) as shell:
        (terminal := Terminal(keys)).expect("cart>")
        yield terminal, shell
    os.close(keys)
    os.close(tty)


def test_an_action_runs_on_while_the_next_is_typed_and_tab_completes(at_prompt, daemon, wire):
    terminal, shell = at_prompt
    terminal.type("g\t")
    terminal.expect("oto")  # Keys that come before the completion would cancel it.
    terminal.type(" north=1 east=1\r")
    wait_until(lambda: b"GOTO" in wire.data)
    wire.write(b"OK\n")
    terminal.expect("goto: accepted (half way)")
    terminal.type("say text='hello there'\r")
    terminal.expect("sent")
    terminal.type("status\r")
    terminal.expect("goto: accepted 50% half way")
    wire.write(b"THERE\n")
    terminal.expect("arrived: True")
    assert heard(wire) == b"GOTO\nSAY hello there\n"
    terminal.type("quit\r")
    assert shell.wait(PATIENCE_S) == 0
    assert daemon.entry("cart").holder is None


def test_ctrl_c_stops_and_a_mistake_or_a_no_sends_nothing(at_prompt, wire):
    terminal, shell = at_prompt
    for line, answer in (
        ("stpo", "did you mean 'stop'"),
        ("dump", "[y/N]"),
        ("n", "not confirmed"),
    ):
        terminal.type(line + "\r")
        terminal.expect(answer)
    assert wire.data == b""
    terminal.type("dump\r")
    terminal.expect("[y/N]")
    terminal.type("y\r")
    terminal.expect("sent")
    terminal.type("drive forward=0.5 --for 600\r")
    wait_until(lambda: wire.data.count(b"DRIVE") > 25, "repeats for longer than a lease lasts")
    terminal.type("\x03")
    terminal.expect("stop written")
    wait_until(lambda: wire.data.count(b"STOP") > 3)
    assert heard(wire).replace(b"DRIVE 0.5 0\n", b"") == b"DUMP\nSTOP\n"
    assert wire.data.endswith(b"STOP\n" * 4)
    assert shell.poll() is None


@pytest.mark.parametrize("pasted", [True, False])
def test_what_was_typed_ahead_does_not_run_after_anothers_stop(at_prompt, daemon, wire, pasted):
    terminal, _ = at_prompt
    ahead = "drive forward=1\r"
    terminal.type("goto north=1 east=1\rwait\r" + ahead * pasted)
    terminal.expect("Waiting.")
    terminal.type(ahead * (not pasted))
    daemon.client().stop()
    terminal.expect("were not run")
    terminal.type("say text=next\r")
    wait_until(lambda: b"SAY next" in wire.data)
    assert b"DRIVE" not in wire.data


def test_a_lost_lease_is_told_and_is_taken_again_only_when_asked(at_prompt, daemon, wire):
    terminal, _ = at_prompt
    terminal.type("drive forward=0.5 --for 600\r")
    wait_until(lambda: b"DRIVE" in wire.data)
    with daemon.client("ann").hold("cart", ttl=60, take=True):
        terminal.expect("the lease is lost")
    terminal.type("drive forward=0.4\r")
    terminal.expect("`acquire` asks for another")
    terminal.type("acquire\rsay text=back\r")
    wait_until(lambda: b"SAY back" in wire.data)
    assert b"DRIVE 0.4" not in wire.data


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_script_as_people_save_it(daemon, wire, tmp_path, encoding):
    lines = (
        "# it's a test\n\n  say text=grün#1  # so\nlift rate=1 --for=0.3s\nWAIT\ndump -y\nlabel\n"
    )
    (file := tmp_path / "script.txt").write_text(lines, encoding, newline="\r\n")
    with file.open() as stdin:
        done = daemon.cli("shell", "cart", "--json", stdin=stdin)
    assert done.returncode == 0, done.stderr
    assert [json.loads(line)["status"] for line in done.stdout.splitlines()][-1] == "done"
    words = dict.fromkeys(
        wait_until(lambda: b"DUMP" in wire.data and wire.data).decode().splitlines()
    )
    assert list(words) == ["SAY grün#1", "LIFT 1", "STOP", "DUMP"]


def test_a_script_ends_at_its_first_error(daemon, wire):
    for line, status, message in [
        ("dump", 1, "add --yes"),
        ("drive forward=7", 1, "forward"),
        ("fly", 1, "no command 'fly'"),
        ("say text='open", 2, "no closing quotation"),
        ("say --for 3", 2, "--for is for a setpoint"),
        ("sleep soon", 2, "a number of seconds"),
        ("cancel", 1, "nothing running"),
    ]:
        done = script(daemon, f"{line}\nsay text=later\n")
        assert (done.returncode, wire.data) == (status, b"")
        assert message in done.stderr


@pytest.mark.parametrize("mishap", ["failure", "stop", "worker"])
def test_a_script_does_not_go_on_after_a_failure_or_anothers_stop(daemon, wire, mishap):
    with started(daemon, stdin=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as shell:
        shell.stdin.write(GOTO + "wait\nsay text=later\n")
        shell.stdin.close()
        wait_until(lambda: b"GOTO" in wire.data)
        match mishap:
            case "failure":
                wire.write(b"NO\n")
            case "stop":
                daemon.cli("stop", "--wait", "0")  # Under the very same name.
            case "worker":
                daemon.kill_worker("cart")
        assert shell.wait(PATIENCE_S) == 1
        assert "the lines after this were not run" in shell.stderr.read()
    assert b"later" not in wire.data


def test_a_script_goes_on_after_its_own_stop_cancel_or_takeover(daemon, wire):
    daemon.client().hold("cart", ttl=60).__enter__()
    done = script(
        daemon, f"{GOTO}stop\nsleep 0.3\n{GOTO}cancel goto\nsleep 0.3\nsay text=later\n", "--take"
    )
    assert done.returncode == 0, done.stderr
    wait_until(lambda: b"SAY later" in wire.data)


def test_a_shell_that_freezes_loses_its_lease(daemon, wire):
    with started(daemon, stdin=subprocess.PIPE, text=True) as shell:
        print("drive forward=1 --for 600", file=shell.stdin, flush=True)
        wait_until(lambda: b"DRIVE" in wire.data)
        shell.send_signal(signal.SIGSTOP)
        wait_for_stop(wire)
        wait_until(lambda: daemon.entry("cart").holder is None)


@pytest.mark.parametrize(
    ("typed", "choices"),
    [
        ("s", {"say", "send", "stop", "sleep", "status", "show"}),
        ("drive forward=1 ", {"turn="}),
        ("send drive f", {"forward="}),
        ("drive --f", {"--for"}),
        ("show b", {"battery"}),
        ("cancel g", {"goto"}),
        ("stop ", set()),
    ],
)
def test_completion(typed, choices):
    completing = Completing(lambda: CartRig().request("describe"), WORDS)
    assert {each.text for each in completing.get_completions(Document(typed), None)} == choices


def test_detach_leaves_an_action_running_only_where_it_can_outlive_its_lease(
    start_daemon, wire, make_wire
):
    other = make_wire()
    daemon = start_daemon(
        cart_on(wire, extra='on_lease_lost = "continue"') + cart_on(other, "other"), gateway=SAMPLES
    )
    for name in ("cart", "other"):
        daemon.wait_for_link(name)
    refused = daemon.cli("send", "other", *GOTO.split(), "--detach")
    assert (refused.returncode, "nothing was sent" in refused.stderr) == (1, True)
    assert "is a setpoint" in daemon.cli("send", "cart", "drive", "--detach").stderr
    assert other.data == wire.data == b""

    for count, (answer, status) in enumerate([(b"NO\n", 1), (b"OK\n", 0)], 1):
        command = [
            GATEWAY,
            "send",
            "cart",
            *GOTO.split(),
            "--detach",
            "--json",
            "--connect",
            daemon.url,
        ]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as sending:
            wait_until(lambda count=count: wire.data.count(b"GOTO") >= count)
            wire.write(answer)
            reply = json.loads(sending.stdout.read())
        assert sending.returncode == status
    assert daemon.entry("cart").holder is None
    wire.write(b"THERE\n")
    client = daemon.client()
    ask = {"vehicle": "cart", "command": reply["command"]}
    wait_until(lambda: client.request("status", **ask)["status"] == "done")
    assert b"STOP" not in wire.data


def test_a_typed_estop_goes_out_whatever_has_just_gone_wrong(monkeypatch):
    monkeypatch.setattr(sys, "stdin", Mock(isatty=lambda: True))
    client = Mock(request=Mock(return_value={"vehicles": {}}))
    shell = Shell(client, "cart", confirmed=False, as_json=False)
    shell._running.keep_up = Mock(side_effect=Failed("a trip has just come"))
    shell._do("ESTOP")
    assert client.request.call_args.args == ("estop",)
