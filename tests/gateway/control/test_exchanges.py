"""Requests and replies: whose turn it is on the line, and what a stop does to it."""

import pytest

from gateway import sdk
from gateway.control.outbox import STOP_WAITS_S
from gateway.control.replies import MAX_REMEMBERED, MAX_REPLY_BYTES
from gateway.errors import TimedOut
from tests.cart_rig import CartRig


class Polled(sdk.Driver):
    """Two motors, each of which answers `ok`."""

    baud = 1_000_000

    def start(self):
        self.replies = []

    def valid_reply(self, request, reply):
        return request.isalnum() and not reply.startswith(b"?")

    def stop(self):
        for motor in b"LR":
            self.exchange(b"%c0" % motor, 2)

    @sdk.setpoint
    def drive(self, wanted: sdk.Drive):
        for motor in b"LR":
            self.exchange(b"%c%d" % (motor, wanted.forward * 10), 2)

    @sdk.query
    async def version(self):
        return (await self.exchange(b"V", b"\r", timeout=5, tries=2)).decode()

    def ask_for(self, frame, reply=None, **how):
        return self.exchange(frame, reply, self.replies.append, **how)


@pytest.fixture
def rig():
    return CartRig(Polled)


def answer(rig, *replies):
    """The requests that went out meanwhile."""
    for reply in replies:
        rig.run(0.001)
        rig.feed(reply)
    return rig.words()


def counts(rig):
    return rig.vehicle.line.receiver.frames, rig.vehicle.line.receiver.bad_frames


@pytest.mark.parametrize(
    "end", [4, b"cd", lambda so_far: int(so_far[1:2]) if len(so_far) > 1 else None]
)
@pytest.mark.parametrize("pieces", [[b"a4cd"], [b"a", b"4", b"c", b"d"]])
def test_the_next_request_waits_until_the_reply_is_whole(rig, end, pieces):
    rig.driver.ask_for(b"one", end)
    rig.driver.write(b"two")
    assert answer(rig, *pieces[:-1]) == ["one"]
    assert answer(rig, pieces[-1]) == ["two"]
    assert (rig.driver.replies, counts(rig)) == ([b"a4cd"], (1, 0))


def test_what_follows_a_reply_is_not_taken_for_the_next_one(rig):
    rig.driver.ask_for(b"one", 2)
    rig.driver.ask_for(b"two", 2)
    answer(rig, b"okxx", b"OK")
    assert (rig.driver.replies, counts(rig)) == ([b"ok", b"OK"], (2, 1))


def test_a_reply_may_be_one_of_the_drivers_frames():
    class Chatty(Polled):
        framing = sdk.Lines()

        def on_frame(self, frame):
            self.replies.append(("unasked", frame))

    rig = CartRig(Chatty)
    rig.driver.ask_for(b"one")
    answer(rig, b"?news\nyes\nmore\n")
    assert rig.driver.replies == [("unasked", b"?news"), b"yes", ("unasked", b"more")]
    assert counts(rig) == (3, 0)


@pytest.mark.parametrize("reply", [b"", b"o", b"?!", b"x" * 9])
def test_a_request_is_tried_again_only_after_its_whole_time(rig, reply):
    request = rig.driver.exchange(b"one", 2, lambda data: int(data), tries=2)
    rig.feed(reply)
    rig.run(1)
    assert [(round(t, 3), data) for t, data in rig.sent] == [(0, b"one"), (0.1, b"one")]
    assert request.failure == "no sound reply came in 2 tries of 0.1 s"
    rig.feed(b"12")
    assert (request.reply, counts(rig)) == (None, (0, 1 + (len(reply) > 1)))


def test_the_time_of_the_bytes_is_not_held_against_a_slow_line():
    rig = CartRig(type("Slow", (Polled,), {"baud": 100}))
    rig.driver.ask_for(b"one", 5, tries=1)
    rig.driver.write(b"two")
    rig.run(2)
    assert rig.sent[1].t == pytest.approx(0.3 + 0.5 + 0.1)


def test_a_reply_with_no_end_is_given_up(rig):
    rig.driver.ask_for(b"one", b"\r")
    rig.feed(bytes(MAX_REPLY_BYTES))
    assert counts(rig) == (0, 0)
    rig.feed(b"x")
    assert counts(rig) == (0, 1)


def test_an_awaited_reply_is_the_result_or_a_timeout(rig):
    first, second = rig.command("version"), rig.command("version")
    answer(rig, b"1.2\r")
    assert rig.finish(first)["result"] == "1.2\r"
    assert rig.finish(second)["status"] == "timed_out"
    assert rig.ending(second)[1] == "no sound reply came in 2 tries of 5 s"


def test_a_commands_later_requests_wait_on_the_earlier_ones(rig):
    drive = rig.command("drive", forward=0.5)
    rig.run(0.4)
    assert (rig.words(), rig.status(drive)["status"]) == (["L5"] * 3, "queued")
    drive = rig.command("drive", forward=0.6)
    assert answer(rig, b"ok") == ["L6", "R6"]
    assert rig.status(drive)["status"] == "sent"


def test_a_replaced_setpoint_is_finished_but_not_tried_again(rig):
    for forward in (0.1, 0.2, 0.3):
        rig.command("drive", forward=forward)
    assert answer(rig, b"ok") == ["L1", "R1"]
    rig.run(0.1)
    assert answer(rig, b"ok", b"ok") == ["L3", "R3"]


@pytest.mark.parametrize("op", ["stop", "estop"])
@pytest.mark.parametrize("replies", [[b"ok"], []])
def test_a_stop_goes_next_and_no_part_of_a_command_follows_it(rig, op, replies):
    rig.command("drive", forward=0.5)
    waiting = rig.driver.ask_for(b"poll", 2)
    rig.post(op)
    assert rig.words() == ["L5"], "it talked over the reply"
    assert waiting.failure == "a stop or a newer command took its place"
    sent = answer(rig, *replies)
    rig.run(3)
    sent += rig.words()
    assert sent[:2] == ["L0", "R0"] and set(sent) == {"L0", "R0"}


def test_each_request_that_a_stop_ends_says_why(rig):
    both = rig.vehicle.line.gather(lambda: [rig.driver.ask_for(b"one", 2) for _ in range(2)])
    rig.vehicle.line.send(both[1], None)
    stops = rig.vehicle.line.gather(lambda: [rig.driver.ask_for(b"halt", 2)])
    rig.driver.stop = lambda: rig.driver.write(stops[1])
    rig.post("stop")
    answer(rig, b"ok")
    rig.run(0.1)
    assert [each.failure for each in (*both[0], *stops[0])] == [
        None, "a stop took its place", "no sound reply came in 1 tries of 0.1 s",
    ]  # fmt: skip


def test_a_stop_is_written_once_all_of_it_is(rig):
    answers = rig.post("stop")
    assert (rig.words(), answers) == (["L0"], [])
    assert answer(rig, b"ok") == ["R0"] and answers[0]["written"]


def test_a_flood_of_stops_still_reaches_the_second_motor(rig):
    for _ in range(30):
        rig.post("stop")
        rig.run(0.01)
    assert rig.words()[:4] == ["L0", "R0", "L0", "R0"]


@pytest.mark.parametrize("after", [0.0, 1.0])
def test_a_slow_query_holds_a_stop_back_only_briefly_and_then_goes_on(rig, after):
    query = rig.command("version")
    rig.run(after)
    rig.post("stop")
    rig.run(STOP_WAITS_S + 0.001)
    assert rig.sent[-1] == (pytest.approx(after + STOP_WAITS_S), b"L0")
    assert answer(rig, b"ok", b"ok") == ["V", "L0", "R0", "V"]
    rig.feed(b"7\r")
    assert rig.finish(query)["result"] == "7\r"


def test_a_request_that_finds_the_line_closed_or_loses_it_fails(rig):
    requests = [rig.driver.ask_for(b"one", 2), rig.driver.ask_for(b"two", 2)]
    rig.unplug()
    requests.append(rig.driver.ask_for(b"three", 2))
    rig.plug()
    rig.feed(b"ok")
    assert [each.failure for each in requests] == ["the link was lost"] * 2 + ["the link is down"]
    assert not rig.driver.replies
    with pytest.raises(TimedOut, match="the link is down"):
        next(requests[-1].__await__())


def test_polls_keep_their_period_and_never_pile_up(rig):
    frames = iter([b"a", b"", b"b", b"c", b"d"])
    rig.driver.poll(0.05, lambda: next(frames), 1, rig.driver.replies.append, timeout=0.12)
    answer(rig, b"1")
    rig.run(0.3)
    rig.driver.write(b"x")
    assert [(round(t, 2), data) for t, data in rig.sent] == [(0.1, b"b"), (0.25, b"c")]
    assert rig.driver.replies == [b"1"]


@pytest.mark.parametrize("bad", [(b"", 1, 1), (b"a", 0, 1), (b"a", b"", 1), (b"a", 1, 0)])
def test_an_exchange_that_could_never_end_is_a_fault(rig, bad):
    with pytest.raises(TypeError, match="with no reply, `write`"):
        rig.driver.exchange(*bad[:2], tries=bad[2])


def test_a_replay_reads_the_replies_to_requests_that_the_driver_makes_too(rig):
    line = rig.vehicle.line
    rig.unplug()
    line.opened(None)
    for number in (*range(MAX_REMEMBERED + 1), 0):
        rig.driver.ask_for(b"%d" % number, 1 + (number == 0))
    for request, reply in [(b"0", b"ok"), (b"1", b"a"), (b"%d" % MAX_REMEMBERED, b"b")]:
        line.overheard(request)
        line.received(reply)
    line.overheard(b"1")
    line.overheard(b"unknown")
    line.received(b"c")
    assert (rig.driver.replies, counts(rig)) == ([b"ok", b"a"], (2, 0))


class Slow:
    """A port whose thread ends each write when the test says."""

    byte_time, write_timeout = 0.0, 3.0

    def __init__(self, rig):
        self.sending, self.taken = False, []
        rig.vehicle.line.opened(self)

    def write(self, data):
        self.sending = True
        self.taken.append(data)
        return len(data)

    def close(self):
        pass


def test_a_stop_is_written_only_when_the_ports_thread_has_sent_it():
    rig = CartRig()
    port, answers = Slow(rig), rig.post("stop")
    rig.run(0.1)
    assert (port.taken, answers) == ([b"STOP\n"], [])
    port.sending = False
    rig.run(0.01)
    assert answers[0]["written"]
    rig.run(3.1)
    assert rig.vehicle.line.up
    rig.run(0.1)
    assert rig.vehicle.line.reason == "the port has taken no bytes for 3 s"


@pytest.mark.parametrize(
    ("stuck", "after", "stopped_again"),
    [("drive", 50, True), ("drive", 70, False), (None, 5, False)],
)
def test_motion_soon_after_a_command_was_given_up_in_mid_write_draws_a_stop(
    stuck, after, stopped_again
):
    rig = CartRig()
    port = Slow(rig)
    rig.command("drive", forward=1)
    port.sending = bool(stuck)
    rig.unplug()
    rig.plug()
    for _ in range(after * 2):
        rig.feed(b"P 0 0 0 0 0\n")
        rig.run(0.5)
    assert (rig.motion_state, rig.words()[-1]) == ("stopped", "STOP")
    rig.feed(b"P 1 0 0 0 1\n")
    assert rig.words() == ["STOP"] * stopped_again


@pytest.mark.parametrize("restart", [False, True])
def test_an_owed_stop_goes_ahead_of_the_first_poll_and_is_repeated_unheard(restart):
    def start(self):
        self.poll(0.1, b"poll", 2, lambda _: self.heard())

    rig = CartRig(type("Heard", (Polled,), {"start": start, "silence_timeout": 1.0}))
    answer(rig, b"ok")
    rig.command("drive", forward=0.5)
    rig.unplug()
    if restart:
        rig.restart()
    rig.words()
    rig.plug()
    rig.run(3)
    sent = rig.words()
    assert sent[:2] == ["L0", "R0"] and sent.count("R0") > 3


def test_the_stops_around_a_greeting_go_out_whole_though_nothing_answers():
    members = {"on_open": lambda self: self.write(b"hi"), "silence_timeout": 1.0}
    rig = CartRig(type("Greeting", (Polled,), members))
    rig.request("stop")
    rig.unplug()
    rig.words()
    rig.plug()
    rig.run(0.4)
    assert rig.words()[:5] == ["L0", "R0", "hi", "L0", "R0"]


def test_an_answer_may_come_before_the_write_has_ended(rig):
    port = Slow(rig)
    rig.command("drive", forward=0.5)
    rig.feed(b"ok")
    port.sending = False
    rig.run(0.01)
    assert port.taken == [b"L5", b"R5"]


def test_a_stop_that_came_during_the_write_shortens_the_wait_too(rig):
    port = Slow(rig)
    rig.command("version")
    rig.post("stop")
    port.sending = False
    rig.run(STOP_WAITS_S + 0.01)
    assert port.taken == [b"V", b"L0"]


@pytest.mark.parametrize(
    ("framing", "link_says", "sent"),
    [
        (sdk.Lines(), False, [b"ab"]),
        (sdk.Lines(), True, [b"a", b"b"]),
        (sdk.Messages(), False, [b"a", b"b"]),
    ],
)
def test_a_commands_writes_are_joined_on_a_stream_alone(framing, link_says, sent):
    def stop(self):
        for data in (b"a", b"", bytearray(b"b")):
            self.write(data)

    rig = CartRig(type("Two", (sdk.Driver,), {"framing": framing, "stop": stop}))
    rig.vehicle.line.whole_messages = link_says
    rig.request("stop")
    assert [data for _, data in rig.sent] == sent
    assert [event["bytes"] for event in rig.published("wire/tx")] == sent
    assert rig.vehicle.line.pieces(rig.driver.stop_bytes()) == sent
