import pytest

from gateway.bus.requests import Reset
from gateway.control import states
from gateway.control.custody import Custody
from gateway.control.mark import VolatileSlot
from gateway.control.neutral import NeutralGate
from gateway.control.stopper import Stopper
from gateway.sdk.scope import Scope
from tests.assurance.explorer import KITS, STARTS, explore, walk
from tests.assurance.world import STEPS

DEPTH = 3


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("first", STEPS)
def test_no_order_of_steps_breaks_a_rule(start, first):
    assert list(explore(start, DEPTH, (first,))) == []


@pytest.mark.parametrize("vehicle", KITS)
def test_no_random_walk_breaks_a_rule(vehicle):
    assert [walk(vehicle, seed) for seed in range(4)] == [None] * 4


@pytest.mark.parametrize(
    ("vehicle", "seed"), [("edith move", 32), ("edith jog", 46), ("fars", 1666)]
)
def test_a_stalled_links_backlog_is_no_evidence_of_rest(vehicle, seed):
    assert walk(vehicle, seed) is None


def forgetting(lost):
    take_up = Custody.take_up

    def forget(custody, latch, mark):
        slots = {"latch": latch, "mark": mark}
        slots[lost].read = VolatileSlot().read
        take_up(custody, **slots)

    return Custody, "take_up", forget


FAULTS = {
    "a stop is sent once": ((Stopper, "_send_again", lambda _: None), "moves with no command"),
    "a new daemon owes nothing": (forgetting("mark"), "said to be idle"),
    "any reset clears the latch": ((Reset, "is_for", lambda *_: True), "a stale reset"),
    "a command's task outlives a stop": ((Scope, "end", lambda _: None), "after its stop"),
    "a stream may undo a stop": ((NeutralGate, "close", lambda *_: None), "a stream undid"),
    "a new daemon forgets the latch": (forgetting("latch"), "the latch is wrong"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_explorer_finds_a_planted_fault(fault, monkeypatch):
    patch, finding = FAULTS[fault]
    monkeypatch.setattr(*patch)
    assert finding in next(explore("moving", DEPTH))


@pytest.mark.parametrize(
    ("state", "cause", "wrong"),
    [("COMMANDED", "STOP", "STOPPED"), ("COMMANDED", "WORKER_LOST", "IDLE")],
)
def test_the_explorer_finds_a_wrong_row_in_the_table(state, cause, wrong, monkeypatch):
    row = states.State[state], states.Cause[cause]
    monkeypatch.setitem(states.TRANSITIONS, row, states.State[wrong])
    assert "rule 3" in next(explore("moving", DEPTH))
