"""The line between the core and a child, over a real socket."""

import socket

import pytest

from gateway.bus.poller import Poller
from gateway.process.channel import Channel
from gateway.process.life import ToCore


@pytest.fixture
def ends():
    ours, theirs = socket.socketpair()
    core, child = Channel(ours, Poller()), ToCore(theirs)
    yield core, child
    core.close()
    child.close()


def test_what_the_socket_has_no_room_for_follows_in_order(ends):
    core, child = ends
    sent = [["call", number, bytes([number]) * 300_000] for number in range(20)]
    for message in sent:
        core.send(*message)
    heard = []
    while len(heard) < len(sent):
        heard += child.receive()
        if core.poller.wait(0):
            core.receive()
    assert heard == sent
    assert core.poller.wait(0) == []


def test_the_last_words_are_heard_and_then_the_end(ends):
    core, child = ends
    core.send("ping", {})  # Unread, which makes the close a reset.
    child.send("failed", "a bug")
    child.close()
    assert core.receive() == [["failed", "a bug"]]
    core.send("ping", {})
    assert core.receive() == [] and core.ended


def test_a_call_that_comes_with_the_go_is_not_lost(ends):
    core, child = ends
    for message in (("ping", 1), ("go", 2), ("call", 3)):
        core.send(*message)
    assert child.wait_for("go") == 2
    core.send("call", 4)
    assert child.receive() == [["call", 3], ["call", 4]]


@pytest.mark.parametrize("how", [lambda core: core.send("quit", "why"), Channel.close])
def test_a_child_that_waits_ends_with_the_core(ends, how):
    core, child = ends
    how(core)
    with pytest.raises(SystemExit):
        child.wait_for("go")
