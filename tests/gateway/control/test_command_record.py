"""A command's events and its status, field by field, as docs/bus-protocol.md gives them."""

from unittest.mock import ANY

import pytest

from gateway import sdk
from gateway.control.jobs import MAX_RECORDED_TEXT, REMEMBERED
from tests.cart_rig import CartRig, cart_with, interlock, refusal

QUEUED = {"status": "queued", "final": False, "progress": None, "detail": "", "result": None}
HALVED = {interlock(check=lambda *_: sdk.Clamp(sdk.Drive(0.5), "wet grass")): {}}
CLAMPED = [{"interlock": "guard", "reason": "wet grass"}]


def running(script, **members):
    """A rig whose `goto` is this coroutine, and the reply to it."""

    async def goto(self, job: sdk.Job):
        return await script(self, job)

    rig = CartRig(cart_with(goto=sdk.action(goto), **members))
    return rig, rig.command("goto")


def steps(rig):
    return [(each["status"], each["progress"], each["detail"]) for each in rig.published("command")]


def test_the_first_event_has_the_arguments_and_a_later_one_the_wait_for_the_wire():
    rig = CartRig(cart_with(baud=100))
    rig.run(5)
    rig.command("say", text="hi")  # Seven bytes take 0.7 s.
    rig.events.clear()
    reply = rig.command("dump")
    rig.run(1)
    args = {"text": "", "volume": None}
    common = {"command": reply["command"], "name": "dump", "kind": "action", "client": "test"}
    assert reply == {**QUEUED, "command": ANY, "args": args}
    assert rig.published("command")[1:] == [
        {**QUEUED, **common, "args": args},
        {**QUEUED, **common, "status": "sent", "final": True, "latency": pytest.approx(0.7)},
    ]


def test_a_clamp_is_told_in_the_reply_a_dry_run_a_retry_and_the_record():
    rig = CartRig(interlocks=HALVED)
    fields = {"name": "drive", "args": {"forward": 1}, "lease": rig.lease}
    for how in ({"dry_run": True}, {"key": "a"}, {"key": "a"}):
        reply = rig.request("command", **fields, **how)
        assert (reply["args"], reply["clamped"]) == ({"forward": 0.5, "turn": 0}, CLAMPED)
    assert [each["clamped"] for each in rig.published("command")] == [CLAMPED]


def test_a_refusal_is_recorded_under_the_holders_name_if_it_has_the_lease():
    rig = CartRig()
    errors = [
        refusal(rig.request, "command", name="fly", lease=rig.lease, client="alias"),
        refusal(rig.request, "command", name="drive", lease="guess", client="other"),
        refusal(rig.request, "acquire", client="other"),
    ]
    assert errors[2] == {"code": "busy", "message": "cart is held by test", "holder": "test"}
    assert rig.published("command") == [
        {"name": name, "client": client, "status": "refused", "final": True}
        | {"code": error["code"], "detail": error["message"]}
        for name, client, error in zip(
            ("fly", "drive", "acquire"), ("test", "other", "other"), errors, strict=True
        )
    ]


def test_only_a_change_is_published_and_what_is_left_out_stays():
    async def script(_, job):
        for _ in range(2):
            job.accepted()
        job.progress(detail="far")
        for _ in range(2):
            job.progress(0.12345)
        job.progress(detail="near")
        job.progress(7)
        job.progress(0.5)

    async def later(driver, job):
        await driver.sleep(1)
        await script(driver, job)

    rig, reply = running(later)
    assert reply["result"] is None
    rig.run(2)
    assert steps(rig)[1:] == [
        ("accepted", None, ""), ("accepted", None, "far"), ("accepted", 0.123, "far"),
        ("accepted", 0.123, "near"), ("accepted", 1, "near"), ("accepted", 0.5, "near"),
        ("done", 1, "near"),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("fails", "one_way", "ending"),
    [
        (True, False, ("failed", "no; half is stored")),
        (False, False, ("done", "busy")),
        (False, True, ("sent", "busy")),
    ],
)
def test_a_caveat_is_added_only_to_a_failure(fails, one_way, ending):
    async def script(driver, job):
        job.caveat("half is stored")
        job.progress(detail="busy")
        driver.write(b"GO\n")
        await driver.sleep(1)
        if fails:
            raise sdk.Failed("no")

    rig, reply = running(script, one_way=one_way)
    rig.run(2)
    assert rig.ending(reply) == ending
    assert (rig.status(reply)["progress"] == 1) == (ending[0] == "done")


def test_a_plain_commands_result_and_a_status_that_its_driver_gives():
    class Plain(cart_with()):
        @sdk.action
        def dump(self):
            return {"tipped": True}

        @sdk.setpoint
        def lift(self, job: sdk.Job):
            job.sent()

    rig = CartRig(Plain)
    assert [(r["status"], r["final"], r["result"]) for r in map(rig.command, ("dump", "lift"))] == [
        ("done", True, {"tipped": True}),
        ("sent", True, None),
    ]


def test_a_query_to_a_one_way_vehicle_is_done_since_the_driver_answers_it():
    class Recalling(cart_with(one_way=True)):
        @sdk.query
        async def recall(self):
            await self.sleep(1)

    rig = CartRig(Recalling)
    assert rig.finish(rig.command("recall"))["status"] == "done"
    assert rig.command("label")["status"] == "done"


def test_a_text_is_cut_only_beyond_the_limit():
    rig = CartRig(cart_with(baud=10**9))
    rig.command("say", text="x" * MAX_RECORDED_TEXT)
    assert rig.published("command")[0]["args"]["text"] == "x" * MAX_RECORDED_TEXT


def test_just_so_many_finished_commands_are_remembered():
    rig = CartRig()
    first, *_ = (rig.command("label") for _ in range(REMEMBERED))
    assert rig.status(first)["final"]
    rig.command("label")
    assert refusal(rig.status, first)["code"] == "unknown_command"
