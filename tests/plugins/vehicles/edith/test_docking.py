"""Changing the work unit within a program."""

import pytest

from gateway.errors import ConfirmRequired
from tests.plugins.vehicles.edith.helper import failure, park, run, true_flange
from tests.plugins.vehicles.edith.port import come_back, loaded, refusal

EXCHANGE = ("line a speed=1", "dock DHD", "joints G01=0.01", "line b speed=1", "dock none")


def test_a_program_docks_works_and_undocks():
    rig = loaded(*EXCHANGE)
    run(rig, "step", count=3)
    assert rig.simulator.machine.unit == "DHD"
    assert rig.simulator.true_joints[-1] == pytest.approx(0.01, abs=1e-4)
    assert "cannot be run backwards" in refusal(rig, "step", count=-2)
    run(rig, "resume")
    assert rig.simulator.machine.unit == "none"
    assert true_flange(rig)[:2] == pytest.approx((6.7, 1.5), abs=0.001)
    assert "trip" not in [event["event"] for event in rig.published("safety")]


@pytest.mark.parametrize("name", ["repeat", "resume", "step"])
def test_such_a_program_must_be_confirmed_as_dock_must(name):
    rig = loaded("dock DHD")
    with pytest.raises(ConfirmRequired):
        rig.request("command", name=name, args={}, lease=rig.lease)
    run(rig, "insert", text="pause")
    run(rig, "delete", step=2)
    run(rig, "skip", count=-1)
    rig.request("command", name=name, args={}, lease=rig.lease)


@pytest.mark.long
@pytest.mark.parametrize("restart", [False, True])
def test_broken_off_just_as_it_docks_it_carries_on(restart):
    rig = loaded(*EXCHANGE)
    rig.command("repeat")
    rig.run_until(lambda: rig.simulator.machine.unit == "DHD")
    if restart:
        come_back(rig)
    else:
        rig.request("stop")
        park(rig)
        rig.run(0.3)
    assert run(rig, "resume")["cursor"] == 5


def test_each_step_is_planned_for_the_unit_that_it_will_have():
    rig = loaded(*EXCHANGE)
    assert "G01 belongs to DHD or AHU" in failure(rig, "delete", step=2)
    run(rig, "skip", count=2)
    assert "after step 2 is for the work unit DHD" in refusal(rig, "resume")
