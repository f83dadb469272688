"""The trail and the cursor through a restart."""

import json

import pytest

from gateway.sdk import Store
from tests.plugins.vehicles.edith.helper import Truth, farthest_from, ready_rig, run, true_flange
from tests.plugins.vehicles.edith.port import come_back, loaded, refusal, warnings

HOME = (6.492, 1.685)


def half_way():
    rig = loaded("line a speed=1", "line b speed=1")
    run(rig, "step")
    return rig


def assert_forgotten(rig, cause):
    assert any(cause in warning for warning in warnings(rig))
    assert "no path" in refusal(rig, "backtrack")
    assert "no program" in refusal(rig, "resume")


@pytest.mark.parametrize("how", ["kill_worker", "restart"])
def test_both_come_back_and_move_nothing(how):
    rig = half_way()
    before = rig.simulator.true_joints
    come_back(rig, how)
    rig.run(2)
    assert rig.simulator.true_joints == before
    assert (rig.latest("program")["name"], rig.latest("program")["cursor"]) == ("job", 1)
    run(rig, "resume")
    run(rig, "backtrack", speed=1)
    assert true_flange(rig)[:2] == pytest.approx(HOME, abs=0.001)


def test_a_jog_that_a_crash_cut_short_is_retraced():
    rig = ready_rig()
    with Truth(rig) as out:
        rig.hold(1, "jog_world", north=0.1)
        rig.hold(0.7, "jog_world", east=-0.1)
        come_back(rig)
    with Truth(rig) as back:
        run(rig, "backtrack")
    assert farthest_from(back.flanges[::3], out.flanges) < 0.002
    assert true_flange(rig)[:2] == pytest.approx(HOME, abs=0.001)


@pytest.mark.parametrize("in_motion", [False, True])
def test_a_boom_that_was_pushed_meanwhile_is_not_trusted(in_motion):
    rig = half_way()
    if in_motion:
        rig.command("resume")
        rig.run(0.5)

    def push():
        servo = rig.simulator.servos[0]
        servo.mechanics.position += 0.3
        servo.sense(0)
        servo.set_point = servo.measured

    rig.clock.after(2, push)
    come_back(rig, down_for=3)
    assert_forgotten(rig, "moved meanwhile")


def test_nor_is_one_that_was_driven_away_and_back():
    rig = half_way()
    store = rig.driver.store
    saved = store.read("boom.state")
    run(rig, "move_joints", Z1=50.5)
    run(rig, "backtrack", moves=1)
    store.write("boom.state", saved)
    come_back(rig)
    assert_forgotten(rig, "moved meanwhile")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "cannot be read"),
        ({"stretches": ["AAAA"]}, "damaged"),
        ({"at": [1]}, "damaged"),
        ({"contact": [9, 1, 0, 0, 0]}, "damaged"),
    ],
)
def test_a_file_that_is_damaged_or_newer_is_dropped(change, cause):
    rig = half_way()
    store = rig.driver.store
    store.write("boom.state", json.dumps(json.loads(store.read("boom.state")) | change))
    come_back(rig)
    assert_forgotten(rig, cause)


def test_a_program_that_was_edited_meanwhile_does_not_come_back():
    rig = half_way()
    store = rig.driver.store
    store.write("site.points", store.read("site.points").replace("east=1.5", "east=1.4"))
    come_back(rig)
    assert "changed on disk" in warnings(rig)[-1]
    assert "no program" in refusal(rig, "resume")
    run(rig, "backtrack", speed=1)


def test_the_offset_and_the_override_come_back_and_a_load_starts_unshifted():
    rig = loaded("line a")
    run(rig, "override", speed=20)
    run(rig, "offset", north=0.01)
    come_back(rig)
    assert rig.latest("program")["offset"] == (0.01, 0)
    assert rig.latest("control")["override"] == 20
    run(rig, "load", name="job")
    assert rig.latest("program")["offset"] == (0, 0)


def test_files_that_the_first_release_taught_still_run():
    store = Store()
    store.write("old.program", "edith program 1\nunit none\nstart start\nline p1 frozen=Z1\n")
    points = "start Z1=50 Z2=-100 Z3=100 Z4=-50 Z5=0 Z6=0\np1 Z1=50 Z2=-99 Z3=99 Z4=-50 Z5=0 Z6=1\n"
    store.write("old.points", "edith points 1\n" + points)
    rig = ready_rig(store=store)
    run(rig, "load", name="old")
    run(rig, "repeat")
    assert rig.simulator.true_joints == pytest.approx((50, -99, 99, -50, 0, 1), abs=0.006)


@pytest.mark.parametrize("cursor", [1, 2])
def test_a_stored_place_along_a_step_that_goes_nowhere_is_not_believed(cursor):
    rig = loaded("line a speed=1", "output 1 on")
    run(rig, "step")
    store = rig.driver.store
    memory = json.loads(store.read("boom.state"))
    memory["bookmark"]["mark"][:2] = cursor, 1e-9
    rig.clock.after(0.05, lambda: store.write("boom.state", json.dumps(memory)))
    rig.kill_worker(down_for=0.1)
    rig.run(2)
    assert "is not back in memory" in warnings(rig)[-1]
