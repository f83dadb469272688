"""Odometry as the evidence of rest, and when it is none."""

import contextlib
import math
import random

import pytest

from gateway.errors import Refused
from tests.plugins.vehicles.ros2.helper import AHEAD_S, FedRig


def stopping(**odom):
    rig = FedRig().set_going(**odom)
    rig.request("stop")
    return rig


def test_a_second_of_noisy_rest_after_the_stop_is_stopped():
    noise = random.Random(1)
    noisy = {name: lambda _: noise.uniform(-0.005, 0.005) for name in ("x", "speed", "spin", "yaw")}
    rig = stopping()
    assert rig.report(0.8, **noisy).motion_state == "stopping"
    assert rig.report(0.4, **noisy).motion_state == "stopped"


@pytest.mark.parametrize(
    "odom",
    [
        {"speed": 0.05},
        {"spin": 0.1},
        {"x": lambda now: 0.03 * now},
        {"yaw": lambda now: math.radians(3) * now},
        {"stamp": AHEAD_S + 1.35},
        {"stamp": lambda now: AHEAD_S + 1.3 + now / 100},
    ],
    ids=["speed", "spin", "creep", "slow turn", "frozen stamp", "backlog"],
)
def test_these_are_no_rest_and_the_zero_goes_on(odom):
    rig = stopping().report(12, **odom)
    assert rig.motion_state == "stopping" and "stop_unconfirmed" in rig.alarms
    assert rig.twists[-10:] == [(0, 0, 0)] * 10


def test_rest_on_both_sides_of_a_silence_does_not_add_up():
    rig = FedRig(silence_timeout=0.5).set_going()
    rig.request("stop")
    rig.report(0.4).run(5)
    assert rig.report(0.7).motion_state == "stopping"


def test_a_command_that_never_showed_is_given_longer():
    rig = FedRig().report(1)
    rig.acquire()
    rig.push()
    rig.request("stop")
    assert rig.report(3).motion_state == "stopping"
    assert rig.report(0.5).motion_state == "stopped"


@pytest.mark.parametrize("speed", [0.0, 0.5])
def test_odometry_that_freezes_under_new_stamps_trips_and_shows_no_rest(speed):
    rig = FedRig().set_going()
    with pytest.raises(Refused):
        rig.report(2.2, rig.push, speed=speed)
    assert ["odometry stood still" in each for each in rig.reasons("trip")] == [True]
    rig.report(12, speed=speed)
    assert rig.motion_state == "stopping" and "odometry_stuck" in rig.alarms
    rig.report(3, x=0.4)
    assert rig.motion_state == "stopped" and not rig.alarms


@pytest.mark.parametrize(
    ("options", "args"), [({}, {"forward": 0.05}), ({"turn_radius": 1}, {"yaw_rate": 45})]
)
def test_it_may_stand_under_a_command_that_need_not_move_it(options, args):
    rig = FedRig(**options).report(0.3)
    rig.acquire()
    rig.report(5, lambda: rig.command("velocity", **args))
    assert rig.motion_state == "commanded"


def test_odometry_without_stamps_shows_rest_only_if_it_showed_the_motion():
    rig = stopping(stamp=0.0)
    assert rig.report(2, stamp=0.0).motion_state == "stopped"
    rig.request("stop")
    assert rig.report(5, stamp=0.0).motion_state == "stop_sent"


def test_motion_under_an_estop_raises_the_alarm():
    rig = FedRig().set_going()
    rig.request("estop")
    assert rig.report(2).motion_state == "stopped"
    assert "moving_unbidden" in rig.report(0.2, speed=0.3).alarms


def test_a_jump_trips_a_moving_robot_and_warns_of_one_that_has_restarted():
    rig = FedRig().set_going()
    with contextlib.suppress(Refused):
        rig.report(0.1, rig.push, x=4.0, speed=0.5)
    assert ["jumped 4.0 m" in each for each in rig.reasons("trip")] == [True]
    rig.report(2, x=4.0).run(30)
    assert ["jumped 4.0 m" in each for each in rig.report(0.2).reasons("warning")] == [True]


@pytest.mark.parametrize(("frozen_for", "trips"), [(0.8, 1), (0.1, 0)])
def test_odometry_that_froze_before_the_stop_and_then_shows_motion_draws_another(frozen_for, trips):
    rig = FedRig().set_going()
    rig.report(frozen_for, rig.push)
    rig.request("stop")
    assert rig.report(4).motion_state == "stopped"
    rig.report(1, speed=0.4)
    assert ["may have been frozen" in each for each in rig.reasons("trip")] == [True] * trips
    assert rig.motion_state == ("stopping" if trips else "stopped")


def test_the_links_reason_is_in_ros_terms():
    rig = FedRig().report(1).report(3, speed=math.nan)
    assert rig.request("state")["link_reason"].endswith("its odom is absurd, and is being dropped")
