import json
import math
import random

import pytest

from gateway import sdk
from plugins.vehicles.ros2 import protocol
from tests.plugins.vehicles.ros2.helper import AHEAD_S, FedRig

HERE = sdk.LocalFrame(48.0, 11.0)


@pytest.mark.parametrize(("yaw", "heading"), [(0, 90), (90, 0), (180, 270), (-45, 135)])
def test_east_north_up_becomes_north_east_down(yaw, heading):
    rig = FedRig().report(0.2, position=(1.0, 2.0, 3.0), yaw=math.radians(yaw), speed=-0.4)
    pose = rig.latest("pose")
    assert (pose["east"], pose["north"], pose["down"], pose["speed"]) == (1, 2, -3, 0.4)
    assert sdk.wrap_degrees(pose["heading"] - heading) == pytest.approx(0, abs=1e-6)


def test_a_robot_that_moves_with_no_twist_has_no_speed():
    assert FedRig().report(1).latest("pose")["speed"] == 0
    assert FedRig().report(1, x=lambda now: now / 2).latest("pose")["speed"] is None


@pytest.mark.parametrize(
    "absurd",
    [
        {"x": math.nan}, {"y": -math.inf}, {"x": 1e30}, {"speed": math.nan}, {"speed": 1e4},
        {"spin": math.inf}, {"orientation": (0, 0, 0, 0)}, {"orientation": (0, 0, math.nan, 1)},
        {"stamp": math.nan},
    ],
)  # fmt: skip
def test_absurd_odometry_is_dropped_and_counted(absurd):
    rig = FedRig().report(0.3)
    poses = len(rig.published("telemetry/pose"))
    rig.report(4, **absurd).run(0.5)
    assert len(rig.published("telemetry/pose")) == poses
    assert rig.latest("topics")["dropped"] == {"odom": 40}
    assert rig.vehicle.line.report()["bad_frames"] == 40
    assert len(rig.reasons("warning")) == 1
    assert not rig.up and "absurd" in rig.alarms["robot_unheard"]
    assert rig.report(0.3).up


def test_the_battery_has_the_gateways_signs_and_loses_only_what_is_absurd():
    rig = FedRig()
    rig.twice(protocol.Battery, voltage=24.0, current=-2.0, percentage=0.5)
    assert rig.latest("battery") == {"voltage": 24, "current": 2, "remaining": 50}
    rig.twice(protocol.Battery, voltage=23.0, current=math.nan, percentage=80.0)
    assert rig.latest("battery") == {"voltage": 23, "current": None, "remaining": None}
    rig.run(0.5)
    assert rig.latest("topics")["dropped"] == {"battery": 2}


def test_a_backlog_shows_in_the_age_and_then_loses_the_link():
    rig = FedRig().report(1)
    assert rig.age_of("pose") == pytest.approx(0, abs=0.01)
    rig.report(1, stamp=lambda now: AHEAD_S + 1 + (now - 1) / 4)
    assert rig.age_of("pose") == pytest.approx(0.75, abs=0.01)
    rig.report(5, stamp=lambda now: AHEAD_S + 1 + (now - 1) / 4)
    assert not rig.up and "sim_time" in rig.alarms["robot_unheard"]


def test_a_slow_simulators_clock_is_fresh_until_it_pauses():
    rig = FedRig(sim_time=True).report(10, stamp=lambda now: now / 4)
    assert rig.up and rig.age_of("pose") == pytest.approx(0, abs=0.01)
    rig.report(2, stamp=rig.now / 4)
    assert not rig.up and rig.age_of("pose") == pytest.approx(2, abs=0.01)


def test_a_stamp_that_was_frozen_from_the_start_gives_no_pose_and_no_link():
    rig = FedRig().report(4, stamp=77.0)
    assert not rig.published("telemetry/pose")
    assert "up" not in [each["link"] for each in rig.published("link")]
    assert "stand still" in rig.alarms["robot_unheard"]


def test_zero_stamps_are_dated_by_their_sending_with_a_warning():
    rig = FedRig().report(1, stamp=0.0)
    assert rig.up and ["no stamps" in each for each in rig.reasons("warning")] == [True]
    held = protocol.Odom(
        stamp=0, sent=rig.now + AHEAD_S + 0.1, position=(0, 0, 0), orientation=(0, 0, 0, 1),
        twist=(0, 0, 0),
    )  # fmt: skip
    rig.run(0.7)
    rig.feed(protocol.encode(held))
    assert rig.age_of("pose") == pytest.approx(0.6, abs=0.01)


@pytest.mark.parametrize("step", [-1000, 1000])
def test_a_clock_that_is_set_stops_nothing(step):
    rig = FedRig().set_going()
    began = rig.now
    moving = {"x": lambda now: (now - began) / 2, "speed": 0.5}
    rig.report(3, rig.push, stamp=lambda now: now + AHEAD_S + step, **moving)
    assert rig.motion_state == "commanded" and rig.age_of("pose") < 0.01


def drive_with_fixes(rig, seconds, course):
    """The odometry goes east at 1 m/s, and the fixes along `course`, once a second."""
    for _ in range(seconds):
        rig.report(1, x=lambda now: now, speed=1.0)
        at = rig.now * course
        lat, lon = HERE.to_degrees(at.real, at.imag)
        rig.say(protocol.Fix, status=0, latitude=lat, longitude=lon)
    return rig.report(0.5, x=lambda now: now, speed=1.0).latest("pose")


def test_a_fix_is_carried_on_by_the_odometry_for_a_while():
    rig = FedRig()
    pose = drive_with_fixes(rig, 9, 1j)
    assert HERE.to_metres(pose["lat"], pose["lon"]) == pytest.approx((0, 9.5), abs=0.01)
    assert rig.report(3, x=lambda now: now, speed=1.0).latest("pose")["lat"] is None
    assert not rig.alarms


@pytest.mark.parametrize("course", [1, 0], ids=["odom is not aligned", "the receiver is frozen"])
def test_fixes_that_go_another_way_are_withheld(course):
    rig = FedRig()
    assert drive_with_fixes(rig, 9, course)["lat"] is None
    assert "fix_disagrees" in rig.alarms


@pytest.mark.parametrize(("status", "latitude", "dropped"), [(-1, math.nan, 0), (0, 91.0, 1)])
def test_no_fix_and_an_absurd_one_give_no_place(status, latitude, dropped):
    rig = FedRig().report(0.3)
    rig.twice(protocol.Fix, status=status, latitude=latitude, longitude=11.0)
    assert rig.report(0.6).latest("pose")["lat"] is None
    assert rig.latest("topics")["dropped"].get("fix", 0) == dropped


def test_without_odometry_a_fix_is_the_pose_and_a_stop_is_only_sent():
    rig = FedRig(odom="", silence_timeout=10)
    rig.twice(protocol.Fix, status=0, latitude=48.0, longitude=11.0)
    assert rig.up and rig.latest("pose")["lat"] == 48
    rig.request("stop")
    rig.run(5)
    assert rig.motion_state == "stop_sent"


@pytest.mark.filterwarnings("error")
def test_no_mix_of_wild_figures_raises_or_reaches_the_bus():
    chance, rig = random.Random(1), FedRig(scan_forward=0.5)
    wild = [0.0, 0.0, 0.5, 0.5, 1.0, -0.5, 5.0, 90.0, -90.0, 1e-300, 1e7, 1e308, math.inf, math.nan]

    def some(count):
        return tuple(chance.choices(wild, k=count))

    def named(*names):
        return dict(zip(names, some(len(names)), strict=True))

    for _ in range(1000):
        rig.run(0.05)
        rig.odom(position=some(3), twist=some(3), stamp=chance.choice([None, None, *some(1)]))
        rig.say(protocol.Fix, status=0, **named("latitude", "longitude"))
        rig.say(protocol.Battery, **named("voltage", "current", "percentage"))
        figures = named("angle_min", "angle_increment", "scan_time", "range_min", "range_max")
        rig.say(protocol.Scan, ranges=chance.randbytes(4 * chance.randrange(4)), **figures)
    for subject in ("pose", "battery", "ranges"):
        reports = rig.published(f"telemetry/{subject}")
        assert reports and json.dumps(reports, allow_nan=False)
