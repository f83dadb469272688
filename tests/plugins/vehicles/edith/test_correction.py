"""Correcting a running path by jog."""

import pytest

from gateway.errors import Interlocked
from plugins.interlocks.spatial.geofence import Geofence
from tests.plugins.vehicles.edith.helper import (
    Truth,
    farthest_from,
    park,
    peak_shares,
    run,
    true_flange,
)
from tests.plugins.vehicles.edith.port import come_back, loaded, refusal, room, warnings

NORTHWARDS = ("line a speed=1", "line deep speed=0.1")


def under_way(*steps, **settings):
    rig = loaded(*(steps or NORTHWARDS), **settings)
    rig.run(0.3)
    run(rig, "step")
    return rig, rig.command("resume")


@pytest.mark.long
@pytest.mark.parametrize(("name", "field"), [("jog_world", "east"), ("jog_tool", "right")])
def test_a_jog_shifts_the_rest_of_the_path_until_it_expires(name, field):
    rig, job = under_way()
    rig.hold(1, name, **{field: 0.01})
    status = rig.finish(job)
    assert status["status"] == "done"
    assert status["result"]["correction"] == pytest.approx([0, 0.014], abs=0.001)
    assert true_flange(rig)[:2] == pytest.approx((7.1, 1.714), abs=0.001)
    assert "expired" in [event["event"] for event in rig.published("safety")]


@pytest.mark.long
@pytest.mark.parametrize("restart", [False, True])
def test_a_corrected_path_is_resumed_and_retraced_as_corrected(restart):
    rig, _ = under_way()
    with Truth(rig) as out:
        rig.hold(2, "jog_world", east=-0.02)
        come_back(rig) if restart else rig.request("stop")
        park(rig)
        east = true_flange(rig)[1]
        run(rig, "resume")
    assert east < 1.68 and true_flange(rig)[:2] == pytest.approx((7.1, east), abs=0.002)
    with Truth(rig) as back:
        run(rig, "backtrack", moves=2, speed=0.3)
    assert farthest_from(back.flanges[::3], out.flanges) < 0.002
    assert true_flange(rig)[:2] == pytest.approx((6.7, 1.7), abs=0.001)


@pytest.mark.long
def test_it_is_bounded_in_size_speed_and_acceleration():
    rig, job = under_way("line a speed=1", "line deep speed=1", "line a")
    while not rig.status(job)["final"]:
        rig.hold(0.1, "jog_world", east=-1)
    assert rig.status(job)["status"] == "done"
    assert 1.6 <= true_flange(rig)[1] < 1.61 and "at most 0.1 m" in warnings(rig)[0]
    speed, acceleration = peak_shares(rig)
    assert speed < 1.1 and acceleration < 3.4
    rig.hold(1, "jog_world", east=-1)
    assert not rig.simulator.moving  # The stick was still held when the program ended.
    rig.command("jog_world")
    rig.hold(0.3, "jog_world", east=-1)
    assert rig.simulator.moving


@pytest.mark.long
@pytest.mark.parametrize(("begins", "ends"), [(6.6, "done"), (7.05, "failed")])
def test_it_keeps_off_a_wall_beside_it_or_ahead(begins, ends):
    walls = [[[begins, 1.78], [7.5, 1.78]]]
    rig, job = under_way(options={"walls": walls})
    with Truth(rig) as truth:
        while not rig.status(job)["final"]:
            rig.hold(0.1, "jog_world", east=0.05)
    assert rig.status(job)["status"] == ends
    assert 0.049 < room(rig, truth.joints[::5], walls) < 0.07
    run(rig, "backtrack", moves=1, speed=1)


def test_the_geofence_judges_the_corrected_path():
    fence = {"polygon": [[0, -9], [0, 9], [7.15, 9], [7.15, -9]], "deceleration": 1, "margin": 0.02}
    rig, _ = under_way(interlocks={Geofence: fence})
    with pytest.raises(Interlocked, match="would cross"):
        rig.command("jog_world", north=0.05)
    rig.command("jog_world", north=-0.05)


def test_what_cannot_be_corrected_is_refused():
    rig, _ = under_way()
    for name, args in (
        ("jog_world", {"turn": 1}),
        ("jog", {"Z1": 1}),
        ("reconfigure", {"rate": 1}),
    ):
        assert "only in the plane" in refusal(rig, name, **args)
    rig, _ = under_way("line a speed=1", "joints home")
    assert "only a path" in refusal(rig, "jog_world", east=0.01)


@pytest.mark.long
def test_an_estops_slip_does_not_become_part_of_the_correction():
    rig, _ = under_way()
    rig.hold(0.5, "jog_world", east=0.02)
    rig.command("jog_world")
    corrections = set()
    for _ in range(3):
        rig.run(0.7)
        rig.request("estop")
        park(rig)
        rig.request("reset")
        corrections.add(tuple(rig.latest("program")["correction"]))
        job = rig.command("resume")
    assert rig.finish(job)["status"] == "done"
    ((north, east),) = corrections
    assert true_flange(rig)[:2] == pytest.approx((7.1 + north, 1.7 + east), abs=0.001)
