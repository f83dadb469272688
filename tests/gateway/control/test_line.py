import itertools

import pytest

from gateway import sdk
from gateway.control.hearing import NOTHING
from gateway.control.outbox import MAX_FRAMES
from gateway.errors import LinkDown
from tests.cart_rig import CartRig, cart_with
from tests.sample_plugins.cart import Battery, Cart, Note


class SlowPort:
    """Takes `room` bytes a write."""

    byte_time = 0.001

    def __init__(self, rig, room):
        self.room, self.data = room, b""
        rig.unplug()
        rig.vehicle.line.opened(self)

    def write(self, data):
        if self.room is None:
            raise OSError("gone")
        self.data += data[: self.room]
        return len(data[: self.room])

    def close(self):
        self.closed = True


def test_a_frame_that_has_begun_is_finished_before_the_stop():
    rig = CartRig()
    port = SlowPort(rig, room=3)
    rig.command("drive", forward=1)
    port.room = 0
    rig.run(0.1)
    port.room = 3
    assert rig.request("stop")["written"]
    rig.run(0.2)
    assert port.data == b"DRIVE 1 0\nSTOP\n"


def test_a_frame_of_which_the_port_took_nothing_can_still_be_dropped():
    rig = CartRig()
    port = SlowPort(rig, room=0)
    assert rig.command("drive", forward=1)["status"] == "queued"
    rig.run(0.1)
    assert not rig.request("stop")["written"]
    port.room = 99
    rig.run(0.1)
    assert port.data == b"STOP\n"


@pytest.mark.parametrize(("room", "reason"), [(0, "taken no bytes"), (None, "write failed: gone")])
def test_a_port_that_stalls_or_fails_is_given_up_and_owed_a_stop(room, reason):
    rig = CartRig(setpoint_timeout=10)
    port = SlowPort(rig, room)
    rig.command("drive", forward=1)
    rig.run(1.1)
    assert reason in rig.request("state")["link_reason"]
    assert port.closed
    rig.plug()
    assert rig.words() == ["STOP"]


def test_a_dropped_frames_stall_is_not_held_against_a_later_one():
    rig = CartRig()
    SlowPort(rig, room=0)
    for _ in range(2):
        rig.request("cancel", lease=rig.lease, command=rig.command("say")["command"])
        rig.run(2)
    assert rig.request("state")["link"] == "up"


def test_a_driver_that_outruns_the_line_builds_no_backlog():
    rig = CartRig()
    for _ in range(300):
        rig.driver.write(b"chatter\n")
    assert rig.words() == ["chatter"]
    assert "faster than the line" in rig.request("state")["link_reason"]


def test_noise_is_counted_and_the_next_frame_is_read():
    rig = CartRig()
    rig.feed(b"V nonsense\n" + b"x" * 500 + b"\nV\nV 12.5\n")
    state = rig.request("state")
    assert (state["frames"], state["bad_frames"]) == (1, 3)
    assert state["telemetry"]["battery"]["data"]["voltage"] == 12.5


def test_a_state_is_published_when_it_changes_and_kept_fresh():
    rig = CartRig()
    for voltage in (12, 12, 11):
        rig.driver.publish_state(Battery(voltage))
    rig.run(2)
    assert [each["voltage"] for each in rig.published("telemetry/battery")] == [12, 11, 11, 11]


class Gappy(sdk.Lines):
    gap = 0.1


class Beating(Cart):
    silence_timeout = 1.0
    framing = Gappy()

    def on_frame(self, frame):
        self.heard()


def test_with_a_heartbeat_the_link_is_up_only_while_the_vehicle_is_heard():
    rig = CartRig(Beating, setpoint_timeout=10)
    with pytest.raises(LinkDown, match="not been heard"):
        rig.command("drive")
    for _ in range(3):
        rig.feed(b"beat\n")
        rig.run(0.9)
        rig.command("drive", forward=1)
    rig.words()
    rig.run(0.1)
    assert "silent for 1 s" in rig.request("state")["link_reason"]
    assert "not being heard" in rig.request("stop")["detail"]
    rig.feed(b"beat\n")
    assert rig.words() == ["STOP"] * 3


def test_being_heard_opens_no_closed_port():
    rig, plain = CartRig(Beating), CartRig()
    rig.unplug()
    for each in (rig, plain):
        each.driver.heard()
        each.run(2)
    assert rig.request("state")["link_reason"] == "unplugged"
    assert plain.request("state")["link"] == "up"


def test_half_a_frame_is_given_up_after_a_gap():
    rig = CartRig(Beating)
    rig.feed(b"be")
    rig.feed(b"a")
    rig.run(0.2)
    assert rig.request("state")["bad_frames"] == 1


def test_half_a_frame_is_given_up_at_the_end_of_a_recording():
    rig = CartRig()
    rig.feed(b"V 12")
    rig.vehicle.line.input_ended()
    assert rig.request("state")["bad_frames"] == 1


class Periodic(Cart):
    frame_period = 0.04
    one_way = True
    forward, text = 0.0, ""

    def stop(self):
        self.forward = 0.0

    def next_frame(self):
        return b"F %g%s\n" % (self.forward, self.text.encode())

    @sdk.setpoint
    def drive(self, wanted: sdk.Drive):
        self.forward = wanted.forward

    @sdk.action(moves=False)
    def say(self, wanted: Note):
        self.text = wanted.text


def test_a_fixed_period_is_kept_and_a_setpoint_is_sent_with_the_next_frame():
    rig = CartRig(Periodic)
    reply = rig.command("drive", forward=1)
    assert reply["status"] == "queued"
    rig.run(0.41)
    assert rig.status(reply)["status"] == "sent"
    assert [b.t - a.t for a, b in itertools.pairwise(rig.sent)] == pytest.approx([0.04] * 10)


def test_a_stop_does_not_wait_for_the_period_and_keeps_a_setting():
    rig = CartRig(Periodic)
    rig.run(0.01)
    setting = rig.command("say", text=" lamp")
    rig.command("drive", forward=1)
    rig.request("stop")
    assert rig.sent[-1] == (0.01, b"F 0 lamp\n")
    assert rig.finish(setting)["status"] == "sent"


def test_a_periodic_frame_is_made_only_when_the_line_is_free():
    rig = CartRig(Periodic)
    port = SlowPort(rig, room=0)
    rig.run(0.3)
    rig.command("drive", forward=1)
    assert rig.vehicle.line.backlog == 1
    port.room = 99
    rig.run(0.06)
    assert port.data.startswith(b"F 0\nF 1\n")


def test_the_link_is_published_at_each_change_with_its_counts_and_so_are_its_bytes():
    rig = CartRig(cart_with(silence_timeout=1.0, on_frame=lambda self, _: self.heard()))
    rig.feed(b"A\nB\n")
    for _ in range(2):
        rig.command("say")
    rig.run(2)
    assert rig.request("state")["link"] == "down"
    rig.feed(b"C\n")
    rig.unplug()
    rig.unplug()
    rig.vehicle.line.closed("gone")
    assert [tuple(each.values()) for each in rig.published("link")] == [
        ("down", "the port is open, but the vehicle has not been heard", 0, 0, 0),
        ("up", "the vehicle is heard", 1, 0, 0),
        ("down", f"the vehicle has been silent for 1 s; {NOTHING}", 2, 0, 2),
        ("up", "the vehicle is heard", 3, 0, 2),
        ("down", "unplugged", 3, 0, 2),
        ("down", "gone", 3, 0, 2),
    ]
    assert rig.published("wire/rx") == [{"bytes": b"A\nB\n"}, {"bytes": b"C\n"}]
    assert rig.published("wire/tx") == [{"bytes": b"SAY \n"}] * 2
    assert CartRig().published("link") == [
        {"link": "up", "reason": "the port is open", "frames": 0, "bad_frames": 0, "frames_sent": 0}
    ]


def test_the_core_is_told_of_the_link_and_the_latch():
    rig = CartRig()
    rig.request("estop")
    assert (rig.vehicle.summary()["link"], rig.vehicle.summary()["estop"]) == ("up", True)
    rig.unplug()
    assert rig.vehicle.summary()["link"] == "down"


def test_a_silence_is_noticed_every_time():
    rig = CartRig(cart_with(silence_timeout=1.0, on_frame=lambda self, _: self.heard()))
    for _ in range(2):
        rig.feed(b"A\n")
        rig.run(1.1)
        assert not rig.vehicle.line.up


def test_all_that_a_command_writes_is_one_frame():
    class Wordy(Cart):
        @sdk.action
        def dump(self):
            self.write(b"A")
            self.write(b"B")

    rig = CartRig(Wordy)
    rig.command("dump")
    assert rig.words() == ["AB"]


def test_stop_bytes_that_are_written_later_go_first_and_confirm_the_stop():
    def stop(self):
        for data, is_stop in ((b"A", False), (b"B", False), (b"STOP", True)):
            self.after(0.1, lambda data=data, is_stop=is_stop: self.write(data, stop=is_stop))

    rig = CartRig(cart_with(stop=stop))
    assert rig.request("stop")["written"]
    assert rig.words() == ["A", "STOP", "B"]


def periodic(baud=10_000):
    """A frame of one byte is due each second, and takes 1 ms at the default rate."""
    rig = CartRig(cart_with(frame_period=1.0, next_frame=lambda _: b"F", baud=baud))
    rig.run(0.5)
    rig.sent.clear()
    return rig


@pytest.mark.parametrize(("late", "times"), [(0.4, [1.4, 2, 3]), (0.6, [1.6, 2.6])])
def test_a_late_frame_keeps_the_beat_unless_the_next_would_come_too_soon(late, times):
    rig = periodic()
    rig.driver.write(bytes(round((0.5 + late) * 1000)))
    rig.run(2.6)
    assert [sent.t for sent in rig.sent if sent.data == b"F"] == pytest.approx(times)


def test_a_frame_that_finds_others_waiting_for_room_tries_again_a_period_later():
    rig = periodic()
    port = SlowPort(rig, room=0)
    rig.run(0.9)
    port.room = 9
    rig.run(1.5)
    assert port.data == b"FFF"


def test_the_beat_starts_anew_at_a_stop_and_at_no_other_frame():
    rig = periodic()
    rig.command("say")
    rig.run(0.7)
    rig.driver.stop_repeat_period = 100
    rig.request("stop")
    rig.run(2.1)
    assert [sent.t for sent in rig.sent if sent.data == b"F"] == pytest.approx([1, 2.2, 3.2])


def test_the_line_holds_just_so_many_frames():
    rig = CartRig()
    SlowPort(rig, room=0)
    for count, reason in (
        (MAX_FRAMES, "the port is open"),
        (1, "the driver writes faster than the line can carry"),
    ):
        for _ in range(count):
            rig.driver.write(b"A")
        rig.run(0)
        assert rig.vehicle.line.reason == reason


def test_nothing_is_written_to_a_port_that_has_failed():
    rig = CartRig()
    port = SlowPort(rig, room=None)
    rig.driver.write(b"A")
    port.room = 9
    rig.driver.write(b"B")
    assert port.data == b""


@pytest.mark.parametrize("dropped", [True, False])
def test_each_stall_has_its_whole_second(dropped):
    rig = CartRig()
    rig.run(10)
    port = SlowPort(rig, room=0)
    for _ in range(2):
        port.room = 0
        say = rig.command("say")
        rig.run(1.002)
        assert rig.vehicle.line.up
        if dropped:
            rig.request("cancel", lease=rig.lease, command=say["command"])
        port.room = 99
        rig.run(0.1)


def test_a_frame_is_made_only_once_a_full_port_has_room():
    made = []
    rig = periodic()
    rig.driver.next_frame = lambda: made.append(rig.now) or b"F"
    port = SlowPort(rig, room=9)
    rig.run(0.5)
    port.room = 0
    rig.driver.write(b"A")
    rig.run(0.7)
    port.room = 9
    rig.run(1)
    assert made[1] - made[0] == pytest.approx(1.2, abs=0.006)


def test_a_frame_that_is_late_after_a_stop_keeps_the_stops_beat():
    rig = periodic()
    rig.driver.stop_repeat_period = 100
    rig.request("stop")
    rig.driver.write(bytes(1195))
    rig.run(2.1)
    assert [sent.t for sent in rig.sent if sent.data == b"F"] == pytest.approx([1.7, 2.5])


def test_what_is_gathered_stays_so_after_an_inner_gathering():
    line = CartRig().vehicle.line

    def outer():
        line.gather(line.write, b"thrown away", False)
        line.write(b"kept", False)

    assert line.gather(outer) == (None, b"kept")
