"""`enabling_switch` and `confirm`, which both ask for a human's say."""

from types import SimpleNamespace

import pytest

from gateway.bus.requests import CommandRequest
from gateway.errors import ConfigError, ConfirmRequired, Interlocked, Overloaded, Refused
from gateway.sdk import Caller
from gateway.testing import Rig
from plugins.interlocks.confirm import Confirm
from plugins.interlocks.enabling_switch import MAX_OBJECTORS, CheckIn, EnablingSwitch
from plugins.vehicles.mavlink.driver import Mavlink
from tests.cart_rig import CartRig
from tests.plugins.interlocks.bench import Bench, refusal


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


def driving_with(*spotters):
    rig = CartRig(interlocks={EnablingSwitch: {}}, setpoint_timeout=10)
    for spotter in spotters:
        check_in(rig, spotter)
    rig.command("drive", forward=1)
    return rig


def test_one_spotters_no_stops_it_while_another_checks_in_and_stands_until_they_check_in():
    rig = driving_with("left", "right")
    check_in(rig, "left", enabled=False)
    for pause in (0.1, 0.1, 5):
        rig.run(pause)
        check_in(rig, "right")
        with pytest.raises(Interlocked, match="left sent enabled=false"):
            rig.command("drive", forward=1)
    assert rig.distinct_words() == ["DRIVE 1 0", "STOP"]
    check_in(rig, "right", enabled=False)
    check_in(rig, "left")
    with pytest.raises(Interlocked, match="right sent enabled=false"):
        rig.command("drive", forward=1)
    check_in(rig, "right")
    rig.command("drive", forward=1)


def test_a_no_counts_from_any_connection():
    rig = driving_with("spotter")
    request = CommandRequest(op="command", vehicle="cart", name="check_in", args={"enabled": False})
    rig.vehicle.control.command(request, Caller("spotter", "another connection"), rig.now)
    rig.run(0.06)
    assert rig.words() == ["DRIVE 1 0", "STOP"]


def test_a_spotter_who_comes_later_takes_over_from_any_number_who_have_left():
    rig = driving_with("first")
    for number in range(100):
        check_in(rig, f"passer-by {number}", enabled=False)
    check_in(rig, "relief")
    rig.command("drive", forward=1)


def test_a_bystanders_slow_queries_crowd_out_neither_the_spotter_nor_the_holder():
    rig = driving_with("spotter")
    for _ in range(16):
        rig.request("command", name="listen", client="bystander")
    with pytest.raises(Overloaded):
        rig.request("command", name="listen", client="bystander")
    assert rig.request("command", name="label", client="test")["status"] == "done"
    for _ in range(10):
        check_in(rig)
        rig.run(0.3)
    assert "trip" not in rig.safety()


def test_a_lease_at_rest_is_not_tripped_for_want_of_a_second_person():
    rig = driving_with("spotter")
    rig.request("stop", wait=10)
    rig.run(30)
    assert "trip" not in rig.safety()


def test_setting_a_parameter_is_a_change_to_the_vehicle():
    rig = Rig(Mavlink, interlocks={EnablingSwitch: {}})
    rig.run(2)
    rig.acquire()
    with pytest.raises(Interlocked, match="no second person"):
        rig.command("set_parameter", name="WP_SPEED", value=20)
    check_in(rig)
    assert rig.finish(rig.command("set_parameter", name="WP_SPEED", value=2))["status"] == "done"
    rig.vehicle.chain.veto = "loggers.audit", "the disk is full"
    with pytest.raises(Interlocked, match="the disk is full"):
        rig.command("set_parameter", name="WP_SPEED", value=20)


def press(bench, name, connection=None, enabled=True):
    job = SimpleNamespace(caller=Caller(name, connection or name))
    bench.interlock.check_in(CheckIn(enabled), job)
    return bench


@pytest.mark.parametrize(
    ("name", "connection", "words"),
    [
        ("", "radio", "say who is checking in, with `client`"),
        ("eve", "radio", "eve may not check in; only pilot, spotter may"),
        ("pilot", "radio", "the holder cannot be the second person"),
        ("spotter", "laptop", "the holder cannot be the second person"),
    ],
)
def test_the_holder_is_known_by_name_or_by_connection_and_each_refusal_says_why(
    name, connection, words
):
    bench = Bench(EnablingSwitch, {"clients": ["pilot", "spotter"]})
    bench.holder = Caller("pilot", "laptop")
    assert refusal(press, bench, name, connection) == words


def test_a_check_in_lasts_for_the_whole_timeout_and_no_longer():
    bench = press(Bench(EnablingSwitch, {}), "spotter")
    assert bench.wait(0.5).trip() is None
    assert bench.wait(0.001).trip() == "no second person has checked in within 0.5 s"


def test_all_who_said_no_are_named_up_to_a_bound_beyond_which_the_first_is_forgotten():
    bench, names = Bench(EnablingSwitch, {}), [f"n{each}" for each in range(MAX_OBJECTORS)]
    for name in [*names, names[-1]]:
        press(bench, name, enabled=False)
    assert bench.trip() == f"{', '.join(names)} sent enabled=false, and must check in"
    assert press(bench, "last", enabled=False).trip().startswith(", ".join([*names[1:], "last"]))


@pytest.mark.parametrize(
    ("clients", "who"),
    [(None, "anyone but the holder"), (["ann", "bob"], "ann or bob"), ([], "nobody")],
)
def test_the_switchs_account_says_who_must_check_in(clients, who):
    assert Bench(EnablingSwitch, {"clients": clients}, only=["drive", "label"]).account() == [
        f"motion, and changes to how it moves, need {who} every 0.5 s",
        "lets through: nothing else",
    ]


def test_the_switchs_account_names_the_commands_that_need_no_second_person():
    rig = CartRig(interlocks={EnablingSwitch: {}})
    account = rig.vehicle.chain.interlocks["enablingswitch"].account({})
    assert account[1] == "lets through: horn, say, remember"


def test_confirm_names_its_commands_to_the_operator_and_to_front_ends():
    bench = Bench(Confirm, {"commands": ["goto", "arm"]})
    assert bench.account() == ["a client must confirm goto, arm"]
    assert bench.interlock.describe() == {"commands": ["goto", "arm"]}
