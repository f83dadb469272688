"""Random driving at a concave fence. The benchmark has a thousand of the rough runs."""

import pytest

from tests.fence_runs import FencedRover, drive_at_random, drive_straight
from tests.rough_runs import simulated_run


@pytest.mark.long
@pytest.mark.parametrize("model", ["rover", "skid"])
def test_with_noise_and_fades_the_awkward_rovers_never_leave_it(model):
    runs = [simulated_run(seed, model) for seed in range(12)]
    assert min(run.clearance for run in runs) > 0
    assert sum(run.clearance < 3 for run in runs) > 6, "the runs must really reach the fence"


@pytest.mark.long
def test_random_driving_never_leaves_a_concave_fence():
    runs = [drive_at_random(seed) for seed in range(40)]
    assert min(run.clearance for run in runs) > 0
    assert sum(run.clearance < 1 for run in runs) >= 10, "the runs must really reach the fence"


@pytest.mark.parametrize(("heading", "speed"), [(0, 7), (90, 7), (180, 1), (45, 3)])
def test_driven_straight_at_it_the_rover_comes_within_three_metres(heading, speed):
    assert 0 < drive_straight(heading, speed).clearance < 3


def test_a_fence_that_is_promised_better_brakes_than_there_are_is_crossed():
    rover = FencedRover(-8, -13, heading=90, deceleration=20)
    rover.prepare("guided")
    rover.rig.hold(10, "velocity", forward=7)
    assert rover.finish().clearance < 0
