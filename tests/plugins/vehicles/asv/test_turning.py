"""Turns far from the start, where the map holds only what the scanner has seen on the way."""

import numpy as np
import pytest

from plugins.interlocks.spatial.geofence import Geofence
from tests.plugins.vehicles.asv.helper import HALT_S
from tests.plugins.vehicles.asv.turning import UPSETS, Turn, random_turn


def sidesteps(turn):
    return [report["sidestep"] for report in turn.rig.published("telemetry/guidance")]


@pytest.mark.long
@pytest.mark.parametrize(("yaw_rate", "pause"), [(30, HALT_S), (-30, 0)])
def test_it_turns_right_round_on_the_spot_after_a_long_walk(yaw_rate, pause):
    turn = Turn().lead_in(7, 2.4, pause).go(yaw_rate=yaw_rate)
    assert turn.degrees * np.sign(yaw_rate) >= 360, turn.held
    assert np.ptp(turn.track_m[15:], axis=0).max() < 0.01
    assert not any(sidesteps(turn))
    turn.assert_safe()


@pytest.mark.long
@pytest.mark.parametrize(("forward", "yaw_rate"), [(1, 8), (1, -15)])
def test_it_walks_a_whole_circle_of_the_radius_asked_for(forward, yaw_rate):
    turn = Turn().lead_in(7, 2.4).go(forward=forward, yaw_rate=yaw_rate)
    assert turn.degrees * np.sign(yaw_rate) >= 360, turn.held
    diameter = 2 * forward / np.radians(abs(yaw_rate))
    assert np.ptp(turn.track_m, axis=0)[1] == pytest.approx(diameter, abs=0.5)
    outward = -np.sign(yaw_rate) * np.array(sidesteps(turn))
    assert outward.min() == 0 and 0.1 < outward.max() <= 0.61
    turn.assert_safe()


def test_it_does_not_sidestep_on_ground_that_it_knows():
    turn = Turn().go(90, forward=0.8, yaw_rate=20)
    assert turn.degrees >= 90 and not any(sidesteps(turn))


def test_an_arc_that_leads_over_the_cliff_halts():
    turn = Turn("cliff").lead_in(4, 2.4).go(forward=1, yaw_rate=8)
    assert turn.degrees < 90 and "falls away" in turn.held
    assert turn.walker.feet[:, 0].max() * 0.3048 < 15
    turn.assert_safe()


@pytest.mark.long
def test_a_sidestep_does_not_carry_it_through_a_fence():
    """The arc just fits, and the sidestep, which the fence was not asked about, is toward it."""
    fence = {"polygon": [[-9, -60], [-9, 60], [19, 60], [19, -60]], "deceleration": 1.2}
    turn = Turn(interlocks={Geofence: fence | {"reaction": 1.0, "margin": 1.0}}, format=2)
    turn.lead_in(7, 2.4).go(150, forward=1, yaw_rate=15)
    assert min(sidesteps(turn)) < -0.3
    assert 17 < np.array(turn.track_m)[:, 0].max() < 19 - 1.0


@pytest.mark.long
@pytest.mark.parametrize(("seed", "upsets"), [(1, UPSETS), (35, None)])
def test_a_turn_is_interrupted_at_random_moments_and_carried_on(seed, upsets):
    """The second swings its tail past the edge of a map that was rebuilt after a restart."""
    turn = random_turn(seed, upsets)
    assert turn.is_round, turn.held
    turn.assert_safe()
