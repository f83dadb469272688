"""What a driver and an interlock can declare, beyond the commands themselves."""

import dataclasses

import pytest
from msgspec.structs import replace

from gateway import sdk
from gateway.errors import ConfigError, Interlocked, Refused
from plugins.interlocks.limits import Limits
from tests.cart_rig import CartRig
from tests.sample_plugins.cart import Cart


class Guarded(Cart):
    def start(self):
        super().start()
        for name in ("dump", "lift"):
            self.commands[name] = dataclasses.replace(self.commands[name], protective=True)


class Broken(sdk.Interlock):
    def check(self, proposal):
        raise ZeroDivisionError

    def applied(self, proposal):
        raise ZeroDivisionError

    monitor = None


def test_a_protective_command_passes_a_broken_interlock_and_a_closed_gate():
    rig = CartRig(Guarded, interlocks={Broken: {}}, format=2)
    rig.command("lift", rate=1)
    rig.request("stop", client="someone")
    rig.command("lift", rate=1)
    rig.command("dump")
    rig.run(0.2)
    assert rig.distinct_words()[-2:] == ["LIFT 1", "DUMP"] and "trip" not in rig.safety()
    assert rig.request("describe")["commands"]["dump"]["protective"] is True
    with pytest.raises(ConfigError, match="lift is protective"):
        CartRig(Guarded, interlocks={Limits: {"lift": {"rate": [0, 0.5]}}}, format=2)


def changing(**changes):
    class Changing(sdk.Interlock):
        def check(self, proposal):
            return replace(proposal.args, **changes)

    return CartRig(interlocks={Changing: {}})


def test_a_goto_may_be_slowed_and_altered_in_no_other_way():
    reply = changing(speed=1.0).command("goto", north=1, east=1, speed=2)
    assert reply["clamped"] == [{"interlock": "changing", "reason": "speed is 1.0 in place of 2.0"}]
    for changes in ({"speed": 3.0}, {"speed": None}, {"speed": 1.0, "north": 0.0}):
        with pytest.raises(Interlocked, match="would alter an action"):
            changing(**changes).command("goto", north=1, east=1, speed=2)


def test_an_interlock_that_fails_to_take_in_a_reading_refuses_until_it_has_taken_one():
    class Reader(sdk.Interlock):
        def start(self):
            self.watch("cart", "battery")

        def note_reading(self, vehicle, telemetry):
            self.hours = 1 / self.reading(vehicle, telemetry, 1).data["voltage"]

    rig = CartRig(interlocks={Reader: {}})
    rig.feed(b"V 0\n")
    with pytest.raises(Interlocked, match="ZeroDivisionError"):
        rig.command("drive", forward=1)
    rig.feed(b"V 12\n")
    assert rig.command("drive", forward=1)["status"] == "sent"


def test_a_plugins_alarm_is_published_on_each_change_and_ends_with_its_worker():
    rig = CartRig()
    for text in ("hot", "hot", "hotter", None, None, "hot"):
        rig.driver.set_alarm("motor", text)
    assert [(each["text"], each["active"]) for each in rig.published("alarm")] == [
        ("hot", True), ("hotter", True), ("hotter", False), ("hot", True),
    ]  # fmt: skip
    rig.command("drive", forward=1)
    rig.kill_worker()
    assert rig.request("state")["alarms"] == []


@pytest.mark.parametrize(
    ("name", "axis"), [("drive", "right"), ("drive", "down"), ("velocity", "down")]
)
def test_an_axis_that_the_driver_does_not_know_is_refused_unless_it_is_at_rest(name, axis):
    rig = CartRig()
    assert axis not in rig.command(name, forward=1, **{axis: 0})["args"]
    fields = {"name": name, "args": {"forward": 1, axis: 0.5}, "lease": rig.lease}
    for dry_run, stopped in ((True, False), (False, True)):
        with pytest.raises(Refused, match=f"{axis}: cart cannot {name} that way"):
            rig.request("command", **fields, dry_run=dry_run)
        assert ("STOP" in rig.words()) == stopped
