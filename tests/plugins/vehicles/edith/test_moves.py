import math
import random

import numpy as np
import pytest

from gateway.errors import BadArgs, Interlocked, Refused
from plugins.interlocks.spatial.geofence import Geofence
from tests.plugins.vehicles.edith.helper import (
    START,
    STRAIGHT,
    TICK_S,
    Truth,
    farthest_from,
    halt_after,
    park,
    peak_shares,
    ready_rig,
    run,
    true_flange,
)

OPEN = {"Z1": 20, "Z2": -60, "Z3": 80, "Z4": -40}


def flange_speeds(truth, ticks=10):
    moved = np.linalg.norm(truth.flanges[ticks:] - truth.flanges[:-ticks], axis=1)
    return moved / (ticks * TICK_S)


def test_a_joint_move_arrives_and_closes_the_brakes():
    rig = ready_rig()
    run(rig, "move_joints", Z1=45, Z5=-1, Z6=20, speed=1)
    assert rig.simulator.true_joints == pytest.approx((45, -100, 100, -50, -1, 20), abs=0.006)
    assert rig.latest("joints")["Z1"] == pytest.approx(45, abs=0.001)
    assert rig.latest("servos")["brakes"] and rig.simulator.brakes_on
    assert [e["status"] for e in rig.published("command")][:2] == ["sent", "accepted"]


@pytest.mark.parametrize("frozen", ["Z1", "Z2", "Z3", "Z4"])
def test_a_line_is_straight_and_within_speed_and_acceleration(frozen):
    rig = ready_rig(at=OPEN)
    run(rig, "freeze", joint=frozen)
    start = true_flange(rig)[:2]
    end = start[0] - 0.2, start[1] + 0.3
    with Truth(rig) as truth:
        run(rig, "move_to", north=end[0], east=end[1], heading=3, speed=1)
    assert farthest_from(truth.flanges, [start, end]) < 0.001
    assert math.dist(truth.flanges[-1, :2], end) < 0.0003
    assert truth.joints[-1, :4].sum() == pytest.approx(3, abs=0.003)
    assert np.ptp(truth.joints[:, int(frozen[1]) - 1]) < 0.001
    speed, acceleration = peak_shares(rig)
    assert 0.9 < speed <= 1.0001 and acceleration <= 2.5


@pytest.mark.parametrize("blend", [0, 0.1])
def test_a_via_point_is_met_at_rest_or_cut_at_speed(blend):
    rig = ready_rig(at=OPEN)
    north, east, _ = true_flange(rig)
    corner = (north - 0.3, east)
    with Truth(rig) as truth:
        run(rig, "move_to", north=corner[0], east=east + 0.3, via=[corner], blend=blend, speed=0.1)
    misses = np.linalg.norm(truth.flanges[:, :2] - corner, axis=1)
    assert misses.min() == pytest.approx(blend * math.sqrt(2) / 4, abs=0.001)
    assert (flange_speeds(truth)[misses.argmin() - 5] > 0.05) == bool(blend)
    assert flange_speeds(truth).max() == pytest.approx(0.1, rel=0.05)
    assert peak_shares(rig)[1] <= 2.5


def test_the_override_acts_in_mid_move():
    rig = ready_rig()
    rig.command("move_to", north=7.5, speed=0.1)
    for percent in (100, 25):
        run(rig, "override", speed=percent)
        rig.run(1.5)
        assert rig.latest("pose")["speed"] == pytest.approx(percent / 1000, rel=0.05)


def test_a_lower_acceleration_is_kept_to():
    rig = ready_rig()
    run(rig, "override", acceleration=25)
    run(rig, "move_joints", Z4=-40, speed=1)
    assert peak_shares(rig)[1] == pytest.approx(0.25 / 0.6, rel=0.06)


@pytest.mark.parametrize(
    ("at", "name", "args", "cause"),
    [
        (START, "move_to", {"north": 9}, "unreachable with Z1 frozen: 1.0.. m too far"),
        (START, "move_to", {"north": 7.985}, "singularity.*straight"),
        (STRAIGHT, "move_to", {"north": 8}, "singularity"),
        (STRAIGHT, "jog_world", {"north": -0.1}, "singularity"),
        (START, "move_to", {"north": 7, "elbow": "left"}, "elbow is right, and it cannot flip"),
        (START, "move_to", {"north": 5.5}, "Z. would reach"),
        (START, "move_joints", {"Z5": 5.1}, "Z5 would reach 5.1 deg, outside its range of -5 to 5"),
        (START, "move_joints", {"Z1": 120.1}, "-120 to 120"),
        (START, "move_joints", {"G01": 0.1}, "G01 belongs to DHD or AHU.*is none"),
        (START, "jog", {"P05": 1}, "P05 belongs to MU-PU"),
        (START, "backtrack", {}, "no path"),
    ],
)
def test_what_cannot_be_done_is_refused_with_its_cause(at, name, args, cause):
    rig = ready_rig(at=at)
    with pytest.raises(Refused, match=cause):
        rig.command(name, **args)
    rig.run(0.5)
    assert not rig.sent


def test_a_line_is_refused_if_only_its_middle_is_out_of_range():
    rig = ready_rig(at={"Z1": 0, "Z2": -110, "Z3": 110, "Z4": 0})
    target = rig.simulator.kinematics.place((0, 10, 110, -20, 0, 0))._asdict()
    with pytest.raises(Refused, match=r"on the way there, Z. would reach"):
        rig.command("move_to", **target)
    rig.command("move_to", **target, straight=False)


def test_the_unbuilt_axis_is_no_argument():
    with pytest.raises(BadArgs, match="Z0"):
        ready_rig().command("move_joints", Z0=1)


def test_the_elbow_changes_only_by_joint():
    rig = ready_rig(at={"Z1": 0, "Z2": -8, "Z3": 16, "Z4": -8})
    before = true_flange(rig)
    run(rig, "move_to", elbow="left", straight=False, speed=1)
    assert rig.latest("control")["elbow"] == "left"
    assert true_flange(rig) == pytest.approx(before, abs=0.001)


def test_jogs_go_along_the_worlds_axes_or_the_tools():
    rig = ready_rig(at=OPEN | {"Z4": -10})  # It heads 30 degrees east of north.
    for name, args, bearing in (
        ("jog_world", {"east": 0.1}, 90),
        ("jog_tool", {"right": -0.1}, -60),
    ):
        with Truth(rig) as truth:
            rig.hold(2, name, **args)
        north, east, _ = truth.flanges[-1] - truth.flanges[0]
        assert math.degrees(math.atan2(east, north)) == pytest.approx(bearing, abs=0.1)
        assert flange_speeds(truth).max() == pytest.approx(0.1, rel=0.05)


@pytest.mark.parametrize(
    ("at", "name", "args", "cause"),
    [
        ({"Z1": 0, "Z2": -15, "Z3": 30, "Z4": -15}, "jog_world", {"north": 1}, "singularity"),
        ({"Z6": 160}, "jog", {"Z6": 20}, "Z6 would reach"),
    ],
)
def test_a_jog_halts_short_of_a_limit_and_can_leave_it(at, name, args, cause):
    rig = ready_rig(at=at)
    with Truth(rig) as truth:
        rig.hold(6, name, **args)
    assert truth.joints[:, 2].min() > 10 and truth.joints[:, 5].max() < 180
    (warning,) = [e["reason"] for e in rig.published("safety") if e["event"] == "warning"]
    assert cause in warning and peak_shares(rig)[1] <= 2.5
    rig.hold(1, name, **{key: -value for key, value in args.items()})
    assert rig.driver.fault is None and rig.simulator.true_joints != tuple(truth.joints[-1])


def test_one_thing_at_a_time_but_a_released_stick_holds_nothing_up():
    rig = ready_rig()
    rig.hold(1, "jog", Z1=-2)
    with pytest.raises(Refused, match="busy with jog"):
        rig.command("move_joints", Z6=5)
    rig.command("jog")
    move = rig.command("move_joints", Z6=5)
    with pytest.raises(Refused, match="busy with move_joints"):
        rig.command("jog_tool", forward=0.1)
    assert rig.finish(move)["status"] == "done"


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
def test_backtracking_retraces_moves_jogs_and_halts(seed):
    rig, chance = ready_rig(at=OPEN, seed=seed), random.Random(seed)
    north, east, _ = true_flange(rig)
    with Truth(rig) as out:
        halt_after(rig, chance.uniform(1, 2), "move_to", north=north - 0.6, east=east + 0.2)
        park(rig)
        for _ in range(3):
            rig.hold(
                0.6, "jog_world", north=chance.uniform(-0.2, 0), east=chance.uniform(-0.2, 0.2)
            )
        rig.hold(0.8, "reconfigure", joint="Z2", rate=2)
        rig.request("stop")
        run(rig, "move_joints", Z4=-38, speed=1)
    with Truth(rig) as back:
        halt_after(rig, chance.uniform(1.5, 3), "backtrack", speed=0.3)
        run(rig, "backtrack", speed=0.3)
    assert farthest_from(back.flanges[::3], out.flanges) < 0.002
    assert farthest_from(out.flanges[::3], back.flanges) < 0.002
    assert back.joints[-1] == pytest.approx(out.joints[0], abs=0.003)
    assert rig.latest("control")["trail"] == 0


def test_a_zigzag_is_retraced_through_halts_at_any_moment():
    rig, chance = ready_rig(at=OPEN), random.Random(1)
    with Truth(rig) as out:
        for north, east in ((-0.3, 0), (0.3, 0), (-0.2, 0.2), (0.2, -0.19), (0, 0.3)):
            rig.hold(1.2, "jog_world", north=north, east=east)
    with Truth(rig) as back:
        while rig.driver.trail:
            rig.command("backtrack", speed=1)
            rig.run(chance.uniform(0.3, 1.5))
            rig.request("stop")
            park(rig)
    assert rig.driver.fault is None
    assert farthest_from(back.flanges[::2], out.flanges) < 0.002
    assert farthest_from(out.flanges[::2], back.flanges) < 0.002


def test_backtracking_by_distance_and_by_moves():
    rig = ready_rig()
    north, east, _ = true_flange(rig)
    run(rig, "move_to", north=north + 0.3)
    run(rig, "move_to", east=east - 0.2)
    with pytest.raises(Refused, match=r"only 0\.500 m"):
        rig.command("backtrack", distance=0.6)
    run(rig, "backtrack", distance=0.3)
    assert true_flange(rig)[:2] == pytest.approx((north + 0.2, east), abs=0.001)
    run(rig, "move_joints", Z6=5)
    run(rig, "backtrack", moves=1)
    assert rig.simulator.true_joints[5] == pytest.approx(0, abs=0.01)
    assert rig.latest("control")["trail"] == pytest.approx(0.2, abs=0.001)


def test_a_geofence_sees_the_arc_of_a_joint_move_and_where_a_jog_leads():
    fence = {"polygon": [[0, -9], [0, 9], [6.6, 9], [6.6, -9]], "deceleration": 1, "margin": 0.02}
    rig = ready_rig(interlocks={Geofence: fence})
    rig.run(0.5)
    for name, args in (("move_joints", {"Z1": 15}), ("jog_tool", {"forward": 0.2})):
        with pytest.raises(Interlocked, match="would cross"):
            rig.command(name, **args)
    run(rig, "move_joints", Z1=52)
