"""Stops, faults, work units and settings, judged by the simulator's true state."""

import csv
import io
import math

import numpy as np
import pytest

from gateway.errors import Refused
from gateway.testing import Rig
from plugins.vehicles.edith import protocol
from plugins.vehicles.edith.driver import Edith
from plugins.vehicles.edith.servo import Amplifier
from tests.plugins.vehicles.edith.helper import (
    Truth,
    failure,
    farthest_from,
    halt_after,
    park,
    ready_rig,
    run,
    true_flange,
)


def assert_braked(rig, fault):
    rig.run(1.5)
    assert rig.simulator.brakes_on and not rig.simulator.moving
    assert rig.latest("servos")["fault"] == fault
    with pytest.raises(Refused, match=fault):
        rig.command("move_joints", Z2=-99)


def test_halt_keeps_to_the_line_and_stop_is_shorter():
    distances = {}
    for op in ("stop", "estop"):
        rig = ready_rig()
        start = true_flange(rig)[:2]
        rig.command("move_to", north=7.8, east=1, speed=1)
        rig.run(2)
        with Truth(rig) as truth:
            rig.request(op)
            rig.run(0.002)
            assert rig.simulator.brakes_on == (op == "estop")
        distances[op] = math.dist(truth.flanges[0], truth.flanges[-1])
        assert rig.simulator.brakes_on and rig.driver.fault is None
        if op == "stop":
            assert farthest_from(truth.flanges, [start, (7.8, 1)]) < 0.001
    assert 0 < distances["estop"] < distances["stop"] / 4


@pytest.mark.parametrize("op", ["stop", "estop"])
def test_a_lost_stop_is_sent_again(op):
    rig = ready_rig()
    rig.command("move_joints", Z1=0)
    rig.run(1)
    far_end, rig.far_end = rig.far_end, None
    rig.request(op)
    rig.far_end = far_end
    rig.run(0.03)
    assert rig.simulator.mode.name == ("HALTING" if op == "stop" else "BRAKING")


def test_a_force_limit_brakes_and_the_joint_can_back_off():
    rig = ready_rig(obstacle_deg=49)
    assert "force limit at Z1" in failure(rig, "move_joints", Z1=40)
    assert_braked(rig, "force limit at Z1")
    assert rig.simulator.true_joints[0] > 48.7 and rig.latest("servos")["forces"]["Z1"] < -0.5
    run(rig, "clear_fault")
    assert "force limit" in failure(rig, "move_joints", Z1=40)
    run(rig, "clear_fault")
    run(rig, "backtrack")
    assert rig.simulator.true_joints[0] == pytest.approx(50, abs=0.002)


def test_a_following_error_brakes():
    rig = ready_rig(faulty_joint="Z3", seize_after=1)
    assert "following error at Z3" in failure(rig, "move_to", north=7.5)
    assert_braked(rig, "following error at Z3")


def test_a_silent_high_level_ends_on_the_path_with_the_brakes_on():
    rig = ready_rig()
    start = true_flange(rig)[:2]
    rig.command("move_to", north=7.8, east=1, speed=1)
    rig.run(2)
    with Truth(rig) as truth:
        rig.unplug()
        rig.run(1.3)
        assert rig.simulator.brakes_on
        rig.plug()
        rig.run(0.3)
    assert farthest_from(truth.flanges, [start, (7.8, 1)]) < 0.001
    assert_braked(rig, "silent high level")


def test_the_watchdog_brakes_50_ms_after_the_last_edge():
    rig = ready_rig(hang_after=1.005)
    move = rig.command("move_joints", Z1=0)
    rig.run(0.5)
    rig.run_until(lambda: rig.simulator.brakes_on)
    assert rig.now - rig.simulator.last_edge_at == pytest.approx(0.05)
    assert "watchdog" in rig.finish(move)["detail"]
    assert_braked(rig, "watchdog")


def test_a_silent_low_level_is_halted():
    rig = ready_rig()
    move = rig.command("move_joints", Z1=0)
    rig.run(1)
    rig.far_end.arrive = lambda data: None
    assert "not confirmed" in rig.finish(move, timeout=0.4)["detail"]
    rig.run(1)
    assert not rig.simulator.moving and rig.sent[-1].data == protocol.HALT


@pytest.mark.parametrize(
    ("at", "speed", "fault"), [(0, 20, "speed limit at Z6"), (179.9, 5, "range limit at Z6")]
)
def test_a_runaway_joint_brakes(at, speed, fault):
    rig = ready_rig(at={"Z6": at})
    run(rig, "set_loop", joint="Z6", kp=0, ki=0, kd=0, feed_forward=0, following_error=2)
    rig.command("move_joints", Z1=0)
    for _ in range(40):  # Something outside drags the joint along.
        if rig.driver.fault is None:
            rig.simulator.servos[5].mechanics.velocity = speed
        rig.run(0.01)
    assert_braked(rig, fault)


def test_a_servo_warning_halts_before_the_power_goes():
    rig = ready_rig(overload_after=1)
    assert "servo warning at Z1" in failure(rig, "move_joints", Z1=0, speed=1)
    assert_braked(rig, "servo warning at Z1")
    assert (rig.latest("servos")["warning"], rig.latest("servos")["not_ready"]) == (["Z1"], [])
    rig.run(0.8)
    assert rig.latest("servos")["not_ready"] == ["Z1"]
    assert "fault persists" in failure(rig, "clear_fault")
    rig.run(5)
    run(rig, "clear_fault")


def test_an_overloaded_amplifier_loses_power_2_s_after_its_warning():
    amplifier, now = Amplifier(), 0.0
    while not amplifier.warning(now):
        now += 0.01
        amplifier.carry(1.0, 0.01, now)
    assert amplifier.ready(now + 1.99) and not amplifier.ready(now + 2.01)


def test_it_never_moves_without_a_lease_even_if_told_to_continue():
    rig = Rig(Edith, on_lease_lost="continue")
    rig.run(0.1)
    rig.acquire()
    rig.command("move_joints", Z1=0)
    rig.run(1)
    rig.release()
    rig.run(1.2)
    assert not rig.simulator.moving


def test_a_noisy_line_does_not_disturb_a_move():
    rig = ready_rig(loss=0.05, corrupt=0.05, seed=2)
    start = true_flange(rig)[:2]
    with Truth(rig) as truth:
        run(rig, "move_to", north=7, east=1.3)
    assert farthest_from(truth.flanges, [start, (7, 1.3)]) < 0.001
    assert rig.vehicle.line.receiver.bad_frames > 10


def test_docking_switches_joints_limits_and_loops():
    rig = ready_rig()
    bare = run(rig, "parameters")
    assert [(j["low"], j["high"]) for j in bare.values()] == [
        *[(-120, 120)] * 4,
        (-5, 5),
        (-180, 180),
    ]
    run(rig, "dock", unit="DHD")
    run(rig, "set_loop", joint="P01", kp=321)
    docked = run(rig, "parameters")
    assert list(docked)[6:] == ["T01", "T02", "P01", "R01", "Y01", "G01"]
    assert docked["Z1"]["kp"] > bare["Z1"]["kp"]
    run(rig, "dock", unit="AHU")
    assert run(rig, "parameters")["P01"]["kp"] == 600
    with pytest.raises(Refused, match="-15 to 15"):
        rig.command("move_joints", P01=20)
    run(rig, "dock", unit="DHD")
    assert rig.simulator.servos[8].loop.kp == 321


def test_a_tighter_following_error_takes_effect():
    rig = ready_rig()
    run(rig, "set_loop", joint="Z1", feed_forward=0, following_error=0.02)
    assert "following error at Z1" in failure(rig, "move_joints", Z1=40, speed=1)


def test_the_sensors_see_the_port_the_tilt_and_the_acceleration():
    north = ready_rig().latest("pose")["north"]
    rig = ready_rig(at={"Z5": 3}, port_north=north - 0.3, port_east=1.6, port_width=1)
    rig.command("move_joints", Z1=51)
    rig.run(0.25)
    sensors, east = rig.latest("sensors"), rig.latest("pose")["east"]
    assert [len(values) for values in sensors.values()] == [16, 3, 6]
    assert sensors["ranges"][-2:] == pytest.approx([east - 1.1, 2.1 - east], abs=0.01)
    assert sensors["tilts"] == pytest.approx([3, 0, 3], abs=0.01)
    expected = math.radians(3 / 0.6) * math.hypot(north, east)
    assert math.hypot(*sensors["accelerations"][3:]) == pytest.approx(expected, rel=0.2)


@pytest.mark.parametrize("milliseconds", [5, 20])
def test_the_trace_has_every_sample(milliseconds):
    rig = ready_rig()
    run(rig, "sample_time", milliseconds=milliseconds)
    run(rig, "move_joints", Z2=-98)
    text = run(rig, "trace", joints=["Z2"], samples=1000)["csv"]
    header, *rows = csv.reader(io.StringIO(text))
    assert header == ["time_s", "mode", "activity", "Z2_set_deg", "Z2_deg", "Z2_effort"]
    times, set_points, positions, efforts = np.array([[r[0], *r[3:]] for r in rows], float).T
    assert np.diff(times) == pytest.approx(milliseconds / 1000, abs=1e-4)
    assert set_points[[0, -1]] == pytest.approx([-100, -98], abs=0.002)
    assert 0 < np.abs(set_points - positions).max() < 0.02 and efforts.max() > 0.1
    counts = positions / (360 / 2**19)  # Section 7.2.1: 19 bits.
    assert counts == pytest.approx(counts.round(), abs=0.01)
    assert run(rig, "save_trace", name="move") == {"file": "move.csv", "samples": len(rows)}
    assert "Z6_effort" in run(rig, "download", name="move", kind="csv")["text"]


def test_a_command_straight_after_a_halt_waits_for_rest():
    rig = ready_rig()
    for seconds in (0.005, 1.0):
        halt_after(rig, seconds, "move_joints", Z1=0, speed=1)
        run(rig, "move_joints", Z1=49)
        park(rig)
        assert rig.simulator.true_joints[0] == pytest.approx(49, abs=0.001)
