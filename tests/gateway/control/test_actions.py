import pytest

from gateway import errors, sdk
from gateway.control.jobs import REMEMBERED
from gateway.control.lease import MAX_CONFIRMATIONS
from tests.cart_rig import CartRig
from tests.sample_plugins.cart import Cart

PLACE = {"north": 1, "east": 1}


def statuses(rig, reply):
    return [e["status"] for e in rig.published("command") if e.get("command") == reply["command"]]


def test_status_follows_the_vehicle_and_a_final_one_never_changes():
    rig = CartRig()
    trip = rig.command("goto", **PLACE)
    rig.feed(b"OK\n")
    assert rig.status(trip)["progress"] == 0.5
    rig.feed(b"THERE\n")
    job = rig.vehicle.motion.jobs.find(trip["command"])
    job.accepted("late")
    job.progress(0.1)
    rig.request("cancel", lease=rig.lease, command=trip["command"])
    rig.request("stop")
    assert statuses(rig, trip) == ["sent", "accepted", "accepted", "done"]
    assert rig.status(trip)["result"] == {"arrived": True}


def test_a_dialogue_retries_then_times_out_or_fails_with_the_reason():
    rig = CartRig()
    assert rig.finish(rig.command("goto", **PLACE))["status"] == "timed_out"
    assert rig.words() == ["GOTO", "GOTO"]
    trip = rig.command("goto", **PLACE)
    rig.feed(b"NO\n")
    assert (rig.status(trip)["status"], rig.status(trip)["detail"]) == (
        "failed",
        "the cart said no",
    )


def test_a_command_that_awaits_no_answer_claims_no_more_than_sent():
    rig = CartRig()
    assert rig.finish(rig.command("say"))["status"] == "sent"


def test_a_newer_action_replaces_the_one_on_its_channel_with_no_stop():
    rig = CartRig()
    first, second = rig.command("goto", **PLACE), rig.command("goto", **PLACE)
    assert rig.words() == ["GOTO", "GOTO"]
    assert [rig.status(each)["status"] for each in (first, second)] == ["cancelled", "sent"]


@pytest.mark.parametrize(("handled", "words"), [(False, ["GOTO", "STOP"]), (True, ["GOTO"])])
def test_a_cancel_stops_the_vehicle_unless_the_driver_sees_to_it(handled, words):
    rig = CartRig()
    rig.driver.on_cancel = lambda job: handled
    trip = rig.command("goto", **PLACE)
    assert rig.request("cancel", lease=rig.lease, command=trip["command"])["status"] == "cancelled"
    assert rig.words() == words


def test_a_query_needs_no_lease_and_outlives_an_estop():
    rig = CartRig(held=False)
    before = rig.command("listen")
    rig.request("estop")
    assert rig.command("label")["status"] == "done"
    rig.feed(b"HELLO\n")
    assert rig.status(before)["result"] == "HELLO"


def test_the_same_key_under_the_same_lease_sends_nothing():
    rig = CartRig()
    first, again = (rig.request("command", name="say", lease=rig.lease, key="k") for _ in range(2))
    assert first["command"] == again["command"]
    assert rig.words() == ["SAY"]
    late = rig.request("command", name="say", lease=rig.lease, key="k", expires=-1)
    assert late["command"] == first["command"]
    rig.release()
    rig.acquire()
    rig.request("command", name="say", lease=rig.lease, key="k")
    assert rig.words() == ["SAY"]


def test_a_late_command_and_a_dry_run_send_nothing():
    rig = CartRig()
    rig.run(1)
    with pytest.raises(errors.Expired, match=r"0\.250 s too late"):
        rig.request("command", name="drive", lease=rig.lease, expires=0.75)
    tried = rig.request("command", name="dump", lease=rig.lease, expires=1.1, dry_run=True)
    assert (tried["command"], tried["status"]) == (None, "dry_run")
    assert rig.words() == []


def dump(rig, token=None, text="sand"):
    """Returns the new token, if it was refused."""
    try:
        rig.request("command", name="dump", lease=rig.lease, args={"text": text}, confirm=token)
    except errors.ConfirmRequired as error:
        return error.token
    return None


def test_a_confirmation_works_once():
    rig = CartRig()
    token = dump(rig)
    rig.run(9.9)
    assert dump(rig, token) is None
    assert dump(rig, token)
    assert rig.words() == ["DUMP"]


@pytest.mark.parametrize(
    "spoil",
    [
        lambda rig, token: rig.run(10.1),
        lambda rig, token: dump(rig, token, text="other arguments"),
        lambda rig, token: rig.acquire("second", take=True),
        lambda rig, token: rig.request("stop"),
        lambda rig, token: [dump(rig) for _ in range(MAX_CONFIRMATIONS)],
    ],
)
def test_a_confirmation_is_for_that_moment_lease_and_arguments(spoil):
    rig = CartRig()
    token = dump(rig)
    spoil(rig, token)
    assert dump(rig, token)
    assert "DUMP" not in rig.words()


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ({"forward": float("nan")}, "forward: must be a finite"),
        ({"forward": float("-inf")}, "forward: must be a finite"),
        ({"forward": True}, "forward: expected float, got bool"),
        ({"forward": "1"}, "forward: expected float, got str"),
        ({"forward": 1.01}, r"forward: .*allowed: -1 to 1"),
        ({"froward": 1}, "did you mean 'forward'"),
    ],
)
def test_bad_arguments_name_the_field_and_move_nothing(args, message):
    rig = CartRig()
    with pytest.raises(errors.BadArgs, match=message):
        rig.command("drive", **args)
    assert rig.words() == []


def test_a_huge_text_is_cut_in_the_record():
    rig = CartRig()
    rig.command("dump", text="x" * 100_000)
    assert rig.published("command")[-1]["args"]["text"].endswith("x… (100000 characters)")


def test_unknown_names_and_ids_are_refused():
    rig = CartRig()
    with pytest.raises(errors.UnknownCommand, match="did you mean 'drive'"):
        rig.command("drvie")
    with pytest.raises(errors.UnknownCommand, match="no command has the id"):
        rig.request("status", command="none")


def test_old_commands_are_forgotten_but_setpoints_evict_no_action():
    rig = CartRig()
    action, first = rig.command("say"), rig.command("drive")
    rig.run(0.1)
    for _ in range(REMEMBERED + 1):
        rig.command("drive")
    assert rig.status(action)["status"] == "sent"
    with pytest.raises(errors.UnknownCommand):
        rig.status(first)


@pytest.mark.parametrize("name", ["say", "listen"])
def test_commands_cannot_pile_up(name):
    rig = CartRig()
    with pytest.raises(errors.Overloaded):
        for _ in range(50):
            rig.command(name)


class Hesitant(Cart):
    @sdk.action
    async def refuse_at_once(self):
        raise sdk.Refused("no")

    @sdk.action
    async def refuse_later(self):
        await self.sleep(1)
        raise sdk.Refused("no")


def test_a_refusal_is_the_reply_before_the_first_wait_and_a_failure_after_it():
    rig = CartRig(Hesitant)
    with pytest.raises(errors.Refused):
        rig.command("refuse_at_once")
    assert rig.motion_state == "idle"
    assert rig.finish(rig.command("refuse_later"))["status"] == "failed"


class Mute(Cart):
    one_way = True

    @sdk.action
    async def wave(self):
        self.write(b"UP\n")
        await self.sleep(1)
        self.write(b"DOWN\n")

    @sdk.action
    async def nod(self):
        self.write(b"NOD\n")


def test_on_a_one_way_link_every_action_ends_at_sent():
    rig = CartRig(Mute)
    wave, queued = rig.command("wave"), rig.command("nod")
    assert queued["status"] == "queued"
    assert [rig.finish(each)["status"] for each in (wave, queued)] == ["sent", "sent"]


def test_describe_gives_kinds_units_and_telemetry():
    described = CartRig().request("describe")
    assert described["commands"]["dump"]["hazardous"]
    assert described["commands"]["drive"]["summary"] == "Drive the wheels."
    assert described["commands"]["velocity"]["args"]["properties"]["forward"]["unit"] == "m/s"
    assert set(described["telemetry"]) == {"pose", "battery"}


def test_compute_returns_a_result_or_times_out():
    rig = CartRig()
    rig.compute_delay = 1
    thought = rig.command("think", text="7")
    assert not thought["final"]
    assert rig.finish(thought)["result"][0] == 49
