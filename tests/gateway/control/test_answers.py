"""What a client is told of a vehicle, and of why it is refused."""

from collections import Counter

import pytest
from msgspec.structs import replace

from gateway import sdk
from gateway.bus.requests import typed_request
from gateway.control import authority, lease
from gateway.control.desk import Call, Desk
from gateway.sdk.clock import Wait
from gateway.sdk.commands import Caller
from tests.cart_rig import CartRig, cart_with, interlock, refusal

SHELTER = {"say": {"protective": {"text": ("hold", "halt")}}, "lift": {"protective": True}}


class Witness(sdk.Interlock):
    def start(self):
        self.hazardous |= {"say", "lift", "horn"}

    def describe(self):
        return {"seen": 1}

    @sdk.query
    async def check_in(self):
        await Wait(None, 60)

    @sdk.action
    def overrule(self):
        """An interlock must not be able to move anything."""


def test_describe():
    rig = CartRig(cart_with(traits=SHELTER, notes="mind the lid"), interlocks={Witness: {}})
    described = rig.request("describe")
    commands, _ = described.pop("commands"), described.pop("telemetry")
    assert described == {
        "interlocks": {"witness": {"seen": 1}}, "notes": "mind the lid", "setpoint_timeout": 0.5,
        "on_lease_lost": "stop", "after_stop": "any",
    }  # fmt: skip
    assert (commands["check_in"]["kind"], "overrule" in commands) == ("query", False)
    assert {name for name in commands if commands[name]["hazardous"]} == {"say", "horn", "dump"}
    moving = {name for name in commands if commands[name]["moves"]}
    assert moving == {"drive", "velocity", "lift", "goto", "dump"}
    assert commands["say"]["protective_when"] == {"text": ["hold", "halt"]}
    assert CartRig(format=2).request("describe")["after_stop"] == "neutral"


def test_an_interlock_has_a_command_confirmed_unless_it_is_protective():
    rig = CartRig(cart_with(traits=SHELTER), interlocks={Witness: {}})
    fields = {"name": "say", "lease": rig.lease}
    assert rig.request("command", args={"text": "hold"}, **fields)["status"] == "sent"
    assert refusal(rig.request, "command", **fields)["code"] == "confirm_required"


def test_a_confirmation_holds_to_the_end_of_its_time_and_the_oldest_makes_room():
    rig = CartRig()
    fields = {"name": "dump", "lease": rig.lease}
    tokens = [
        refusal(rig.request, "command", **fields)["confirm"] for _ in range(lease.MAX_CONFIRMATIONS)
    ]
    rig.run(lease.CONFIRM_WITHIN_S)
    assert rig.request("command", confirm=tokens[0], **fields)["status"] == "sent"


@pytest.mark.parametrize(("notes", "told"), [("", {}), ("mind", {"notes": "mind"})])
def test_a_lease_comes_with_its_time_and_any_notes(notes, told):
    rig = CartRig(cart_with(notes=notes), held=False)
    reply = rig.request("acquire", client="test", ttl=7)
    assert reply == {"lease": reply["lease"], "ttl": 7, **told}
    rig.run(8)
    assert refusal(rig.request, "renew", lease=reply["lease"])["message"] == (
        "lease: this lease on cart is not live; acquire it again"
    )


@pytest.mark.parametrize(("name", "other"), [("say", "other arguments"), ("dump", "say")])
def test_a_reused_key_says_what_differs(name, other):
    rig = CartRig()
    rig.request("command", name="say", key="k", lease=rig.lease)
    again = {"name": name, "key": "k", "args": {"text": "x"}}
    assert refusal(rig.request, "command", lease=rig.lease, **again)["message"] == (
        f"key: it was first used with {other}; give each command its own"
    )


def test_a_key_is_not_looked_at_for_a_query():
    rig = CartRig()
    rig.request("command", name="say", key="k", lease=rig.lease)
    assert rig.request("command", name="label", key="k", lease=rig.lease)["status"] == "done"


def test_a_strangers_setpoint_of_rest_or_not_does_nothing_to_the_holders_gate():
    rig = CartRig(format=2)
    rig.command("drive", forward=1)
    rig.request("stop", client="someone")
    for _ in range(6):
        refusal(rig.request, "command", name="drive", args={"forward": 1}, lease="guess")
        rig.run(0.1)
    assert rig.command("drive", forward=1)["status"] == "sent"


def test_the_driver_checks_the_command_as_it_was_asked():
    seen = []
    CartRig(cart_with(check=lambda _, *asked: seen.append(asked))).command("drive", forward=1)
    assert seen == [("drive", sdk.Drive(1))]


def test_a_further_axis_reaches_a_driver_that_has_it_and_means_nothing_to_other_commands():
    class Diving(cart_with()):
        @sdk.setpoint
        def drive(self, wanted: sdk.Drive3D):
            self.write(b"DOWN %g\n" % wanted.down)

    rig = CartRig(Diving)
    rig.command("drive", down=1)
    assert rig.words() == ["DOWN 1"]
    assert refusal(rig.command, "lift", down=0)["code"] == "bad_args"


def test_an_observer_is_told_what_it_may_do():
    rig, answers = CartRig(), []
    request = typed_request({"op": "command", "vehicle": "cart", "name": "say"})
    rig.core.route(request, Caller("eve", operator=False), answers.append)
    assert str(*answers) == "eve may only query and stop cart"


def test_the_refusal_of_a_dry_run_is_recorded_as_one():
    rig = CartRig(held=False)
    for dry_run in (True, False):
        refusal(rig.request, "command", name="say", dry_run=dry_run)
    assert [event.get("dry_run") for event in rig.published("command")] == [True, None]


@pytest.mark.parametrize(("op", "words"), [("stop", "a stop"), ("estop", "an estop")])
def test_the_desk_counts_its_calls_and_names_what_overtook_a_command(op, words):
    rig, answers = CartRig(), []
    desk = Desk(rig.vehicle)
    for message in ({"op": "command", "name": "say", "lease": rig.lease}, {"op": op}):
        desk.add(Call(typed_request({"vehicle": "cart", **message}), Caller(), 0, answers.append))
    assert (desk.calls, str(answers[-1])) == (2, f"{words} overtook this command")


def test_queries_are_crowded_out_only_by_their_own_share():
    rig, outcomes = CartRig(interlocks={Witness: {}}), Counter()
    for client, name in (("other", "listen"), ("test", "listen"), ("other", "check_in")):
        for _ in range(authority.MAX_RUNNING["query"] + 1):
            (outcome,) = rig.post("command", name=name, client=client)
            outcomes[client, name] += isinstance(outcome, dict)
    assert set(outcomes.values()) == {authority.MAX_RUNNING["query"]}
    assert str(outcome) == "cart already has too many commands waiting"


def test_a_full_line_refuses_only_what_would_wait_for_it_and_is_not_protective():
    rig = CartRig(cart_with(traits=SHELTER, baud=50), interlocks={Witness: {}})
    for _ in range(authority.MAX_BACKLOG_FRAMES + 1):  # The first has left.
        rig.command("dump")
    assert refusal(rig.command, "dump")["code"] == "overloaded"
    assert rig.command("say", text="hold")["status"] == "queued"
    assert rig.command("check_in")["status"] == "queued"


def test_the_first_of_two_interlocks_that_cannot_agree_is_named():
    why = "it and another interlock clamp against each other"
    low = interlock("low", check=lambda *_: sdk.Drive(0.1))
    high = interlock("high", check=lambda *_: sdk.Drive(1.0))
    rig = CartRig(interlocks={low: {}, high: {}})
    assert refusal(rig.command, "drive") == {
        "code": "interlock", "interlock": "low", "message": f"low: {why}",
    }  # fmt: skip


def test_a_clamp_without_words_names_each_change():
    rig = CartRig(interlocks={interlock(check=lambda *_: sdk.Drive(0.5, 0.25)): {}})
    assert rig.command("drive", forward=1, turn=1)["clamped"][0]["reason"] == (
        "forward is 0.5 in place of 1.0, turn is 0.25 in place of 1.0"
    )


def test_a_goto_that_named_no_speed_may_be_given_any_but_zero():
    def slowed_to(speed):
        guard = interlock(check=lambda _, asked: replace(asked.args, speed=speed))
        return CartRig(interlocks={guard: {}}).command("goto", north=1, east=1)

    assert slowed_to(9.0)["args"]["speed"] == 9
    assert refusal(slowed_to, 0.0)["message"] == (
        "guard: it would alter an action, and only setpoints may be clamped"
    )


def test_the_gate_names_the_first_cause_and_each_setpoint():
    rig = CartRig(format=2)
    rig.command("drive", forward=1)
    rig.command("lift", rate=1)
    for reason in ("a dog", "a cat"):
        rig.request("stop", client="someone", reason=reason)
    assert refusal(rig.command, "drive", forward=1)["message"] == (
        "the vehicle was stopped (a dog); to move again, first send drive and lift at rest, "
        "or nothing for 0.5 s"
    )


def test_after_a_reset_the_gate_names_the_estop():
    rig = CartRig(format=2)
    rig.request("estop", client="someone", reason="a dog")
    refusal(rig.command, "drive", forward=1)
    rig.request("reset")
    assert "(a dog)" in refusal(rig.command, "drive", forward=1)["message"]


@pytest.mark.parametrize("ended", ["drive", "goto", "expiry"])
def test_a_stop_that_the_holder_caused_does_not_close_the_gate(ended):
    rig = CartRig(format=2)
    args = {"north": 1, "east": 1} if ended == "goto" else {"forward": 1}
    reply = rig.command("goto" if ended == "goto" else "drive", **args)
    rig.run(0.3)
    rig.driver.refusal = "not now"
    refusal(rig.command, "lift", rate=1)  # So that the holder has not been silent.
    rig.driver.refusal = None
    if ended == "expiry":
        rig.run(0.3)
    else:
        rig.request("cancel", lease=rig.lease, command=reply["command"])
    assert rig.motion_state == "stopping"
    assert rig.command("lift", rate=1)["command"]


def test_the_gate_opens_after_exactly_a_timeout_of_silence():
    rig = CartRig(format=2)
    rig.command("drive", forward=1)
    rig.request("stop", client="someone")
    rig.clock.advance(0.5)
    assert rig.command("drive", forward=1)["command"]


def test_an_interlocks_query_cannot_stand_in_for_a_drivers_command():
    rig = CartRig(interlocks={interlock(say=sdk.query(name="say")(lambda self: "mine")): {}})
    rig.command("say")
    assert rig.words() == ["SAY"]
