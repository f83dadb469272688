import pytest

from gateway.errors import ConfigError, Interlocked
from plugins.interlocks.limits import Limits
from tests.cart_rig import CartRig


def limited(**table):
    return CartRig(interlocks={Limits: table})


def test_a_setpoint_is_clamped():
    rig = limited(drive={"forward": [-0.3, 0.5]}, lift={"gear": [0, 2.5]})
    granted = [rig.command("drive", forward=asked, turn=1)["args"] for asked in (-1, 0.2, 1)]
    assert granted == [{"forward": each, "turn": 1} for each in (-0.3, 0.2, 0.5)]
    assert rig.command("lift", gear=9)["args"]["gear"] == 2
    described = rig.request("describe")["interlocks"]["limits"]["limits"]
    assert described["drive"]["forward"]["range"] == [-0.3, 0.5]


def test_an_action_is_refused_and_may_not_leave_the_value_to_the_vehicle():
    rig = limited(say={"volume": [0, 60]})
    with pytest.raises(Interlocked, match=r"say\.volume is 61, outside 0 to 60"):
        rig.command("say", volume=61)
    with pytest.raises(Interlocked, match="must give volume"):
        rig.command("say")
    rig.command("say", text="soft", volume=60)
    assert rig.words() == ["SAY soft"]
    assert limited(say={"volume": {"range": [0, 60], "optional": True}}).command("say")["final"]


def test_a_rate_slows_growth_but_never_a_slowing_down_or_a_stop():
    rig, granted = limited(drive={"forward": {"rate": 1.0}}), []
    for asked in (1, 1, 1, 1, 0.1, 1, -1, -1, 0):
        granted.append(rig.command("drive", forward=asked)["args"]["forward"])
        rig.run(0.1)
    assert granted == pytest.approx([0.1, 0.2, 0.3, 0.4, 0.1, 0.2, -0.1, -0.2, 0])
    rig.hold(1, "drive", forward=1)
    rig.request("stop")
    assert rig.words()[-1] == "STOP"
    assert rig.command("drive", forward=1)["args"]["forward"] == pytest.approx(0.1)


def test_sending_faster_buys_no_more_growth():
    rig = limited(drive={"forward": {"rate": 1.0}})
    assert {rig.command("drive", forward=1)["args"]["forward"] for _ in range(50)} == {0.1}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({}, "limits nothing"),
        ({"drvie": {"forward": [0, 1]}}, "did you mean 'drive'"),
        ({"drive": {"froward": [0, 1]}}, "did you mean 'forward'"),
        ({"say": {"text": [0, 1]}}, "not a number"),
        ({"drive": {"forward": [1, -1]}}, "lower bound comes first"),
        ({"drive": {"forward": [0.1, 1]}}, "must include 0"),
        ({"say": {"volume": {"rate": 1}}}, "only a setpoint"),
    ],
)
def test_a_limit_that_could_not_protect_is_a_configuration_error(table, message):
    with pytest.raises(ConfigError, match=message):
        limited(**table)
