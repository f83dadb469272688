import pytest

from gateway import sdk
from gateway.errors import ConfigError, Interlocked
from plugins.interlocks.require import Require
from tests.cart_rig import CartRig
from tests.plugins.interlocks.bench import Bench, refusal
from tests.sample_plugins.cart import Battery, Cart


def requiring(driver=Cart, **condition):
    return CartRig(driver, interlocks={Require: {"conditions": [condition]}}, setpoint_timeout=10)


@pytest.mark.parametrize(
    ("test", "good", "bad", "message"),
    [
        ({"field": "battery.voltage", "min": 11}, Battery(11), Battery(10.9), "at least 11"),
        ({"field": "battery.voltage", "max": 15}, Battery(15), Battery(float("nan")), "at most 15"),
        ({"field": "battery.voltage", "min": 11}, Battery(12), Battery(None), "is unknown"),
        ({"field": "battery.state", "equals": "fine"}, Battery(1), Battery(1, "hot"), "be 'fine'"),
        ({"field": "battery.state", "one_of": ["fine"]}, Battery(1), Battery(1, "hot"), "one of"),
        ({"field": "battery.cells.a", "min": 3}, Battery(1, "", {"a": 3}), Battery(1), "unknown"),
    ],
)
def test_a_condition_admits_then_trips_then_refuses(test, good, bad, message):
    rig = requiring(**test)
    rig.driver.publish(good)
    rig.command("drive", forward=1)
    rig.run(1)
    rig.driver.publish(bad)
    rig.run(0.05)
    assert rig.words() == ["DRIVE 1 0", "STOP"]
    with pytest.raises(Interlocked, match=message):
        rig.command("drive", forward=1)
    assert rig.command("say")["final"], "what moves nothing is not governed"


def test_a_missing_or_stale_input_refuses_and_says_which():
    rig = requiring(field="battery.voltage", min=11, max_age=1)
    with pytest.raises(Interlocked, match="require: cart has not reported its battery"):
        rig.command("drive")
    rig.feed(b"V 12\n")
    rig.command("drive", forward=1)
    rig.run(1.1)
    assert rig.words()[-1] == "STOP"
    with pytest.raises(Interlocked, match=r"require: the battery of cart is stale: 1\.1 s old"):
        rig.command("drive")


@pytest.mark.parametrize("scope", [{"commands": ["drive"]}, {"allow": ["lift"]}])
def test_a_condition_on_another_vehicle_governs_only_some_commands(scope):
    rig = requiring(vehicle="arm", field="joints.stowed", equals=True, **scope)
    rig.vehicle.observe("arm", "joints", {"stowed": False}, age=0)
    rig.command("lift", rate=1)
    with pytest.raises(Interlocked, match=r"joints\.stowed of arm is False"):
        rig.command("drive", forward=1)
    rig.run(1)
    assert rig.words() == ["LIFT 1"]
    assert rig.request("describe")["interlocks"]["require"]["conditions"][0]["vehicle"] == "arm"


def test_motion_that_outlives_its_command_is_still_watched():
    rig = requiring(field="battery.voltage", min=11, commands=["dump"])
    rig.feed(b"V 12\n")
    assert rig.command("dump")["final"]
    rig.command("lift", rate=1)
    rig.feed(b"V 9\n")
    rig.run(0.1)
    assert rig.words()[-1] == "STOP"


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ({"field": "battery.voltage"}, "needs min, max"),
        ({"field": "battery", "min": 1}, "field"),
        ({"field": "battery.voltage", "min": 1, "commands": ["fly"]}, "no command 'fly'"),
        ({"field": "battery.voltage", "min": 1, "driver": sdk.Driver}, "could not protect"),
    ],
)
def test_a_condition_that_could_not_protect_is_a_configuration_error(condition, message):
    with pytest.raises(ConfigError, match=message):
        requiring(**condition)


def on_the_bench(only=None, **condition):
    table = {"conditions": [{"field": "battery.voltage", "min": 11, **condition}]}
    return Bench(Require, table, only=only)


def test_a_condition_with_no_test_is_told_which_there_are():
    assert refusal(on_the_bench, min=None).endswith(
        ": a condition needs min, max, equals or one_of"
    )


def test_a_nested_field_is_watched_whole_and_is_unknown_below_a_plain_value():
    bench = on_the_bench(field="battery.cells.a").report("battery", cells=12)
    assert bench.interlock.watches == [("cart", "battery", ("cells.a",))]
    assert refusal(bench.check, "drive") == (
        "battery.cells.a of cart is unknown, and must be at least 11"
    )


@pytest.mark.parametrize(
    ("running", "trips"), [("goto", False), ("lift", True), ("velocity", True), ("say", True)]
)
def test_only_an_allowed_command_that_travels_pauses_the_watch_on_what_went_before(running, trips):
    bench = on_the_bench(commands=["mission"], allow=["goto", "lift"])
    bench.report("battery", voltage=9).apply("mission").end()
    bench.apply(running, **{"north": 1, "east": 0} if running == "goto" else {})
    assert bool(bench.trip()) == trips


def test_a_goto_that_has_ended_is_no_longer_watched():
    bench = on_the_bench(commands=["goto"]).report("battery", voltage=9)
    assert bench.apply("goto", north=1, east=0).trip()
    assert bench.end().trip() is None


@pytest.mark.parametrize(("ended", "trips"), [("arm", False), ("mission", True)])
def test_a_condition_on_all_motion_is_watched_while_the_driver_says_that_some_is_left(ended, trips):
    assert bool(on_the_bench().report("battery", voltage=9).apply(ended).end().trip()) == trips


def test_the_account_gives_what_each_condition_governs_and_spares():
    assert on_the_bench(["drive", "goto"], max=15).account() == [
        "drive, goto: battery.voltage of cart must be at least 11 and at most 15"
    ]
    idle = on_the_bench(["drive", "goto"], allow=["drive", "goto"])
    assert idle.account() == [
        "no command: battery.voltage of cart must be at least 11; lets through: drive, goto"
    ]
    assert idle.interlock.reported_flaws == [
        "the condition on battery.voltage governs no command: each is in `allow`, or is protective"
    ]


def test_a_query_is_not_counted_among_the_commands_that_a_condition_governs():
    bench = on_the_bench(["drive"])
    bench.commands["label"] = sdk.Command("label", "query", None)
    assert bench.account() == ["drive: battery.voltage of cart must be at least 11"]
