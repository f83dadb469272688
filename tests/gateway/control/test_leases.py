import pytest

from gateway.bus.requests import check_request
from gateway.control.desk import Call, Desk
from gateway.errors import Busy, Forbidden, NoLease, Unavailable
from gateway.sdk import Caller
from tests.cart_rig import CartRig


def test_a_command_without_the_live_lease_reaches_no_wire():
    rig = CartRig(held=False)
    with pytest.raises(NoLease, match="acquire cart first"):
        rig.command("drive", forward=1)
    rig.lease = "guessed"
    with pytest.raises(NoLease, match="acquire it again"):
        rig.command("drive", forward=1)
    rig.acquire("alice")
    with pytest.raises(NoLease, match="alice holds it"):
        rig.request("command", name="drive", lease="gu\u00e9ssed")
    assert rig.words() == []


def test_a_second_client_is_told_who_holds_it():
    rig = CartRig()
    with pytest.raises(Busy, match="held by test"):
        rig.acquire("second")
    assert rig.published("command")[-1]["code"] == "busy"


def test_a_takeover_stops_the_vehicle_and_voids_the_old_lease():
    rig = CartRig(on_lease_lost="continue")
    old, trip = rig.lease, rig.command("goto", north=1, east=1)
    rig.acquire("second", take=True)
    assert rig.words() == ["GOTO", "STOP"]
    assert rig.status(trip)["status"] == "cancelled"
    with pytest.raises(NoLease):
        rig.request("renew", lease=old)


def test_the_timer_of_an_earlier_lease_does_not_end_a_later_one():
    rig = CartRig()
    rig.acquire("second", take=True)
    rig.run(10)
    assert rig.request("state")["holder"] == "second"


def test_the_driver_hears_last_that_even_the_shortest_lease_has_ended():
    rig, told = CartRig(held=False), []
    rig.driver.on_lease = told.append
    rig.run(1)
    rig.request("acquire", client="hasty", ttl=1e-20)
    assert told == [True, False]


def test_commands_and_renewals_extend_a_lease_and_silence_ends_it():
    rig = CartRig()
    rig.fall_silent()
    for extend in (lambda: rig.command("say"), lambda: rig.request("renew", lease=rig.lease)):
        rig.run(1.9)
        extend()
    rig.run(1.99)
    assert rig.vehicle.leased
    rig.run(0.02)
    assert rig.safety() == ["acquired", "lapsed"]
    assert rig.words() == ["SAY"], "a vehicle that was never moved is not sent a stop"


@pytest.mark.parametrize(
    ("policy", "status", "words"),
    [("stop", "cancelled", ["STOP"]), ("continue", "sent", ["LIFT 0"])],
)
def test_a_lost_lease_ends_setpoints_and_by_policy_actions(policy, status, words):
    rig = CartRig(on_lease_lost=policy)
    trip = rig.command("goto", north=1, east=1)
    rig.command("lift", rate=1)
    rig.words()
    rig.release()
    assert rig.words() == words
    assert rig.status(trip)["status"] == status


@pytest.mark.parametrize(("take", "words"), [(False, []), (True, ["STOP"])])
def test_only_a_takeover_disturbs_an_action_that_outlived_its_lease(take, words):
    rig = CartRig(on_lease_lost="continue")
    rig.command("goto", north=1, east=1)
    rig.release()
    rig.words()
    rig.acquire("second", take=take)
    assert rig.words() == words


def test_a_lost_lease_ends_what_moves_nothing_without_a_stop():
    rig = CartRig()
    rig.command("horn", rate=1)
    waiting = rig.command("say", text="late")
    rig.release()
    assert rig.words() == ["HORN 1", "HORN 0"]
    assert rig.status(waiting)["status"] == "cancelled"


def ask_as(rig, caller, desk=None, **fields):
    answers, desk = [], desk or Desk(rig.vehicle)
    request = check_request({"vehicle": "cart", **fields})
    desk.add(Call(request, caller, rig.now, answers.append))
    desk.work()
    return answers[0]


def test_a_lease_is_bound_to_its_key_and_ends_when_that_is_withdrawn():
    rig, alice = CartRig(held=False, on_lease_lost="continue"), Caller("alice", key="A")
    lease = ask_as(rig, alice, op="acquire", client="alice")["lease"]
    assert isinstance(ask_as(rig, Caller("bob", key="B"), op="renew", lease=lease), NoLease)
    rig.vehicle.control.keep_only(["A"])
    assert ask_as(rig, alice, op="renew", lease=lease) == {}
    rig.vehicle.control.keep_only(["B"])
    assert rig.words() == ["STOP"]
    assert rig.safety()[-1] == "revoked"


def test_an_observer_may_query_but_not_command():
    rig, observer = CartRig(), Caller("eve", operator=False)
    assert ask_as(rig, observer, op="command", name="label")["status"] == "done"
    assert isinstance(ask_as(rig, observer, op="command", name="say", lease=rig.lease), Forbidden)
    assert rig.words() == []


def test_a_worker_that_is_ending_gives_no_lease_and_disturbs_no_idle_vehicle():
    rig = CartRig(held=False)
    desk = Desk(rig.vehicle)
    desk.closed = "shutting down"
    rig.vehicle.control.abandon("shutting down")
    assert isinstance(ask_as(rig, Caller(), desk, op="acquire", client="late"), Unavailable)
    assert rig.words() == []
    assert not rig.vehicle.controlled
    assert not rig.vehicle.in_use


def test_no_event_holds_a_lease_a_token_or_a_key():
    rig = CartRig()
    with pytest.raises(Exception, match="hazardous") as asked:
        rig.request("command", name="dump", lease=rig.lease)
    rig.request("command", name="dump", lease=rig.lease, confirm=asked.value.token, key="k-3y")
    rig.release()
    for secret in (rig.lease, asked.value.token, "k-3y"):
        assert secret not in repr(rig.events)
