"""`enabling_switch` and `confirm`, which both ask for a human's say."""

import pytest

from gateway.errors import ConfigError, ConfirmRequired, Interlocked, Refused
from plugins.interlocks.confirm import Confirm
from plugins.interlocks.enabling_switch import EnablingSwitch
from tests.cart_rig import CartRig


def check_in(rig, client="spotter", **args):
    rig.request("command", name="check_in", client=client, args=args)


@pytest.mark.parametrize("lets_go", [False, True])
def test_motion_lasts_only_while_the_second_person_checks_in(lets_go):
    rig = CartRig(interlocks={EnablingSwitch: {}}, setpoint_timeout=10)
    with pytest.raises(Interlocked, match="no second person"):
        rig.command("drive", forward=1)
    rig.command("say")
    check_in(rig)
    rig.command("drive", forward=1)
    for _ in range(5):
        rig.run(0.4)
        check_in(rig)
    assert rig.words() == ["SAY", "DRIVE 1 0"]
    if lets_go:
        check_in(rig, enabled=False)
    rig.run(0.05 if lets_go else 0.55)
    assert rig.words() == ["STOP"]
    assert rig.request("describe")["interlocks"] == {"enablingswitch": {"timeout": 0.5}}


@pytest.mark.parametrize(
    ("client", "message"), [("", "say who"), ("test", "the holder cannot"), ("eve", "may not")]
)
def test_not_everyone_counts_as_the_second_person(client, message):
    rig = CartRig(interlocks={EnablingSwitch: {"clients": ["test", "spotter"]}})
    with pytest.raises(Refused, match=message):
        check_in(rig, client)


def test_checking_in_before_taking_the_lease_does_not_count():
    rig = CartRig(interlocks={EnablingSwitch: {}}, held=False)
    check_in(rig, "alone")
    rig.acquire("alone")
    with pytest.raises(Interlocked):
        rig.command("drive", forward=1)


def test_confirm_makes_a_command_hazardous():
    rig = CartRig(interlocks={Confirm: {"commands": ["say"]}})
    assert rig.request("describe")["commands"]["say"]["hazardous"]
    with pytest.raises(ConfirmRequired):
        rig.request("command", name="say", lease=rig.lease)
    assert rig.words() == []
    with pytest.raises(ConfigError, match="did you mean 'say'"):
        CartRig(interlocks={Confirm: {"commands": ["sya"]}})
