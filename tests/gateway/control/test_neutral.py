"""`after_stop`: whether a client that goes on streaming can undo a stop."""

import contextlib

import pytest

from gateway import errors
from tests.cart_rig import CartRig


def stream(rig, seconds, name="drive", **args):
    for _ in range(round(seconds * 25)):
        with contextlib.suppress(errors.RequestError):
            rig.command(name, **args or {"forward": 1})
        rig.run(0.04)
    return set(rig.words()) - {"STOP", "ESTOP"}


def estop_and_reset(rig):
    rig.request("estop", client="test")
    stream(rig, 5)
    rig.request("reset")


def refusal(rig):
    rig.driver.refusal = "not now"
    stream(rig, 1)
    rig.driver.refusal = None


def reconnect(rig):
    rig.unplug()
    stream(rig, 5)
    rig.plug()


CAUSES = {
    "a stop": lambda rig: rig.request("stop", client="bystander"),
    "a trip": lambda rig: (rig.driver.trip("hot"), rig.run(0)),
    "a reset": estop_and_reset,
    "a refusal": refusal,
    "a reconnect": reconnect,
}


def stopped_while_streaming(cause=CAUSES["a stop"], after_stop="neutral"):
    rig = CartRig(after_stop=after_stop)
    stream(rig, 1)
    cause(rig)
    return rig


@pytest.mark.parametrize("cause", CAUSES)
def test_a_stream_does_not_undo_it_until_it_has_been_at_rest(cause):
    rig = stopped_while_streaming(CAUSES[cause])
    assert stream(rig, 10) == set()
    rig.command("drive")
    assert "DRIVE 1 0" in stream(rig, 0.2)


@pytest.mark.parametrize("cause", CAUSES)
def test_with_any_the_stream_goes_on_as_released(cause):
    assert stream(stopped_while_streaming(CAUSES[cause], "any"), 0.2) == {"DRIVE 1 0"}


def test_silence_for_a_setpoint_timeout_does_as_well():
    rig = stopped_while_streaming()
    rig.run(0.4)
    with pytest.raises(errors.Refused, match=r"stop by bystander.*drive at rest, or nothing for 0"):
        rig.command("drive", forward=1)
    rig.run(0.51)
    assert stream(rig, 0.2) == {"DRIVE 1 0"}


@pytest.mark.parametrize(
    "cause", [lambda rig: rig.request("stop", client="test"), lambda rig: rig.run(0.51)]
)
def test_the_holders_own_stop_and_an_expiry_do_not_need_it(cause):
    assert stream(stopped_while_streaming(cause), 0.2) == {"DRIVE 1 0"}


def test_only_a_timely_rest_of_the_same_setpoint_counts():
    rig = stopped_while_streaming()
    rig.command("lift")
    rig.request("stop", client="test")
    rig.request("command", name="drive", lease=rig.lease, dry_run=True)
    with pytest.raises(errors.Expired):
        rig.request("command", name="drive", lease=rig.lease, expires=-1)
    rig.words()
    assert stream(rig, 2, "velocity") == set()


def test_an_action_a_horn_and_a_new_holder_are_new_decisions():
    rig = stopped_while_streaming()
    rig.command("horn", rate=1)
    rig.command("goto", north=1, east=1)
    assert rig.words()[-2:] == ["HORN 1", "GOTO"]
    rig.acquire("second", take=True)
    assert "DRIVE 1 0" in stream(rig, 0.2)
