"""Safety rules 1, 5 and 6 at the station: the receiver has no authority of its own."""

import pytest

from gateway.errors import Interlocked, Refused
from gateway.sdk import Interlock
from gateway.testing import Rig
from tests.plugins.vehicles.fars.pair import (
    docked_station,
    said,
    tell,
    warnings,
)
from tests.plugins.vehicles.fars.station_rig import KE_120, assert_frozen, staged, stored, stowed


def _lapse(rig):
    rig.fall_silent()
    rig.run_until(lambda: not rig.vehicle.leased)


def _reconnect(rig):
    rig.unplug()
    rig.plug()


ENDINGS = {
    "stop": lambda rig: rig.request("stop"),
    "estop": lambda rig: rig.request("estop"),
    "reset": lambda rig: (rig.request("estop"), rig.request("reset")),
    "cancel": lambda rig: rig.request("cancel", lease=rig.lease, command=rig.serving["command"]),
    "release": Rig.release,
    "lapse": _lapse,
    "takeover": lambda rig: rig.acquire("second", take=True),
    "reconnect": _reconnect,
}


def assert_the_receiver_moves_nothing(rig):
    before = stored(rig)
    for command in ("GO", "GI", "CE", "CC", "CS", "TF", "SO", "DL", "SI", "TE", "UR", "UD", "BA"):
        assert set(tell(rig, command, *[KE_120] * (command[0] == "S"), then=1)) <= {"FE"}, command
    assert_frozen(rig)
    assert stored(rig) == before


@pytest.mark.parametrize("ending", ENDINGS)
def test_nothing_moves_once_serving_has_ended(ending):
    rig = staged()
    tell(rig, "GO")
    ENDINGS[ending](rig)
    assert not rig.driver.resupply.equipment.moving
    assert said(rig)[-1] == "FE"
    assert_the_receiver_moves_nothing(rig)


def test_nothing_moves_under_a_lease_alone():
    rig = docked_station(serve=False)
    assert_the_receiver_moves_nothing(rig)
    assert "not serving" in warnings(rig)[0]
    assert tell(rig, "RI") == ["VI"]


@pytest.mark.parametrize("make", [docked_station, staged])
@pytest.mark.parametrize("acquired_again", [False, True])
def test_serving_never_outlives_its_lease(make, acquired_again):
    rig = make(on_lease_lost="continue")
    _lapse(rig)
    if acquired_again:
        rig.acquire("second")
    assert_the_receiver_moves_nothing(rig)
    assert rig.status(rig.serving)["status"] == "cancelled"


def test_ud_opens_no_latch_once_the_lease_is_lost():
    rig = docked_station(serve=False, on_lease_lost="continue")
    rig.command("undock")
    _lapse(rig)
    tell(rig, "UD")
    assert_frozen(rig)


def test_a_breakaway_may_outlive_its_lease():
    rig = staged(on_lease_lost="continue")
    job = rig.command("breakaway")
    rig.release()
    assert rig.finish(job)["status"] == "done"


def test_nothing_moves_when_an_interlock_refuses():
    class NoServing(Interlock):
        def check(self, proposal):
            if proposal.command.name == "serve":
                raise Refused("someone is in the module")

    rig = docked_station(serve=False, interlocks={NoServing: {}})
    with pytest.raises(Interlocked, match="someone"):
        rig.command("serve")
    assert_the_receiver_moves_nothing(rig)


def test_nothing_moves_after_a_restart():
    first = staged()
    rig = stowed(store=first.driver.store)
    assert rig.latest("pieces") == first.latest("pieces")
    assert rig.sent == []
    assert_the_receiver_moves_nothing(rig)


def test_serving_again_resumes_no_order():
    rig = staged()
    tell(rig, "GO")
    rig.request("stop")
    rig.command("serve")
    assert tell(rig, "GO") == []
    assert_frozen(rig)
