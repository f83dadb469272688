"""The core's side: the latch, the mark, and a vehicle with no worker."""

import pytest

from gateway import errors
from gateway.control.custody import MAX_WAITING_FOR_REST
from gateway.control.mark import MAX_WAITING, VolatileSlot
from tests.cart_rig import CartRig


def marked(rig):
    rig.request("state")
    return rig.disk.notes.get("owed") is not None


def test_no_lease_is_given_before_the_mark_is_on_disk_and_no_command_waits_for_it():
    rig = CartRig(held=False)
    rig.disk.delay = 5
    answers = rig.post("acquire", client="test", ttl=60)
    rig.run(4.9)
    assert not answers and not rig.vehicle.leased
    rig.run(0.1)
    assert marked(rig)
    assert rig.post("command", name="drive", lease=answers[0]["lease"])[0]["status"] == "sent"


def test_the_mark_stays_until_the_lease_has_ended_and_the_stop_holds():
    rig = CartRig()
    rig.request("stop", wait=10)
    assert marked(rig), "the holder may move it again at any time"
    rig.command("drive", forward=1)
    rig.release()
    assert marked(rig)
    rig.run(4)
    assert not marked(rig)
    rig.restart()
    rig.words()
    rig.run(5)
    assert (rig.words(), rig.motion_state) == ([], "idle")


def test_a_lease_that_moved_nothing_leaves_no_mark():
    rig = CartRig()
    rig.release()
    assert not marked(rig)


def test_a_mark_that_cannot_be_written_refuses_the_lease_and_is_tried_again():
    rig = CartRig(held=False)
    rig.disk.full = True
    with pytest.raises(errors.Unavailable, match="state folder cannot be written"):
        rig.acquire()
    rig.request("stop")
    rig.disk.full = False
    rig.acquire()
    assert marked(rig)


def test_requests_cannot_pile_up_behind_a_disk_or_a_vehicle():
    rig = CartRig(held=False)
    rig.disk.delay = 5
    asked = [rig.post("acquire", client="test") for _ in range(MAX_WAITING + 1)]
    assert [type(answer) for each in asked for answer in each] == [errors.Overloaded]
    rig.unplug()
    asked = [rig.post("stop", wait=60) for _ in range(MAX_WAITING_FOR_REST + 1)]
    assert sum(map(len, asked)) == 1
    rig.core.custody.end()
    assert {each[0]["motion"] for each in asked} == {"stopping"}


def test_a_rescue_into_a_dead_radio_leaves_the_stop_owed():
    rig = CartRig()
    rig.command("drive", forward=1)
    rig.kill_worker()
    rig.restart()
    assert rig.words()[-1] == "STOP"
    assert (marked(rig), rig.motion_state) == (True, "stopping")


def test_a_worker_that_left_at_rest_is_owed_nothing():
    rig = CartRig()
    rig.core.custody.worker_lost("it left", left_at_rest=True)
    assert (rig.words(), rig.disk.notes["owed"]) == ([], None)


def test_a_stop_that_a_lost_worker_had_not_answered_is_sent_by_the_core():
    rig = CartRig(held=False)
    rig.command("label")
    rig.driver.write(b"a long frame that is on the wire\n")
    answers = rig.post("estop")
    rig.kill_worker()
    assert (answers[0]["written"], answers[0]["detail"]) == (True, "the worker is down")


def test_an_estop_that_the_driver_refuses_says_so_and_still_latches():
    def refuse():
        raise errors.Refused("it will not")

    rig = CartRig()
    rig.driver.estop = refuse
    report = rig.request("estop")
    assert (report["written"], report["detail"], report["latch_saved"]) == (
        False,
        "it will not",
        True,
    )


def test_an_estop_with_no_worker_latches_the_next():
    rig, answers = CartRig(held=False), []
    rig.clock.after(0.5, lambda: answers.extend(rig.post("estop") + rig.post("reset")))
    rig.kill_worker(down_for=1)
    assert answers[0]["latch_saved"] and isinstance(answers[1], errors.Unavailable)
    assert rig.vehicle.estopped


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("latched", [False, True])
def test_a_reset_that_was_held_up_does_not_clear_a_later_estop(latched, restart):
    rig = CartRig()
    if latched:
        rig.request("estop")
    seen = rig.request("state")["latch"]
    newest = rig.request("estop", reason="a child")["latch"]
    if restart:
        rig.restart()
    with pytest.raises(errors.Refused, match="not meant for the present state"):
        rig.request("reset", latch=seen)
    assert rig.vehicle.estopped
    rig.request("reset", latch=newest)
    assert not rig.vehicle.estopped


@pytest.mark.parametrize("op", ["reset", "acquire", "cancel"])
def test_a_late_request_does_nothing(op):
    rig = CartRig()
    trip = rig.command("goto", north=1, east=1)["command"]
    if op == "reset":
        rig.request("estop")
    fields = {
        "acquire": {"client": "late", "take": True},
        "cancel": {"lease": rig.lease, "command": trip},
    }
    before = rig.safety()
    with pytest.raises(errors.Expired, match=f"the {op} arrived"):
        rig.request(op, expires=rig.now - 1, **fields.get(op, {}))
    assert rig.safety() == before


def test_a_latch_that_was_set_during_a_replay_is_kept_when_the_real_link_returns():
    rig, saved = CartRig(held=False), []
    rig.core.custody.take_up(VolatileSlot(), VolatileSlot())
    rig.request("estop", reason="kept")
    assert rig.disk.notes == {}
    slot = VolatileSlot()
    slot.save = lambda note, done: saved.append(note.reason)
    rig.core.custody.take_up(slot, VolatileSlot())
    assert saved == ["kept"]
