"""Launch, descent, and the Doppler's errors."""

import math
import statistics

import pytest

from gateway.errors import Interlocked

from .helper import dive, failure, fence, hull, run


def test_it_sinks_on_its_weight_until_that_lands_and_is_free_once_it_is_dropped():
    rig = dive(None, fence(), launch=True, current_kt=0.2)
    rig.run(100)
    status = rig.latest("status")
    assert (status["mode"], status["altitude_ft"]) == ("descending", None)
    assert 450 < status["depth_ft"] < 550
    with pytest.raises(Interlocked, match="descent weight"):
        rig.command("go", range_ft=50)
    rig.run_until(lambda: rig.latest("status")["mode"] == "moored", 600)
    moored_at = hull(rig).true_position
    rig.run(60)
    assert (hull(rig).true_position, rig.latest("status")["altitude_ft"]) == (moored_at, 100)
    # For 400 s it could not see the bottom, nor so the current.
    assert moored_at[1] - hull(rig).position[1] == pytest.approx(135, abs=3)
    assert run(rig, "drop_descent_weight") is None
    run(rig, "go", north_ft=100, east_ft=0)
    assert hull(rig).depth == pytest.approx(2500, abs=1)
    assert run(rig, "drop_descent_weight") == "the descent weight had already gone"


def test_dropping_the_weight_ends_the_descent_and_a_stop_does_not_claim_to():
    rig = dive(launch=True)
    assert "descent weight" in failure(rig, "depth", depth_ft=100)
    assert rig.request("stop", wait=60)["motion"] == "stopping"
    run(rig, "drop_descent_weight")
    rig.run(200)
    assert 300 < hull(rig).depth < 500 and not rig.simulator.moving


def test_a_leak_on_the_way_down_brings_it_back():
    rig = dive(launch=True, fault="leak")
    rig.run(200)
    assert hull(rig).depth == 0


def wander(seed, **sim):
    rig = dive(seed=seed, **sim)
    rig.run(400)
    valid = [status["doppler_valid"] for status in rig.published("telemetry/status")]
    return math.dist(hull(rig).position, hull(rig).true_position), statistics.mean(valid)


def test_doppler_noise_walks_the_position_off_and_dropouts_make_it_worse():
    assert wander(0) == (0, 1)
    noisy, _ = zip(*(wander(seed, doppler_noise_ft_s=0.3) for seed in range(8)), strict=True)
    gaps = {"doppler_noise_ft_s": 0.3, "dropouts": 0.5, "dropout_s": 60}
    worse, valid = zip(*(wander(seed, **gaps) for seed in range(8)), strict=True)
    # A random walk of 400 steps of 0.3 ft on each axis ends 7.5 ft away on average.
    assert 4 < statistics.mean(noisy) < 11 < statistics.mean(worse)
    assert 0.3 < statistics.mean(valid) < 0.75
