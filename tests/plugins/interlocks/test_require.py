import pytest

from gateway import sdk
from gateway.errors import ConfigError, Interlocked
from plugins.interlocks.require import Require
from tests.cart_rig import CartRig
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
