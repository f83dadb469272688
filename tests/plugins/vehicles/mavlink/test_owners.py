"""What an owner meets beside driving: speeds, subs, failsafes, other stations and outputs."""

import math

import pytest

from gateway.errors import BadArgs, ConfigError, Refused, UnknownCommand
from gateway.testing import Rig
from plugins.vehicles.mavlink.driver import Mavlink
from tests.plugins.vehicles.mavlink.helper import (
    ROVER,
    SUB,
    SUB_GUIDED,
    SUB_MANUAL,
    Puppet,
    armed,
    do,
    pack,
    sent,
    simulated,
    warnings,
)
from tests.plugins.vehicles.mavlink.mission_files import ORIGIN


def place(rig):
    return rig.simulator.rover.north, rig.simulator.rover.east


def top_speed(rig, **goto):
    first = len(rig.published("telemetry/simulated_truth"))
    do(rig, "goto", **goto)
    return max(each["speed"] for each in rig.published("telemetry/simulated_truth")[first:])


def alarms(rig):
    return [each["name"] for each in rig.request("state")["alarms"]]


@pytest.mark.parametrize("model", ["rover", "boat"])
def test_only_the_goto_that_gives_a_speed_runs_at_it(model):
    rig = armed(model=model)
    assert 1.9 < top_speed(rig, north=20, east=10, speed=2) < 2.6
    rig.command("goto", north=99, east=30, speed=1)
    rig.run(3)
    assert top_speed(rig, north=70, east=30) > 4.5


@pytest.mark.parametrize("model", ["plain", "rover", "skid"])
@pytest.mark.parametrize("goal", [(0, 1.5), (-1, 0), (0.3, 0.3), (1, 1), (-8, 0.1)])
def test_done_means_arrived_and_at_rest(model, goal):
    rig = armed(model=model)
    do(rig, "goto", north=goal[0], east=goal[1], speed=0.5)
    done_at = place(rig)
    rig.run(10)
    assert math.dist(done_at, goal) < 0.6 and math.dist(done_at, place(rig)) < 0.2


def test_a_car_whose_turn_radius_is_wrong_gives_up_its_turn():
    rig = armed(model="rover")
    rig.simulator.rover.build = rig.simulator.rover.build._replace(turn_radius=30)
    assert (
        "is its TURN_RADIUS right"
        in rig.finish(rig.command("goto", north=0, east=5), 200)["detail"]
    )


@pytest.mark.parametrize("seed", range(6))
def test_a_sub_that_has_no_reposition_goes_and_dives_over_a_lossy_link(seed):
    rig = armed(model="sub", loss=0.2, seed=seed)
    do(rig, "goto", north=6, east=3, depth=4, speed=0.4)
    assert math.dist((*place(rig), rig.simulator.rover.down), (6, 3, 4)) < 0.6


def test_a_subs_further_axes_as_pymavlink_reads_them():
    rig = Puppet(SUB, SUB_GUIDED).lease()
    assert rig.command("velocity", right=0.25, down=0.5)["args"]["down"] == 0.5
    assert sent(rig, "set_position_target_local_ned", vx=0, vy=0.25, vz=0.5, type_mask=0x5C7)
    rig = Puppet(SUB, SUB_MANUAL).lease()
    rig.command("drive", right=-0.5, down=0.4)
    rig.run(1)
    assert [(each.y, each.z) for each in sent(rig, "manual_control")][:2] == [(-500, 300), (0, 500)]


@pytest.mark.parametrize(
    ("model", "parameters", "acts", "action", "words"),
    [
        ("sub", {}, True, "disarm", "set FS_PILOT_INPUT to 1"),
        ("sub", {"FS_GCS_ENABLE": 3}, True, "disarm", "after 3 s with no sticks it disarms"),
        ("sub", {"FS_GCS_ENABLE": 0}, True, "disarm", "with no sticks it disarms"),
        ("sub", {"FS_GCS_ENABLE": 3, "FS_PILOT_INPUT": 1}, True, "alt_hold", "holds its depth"),
        ("sub", {"FS_GCS_ENABLE": 4, "FS_PILOT_INPUT": 0}, True, "surface", "it surfaces"),
        ("sub", {"FS_GCS_ENABLE": 1, "FS_PILOT_INPUT": 0}, False, "none", "it carries on"),
        ("rover", {"FS_GCS_ENABLE": 1}, True, "hold", "6.5 s after the lease ends"),
        ("rover", {"FS_GCS_ENABLE": 1, "FS_ACTION": 0}, False, "none", "FS_ACTION is 0"),
        ("rover", {"FS_GCS_ENABLE": 1, "FS_ACTION": 1}, True, "rtl", "unless it is in hold"),
        ("rover", {"FS_GCS_ENABLE": 2}, True, "hold", "but a mission carries on"),
        ("rover", {"FS_GCS_ENABLE": 1, "SYSID_MYGCS": 7}, False, "none", "another station"),
    ],
)
def test_it_says_what_the_vehicle_will_do_when_the_lease_ends(
    model, parameters, acts, action, words
):
    rig = simulated(model=model)
    rig.simulator.parameters |= parameters
    rig.acquire()
    rig.run(2)
    status = rig.latest("status")
    assert (status["failsafe"], status["failsafe_action"]) == (acts, action)
    assert bool(warnings(rig)) == (words not in ("holds its depth", "6.5 s after the lease ends"))
    rig.release()
    assert words in rig.request("acquire", client="next")["notes"]


def test_an_old_answer_that_the_echo_of_a_change_overtook_is_not_believed():
    puppet = Puppet()
    rig = puppet.rig
    rig.acquire()
    reply = rig.command("set_parameter", name="FS_GCS_ENABLE", value=1)
    for value in (1, 0):
        puppet.say("param_value", param_id=b"FS_GCS_ENABLE", param_value=value)
    assert rig.finish(reply)["status"] == "done" and rig.latest("status")["failsafe"] is True
    rig.run(2)
    puppet.say("param_value", param_id=b"FS_GCS_ENABLE", param_value=0)
    assert rig.latest("status")["failsafe"] is False, "a later change by another station counts"


def test_a_cap_and_a_rounding_are_said():
    rig = armed()
    assert rig.command("velocity", forward=4)["detail"] == ""
    assert "caps it at 5 m/s, its WP_SPEED" in rig.command("velocity", forward=-7)["detail"]
    assert "120 deg/s" in rig.command("velocity", yaw_rate=200)["detail"]
    with pytest.raises(BadArgs, match="would round 16777217 to 16777216"):
        rig.command("set_parameter", name="WP_SPEED", value=16777217)
    status = rig.finish(rig.command("set_parameter", name="WP_SPEED", value=1.23456789012))
    assert status["detail"].startswith("1.23456789012 was rounded to 1.2345679")


@pytest.mark.parametrize("model", ["rover", "sub"])
@pytest.mark.parametrize("target", [(300, 5), (0, 100), None])
def test_another_stations_target_fails_the_goto_and_stops_the_vehicle(model, target):
    rig = armed(model=model)
    reply = rig.command("goto", north=100, east=0)
    rig.run(6)
    guidance = rig.simulator.guidance
    ahead = {"vx": 0.5, "vy": 0, "vz": 0, "yaw_rate": 0}
    guidance.go_to(target) if target else guidance.read_velocity(ahead, math.inf)
    assert "another station" in rig.finish(reply, 15)["detail"] and alarms(rig) == ["other_target"]
    rig.run(15)
    assert not rig.simulator.moving
    rig.command("goto", north=0, east=0)
    assert not alarms(rig)


def test_another_station_with_our_system_id_raises_an_alarm_but_our_own_echo_does_not():
    rig = armed()
    for each in sent(rig, "heartbeat"):
        rig.feed(bytes(each.get_msgbuf()))
    rig.feed(pack("heartbeat", (254, 190), type=6, autopilot=8))
    assert not alarms(rig)
    rig.feed(pack("heartbeat", (255, 190), type=6, autopilot=8))
    assert alarms(rig) == ["shared_system_id"]
    rig.run(6)
    assert not alarms(rig)


@pytest.mark.parametrize(("lat", "lon"), [(410, -150), (-20_000, 3), (0, 99_999)])
def test_a_position_beside_zero_is_no_fix_and_no_origin(lat, lon):
    rig = Rig(Mavlink, sim=None)
    rig.feed(
        pack("heartbeat", type=ROVER, autopilot=3) + pack("global_position_int", lat=lat, lon=lon)
    )
    assert rig.latest("pose")["lat"] is None
    rig.feed(pack("global_position_int", lat=500_000_000, lon=80_000_000))
    assert rig.latest("pose")["north"] == 0


@pytest.mark.parametrize(
    ("source", "mav_type", "make"),
    [
        ((1, 100), 0, 0),
        ((253, 1), 16, 3),
        ((253, 1), ROVER, 3),
        ((1, 191), ROVER, 3),
        ((2, 1), 0, 3),
    ],
)
@pytest.mark.parametrize("estop_first", [False, True])
def test_the_better_candidate_wins_and_gets_the_e_stop(source, mav_type, make, estop_first):
    rig = Rig(Mavlink, sim=None)
    other = pack("heartbeat", source, type=mav_type, autopilot=make)
    rig.feed(other + pack("global_position_int", source, lat=100_000_000, lon=100_000_000))
    rig.run(0.1)
    if estop_first:
        rig.request("estop")
    for frame in (pack("heartbeat", type=ROVER, autopilot=3, custom_mode=10), other):
        rig.feed(frame)
        rig.run(0.1)
    assert [rig.latest("status")[name] for name in ("system", "component", "origin")] == [
        1,
        1,
        None,
    ]
    if not estop_first:
        assert not rig.sent and rig.request("estop")["written"]
    assert sent(rig, "command_long", command=176, param2=4, target_system=1, target_component=1)


@pytest.mark.parametrize("lose_worker", [False, True])
@pytest.mark.parametrize(("keep_station", "least", "most"), [(True, 0, 6), (False, 25, 40)])
def test_an_e_stopped_boat_keeps_station_by_option(keep_station, least, most, lose_worker):
    rig = armed("guided", {"keep_station": keep_station}, model="boat", tide=0.5, tide_to=90)
    rig.hold(5, "velocity", forward=2)
    rig.request("estop")
    if lose_worker:
        rig.kill_worker(down_for=5)
    rig.run_until(lambda: rig.motion_state == "stopped")
    start = place(rig)
    rig.run(60)
    assert least <= math.dist(start, place(rig)) < most and not alarms(rig)


def test_a_boat_that_cannot_keep_station_is_held():
    rig = armed("guided", {"keep_station": True}, model="boat")
    rig.simulator.guidance.modes = ("guided", "hold")
    rig.request("estop", wait=20)
    assert (rig.simulator.guidance.mode, rig.motion_state) == ("hold", "stopped")
    with pytest.raises(ConfigError, match="keep_station"):
        Rig(Mavlink, {"keep_station": True, "estop_disarms": True})


@pytest.mark.parametrize("seed", range(5))
def test_every_parameter_is_listed_over_a_lossy_link(seed):
    rig = simulated(loss=0.2, seed=seed)
    listed = do(rig, "list_parameters")
    assert list(listed["parameters"].items()) == list(rig.simulator.parameters.items())
    home = do(rig, "request_message", name="HOME_POSITION")
    assert home["latitude"] == round(ORIGIN[0] * 1e7)


def test_only_named_outputs_can_be_worked():
    with pytest.raises(UnknownCommand):
        armed().command("set_servo", name="lights", level=1)
    servos = {"lights": {"output": 9, "range": [1000, 2000]}, "steering": {"output": 1}}
    rig = armed("guided", {"servos": servos, "relays": {"gripper": 2}})
    assert do(rig, "set_servo", name="lights", level=0.25) == {"pulse": 1250}
    do(rig, "set_relay", name="gripper", on=True)
    assert rig.simulator.outputs == {("servo", 9): 1250, ("relay", 2): 1}
    assert rig.finish(rig.command("set_servo", name="steering", level=1))["status"] == "failed"
    with pytest.raises(BadArgs, match="did you mean 'lights'"):
        rig.command("set_servo", name="light", level=1)


@pytest.mark.parametrize(("model", "speed"), [("sub", 0.19), ("rover", 0.04)])
def test_a_speed_that_the_autopilot_would_ignore_is_refused(model, speed):
    with pytest.raises(Refused, match="takes none below"):
        armed(model=model).command("goto", north=5, east=0, speed=speed)


def test_a_sub_on_a_lossy_link_keeps_its_failsafes_quiet():
    rig = armed(model="sub", loss=0.2)
    rig.run(600)
    assert rig.simulator.guidance.armed
