"""A command is done only if it was done, uses its arguments, and ends."""

import math

import pytest

from gateway.errors import BadArgs, Interlocked
from gateway.sdk import wrap_degrees
from gateway.sdk.declare import parse_args

from .helper import FT, SHORT_SEARCH, dive, failure, fence, hull, images, lose, run, samples

MOSAIC = {"heading": 360, "legs": 1, "leg_length_ft": 30}


@pytest.mark.parametrize(
    ("name", "args"),
    [
        ("depth", {"depth_ft": 2500}),
        ("depth", {}),
        ("altitude", {}),
        ("altitude", {"altitude_ft": 100}),
    ],
)
def test_the_fence_sees_where_a_minimum_altitude_would_lift_it(name, args):
    rig = dive(None, fence(depth=[700, 790]))
    with pytest.raises(Interlocked, match=r"a depth of 609\.6 m"):
        rig.command(name, **args, min_altitude_ft=600)
    run(rig, name, **args, min_altitude_ft=150)
    rig.run(100)
    assert hull(rig).depth == pytest.approx(2450, abs=1)


@pytest.mark.parametrize("waits", [False, True])
@pytest.mark.parametrize(
    ("name", "args"),
    [
        ("go", {"range_ft": 400}),
        ("dead_reckon", {"seconds": 55}),
        ("sonar_search", {"legs": 1, "leg_length_ft": 400}),
        ("thrust_test", {"thrust_percent": 75, "seconds": 55}),
    ],
)
def test_in_the_middle_of_a_turn_it_goes_the_way_that_the_fence_checked(name, args, waits):
    rig = dive()
    run(rig, "heading", heading=270)
    rig.run(30)
    turn = rig.command("heading", heading=89)
    if waits:
        rig.finish(turn)
    end = rig.driver.path(name, parse_args(rig.driver.commands[name].args, args))[-1]
    run(rig, name, **args)
    assert end.east / FT > 390
    assert math.dist(hull(rig).true_position, (end.north / FT, end.east / FT)) < 150


def test_a_minimum_altitude_cannot_be_slipped_past_the_fence_with_the_doppler_off():
    rig = dive(None, fence(depth=[700, 790]))
    run(rig, "doppler", on=False)
    run(rig, "depth", min_altitude_ft=600)
    with pytest.raises(Interlocked, match=r"a depth of 609\.6 m"):
        rig.command("doppler", on=True)
    run(rig, "depth")
    run(rig, "doppler", on=True)


@pytest.mark.parametrize("name", ["depth", "altitude"])
@pytest.mark.parametrize("op", ["stop", "estop"])
def test_a_stop_ends_the_climb_to_a_minimum_altitude_and_keeps_the_minimum(name, op):
    rig = dive()
    assert run(rig, name, min_altitude_ft=600) == "min_altitude_ft holds it at a depth of 2000 ft"
    rig.run(30)
    assert rig.request(op, wait=180)["motion"] == "stopped"
    stopped_at = hull(rig).depth
    rig.run(300)
    assert 2440 < hull(rig).depth == pytest.approx(stopped_at, abs=0.5)
    assert rig.latest("status")["min_altitude_ft"] == 600


@pytest.mark.parametrize(
    ("name", "args", "complaint"),
    [
        ("goto", {"north": 30, "east": 0, "depth": 900}, "below the bottom, at 2600 ft"),
        ("go", {"range_ft": 99, "depth_ft": 2580}, "20 ft is under the minimum of 50"),
        ("go", {"range_ft": 99, "altitude_ft": 30}, "under the minimum"),
        ("go", {"range_ft": 99, "trajectory_ft": -200}, "below the bottom"),
        ("dead_reckon", {"seconds": 9, "depth_ft": 3000}, "below the bottom"),
        ("mosaic", {**MOSAIC, "altitude_ft": 40}, "40 ft is under the minimum of 50"),
        ("sonar_search", {**SHORT_SEARCH, "altitude_ft": 30}, "under the minimum"),
        ("sonar_search", {**SHORT_SEARCH, "thrust_percent": 0}, "never end"),
        ("mosaic", {**MOSAIC, "altitude_ft": 60, "speed_tenths_kt": 0}, "never end"),
        ("mosaic", {**MOSAIC, "altitude_ft": 60, "thrust_percent": 0}, "never end"),
        ("retransmit_picture", {}, "there is no picture 0"),
        ("picture", {"ccd": "none"}, "neither camera was chosen"),
        ("bitbus_read", {"node": "aft", "first": 0, "last": 256}, "holds 256 bytes"),
    ],
)
def test_what_cannot_be_done_fails_before_anything_moves(name, args, complaint):
    rig = dive()
    run(rig, "depth", min_altitude_ft=50)
    assert complaint in failure(rig, name, **args)
    rig.run(30)
    assert (*hull(rig).true_position, hull(rig).depth) == (0, 0, 2500)


@pytest.mark.parametrize(
    ("name", "args"), [("altitude", {}), ("go", {"range_ft": 9}), ("mosaic", MOSAIC)]
)
def test_an_altitude_above_the_surface_fails(name, args):
    rig = dive(floor_ft=150)
    failure(rig, name, **args, altitude_ft=200)
    rig.run(30)
    assert hull(rig).depth == 50


def test_dead_reckoning_is_done_at_its_depth_and_fails_on_a_bottom_that_it_could_not_see():
    rig = dive()
    run(rig, "dead_reckon", seconds=5, depth_ft=2400)
    assert hull(rig).depth == pytest.approx(2400, abs=1)
    run(rig, "doppler", on=False)
    assert "no nearer to 2700 ft" in failure(rig, "dead_reckon", seconds=5, depth_ft=2700)


def test_a_current_does_not_carry_it_off_while_it_changes_depth():
    rig = dive(current_kt=0.5)
    run(rig, "go", north_ft=50, east_ft=0, depth_ft=2200)
    assert math.dist(hull(rig).true_position, (50, 0)) < 8


@pytest.mark.parametrize(
    ("name", "setting"),
    [
        ("search_speed", {"mode": "fixed"}),
        ("search_speed", {"mode": "ceiling"}),
        ("quiet_search", {"on": True, "speed_tenths_ft_s": 0}),
    ],
)
def test_a_speed_of_zero_never_leaves_a_search_running_for_ever(name, setting):
    rig = dive()
    search = rig.command("sonar_search", **SHORT_SEARCH)
    rig.run(40)
    assert "never end" in failure(rig, name, **setting)
    run(rig, "pause")
    run(rig, name, **setting)
    assert "never end" in failure(rig, "resume", north_ft=100, east_ft=0)
    assert rig.status(search)["detail"] == "paused"
    run(rig, "free_float")
    assert "never end" in failure(rig, "sonar_search", **SHORT_SEARCH)


def test_a_timed_search_is_one_leg_with_its_stops_and_its_sonar_on_to_the_end():
    rig = dive()
    with pytest.raises(BadArgs, match="has one leg"):
        rig.command("sonar_search", legs=4, leg_minutes=1)
    search = rig.command("sonar_search", heading=180, legs=1, leg_minutes=1, navigation_stops=True)
    for _ in range(2):
        rig.run_until(lambda: rig.status(search)["detail"] == "at a navigation stop", 200)
        rig.run(30)
        run(rig, "continue")
        rig.run(1)
    assert rig.finish(search)["status"] == "done"
    assert images(rig, "side_sonar")[-1]["north_ft"] < -340


@pytest.mark.parametrize(("name", "args"), [("picture", {}), ("mosaic", MOSAIC)])
def test_a_camera_that_is_off_takes_no_picture(name, args):
    rig = dive()
    run(rig, "camera_power", mode="off")
    assert "the CCD camera is off" in failure(rig, name, **args)
    run(rig, name, **args, ccd="none", film=True)
    run(rig, "film_camera_power", on=False)
    assert "the film camera is off" in failure(rig, name, **args, ccd="none", film=True)


def test_a_scan_does_not_cut_short_the_one_before():
    rig = dive()
    for _ in range(2):
        run(rig, "scan", left=-90, right=90)
    rig.run(120)
    assert len(images(rig, "forward_sonar")) == 2


def recording(**sim):
    rig = dive(**sim)
    run(rig, "recorder_rates", half_seconds={"DE": 1})
    run(rig, "set_clock", hour=10, minute=0, second=0)
    rig.run(310)
    return rig, {"start": "10:00:01", "stop": "10:05:01", "codes": ["DE"]}


@pytest.mark.parametrize(("loss", "seed"), [(0.1, 0), (0.1, 1), (0.4, 2)])
def test_every_sample_arrives_once_and_in_order_over_a_lossy_link(loss, seed):
    rig, span = recording(loss=loss, seed=seed)
    assert run(rig, "send_recorder", **span) == "600 samples in 24 packets"
    times = [time for time, _ in samples(rig)]
    assert times == pytest.approx([times[0] + n / 2 for n in range(600)])


def test_samples_that_never_arrive_fail_it_and_the_rest_are_published():
    rig, span = recording()
    lose(rig, "up", lambda data: b"FRD" in data and b",3];" in data)
    assert "575 of 600 samples arrived" in failure(rig, "send_recorder", **span)
    assert len(samples(rig)) == 575


def test_the_recorder_plays_through_midnight():
    rig = dive()
    run(rig, "set_clock", hour=23, minute=59, second=0)
    rig.run(130)
    run(rig, "send_recorder", start="23:59:30", stop="00:00:30", codes=["DE"])
    assert len(samples(rig)) == 6


def test_reset_estimator_preloads_all_six_registers_and_moves_nothing():
    rig = dive()
    run(rig, "status_reports", period_s=5, detail="long")
    registers = {"depth_ft": 2400, "altitude_ft": 80, "heading": 90, "north_ft": 5, "east_ft": -6}
    run(rig, "reset_estimator", **registers, pitch=4)
    rig.run(60)
    assert rig.latest("status").items() >= registers.items()
    assert rig.latest("engineering")["pitch"] == 4
    truth = rig.latest("simulated_truth")
    assert [truth[name] for name in ("north_ft", "depth_ft", "heading")] == [0, 2500, 0]
    run(rig, "go", range_ft=100, bearing=90, depth_ft=2390)
    assert (*hull(rig).true_position, hull(rig).true_depth) == pytest.approx((100, 0, 2490), abs=3)


def test_the_compass_takes_the_heading_that_it_is_told():
    rig = dive()
    run(rig, "set_compass_heading", heading=30)
    rig.run(30)
    assert rig.latest("status")["heading"] == 30 and wrap_degrees(hull(rig).true_heading) == 0


@pytest.mark.parametrize(
    ("name", "args"),
    [("compass_quiet", {}), ("port_sonar_tuning", {}), ("prelaunch", {"minutes": 20})],
)
def test_a_setting_with_no_simulated_effect_says_so(name, args):
    assert "stored only" in run(dive(), name, **args)
