"""A link that is open but useless says why, and one that comes back resumes nothing."""

import pytest

from gateway.control.hearing import LATE, NOISE, NOTHING, STRANGER, UNANSWERED
from tests.cart_rig import CartRig, cart_with

UNHEARD = "the port is open, but the vehicle has not been heard"


def on_frame(self, frame):
    if int(frame) == 1:
        self.heard()


def listening(**members):
    return CartRig(cart_with(**{"silence_timeout": 2.0, "on_frame": on_frame, **members}))


def reason_after(rig, seconds, data=b""):
    for _ in range(round(seconds * 10)):
        if data:
            rig.feed(data)
        rig.run(0.1)
    return rig.request("state")["link_reason"]


@pytest.mark.parametrize(
    ("data", "why"),
    [
        (b"", NOTHING),
        (b"\xf8\x00\n", NOISE),
        (b"\xf8", NOISE),
        (b"2\n", STRANGER),
        (b"2\nx\n", NOISE),
    ],
)
def test_it_tells_silence_from_noise_and_from_a_stranger(data, why):
    rig = listening()
    assert reason_after(rig, 0.9, data) == UNHEARD
    assert reason_after(rig, 0.2, data) == f"{UNHEARD}; {why}"
    assert reason_after(rig, 1, b"\n1\n") == "the vehicle is heard"
    assert reason_after(rig, 2.1, data) == f"the vehicle has been silent for 2 s; {why}"
    assert reason_after(rig, 2.5) == f"the vehicle has been silent for 2 s; {why}"
    assert reason_after(rig, 2) == f"the vehicle has been silent for 2 s; {NOTHING}"
    assert reason_after(rig, 1.1, b"x\n" * 99).endswith(NOISE)


def test_half_a_frame_as_the_cable_is_cut_is_no_noise():
    rig = listening()
    rig.run(5)
    rig.feed(b"1\n")
    rig.run(0.1)
    rig.feed(b"12")
    assert reason_after(rig, 2).endswith(NOTHING)
    assert reason_after(rig, 1).endswith(NOTHING)


def test_only_what_came_since_it_was_last_heard_counts():
    rig = listening()
    rig.feed(b"x\nx\n1\n")
    rig.run(1.1)
    rig.feed(b"2\n")
    assert reason_after(rig, 1).endswith(STRANGER)


def test_a_polled_device_is_silent_at_the_wrong_rate_too():
    rig = listening()
    rig.driver.poll(0.5, b"?", 1)
    assert reason_after(rig, 1.1).endswith(UNANSWERED)
    rig.driver.valid_reply = lambda *_: False
    assert reason_after(rig, 1.1, b"x").endswith(LATE)


def test_a_driver_may_know_better():
    rig = listening(why_unheard=lambda self: "it sulks")
    assert reason_after(rig, 1.1, b"x\n") == f"{UNHEARD}; it sulks"
    rig.feed(b"1\n")
    assert reason_after(rig, 2.1) == "the vehicle has been silent for 2 s; it sulks"


def test_a_lost_port_keeps_its_own_reason():
    rig = listening()
    rig.unplug()
    assert reason_after(rig, 2) == "unplugged"


def test_a_driver_that_cannot_hear_stays_up_but_noise_is_named():
    rig = listening(silence_timeout=None)
    assert reason_after(rig, 1.1, b"x\n") == f"the port is open; {NOISE}"
    assert rig.vehicle.line.up
    assert reason_after(rig, 1.1, b"2\nx\n") == "the port is open"


def test_a_greeting_does_not_pass_for_a_stop_that_the_driver_cannot_send_yet():
    rig = listening(on_open=lambda self: self.write(b"HELLO\n"), stop=lambda self: "it is unknown")
    rig.request("stop")
    rig.unplug()
    rig.plug()
    rig.driver.insist_on_stop = lambda _: rig.driver.write(b"AGAIN\n")
    rig.run(2)
    assert rig.words() == ["HELLO"] * 2


@pytest.mark.parametrize("op", ["stop", "estop"])
@pytest.mark.parametrize("hook", ["on_open", "on_link"])
def test_what_a_driver_writes_on_reconnecting_goes_between_two_owed_stops(op, hook):
    rig = CartRig(cart_with(**{hook: lambda self, up=True: up and self.write(b"HELLO\n")}))
    assert rig.words() == ["HELLO"]
    rig.command("drive", forward=1)
    rig.unplug()
    rig.request(op)
    rig.words()
    rig.plug()
    assert rig.words()[0].split() == [op.upper(), "HELLO", op.upper()]
