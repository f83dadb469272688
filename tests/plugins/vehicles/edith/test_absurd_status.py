"""Telegrams that are well formed, and say what the driver does not expect."""

import pytest

from gateway.errors import Refused
from plugins.vehicles.edith import protocol
from tests.plugins.vehicles.edith.helper import ready_rig, run

PAUSE_THEN_MOVE = "edith program 1\nstart home\npause 0.3\njoints Z6=1\n"
POINTS = "edith points 1\nhome Z1=50 Z2=-100 Z3=100 Z4=-50\n"


def status_with_unit(unit):
    rig = ready_rig()
    run(rig, "dock", unit=unit)
    rig.run(0.2)
    return rig.driver.status


def take_over(rig, status):
    """From now, the low level says only this."""
    rig.far_end.arrive = lambda data: None
    rig.clock.every(0.05, lambda: rig.feed(protocol.encode(status)))


def trips(rig):
    return [event["reason"] for event in rig.published("safety") if event["event"] == "trip"]


@pytest.mark.parametrize(
    ("name", "args"), [("jog", {"Z1": 1}), ("move_joints", {"Z1": 40}), ("repeat", {})]
)
def test_a_change_of_work_unit_stops_whatever_was_planned_for_the_old_one(name, args):
    rig = ready_rig()
    run(rig, "upload", name="job", kind="points", text=POINTS)
    run(rig, "upload", name="job", text=PAUSE_THEN_MOVE)
    run(rig, "load", name="job")
    rig.command(name, **args)
    rig.run(0.1)
    take_over(rig, status_with_unit("DHD"))
    rig.run(1)
    assert trips(rig) == ["the work unit changed to DHD"]
    assert not rig.driver.activity and not rig.driver.trail


def test_no_move_is_planned_from_a_place_where_no_joint_can_be():
    status, rig = status_with_unit("DHD"), ready_rig()
    take_over(rig, status._replace(set_point=(*status.set_point[:-1], 2000.0)))
    rig.run(0.1)
    with pytest.raises(Refused, match="G01 is reported at 2000 m"):
        rig.command("move_joints", G01=0.1)
