import pytest

from gateway import sdk
from gateway.errors import Hung, Interlocked
from tests.cart_rig import CartRig, raising


def rig_with(**methods):
    """Each keyword names an interlock, and maps its methods' names to functions."""
    kinds = [type(name, (sdk.Interlock,), body) for name, body in methods.items()]
    return CartRig(interlocks={kind: {} for kind in kinds})


def capped(limit):
    return {"check": lambda _, proposal: sdk.Drive(min(proposal.args.forward, limit))}


def test_all_clamps_apply_and_the_record_has_both_values():
    rig = rig_with(first=capped(0.6), second=capped(0.4), third={})
    assert rig.command("drive", forward=1)["args"]["forward"] == 0.4
    assert rig.words() == ["DRIVE 0.4 0"]
    assert rig.published("command")[0]["requested"]["forward"] == 1


def test_a_later_clamp_cannot_slip_past_an_earlier_interlock():
    rig = rig_with(cap=capped(0.4), boost={"check": lambda *_: sdk.Drive(1.0)})
    with pytest.raises(Interlocked, match="clamp against each other"):
        rig.command("drive", forward=0.1)
    assert rig.words() == []


@pytest.mark.parametrize(
    ("check", "command", "message"),
    [
        (raising(sdk.Refused("not here")), "drive", "odd: not here"),
        (raising(KeyError("pose")), "drive", "odd: it raised KeyError: 'pose'"),
        (raising(Hung()), "drive", "odd: it hung"),
        (lambda *_: False, "drive", "returned a bool"),
        (lambda *_: sdk.Drive(float("nan")), "drive", "clamped to invalid"),
        (lambda _, proposal: proposal.command.args(text="other"), "say", "alter an action"),
    ],
)
def test_doubt_means_no_and_says_which_and_why(check, command, message):
    rig = rig_with(odd={"check": check})
    for _ in range(2):
        with pytest.raises(Interlocked, match=message) as refusal:
            rig.command(command)
    assert refusal.value.details == {"interlock": "odd"}
    assert rig.words() == []


def test_a_stop_and_a_query_pass_no_interlock():
    rig = rig_with(never={"check": raising(sdk.Refused("no"))})
    assert rig.command("label")["status"] == "done"
    assert rig.request("stop")["written"]


@pytest.mark.parametrize("method", ["monitor", "applied"])
@pytest.mark.parametrize("error", [sdk.Refused("a leak"), OSError("a leak")])
def test_an_interlock_trips_a_stop_between_commands(method, error):
    rig = rig_with(leak={method: raising(error)})
    rig.run(1)
    rig.command("drive", forward=1)
    rig.run(0.2)
    assert rig.words() == ["DRIVE 1 0", "STOP"]
    assert rig.published("safety")[-1]["interlock"] == "leak"
    assert "a leak" in rig.last_stop


def test_an_interlock_that_fails_on_a_command_that_moves_nothing_still_trips():
    rig = rig_with(leak={"applied": raising(OSError("a leak"))})
    rig.command("say")
    assert rig.words() == ["SAY", "STOP"]


def test_a_required_logger_that_cannot_write_refuses_only_motion():
    rig = CartRig()
    rig.vehicle.chain.veto = ["audit", "the disk is full"]
    with pytest.raises(Interlocked, match="audit: the disk is full"):
        rig.command("drive", forward=1)
    rig.command("say")
    assert rig.words() == ["SAY"]
