import math

import pytest

from gateway.errors import Refused
from tests.plugins.vehicles.mavlink.helper import (
    HOME,
    SUB,
    SUB_GUIDED,
    Puppet,
    armed,
    do,
    pack,
    sent,
)

REPOSITION, CHANGE_SPEED = 192, 178


def distance(rig, north, east):
    return math.dist((rig.simulator.rover.north, rig.simulator.rover.east), (north, east))


def under_way(rig):
    reply = rig.command("goto", north=100, east=0)
    rig.run(5)
    assert rig.status(reply)["status"] == "accepted"
    return reply


def test_it_reports_progress_and_is_done_on_arrival():
    rig = armed()
    reply, progress = rig.command("goto", north=20, east=-15, speed=2), []
    rig.run(0.5)
    while (status := rig.status(reply))["status"] == "accepted":
        progress.append(status["progress"])
        assert rig.simulator.rover.speed <= 2
        rig.run(0.5)
    assert status["status"] == "done"
    assert distance(rig, 20, -15) < 0.5
    assert progress == sorted(progress)
    assert progress[0] < 0.1 < 0.9 < progress[-1]


@pytest.mark.parametrize("seed", range(10))
def test_a_square_with_a_fifth_of_the_frames_lost(seed):
    rig = armed(loss=0.2, seed=seed)
    for north, east in ((10, 0), (10, 10), (0, 10), (0, 0)):
        do(rig, "goto", north=north, east=east)
        assert distance(rig, north, east) < 0.5


def test_it_needs_a_fix():
    with pytest.raises(Refused, match="no position fix"):
        armed(fix=False).command("goto", north=1, east=1)


def test_losing_the_fix_fails_it_and_stops_the_vehicle():
    rig = armed()
    reply = under_way(rig)
    rig.simulator.fix = False
    assert "position is no longer known" in rig.finish(reply)["detail"]
    rig.run(10)
    assert not rig.simulator.moving


def test_a_vehicle_that_gets_no_nearer_is_stopped():
    puppet = Puppet(options={"stall_timeout": 8})
    rig = puppet.lease()
    reply = rig.command("goto", north=30, east=0)
    puppet.ack(REPOSITION)
    assert "30.0 m short" in rig.finish(reply)["detail"]
    rig.run(0.1)
    assert sent(rig, "set_position_target_local_ned", vx=0)


def test_a_vehicle_that_settles_within_the_arrival_radius_has_arrived():
    puppet = Puppet()
    rig = puppet.lease()
    reply = rig.command("goto", north=1.5, east=0)
    puppet.ack(REPOSITION)
    assert rig.finish(reply)["result"] == {"distance": 1.5}


def test_if_no_answer_comes_it_may_be_moving_and_is_stopped():
    rig = Puppet().lease()
    assert rig.finish(rig.command("goto", north=30, east=0))["status"] == "timed_out"
    rig.run(0.1)
    assert sent(rig, "set_position_target_local_ned", vx=0)


def test_a_pilot_who_changes_the_mode_is_not_fought():
    rig = armed()
    reply = under_way(rig)
    rig.simulator.guidance.set_mode("rtl")
    assert "left guided for rtl" in rig.finish(reply)["detail"]
    rig.run(3)
    assert rig.simulator.guidance.mode == "rtl"


def test_arming_does_not_resume_a_goto_that_the_autopilot_kept():
    rig = armed()
    do(rig, "disarm")
    place = {"x": -353620000, "y": 1491652300}
    rig.far_end.write(pack("command_int", (254, 1), command=REPOSITION, **place))
    rig.run(1)
    assert rig.simulator.guidance.goal
    do(rig, "arm")
    rig.run(5)
    assert distance(rig, 0, 0) == 0


def test_a_sub_goes_to_a_depth_at_a_speed():
    puppet = Puppet(SUB, SUB_GUIDED)
    rig = puppet.lease()
    reply = rig.command("goto", north=0, east=0, depth=12, speed=0.5)
    assert sent(rig, "command_long", command=CHANGE_SPEED, param2=0.5)
    puppet.ack(CHANGE_SPEED)
    rig.run(0.1)
    assert sent(rig, "command_int", x=HOME["lat"], y=HOME["lon"], z=-12, frame=6)
    puppet.ack(REPOSITION)
    rig.run(10)
    assert rig.status(reply)["detail"] == "12 m to go"
    puppet.position["relative_alt"] = -11_900
    assert rig.finish(reply)["status"] == "done"


def test_a_sub_keeps_its_depth_unless_told():
    puppet = Puppet(SUB, SUB_GUIDED)
    puppet.position["relative_alt"] = -7000
    puppet.beat()
    rig = puppet.lease()
    rig.command("goto", north=5, east=0)
    assert sent(rig, "command_int")[0].z == -7
