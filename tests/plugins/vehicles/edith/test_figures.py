"""Table 2.2 and section 9.5.4, in brief. The benchmark takes more samples."""

import random

import pytest

from tests.plugins.vehicles.edith import figures
from tests.plugins.vehicles.edith.helper import STRAIGHT, ready_rig


@pytest.fixture(params=[{}, {"work_unit": "DHD", "payload_kg": 1000}], ids=["bare", "laden"])
def stretched(request):
    return ready_rig(at=STRAIGHT, **request.param)


def test_no_overshoot_that_a_resolver_could_show(stretched):
    for joint, by in (("Z1", 3), ("Z1", -0.02), ("Z4", -1), ("Z5", 0.5), ("Z6", -4)):
        assert figures.overshoot(stretched, joint, by, speed=1) < 1


@pytest.mark.long
def test_repeatability(stretched):
    assert figures.repeatability_mm(stretched, random.Random(1), visits=3) < 5


def test_the_smallest_step(stretched):
    assert figures.steps_mm(stretched, 3) == pytest.approx([0.5] * 6, abs=0.15)


@pytest.mark.parametrize("share", [1, 0.01])
def test_speed_is_within_5_percent(stretched, share):
    assert figures.speed_error(stretched, "Z1", share, seconds=1) < 0.05


@pytest.mark.parametrize(
    ("name", "args"), [("move_joints", {"Z1": 0}), ("jog_world", {"north": 0.1}), ("repeat", {})]
)
def test_dead_time(name, args):
    rig = ready_rig()
    figures.load_twenty_lines(rig)
    assert figures.dead_time_ms(rig, name, **args) < 50
