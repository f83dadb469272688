"""When the interlocks watch between commands."""

import pytest

from gateway import sdk
from gateway.errors import Hung
from tests.cart_rig import CartRig, cart_with, interlock, raising, refusal

MOVING, AT_REST = b"P 0 0 0 0 1.5\n", b"P 0 0 0 0 0\n"
GUARDED = cart_with(traits={"dump": {"protective": True}, "lift": {"protective": True}})


class Watcher(sdk.Interlock):
    def start(self):
        self.looks, self.given, self.objection = [], [], None

    def applied(self, proposal):
        self.given.append(proposal.command.name)

    def monitor(self):
        self.looks.append((self.now, self.unbidden))
        if self.objection:
            raise sdk.Refused(self.objection)


def watched(driver=GUARDED, **settings):
    rig = CartRig(driver, interlocks={Watcher: {}}, setpoint_timeout=10, **settings)
    return rig, rig.vehicle.chain.interlocks["watcher"]


def looks_in(rig, watcher, seconds, pose=b""):
    """Whether each look found the motion unbidden."""
    watcher.looks.clear()
    for _ in range(round(seconds * 10)):
        rig.feed(pose)
        rig.run(0.1)
    return {unbidden for _, unbidden in watcher.looks}


def test_a_vehicle_that_moves_by_itself_is_watched_for_just_as_long_as_a_lease_lasts():
    rig, watcher = watched(held=False)
    assert (looks_in(rig, watcher, 1, MOVING), watcher.unbidden) == (set(), False)
    rig.acquire()
    assert looks_in(rig, watcher, 1, MOVING) == {True}
    assert looks_in(rig, watcher, 1, AT_REST) == set()
    assert looks_in(rig, watcher, 1, MOVING) == {True}
    rig.release()
    assert (looks_in(rig, watcher, 1, MOVING), watcher.unbidden) == (set(), False)


def test_motion_that_was_seen_long_ago_is_not_motion_now():
    rig, watcher = watched()
    rig.feed(MOVING)
    assert looks_in(rig, watcher, 9) == {True}
    rig.run(2)
    assert looks_in(rig, watcher, 1) == set()


def test_a_driver_with_evidence_of_its_own_is_asked_about_the_last_stop_or_the_last_seconds():
    orders = []

    def stop_evidence(_, order):
        orders.append(tuple(order))
        return sdk.Evidence("moving" if not order.hard else "stopped", "so it says")

    rig, watcher = watched(cart_with(stop_evidence=stop_evidence))
    rig.run(0.05)
    assert (orders, watcher.unbidden) == ([(pytest.approx(rig.now - 10), False, set())], True)
    stopped_at = rig.now
    rig.request("estop", wait=1)
    rig.run(0.1)
    assert (orders[-1], watcher.unbidden) == ((stopped_at, True, set()), False)


def test_what_we_moved_is_watched_until_it_has_stopped_even_with_no_lease():
    rig, watcher = watched()
    rig.command("drive", forward=1)
    assert (looks_in(rig, watcher, 1, MOVING), watcher.given) == ({False}, ["drive"])
    rig.release()
    assert looks_in(rig, watcher, 1, MOVING) == {False}


def test_the_first_look_comes_a_period_after_motion_begins_and_no_command_puts_off_the_next():
    rig, watcher = watched()
    rig.run(0.04)
    began = rig.now
    for _ in range(6):
        rig.command("drive", forward=1)
        rig.run(0.02)
    assert [at - began for at, _ in watcher.looks] == pytest.approx([0.05, 0.1])


def test_nor_does_a_stream_of_commands_that_move_nothing():
    rig, watcher = watched()
    rig.feed(MOVING)
    for _ in range(6):
        rig.command("horn")
        rig.run(0.02)
    assert len(watcher.looks) == 2


@pytest.mark.parametrize(
    ("commands", "watching"),
    [
        (["dump"], False),
        (["dump", "dump"], False),
        (["goto", "dump"], True),
        (["dump", "goto"], True),
    ],
)
def test_it_is_left_alone_while_only_protective_commands_have_moved_it(commands, watching):
    rig, watcher = watched()
    for name in commands:
        rig.command(name, **({"north": 1, "east": 1} if name == "goto" else {}))
        rig.feed(b"NO\n")
    assert bool(looks_in(rig, watcher, 0.2)) == watching


def test_a_protective_setpoint_is_not_tripped_for_what_came_before():
    rig, watcher = watched()
    rig.command("goto", north=1, east=1)
    rig.feed(b"NO\n")
    rig.command("lift", rate=1)
    assert looks_in(rig, watcher, 0.2, MOVING) == set()


@pytest.mark.parametrize("stopped_by", ["client", "trip", "restart"])
def test_an_objection_to_a_failing_stop_is_reported_once(stopped_by):
    rig, watcher = watched()
    rig.command("drive", forward=1)
    looks_in(rig, watcher, 0.2, MOVING)
    if stopped_by == "client":
        rig.request("stop")
    elif stopped_by == "restart":
        rig.kill_worker()
        rig.acquire()
        watcher = rig.vehicle.chain.interlocks["watcher"]
    rig.record()
    watcher.objection = "too near"
    looks_in(rig, watcher, 1, MOVING)
    assert rig.record() == [("trip", "watcher: too near", ("interlock", "watcher"))]


def test_a_hung_interlock_is_left_alone_for_five_seconds():
    calls = []

    def check(*_):
        calls.append(None)
        raise Hung

    rig = CartRig(interlocks={interlock(check=check): {}})
    for seconds in (4.9, 0.2, 0):
        assert refusal(rig.command, "say")["message"] == "guard: it hung"
        rig.run(seconds)
    assert len(calls) == 2


def test_each_kind_of_fault_is_logged_once(caplog):
    errors = iter([KeyError(), KeyError(), OSError(), KeyError()])
    rig = CartRig(interlocks={interlock(check=lambda *_: raising(next(errors))()): {}})
    for _ in range(4):
        refusal(rig.command, "say")
    assert [(each.message, each.exc_info[0]) for each in caplog.records] == [
        ("interlock guard raised", KeyError),
        ("interlock guard raised", OSError),
    ]


def test_an_interlock_that_fails_to_take_a_reading_is_named():
    start = lambda self: self.watch("cart", "pose")  # noqa: E731
    rig = CartRig(interlocks={interlock(start=start, note_reading=raising(OSError("x"))): {}})
    rig.feed(MOVING)
    assert refusal(rig.command, "say")["message"] == "guard: it raised OSError: x"


def test_a_stop_that_is_owed_from_an_earlier_worker_is_ours_to_watch_even_with_no_link():
    rig, _ = watched()
    rig.command("drive", forward=1)
    rig.unplug()
    rig.kill_worker()
    rig.acquire()
    watcher = rig.vehicle.chain.interlocks["watcher"]
    watcher.objection = "too near"
    rig.record()
    assert (looks_in(rig, watcher, 0.2), rig.record()) == ({False}, [])
