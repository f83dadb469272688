import pytest

from gateway import sdk
from gateway.errors import Refused
from tests.cart_rig import CartRig, cart_with, raising
from tests.sample_plugins.cart import Cart, Lift


def test_a_setpoint_expires_although_its_lease_is_renewed():
    rig = CartRig()
    assert rig.command("drive", forward=0.5)["status"] == "sent"
    rig.run(0.47)
    assert rig.words() == ["DRIVE 0.5 0"]
    assert rig.words() == ["STOP"]
    assert rig.vehicle.leased
    assert rig.safety() == ["acquired", "expired", "stop"]


def test_each_setpoint_expires_on_its_own_timer():
    rig = CartRig()
    rig.command("lift", rate=1)
    rig.hold(1, "drive", forward=0.5)
    assert [word for word in rig.words() if "DRIVE" not in word] == ["LIFT 1", "LIFT 0"]


def rests_of_drive(beside, then=lambda rig: None):
    """How often `drive` is brought to rest in 5 s, once it has expired beside something else."""
    rig = CartRig(on_lease_lost="continue")
    rig.command("drive", forward=1)
    for step in range(52):
        beside(rig, step)
        if step == 10:
            then(rig)
        rig.run(0.1)
    return rig.words().count("DRIVE 0 0")


def lifting(rig, step):
    rig.command("lift", rate=1)


def dumping(rig, step):
    if step == 0:
        rig.driver.commands["dump"] = sdk.Command("dump", "action", lambda *_: rig.driver.wait())
        rig.driver.wait = lambda: rig.driver.expect(b"DONE".__eq__, None)
        rig.command("dump")


@pytest.mark.parametrize(
    ("beside", "then", "rests"),
    [
        (lifting, lambda rig: rig.command("horn", rate=1), 5),
        (dumping, lambda rig: None, 5),
        (lifting, lambda rig: rig.command("goto", north=1, east=1), 1),
        (lifting, lambda rig: rig.request("stop"), 1),
        (lambda rig, _: rig.command("velocity", forward=1), lambda rig: None, 1),
        (dumping, lambda rig: rig.feed(b"DONE\n"), 1),
        (dumping, lambda rig: rig.release(), 1),
    ],
)
def test_its_rest_is_repeated_against_loss_unless_that_would_fight_a_command(beside, then, rests):
    assert rests_of_drive(beside, then) == rests


def test_only_the_newest_of_a_burst_waits_for_the_line():
    rig = CartRig()
    replies = [rig.command("drive", forward=step / 100) for step in range(100)]
    assert rig.words() == ["DRIVE 0 0", "DRIVE 0.99 0"]
    assert [rig.status(replies[at])["status"] for at in (0, 50, 99)] == [
        "sent",
        "cancelled",
        "sent",
    ]


def test_a_refused_setpoint_ends_the_one_before_it_but_a_dry_run_does_not():
    rig = CartRig()
    rig.command("drive", forward=1)
    rig.driver.refusal = "not now"
    with pytest.raises(Refused):
        rig.request("command", name="drive", lease=rig.lease, dry_run=True)
    assert rig.words() == ["DRIVE 1 0"]
    with pytest.raises(Refused, match="not now"):
        rig.command("drive", forward=0.1)
    assert rig.words() == ["STOP"]


def test_cancelling_the_live_setpoint_stops_and_an_older_one_does_nothing():
    rig = CartRig()
    older = rig.command("drive", forward=1)
    rig.words()
    live = rig.command("drive", forward=0.5)
    rig.request("cancel", lease=rig.lease, command=older["command"])
    assert rig.words() == ["DRIVE 0.5 0"]
    rig.request("cancel", lease=rig.lease, command=live["command"])
    assert rig.words() == ["STOP"]


def test_a_repeat_does_not_undo_a_stop_but_a_new_command_does():
    rig = CartRig()
    repeat = {"name": "drive", "lease": rig.lease, "repeats": rig.command("drive")["command"]}
    rig.request("command", **repeat)
    rig.request("stop", reason="a dog")
    with pytest.raises(Refused, match="cart was stopped: a dog"):
        rig.request("command", **repeat)
    assert rig.words()[-1] == "STOP"
    rig.request("command", **repeat | {"repeats": rig.command("drive")["command"]})


class Slow(Cart):
    baud = 1200  # A frame takes about a tenth of a second.


def test_on_a_full_line_each_setpoint_still_gets_its_turn():
    rig = CartRig(Slow)
    rig.command("lift", rate=1)
    for _ in range(20):
        rig.command("drive", forward=1)
        rig.command("lift", rate=0)
        rig.run(0.02)
    assert rig.words()[:3] == ["LIFT 1", "DRIVE 1 0", "LIFT 0"]


def test_a_setpoint_stuck_behind_a_backlog_expires_and_its_rest_goes_first():
    rig = CartRig(Slow)
    rig.command("goto", north=1, east=1)
    rig.command("drive", forward=1)
    rig.run(0.2)
    for _ in range(20):
        rig.command("say", text="a long sentence")
    rig.hold(0.7, "drive", forward=0.1)
    assert [word for word in rig.words() if "DRIVE" in word] == ["DRIVE 1 0", "DRIVE 0 0"]
    assert "did not reach the wire" in rig.published("safety")[-1]["reason"]


def test_a_stop_also_rests_a_setpoint_that_moves_nothing():
    rig = CartRig()
    rig.command("horn", rate=1)
    rig.request("stop")
    assert rig.words() == ["HORN 1", "STOP", "HORN 0"]


class Patient(Cart):
    @sdk.action(moves=False)
    async def upload(self):
        await self.sleep(2)

    @sdk.setpoint
    def aim(self, job: sdk.Job):
        job.sent()


def test_expiry_spares_a_dialogue_that_moves_nothing_and_a_stop_does_not():
    rig = CartRig(Patient)
    assert rig.command("aim")["final"]
    assert rig.finish(rig.command("upload"))["status"] == "done"
    assert rig.distinct_words() == ["STOP"]
    upload = rig.command("upload")
    rig.request("stop")
    assert rig.status(upload)["status"] == "cancelled"


class Stubborn(Cart):
    @sdk.setpoint
    def lift(self, wanted: Lift):
        self.write(b"LIFT\n")
        if wanted.rate <= 0:
            raise sdk.Failed("it cannot hold still")


def test_a_setpoint_that_the_driver_will_not_rest_ends_in_a_stop():
    rig = CartRig(Stubborn)
    rig.command("goto", north=1, east=1)
    rig.command("lift", rate=1)
    rig.run(0.5)
    assert rig.words() == ["GOTO", "LIFT", "STOP"]
    assert "cannot hold still" in rig.last_stop


def test_what_a_driver_wrote_before_it_refused_is_not_sent():
    rig = CartRig(Stubborn)
    with pytest.raises(Refused):
        rig.command("lift", rate=-1)
    assert rig.words() == []
    rig.command("lift", rate=1)
    with pytest.raises(Refused):
        rig.command("lift", rate=-1)
    assert rig.words() == ["LIFT", "STOP"], "the replaced setpoint must not run on"


@pytest.mark.parametrize(
    ("next_name", "repeated"), [("dump", False), ("velocity", True), ("drive", False)]
)
def test_rest_is_repeated_only_while_no_new_command_may_work_the_same_parts(next_name, repeated):
    shared = {name: {"channel": "pump"} for name in ("lift", "drive")}
    rig = CartRig(
        cart_with(traits=shared | {"velocity": {"channel": "wheels"}}), setpoint_timeout=9
    )
    rig.command("goto", north=1, east=1)
    rig.request("cancel", lease=rig.lease, command=rig.command("lift", rate=1)["command"])
    rig.command(next_name)
    rig.words()
    rig.run(1.5)
    assert ("LIFT 0" in rig.words()) == repeated


def test_a_query_on_a_channel_replaces_nothing_and_its_refusal_stops_nothing():
    rig = CartRig(
        cart_with(
            traits={
                "label": {"channel": "travel"},
                "misbehave": {"run": raising(sdk.Refused("no"))},
            }
        )
    )
    goto = rig.command("goto", north=1, east=1)
    rig.command("label")
    assert rig.post("command", name="misbehave")[0].code == "refused"
    assert not rig.status(goto)["final"]
    assert rig.last_stop is None


def test_a_moving_action_that_waits_for_the_next_frame_is_ended_by_a_stop():
    class Framed(cart_with(one_way=True, frame_period=5.0, next_frame=lambda _: b"F")):
        @sdk.action
        def dump(self):
            pass

    rig = CartRig(Framed)
    rig.run(1)
    reply = rig.command("dump")
    rig.request("stop")
    assert rig.status(reply)["status"] == "cancelled"
