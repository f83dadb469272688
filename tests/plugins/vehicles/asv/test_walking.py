import math

import numpy as np
import pytest

from plugins.vehicles.asv import guidance
from plugins.vehicles.asv.plan import NoPlan
from tests.plugins.vehicles.asv.helper import (
    HALT_S,
    TOP_SPEED_M_S,
    assert_safely_at_rest,
    random_run,
    ready_rig,
    walk,
)


def halt(rig):
    rig.run(HALT_S)
    assert_safely_at_rest(rig)


@pytest.mark.long
@pytest.mark.parametrize(
    ("axis", "name", "top"),
    [(0, "forward", TOP_SPEED_M_S), (1, "right", TOP_SPEED_M_S), (2, "yaw_rate", 30)],
)
def test_on_flat_ground_it_holds_half_the_top_speed_or_better(axis, name, top):
    rig = ready_rig()
    walk(rig, 2, **{name: top})
    moved = walk(rig, 3, **{name: top})
    assert top / 2 < moved.pop(axis) / 3 < top * 1.03
    assert moved == pytest.approx([0, 0], abs=0.01)
    halt(rig)


def test_an_attainable_request_is_met_exactly():
    rig = ready_rig()
    walk(rig, 3, forward=-0.6, right=-0.8)
    assert rig.latest("pose")["speed"] == pytest.approx(1.0, abs=0.005)
    assert rig.latest("guidance")["granted"] == 1
    assert walk(rig, 2, forward=-0.6, right=-0.8) == pytest.approx([-1.2, -1.6, 0], abs=0.06)


def test_speed_and_acceleration_stay_within_the_reports_limits():
    rig = ready_rig()
    rig.hold(4, "velocity", forward=1e308)
    rig.hold(3, "velocity", forward=-1e308)
    halt(rig)
    track = [truth["north"] for truth in rig.published("telemetry/simulated_truth")]
    speeds_ft_s = np.diff(track) * 16 / 0.3048  # On the move there are 16 reports a second.
    assert 7.5 < np.abs(speeds_ft_s).max() <= 8.001
    assert 3.9 < np.abs(np.diff(speeds_ft_s)).max() * 16 <= 4.01


@pytest.mark.long
@pytest.mark.parametrize("terrain", ["rough", "slope", "ditch"])
def test_it_crosses(terrain):
    rig = ready_rig(terrain=terrain, seed=1)
    assert walk(rig, 9.5, forward=2.44)[0] > 17  # The ditch is at 12 m.
    halt(rig)


def test_the_body_follows_the_slope():
    rig = ready_rig(terrain="slope")
    walk(rig, 6, forward=2)
    pose = rig.latest("pose")
    ground = (pose["north"] - 3) * math.tan(math.radians(10))
    assert -pose["down"] - ground == pytest.approx(6 * 0.3048, abs=0.15)
    assert math.degrees(rig.simulator.walker.body.pose[4]) == pytest.approx(-5, abs=0.3)


@pytest.mark.long
def test_it_walks_further_than_the_map_is_wide():
    rig = ready_rig()
    assert walk(rig, 21, forward=2.44)[0] > 128 * 0.3048
    halt(rig)


def test_at_the_cliff_it_halts_short_says_why_and_can_back_away():
    rig = ready_rig(terrain="cliff")
    north = walk(rig, 12, forward=2.44)[0]
    assert 11 < north < 15 - 4.6 / 2
    assert_safely_at_rest(rig)
    assert max(foot["north"] for foot in rig.latest("legs")["feet"]) < 15
    assert rig.latest("guidance")["granted"] == 0
    assert "unmapped or falls away" in rig.latest("guidance")["reason"]
    warnings = [event for event in rig.published("safety") if event["event"] == "warning"]
    assert len(warnings) == 1 and "falls away" in warnings[0]["reason"]
    assert walk(rig, 3, forward=-1)[0] < -1.5


def test_it_will_not_back_onto_ground_that_it_has_not_seen():
    rig = ready_rig()
    assert -11 < walk(rig, 10, forward=-2)[0] < -5
    assert_safely_at_rest(rig)
    assert "unmapped" in rig.latest("guidance")["reason"]


@pytest.mark.parametrize(("bearable", "granted"), [(1.0, 1.0), (0.5, 0.3), (0.2, 0.1), (0.05, 0)])
def test_the_compromises_are_three_tenths_and_one_tenth(monkeypatch, bearable, granted):
    real = guidance.body_trajectory

    def fussy(ground, start, peak):
        if peak[0] - start.twist[0] > bearable + 1e-9:  # The full rate gains 1 ft/s a cycle.
            raise NoPlan("too sudden")
        return real(ground, start, peak)

    monkeypatch.setattr(guidance, "body_trajectory", fussy)
    rig = ready_rig()
    rig.hold(1, "velocity", forward=2)
    report = rig.latest("guidance")
    assert (report["granted"], report["reason"]) == (granted, "too sudden" * (granted < 1))


@pytest.mark.parametrize("seed", [0, 3, 4])
def test_random_requests_over_random_ground_end_at_rest(seed):
    run = random_run(seed)
    assert run.walked_m > 1
    assert_safely_at_rest(run.rig)
