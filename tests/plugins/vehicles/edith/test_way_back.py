"""`backtrack` where the flange hardly moves, and after a contact."""

import math

import numpy as np
import pytest

from plugins.vehicles.edith.contact import Contact, eased_off
from tests.plugins.vehicles.edith.helper import Truth, failure, park, ready_rig, run
from tests.plugins.vehicles.edith.port import come_back, loaded, refusal


def speeds_after(rig, name, /, **args):
    """Of each true joint, once it is under way."""
    rig.command(name, **args)
    rig.run(0.5)
    before = np.array(rig.simulator.true_joints)
    rig.run(1)
    return np.abs(rig.simulator.true_joints - before)


@pytest.mark.parametrize(
    ("joint", "to", "rate"),
    [("Z6", 5, math.degrees(0.001 / 0.5)), ("R01", 3, math.degrees(0.002)), ("G01", 0.01, 0.001)],
)
def test_speed_holds_for_a_roll_and_a_gripper(joint, to, rate):
    rig = ready_rig(work_unit="DHD")
    run(rig, "move_joints", **{joint: to}, speed=1)
    speeds = speeds_after(rig, "backtrack", speed=0.001)
    assert speeds[rig.driver.machine.index(joint)] == pytest.approx(rate, rel=0.1)


def test_speed_holds_for_a_reconfiguration():
    rig = ready_rig()
    rig.hold(1, "reconfigure", joint="Z1", rate=-2)
    park(rig)
    first_elbow = math.radians(speeds_after(rig, "backtrack", speed=0.01)[0]) * 2.4
    assert 0.003 < first_elbow < 0.0105


def test_speed_holds_for_a_line_that_only_rolls():
    rig = loaded()
    points = "edith points 1\nhome Z1=50 Z2=-100 Z3=100 Z4=-50\nr Z1=50 Z2=-100 Z3=100 Z4=-50 Z6=9"
    run(rig, "upload", name="site", kind="points", text=points, replace=True)
    run(rig, "load", name="job")
    run(rig, "insert", text="line r speed=0.005")
    assert speeds_after(rig, "repeat")[5] == pytest.approx(math.degrees(0.01), rel=0.05)


def test_a_distance_undoes_only_that_much_of_a_gripper_move():
    rig = ready_rig(work_unit="DHD")
    run(rig, "move_joints", G01=0.02, speed=1)
    run(rig, "backtrack", distance=0.001)
    assert rig.simulator.true_joints[-1] == pytest.approx(0.019, abs=2e-5)


def test_more_moves_than_were_made_are_refused():
    rig = ready_rig()
    run(rig, "move_joints", Z6=1)
    assert "holds only 1" in refusal(rig, "backtrack", moves=2)


@pytest.mark.parametrize("speed", [0.05, 1])
@pytest.mark.parametrize(
    "small_moves",
    [[{"Z1": 49.5}], [{"Z1": 48.95}], [{"Z6": 1}], [{"Z6": 1}, {"Z1": 49.2}, {"Z2": -99.8}]],
    ids=["free", "still pressed", "another joint", "several"],
)
def test_the_way_back_from_a_contact_does_not_press_again(speed, small_moves):
    rig = ready_rig(obstacle_deg=49, at={"Z1": 49.3 if speed < 1 else 50})
    run(rig, "move_joints", Z4=-50.5, speed=1)
    start = rig.driver.trail.stretches[0][0]
    assert "force limit" in failure(rig, "move_joints", Z1=40, speed=speed)
    park(rig)
    run(rig, "clear_fault")
    for move in small_moves:
        rig.finish(rig.command("move_joints", **move))
        if rig.driver.fault == "servo warning at Z1":  # From holding against the obstacle.
            rig.run(7)
            run(rig, "clear_fault")
    run(rig, "backtrack")
    assert rig.simulator.true_joints == pytest.approx(start, abs=0.006)


def test_a_contact_by_jog_is_remembered_through_a_restart():
    rig = ready_rig(obstacle_deg=49)
    while not rig.driver.fault:
        rig.hold(0.1, "jog", Z1=-1, Z2=0.5)
    park(rig)
    come_back(rig)
    rig.hold(0.5, "jog", Z1=1)
    park(rig)
    run(rig, "backtrack")
    assert rig.simulator.true_joints[:2] == pytest.approx((50, -100), abs=0.003)


def test_a_way_back_that_is_blocked_fails_and_keeps_its_trail():
    rig = ready_rig()
    run(rig, "move_joints", Z1=48, speed=1)
    mechanics = rig.simulator.servos[0].mechanics
    mechanics.obstacle = 49, 1
    assert "force limit" in failure(rig, "backtrack")
    park(rig)
    run(rig, "clear_fault")
    run(rig, "move_joints", Z1=48.8)
    mechanics.obstacle = None
    run(rig, "backtrack")
    assert rig.simulator.true_joints[0] == pytest.approx(50, abs=0.002)


def test_a_path_through_an_obstacle_that_has_gone_is_retraced_as_it_was():
    rig = ready_rig(obstacle_deg=49)
    failure(rig, "move_joints", Z1=40)
    park(rig)
    mechanics = rig.simulator.servos[0].mechanics
    mechanics.obstacle, mechanics.force = None, 0
    run(rig, "clear_fault")
    run(rig, "move_joints", Z1=48)
    run(rig, "move_joints", Z1=49.5)
    with Truth(rig) as truth:
        run(rig, "backtrack")
    assert truth.joints[:, 0].min() == pytest.approx(48, abs=0.002)


def test_a_contact_at_the_start_of_a_move_leaves_earlier_moves_on_the_trail():
    rig = ready_rig()
    run(rig, "move_joints", Z1=51, speed=1)
    run(rig, "set_loop", joint="Z1", force_low=-0.02)  # Speeding up is enough to pass it.
    assert "force limit" in failure(rig, "move_joints", Z1=40)
    run(rig, "clear_fault")
    run(rig, "set_loop", joint="Z1", force_low=-0.6)
    run(rig, "move_joints", Z6=1)
    run(rig, "backtrack")
    assert rig.simulator.true_joints[0] == pytest.approx(50, abs=0.002)


def test_easing_ends_where_the_trail_came_from_beyond_the_contact():
    stretches = [np.array(rows, float)[:, None] for rows in ([3, 2, 1], [1, 1.2], [1.2, 0])]
    eased = eased_off(stretches, Contact(axis=0, sign=1, touch=0.9, deepest=1.2, junction=2))
    assert [knots[:, 0].tolist() for knots in eased] == [[3, 2, 0.9], [0.9, 0.9], [0.9, 0]]
