from typing import Annotated

import pytest

from gateway import sdk
from gateway.errors import ConfigError, Interlocked
from gateway.testing import Rig
from plugins.interlocks.limits import Limits
from plugins.vehicles.andros.driver import Andros
from tests.cart_rig import CartRig
from tests.plugins.interlocks.bench import Bench, refusal
from tests.sample_plugins.cart import Cart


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


@pytest.mark.parametrize("volume", [10, 60])
def test_an_actions_range_includes_both_its_ends(volume):
    assert Bench(Limits, {"say": {"volume": [10, 60]}}).check("say", volume=volume) is None


@pytest.mark.parametrize(("bounds", "granted"), [([0, 0], (0, 0)), ([-0.5, 0], (-0.5, 0))])
def test_a_range_that_ends_at_zero_forbids_that_direction(bounds, granted):
    bench = Bench(Limits, {"drive": {"forward": bounds}})
    assert tuple(bench.granted("drive", forward=asked).forward for asked in (-1, 1)) == granted


def test_a_higher_gear_shrinks_the_range_and_the_rate_of_drive_alone():
    table = {
        "drive": {"forward": [-0.4, 0.8], "turn": {"rate": 2}},
        "velocity": {"forward": [-1, 1]},
    }
    bench = Bench(Limits, table, handling=sdk.Handling(gain=4))
    assert bench.granted("drive", forward=-1, turn=1) == sdk.Drive3D(-0.1, 0.05)
    assert bench.granted("velocity", forward=5).forward == 1


def test_growth_from_a_live_zero_starts_at_zero_and_follows_the_vehicles_own_clock():
    bench = Bench(Limits, {"drive": {"forward": {"rate": 0.1}}}, time_scale=4)
    assert bench.apply("drive", turn=1).wait(0.5).granted("drive", forward=1).forward == 0.2


def test_an_empty_table_is_told_what_a_limit_looks_like():
    assert refusal(Bench, Limits, {}) == (
        "it limits nothing; add a line such as drive.forward = [-0.3, 0.5]"
    )


def test_a_limit_on_a_protective_command_is_a_flaw():
    assert Bench(Limits, {"brake": {"volume": [0, 1]}}).interlock.reported_flaws == [
        "brake.volume: brake is protective, so no interlock limits it"
    ]


def test_a_switch_can_be_limited_to_one_direction():
    rig = Rig(Andros, interlocks={Limits: {"articulators": {"front": [0, 1]}}}, format=2)
    rig.run(3)
    rig.acquire()
    assert rig.command("articulators", front=-1)["args"]["front"] == 0


def test_a_range_that_only_bounds_the_open_side_of_an_argument_is_still_a_limit():
    class Winch(sdk.Args):
        speed: Annotated[float, sdk.unit("m/s", high=1)] = 0.0

    class Crane(Cart):
        @sdk.setpoint
        def winch(self, wanted: Winch):
            pass

    rig = CartRig(Crane, interlocks={Limits: {"winch": {"speed": [-2, 1]}}}, format=2)
    assert rig.command("winch", speed=-9)["args"] == {"speed": -2}


def test_the_account_gives_each_limit_and_the_commands_that_have_none():
    table = {"drive": {"forward": [-0.3, 0.5], "turn": {"rate": 2}, "right": {}}}
    assert Bench(Limits, table).account() == [
        "drive.forward: -0.3 to 0.5",
        "drive.turn: grows by at most 2 a second",
        "drive.right: no limit",
        "lets through: velocity, lift, goto, arm, mission",
    ]
    only_drives = Bench(Limits, table, only=["drive", "say"])
    assert only_drives.account()[-1] == "lets through: no other command that moves"
