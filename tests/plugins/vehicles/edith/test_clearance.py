"""The check against the boom itself and the configured walls."""

import random

import numpy as np
import pytest

from gateway.config.convert import convert
from gateway.errors import ConfigError, Refused
from plugins.vehicles.edith.clearance import Clearance
from plugins.vehicles.edith.kinematics import Kinematics
from plugins.vehicles.edith.machine import EdithOptions
from tests.plugins.vehicles.edith.helper import STRAIGHT, Truth, failure, ready_rig, run
from tests.plugins.vehicles.edith.port import (
    PORT,
    WIDTH,
    loaded,
    program,
    refusal,
    room,
    warnings,
)

IN_PORT = {"north": 7.3, "east": 1, "heading": 0}


def in_port(options=PORT, **settings):
    model = Kinematics(EdithOptions())
    home = (50, -100, 100, -50, 0, 0)
    joints = model.solve(model.place(home)._replace(**IN_PORT), home, 0, "right")
    return ready_rig(options, at={f"Z{n}": q for n, q in enumerate(joints, 1)}, **settings)


def test_the_boom_does_not_go_through_itself():
    rig = ready_rig()
    assert "its own link Z1" in refusal(rig, "move_joints", Z2=120, Z3=120, Z4=60)
    assert not rig.sent


def test_a_jog_halts_short_of_the_boom_itself():
    rig = ready_rig(at={"Z2": 120, "Z3": 100, "Z4": 0})
    rig.hold(3, "jog", Z3=5)
    assert "its own link Z1" in warnings(rig)[0]
    # At 115.7 deg the straight rest of the boom would point at Z1, from 2.3 m away.
    assert 110 < rig.simulator.true_joints[2] < 113.2 and rig.driver.fault is None


@pytest.mark.parametrize(
    ("name", "args"),
    [
        ("move_to", {"east": 1.3}),
        ("move_joints", {"Z1": 40}),
        ("move_to", {"north": 6.5, "east": 1.7, "straight": False}),
    ],
)
def test_no_move_goes_through_a_wall(name, args):
    assert "would meet wall" in refusal(in_port(), name, **args)


def test_align_and_programs_are_checked_too():
    rig = loaded("line mouth speed=1", "line inside speed=1", options=PORT)
    run(rig, "repeat")
    run(rig, "skip", count=-2)
    assert "would meet wall 2" in refusal(rig, "align")
    assert "would meet wall 2" in refusal(rig, "move_to_point", name="home")
    run(rig, "upload", name="bad", text=program("line inside"))
    assert "line 4: collision: link Z4" in failure(rig, "load", name="bad")
    assert "collision" in failure(rig, "offset", east=0.3)


def test_a_tool_is_kept_off_the_walls():
    rig = in_port()
    run(rig, "define_tool", name="probe", right=0.2)
    assert "the tool would meet wall 2" in refusal(rig, "move_to", tool="probe", east=1.3)


def test_a_jog_halts_short_of_a_wall_and_there_is_a_way_back():
    rig = in_port()
    with Truth(rig) as truth:
        rig.hold(3, "jog_world", east=0.3)
    assert WIDTH / 2 < room(rig, truth.joints[::10]) < WIDTH / 2 + 0.1
    assert "wall 2" in warnings(rig)[0]
    run(rig, "backtrack")


def test_a_boom_that_is_too_near_may_only_draw_away():
    rig = in_port({**PORT, "walls": [[[7, 1.1], [7.6, 1.1]]]})
    assert "wall 1" in refusal(rig, "move_to", east=1.01)
    assert "wall 1" in refusal(rig, "jog_world", east=0.1)
    run(rig, "move_to", east=0.98)


def test_a_long_move_is_checked_outside_the_loop_and_before_the_brakes_lift():
    post = [[8.7, 1.0], [8.7, 1.001]]
    far_away = [[-20, -20 + n] for n in range(30)]
    rig = ready_rig({"walls": [post, far_away]}, at=STRAIGHT | {"Z1": -100})
    rig.compute_delay = 5
    move = rig.command("move_joints", Z1=100)
    rig.run(1)
    assert not rig.sent and not rig.status(move)["final"]
    assert "would meet wall 1" in rig.finish(move)["detail"]
    move = rig.command("move_joints", Z1=-20)
    rig.run(1)
    rig.request("stop")
    rig.run(6)
    assert rig.status(move)["status"] == "cancelled"
    assert rig.simulator.true_joints[0] == -100


def test_it_agrees_with_an_independent_measure():
    rig, chance, verdicts = in_port(), random.Random(1), set()
    clearance = Clearance(Kinematics(convert(PORT, EdithOptions)))
    start = np.array(rig.driver.origin)
    for _ in range(30):
        end = start + [chance.uniform(-3, 3) for _ in start]
        spare = room(rig, np.linspace(start, end, 30)) - WIDTH / 2
        try:
            clearance.require(np.array((start, end)))
            verdicts.add(True)
            assert spare > -0.005
        except Refused:
            verdicts.add(False)
            assert spare < 0.005
    assert verdicts == {True, False}


@pytest.mark.parametrize("walls", [[[[1, 1]]], [[[n, 0] for n in range(40)]], [[[1, 1], [2]]]])
def test_walls_that_make_no_sense_are_refused(walls):
    with pytest.raises(ConfigError, match="walls"):
        convert({"walls": walls}, EdithOptions)
