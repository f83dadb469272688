"""`Custody` with a stand-in for each thing around it, for what a rig's core does not show."""

from unittest.mock import Mock, call

import msgspec
import pytest

from gateway.bus.requests import typed_request
from gateway.control.custody import Custody
from gateway.control.mark import MAX_WAITING, Mark, Note, VolatileSlot
from gateway.control.orders import Orders
from gateway.errors import Overloaded, Unavailable
from tests.cart_rig import CartRig, refusal

MARK = Note("it may be moving")


class SlowSlot:
    def __init__(self, note=None):
        self.note, self.saves = note, []

    def read(self):
        return self.note

    def save(self, note, done):
        self.saves.append((note, done))

    def finish(self, worked=True):
        self.note, done = self.saves.pop(0)
        done(worked)


class Core:
    def __init__(self, attached=True):
        self.now, self.hands, self.answers = 100.0, Mock(attached=attached), []
        self.custody = Custody("cart", self.hands, lambda: self.now)

    def hear(self, motion, holder=None):
        summary = {"motion": motion, "holder": holder, "alarms": [], "observable": False}
        self.custody.note_summary(summary)

    def stop(self, op="stop", **fields):
        request = typed_request({"op": op, **fields})
        self.custody.stop(request, "eve", lambda report: report({}), self.answers.append)

    def reset(self, outcome=None, **fields):
        request = typed_request({"op": "reset", "vehicle": "cart", **fields})
        self.custody.reset(request, lambda report: report(outcome or {}), self.answers.append)


def test_the_entry_has_the_latch_and_its_age_and_a_second_estop_keeps_the_first_reason():
    core = Core()
    free = {"estop": False, "latch": None, "latch_age": None, "motion": "idle", "alarms": []}
    assert core.custody.entry() == free
    core.stop("estop")
    core.stop("estop", reason="later")
    core.now += 7
    latched = {"estop": True, "latch": core.answers[1]["latch"], "latch_age": 7}
    assert (core.custody.entry(), core.answers[1]["latch_saved"]) == (free | latched, True)
    assert core.custody.orders().estop == "estop by eve"


def test_a_latch_from_an_earlier_daemon_is_as_old_as_this_one():
    core = Core()
    core.custody.take_up(SlowSlot(Note("a dog")), VolatileSlot())
    core.now += 3
    assert core.custody.entry()["latch_age"] == 3


def test_a_latch_that_was_set_during_a_replay_goes_to_the_disk_after_it():
    core, slot = Core(), SlowSlot()
    core.stop("estop")
    core.custody.take_up(slot, VolatileSlot())
    slot.finish()
    assert slot.note.reason == "estop by eve"


@pytest.mark.parametrize(
    ("motion", "holder", "next_motion"),
    [
        ("idle", "eve", "stopping"),
        ("commanded", None, "stopping"),
        ("stopped", None, "idle"),
        ("idle", None, "idle"),
    ],
)
def test_a_lost_worker_is_made_up_for_if_the_vehicle_may_be_moving(motion, holder, next_motion):
    core = Core()
    core.hear(motion, holder)
    core.custody.worker_lost("it hung", left_at_rest=False)
    rescue = [call.announce("stop", "the worker was lost: it hung", ""), call.rescue(None)]
    assert core.custody.motion == next_motion
    assert core.hands.mock_calls == (rescue if next_motion == "stopping" else [])


def test_a_stop_with_no_worker_is_announced_and_owed():
    core = Core(attached=False)
    core.stop()
    core.hands.announce.assert_called_once_with("stop", "stop by eve", "eve")
    assert core.custody.motion == "stopping"


@pytest.mark.parametrize(
    ("latched", "state"), [(True, "it is e-stopped (estop by eve)"), (False, "it is not e-stopped")]
)
def test_a_reset_for_another_latch_is_told_the_present_state(latched, state):
    core = Core()
    if latched:
        core.stop("estop")
    assert refusal(core.reset, latch="old")["message"] == (
        f"latch: this reset was not meant for the present state of cart: {state}; "
        "find out why before you reset it again"
    )


def test_a_reset_has_worked_even_if_the_worker_is_lost_with_it():
    core = Core()
    core.reset(Unavailable("lost"))
    core.reset({"from": "the worker"})
    assert core.answers == [{"latch_saved": True}, {"latch_saved": True, "from": "the worker"}]


def test_the_mark_stays_while_any_request_for_a_lease_is_on_its_way():
    core, slot, waiting = Core(), SlowSlot(), []
    core.custody.take_up(VolatileSlot(), slot)
    request = typed_request({"op": "acquire", "vehicle": "cart", "client": "eve"})
    for _ in range(2):
        core.custody.acquire(request, waiting.append, core.answers.append, needs_mark=True)
    slot.finish()
    waiting.pop()(Unavailable("no"))
    assert (slot.note, slot.saves) == (MARK, [])
    waiting.pop()(Unavailable("no"))
    slot.finish()
    assert slot.note is None


def test_the_mark_is_written_only_when_it_changes():
    slot = SlowSlot()
    mark = Mark(slot)
    for wanted, observable in ((False, True), (True, False), (True, False), (True, True)):
        mark.set(wanted, observable)
    assert [note for note, _ in slot.saves] == [MARK, MARK._replace(observable=True)]


def test_a_mark_that_is_on_the_disk_already_holds_no_lease_up():
    slot, told = SlowSlot(MARK), []
    Mark(slot).set_then(told.append)
    assert (told, slot.saves) == ([True], [])


def test_a_lease_waits_for_the_last_of_the_writes_and_not_for_a_removal_before_it():
    slot, told = SlowSlot(MARK), []
    mark = Mark(slot)
    mark.set(False, False)
    mark.set_then(told.append)
    slot.finish()
    assert told == []
    slot.finish()
    assert (told, slot.note) == ([True], MARK)


def test_too_many_requests_behind_the_disk_are_told_so():
    mark = Mark(SlowSlot())
    with pytest.raises(
        Overloaded, match=r"^too many requests are waiting for the state folder's disk$"
    ):
        for _ in range(MAX_WAITING + 1):
            mark.set_then(print)


@pytest.mark.parametrize("custody", [lambda: Core().custody, lambda: CartRig().core.custody])
def test_a_workers_orders_come_through_its_channel_whole(custody):
    orders = custody().orders()
    assert msgspec.convert(msgspec.to_builtins(orders), Orders) == orders
