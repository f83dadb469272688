"""After an incident, the safety events and each command's end must say who did what, and why."""

import pytest

from gateway import sdk
from gateway.bus.requests import Acquire
from gateway.sdk.commands import Caller
from tests.cart_rig import CartRig, cart_with, interlock, raising, refusal

BY_TEST, BY_OTHER = ("client", "test"), ("client", "other")
MOVING, AT_REST = b"P 0 0 0 0 1.5\n", b"P 0 0 0 0 0\n"


def begun(name="drive", *args, **settings):
    """A rig with an empty record, and the reply to a moving command."""
    rig = CartRig(*args, **settings)
    reply = rig.command(name, **({"north": 1, "east": 1} if name == "goto" else {"forward": 1}))
    rig.record()
    return rig, reply


def test_a_lease_from_its_start_to_its_release():
    rig = CartRig()
    drive, listening = rig.command("drive", forward=1), rig.command("listen")
    rig.release()
    reason = "test released its lease"
    assert rig.record() == [
        ("acquired", "test took the lease", BY_TEST),
        ("released", reason, BY_TEST),
        ("stop", reason),
    ]
    assert (rig.ending(drive), rig.status(listening)["final"]) == (("sent", ""), False)


def test_a_takeover():
    rig, goto = begun("goto")
    rig.acquire("other", take=True)
    reason = "other took over from test"
    assert rig.record() == [
        ("stop", reason, BY_OTHER),
        ("taken", reason, BY_TEST),
        ("acquired", "other took the lease", BY_OTHER),
    ]
    assert rig.ending(goto) == ("cancelled", reason)


def test_a_takeover_of_an_action_that_outlived_its_lease():
    rig, _ = begun("goto", on_lease_lost="continue")
    rig.release()
    rig.acquire("other", take=True)
    assert rig.record()[1] == ("stop", "other took over", BY_OTHER)


@pytest.mark.parametrize("on_lease_lost", ["stop", "continue"])
def test_a_lapse(on_lease_lost):
    rig, _ = begun(setpoint_timeout=10, on_lease_lost=on_lease_lost)
    rig.fall_silent()
    rig.run(2.1)
    reason = "test did not renew its lease within 2 s"
    assert rig.record() == [("lapsed", reason, BY_TEST), ("stop", reason)]


def test_what_moves_nothing_also_ends_with_the_lease_and_says_why():
    class Slow(cart_with()):
        @sdk.action(moves=False)
        async def say(self):
            await self.sleep(60)

        @sdk.setpoint(moves=False)
        def horn(self, wanted: sdk.Drive, job: sdk.Job):
            job.deferred("later")

    rig = CartRig(Slow)
    replies = rig.command("say"), rig.command("horn")
    rig.release()
    assert {rig.ending(each) for each in replies} == {("cancelled", "test released its lease")}


def test_a_withdrawn_key():
    rig = CartRig(held=False)
    request = Acquire(op="acquire", vehicle="cart", client="test")
    rig.vehicle.control.acquire(request, Caller("test", key="K"))
    assert not rig.vehicle.control.lease.outdated
    rig.vehicle.control.keep_only(["another"])
    reason = "the key of test was withdrawn"
    assert rig.record()[1:] == [("stop", reason), ("revoked", reason, BY_TEST)]


@pytest.mark.parametrize(("client", "named"), [("other", "other"), ("", "a client")])
def test_a_stop_an_estop_and_a_reset(client, named):
    rig, _ = begun()
    for op in ("stop", "estop", "reset"):
        rig.request(op, client=client)
    assert rig.record() == [
        ("stop", f"stop by {named}", ("client", named)),
        ("estop", f"estop by {named}", ("client", named)),
        ("reset", f"{named} reset the e-stop", ("client", named)),
    ]


def test_an_expiry():
    rig, _ = begun()
    rig.run(0.6)
    reason = "drive was not repeated within 0.5 s"
    assert rig.record() == [("expired", reason, ("name", "drive")), ("stop", reason)]


@pytest.mark.parametrize(
    ("baud", "periodic", "fault"),
    [(50, False, "did not reach the wire"), (9600, True, "was not repeated")],
)
def test_an_expiry_blames_the_line_only_for_a_frame_that_waited_for_it(baud, periodic, fault):
    class Held(cart_with(baud=baud)):
        @sdk.setpoint
        def lift(self, wanted: sdk.Drive):
            self.write(b"" if periodic else b"LIFT\n")

    rig = CartRig(Held)
    rig.command("say")
    lift = rig.command("lift", forward=1)
    rig.run(0.6)
    assert rig.record()[1][1] == f"lift {fault} within 0.5 s"
    assert rig.ending(lift) == ("cancelled", f"lift {fault} within 0.5 s")


@pytest.mark.parametrize(("name", "by"), [("drive", ()), ("goto", (BY_TEST,))])
def test_a_cancel(name, by):
    cancelled = []
    rig, reply = begun(name, cart_with(on_cancel=lambda _, job: cancelled.append(job.id)))
    rig.request("cancel", lease=rig.lease, command=reply["command"])
    reason = f"{name} was cancelled by test"
    assert rig.record() == [("stop", reason, *by)]
    assert name == "drive" or (rig.ending(reply), cancelled) == (
        ("cancelled", reason),
        [reply["command"]],
    )


def test_the_driver_is_not_asked_about_a_cancelled_query():
    rig = CartRig(cart_with(on_cancel=raising(AssertionError())))
    reply = rig.request("cancel", lease=rig.lease, command=rig.command("listen")["command"])
    assert reply["status"] == "cancelled"


def test_a_lost_link_and_its_return():
    rig, goto = begun("goto")
    rig.unplug()
    rig.plug()
    reason = "the link was lost: unplugged"
    assert rig.record() == [("stop", reason), ("stop", "the link is back, and a stop was owed")]
    assert rig.ending(goto) == ("failed", reason)


@pytest.mark.parametrize(
    ("args", "reason"),
    [({"forward": 1}, "too hot"), ({"down": 1}, "down: cart cannot drive that way")],
)
def test_a_refusal_that_ends_the_setpoint_before(args, reason):
    rig, _ = begun()
    rig.driver.refusal = "too hot"
    assert refusal(rig.command, "drive", **args)["message"] == reason
    assert rig.record() == [("stop", reason)]


def test_a_command_that_fails_after_it_has_replaced_another():
    class Fussy(cart_with()):
        @sdk.action(channel="travel")
        def dump(self):
            raise sdk.Failed("the tip is jammed")

    rig, goto = begun("goto", Fussy)
    assert refusal(rig.command, "dump") == {"code": "refused", "message": "the tip is jammed"}
    assert rig.record() == [("stop", "dump was refused after it had replaced a command")]
    assert rig.ending(goto) == ("cancelled", "replaced by a newer dump")


@pytest.mark.parametrize("error", [sdk.Failed, sdk.Refused])
def test_a_setpoint_that_the_driver_will_not_end_alone(error):
    class Coupled(cart_with()):
        @sdk.setpoint
        def lift(self, wanted: sdk.Drive):
            if not wanted.forward:
                raise error("it is coupled")

        @sdk.setpoint(moves=False)
        def horn(self, wanted: sdk.Drive):
            self.lift(wanted)

    rig, _ = begun("drive", Coupled)
    rig.command("horn", forward=1)
    rig.request("cancel", lease=rig.lease, command=rig.command("lift", forward=1)["command"])
    reason = "lift was cancelled by test, and the driver would not end it alone: it is coupled"
    assert rig.record() == [("stop", reason)]


def test_a_drivers_trip_warning_and_alarm():
    rig, _ = begun()
    rig.driver.warn("warm")
    rig.driver.set_alarm("leak", "water")
    alarm = {"name": "leak", "severity": "warning", "text": "water", "active": True}
    assert rig.published("alarm") == [alarm]
    rig.driver.trip("hot")
    rig.run(0)
    assert rig.record() == [("warning", "warm"), ("trip", "hot")]


def test_an_interlocks_trip():
    rig, _ = begun(interlocks={interlock(monitor=raising(sdk.Refused("too near"))): {}})
    rig.run(0.06)
    assert rig.record() == [("trip", "guard: too near", ("interlock", "guard"))]


def test_a_blind_stop_that_turns_out_not_to_have_worked():
    rig, _ = begun()
    rig.request("stop", wait=10)
    rig.record()
    rig.feed(MOVING)
    assert rig.record() == [("stop", "the stop did not work: it is moving at 1.50 m/s")]


def test_rest_and_then_motion_under_an_estop():
    rig, _ = begun()
    rig.request("estop")
    for _ in range(40):
        rig.feed(AT_REST)
        rig.run(0.1)
    rig.feed(MOVING)
    reason = "it is e-stopped, but it is moving at 1.50 m/s; the e-stop is being sent again"
    assert rig.record()[1:] == [("stopped", "its pose shows rest"), ("moving_unbidden", reason)]
    assert [alarm["text"] for alarm in rig.request("state")["alarms"]] == [reason]


def test_an_overdue_stop_is_announced_once_even_across_a_new_worker():
    rig, _ = begun()
    rig.feed(MOVING)
    rig.request("stop")
    rig.run(11)
    text = (
        "the stop is not confirmed after 10 s: no pose has come since the stop; "
        "it is still being sent, but treat the vehicle as moving"
    )
    assert rig.record()[1:] == [("stop_unconfirmed", text)]
    rig.kill_worker()
    rig.run(11)
    assert "stop_unconfirmed" not in rig.safety()
