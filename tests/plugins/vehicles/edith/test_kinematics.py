import math
import random

import numpy as np
import pytest

from gateway.config.convert import convert
from gateway.errors import ConfigError
from plugins.vehicles.edith.kinematics import Kinematics
from plugins.vehicles.edith.machine import EdithOptions
from tests.plugins.vehicles.edith.figures import random_joints, reconfiguration

ODD = {
    "base": [3, -2, 1],
    "base_heading": 40,
    "frames": {
        "Z1": {"a": 1.5, "theta": 10, "d": 0.3},
        "Z3": {"a": 2.8, "theta": -20},
        "Z4": {"a": 1, "alpha": -90, "theta": 5},
        "Z5": {"a": 0.2, "alpha": 90, "theta": 90, "d": 0.15},
        "Z6": {"a": 0.1, "d": 0.7},
    },
}


def kinematics(table):
    return Kinematics(convert(table, EdithOptions))


def test_the_boom_is_as_long_as_the_report_says_and_turns_clockwise():
    flange = kinematics({}).flange
    assert flange([0] * 6) == pytest.approx((8.85, 0, 0))
    assert flange([90, 0, 0, 0, 0, 77]) == pytest.approx((0, 8.85, 0))
    assert flange([0, 0, 0, 0, 5, 0])[2] == pytest.approx(-0.5 * math.sin(math.radians(5)))


def test_frames_are_the_textbooks_matrices():
    model, chance = kinematics(ODD), random.Random(1)
    for _ in range(50):
        joints = random_joints(chance)
        product = np.eye(4)
        product[:3, 3] = ODD["base"]
        rows = [(f.theta + q, f.d, f.a, f.alpha) for f, q in zip(model.frames, joints, strict=True)]
        for theta, d, a, alpha in [(40, 0, 0, 0), *rows]:
            ct, st, ca, sa = (f(math.radians(x)) for x in (theta, alpha) for f in (np.cos, np.sin))
            product = product @ [
                [ct, -st * ca, st * sa, a * ct],
                [st, ct * ca, -ct * sa, a * st],
                [0, sa, ca, d],
                [0, 0, 0, 1],
            ]
        assert model.flange(joints) == pytest.approx(product[:3, 3])


@pytest.mark.parametrize("table", [{}, ODD], ids=["default", "odd"])
@pytest.mark.parametrize("elbow", ["left", "right"])
@pytest.mark.parametrize("frozen", range(4))
def test_forward_and_inverse_agree(table, frozen, elbow):
    model, chance = kinematics(table), random.Random(frozen)
    for _ in range(200):
        joints = random_joints(chance)
        place = model.place(joints)
        blind = tuple(q if i == frozen or i > 3 else 0.0 for i, q in enumerate(joints))
        solved = model.solve(place, blind, frozen, elbow)
        assert math.dist(model.flange(solved), model.flange(joints)) < 1e-8
        assert math.remainder(sum(solved[:4]) - sum(joints[:4]), 360) == pytest.approx(0, abs=1e-6)
        assert (solved[frozen], model.elbow(solved, frozen)) == (joints[frozen], elbow)
        if model.elbow(joints, frozen) == elbow:
            assert solved == pytest.approx(joints, abs=1e-5)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("joint", ["Z1", "Z2", "Z3", "Z4"])
def test_reconfiguration_holds_the_true_flange_within_a_millimetre(joint, seed):
    drift_mm, travel_deg = reconfiguration(joint, seed)
    assert drift_mm < 1 and travel_deg > 0.5


def test_a_tilted_yaw_axis_is_a_configuration_error():
    with pytest.raises(ConfigError, match=r"frames\.Z2"):
        kinematics({"frames": {"Z2": {"a": 2, "alpha": 3}}})
