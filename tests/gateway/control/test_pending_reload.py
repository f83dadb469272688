"""A worker whose settings have been replaced gives no lease under the old ones."""

import pytest

from gateway.bus.requests import typed_request
from gateway.control.desk import Call, Desk
from gateway.errors import RequestError
from gateway.sdk.commands import Caller
from tests.cart_rig import CartRig, cart_with, refusal

ENDING = "the worker of cart is ending: "
HANDED_OVER = {"code": "unavailable", "message": ENDING + "its configuration was reloaded"}


def outdated(**settings):
    rig = CartRig(cart_with(traits={"lift": {"protective": True}}), **settings)
    desk = Desk(rig.vehicle)
    desk.outdated = True
    return rig, desk


def acquire(desk, **fields):
    answers = []
    request = typed_request({"op": "acquire", "vehicle": "cart", "client": "next", **fields})
    desk.add(Call(request, Caller("next"), 0.0, answers.append))
    desk.work()
    return answers[0].to_bus() if isinstance(answers[0], RequestError) else answers[0]


def test_a_takeover_stops_the_vehicle_and_leaves_the_lease_to_the_next_worker():
    rig, desk = outdated()
    rig.command("drive", forward=1)
    assert (acquire(desk)["holder"], desk.successor_awaited) == ("test", False)
    assert (acquire(desk, take=True), desk.successor_awaited) == (HANDED_OVER, True)
    assert rig.last_stop == "next took over from test"
    assert (rig.vehicle.leased, rig.motion_state) == (False, "stopping")


def test_so_does_a_request_for_a_vehicle_that_has_just_become_free():
    _, desk = outdated(held=False)
    assert (acquire(desk), desk.successor_awaited) == (HANDED_OVER, True)


def test_an_action_that_outlived_its_lease_is_ended_only_by_a_takeover():
    rig, desk = outdated(on_lease_lost="continue")
    assert rig.vehicle.in_use and rig.vehicle.controlled
    goto = rig.command("goto", north=1, east=1)
    rig.release()
    assert rig.vehicle.controlled
    assert acquire(desk) == {
        "code": "busy",
        "holder": None,
        "message": "cart is running an action, and a reload is pending until it ends; "
        "wait, or take it over, which stops it",
    }
    assert not rig.status(goto)["final"]
    assert acquire(desk, take=True) == HANDED_OVER
    assert rig.status(goto)["status"] == "cancelled"
    assert not rig.vehicle.in_use


def test_a_lease_for_a_protective_command_is_given_at_once_and_carries_no_other():
    rig, desk = outdated(held=False)
    rig.lease = acquire(desk, protective=True)["lease"]
    assert rig.command("lift", rate=1)["status"] == "sent"
    assert refusal(rig.command, "drive", forward=1)["message"] == (
        "lease: a reload of cart is pending, so this lease is for protective commands alone; "
        "release it, and acquire again"
    )
    assert not desk.successor_awaited


@pytest.mark.parametrize("reloaded", [True, False])
def test_a_worker_that_is_leaving_gives_no_lease_at_all(reloaded):
    _, desk = outdated(held=False)
    desk.outdated, desk.closed = reloaded, "it is tired"
    assert acquire(desk, protective=True)["message"] == ENDING + "it is tired"
    assert desk.successor_awaited == reloaded
