"""The simulated vehicle against the behaviour that the report describes."""

import math

import pytest

from gateway.sdk import wrap_degrees
from plugins.vehicles.auss.commands.housekeeping import RECORDER_CODES

from .helper import SHORT_SEARCH, dive, failure, hull, images, packet, run

KNOT_FT_S = 1.68781


def modes(rig):
    rig.run(10)
    return set(rig.latest("status")["mode"].split("+"))


def paused_with_a_move_queued():
    rig = dive()
    search = rig.command("sonar_search", **SHORT_SEARCH)
    home = rig.command("go", north_ft=-100, east_ft=0)
    rig.run_until(lambda: hull(rig).position[0] > 200, 200)
    run(rig, "pause")
    return rig, search, home


def test_depth_excludes_altitude_and_heading_excludes_hover():
    rig = dive()
    assert modes(rig) == {"heading", "depth"}
    run(rig, "altitude", altitude_ft=80)
    run(rig, "hover", heading=90, standoff_ft=20)
    run(rig, "trim", mode="dynamic", pitch=5)
    assert modes(rig) == {"hover", "altitude", "pitch"}
    run(rig, "depth", depth_ft=2590, min_altitude_ft=50)
    run(rig, "heading", heading=200)
    assert modes(rig) == {"heading", "depth", "pitch"}
    rig.run(100)
    assert (hull(rig).altitude, hull(rig).heading) == pytest.approx((50, 200), abs=0.1)


def test_zero_keeps_and_360_is_north():
    rig = dive()
    for heading, expected in (90, 90), (0, 90), (360, 0):
        run(rig, "heading", heading=heading)
        run(rig, "depth", depth_ft=0)
        rig.run(40)
        assert abs(wrap_degrees(hull(rig).heading - expected)) < 0.1 and hull(rig).depth == 2500


def test_altitude_is_rejected_with_the_doppler_off():
    rig = dive()
    run(rig, "doppler", on=False)
    assert failure(rig, "altitude", altitude_ft=50) == "the vehicle rejected it: the Doppler is off"


@pytest.mark.parametrize("second", ["HEA,361,0,ONN;", "HEA,90,0;", "XXX,1;", "HEA,90,0,ONN"])
def test_one_bad_command_rejects_its_whole_string(second):
    rig = dive()
    rig.far_end.write(packet("DEP,ONN,2480,20;" + second, serial=1))
    rig.run(10)
    assert rig.latest("status")["receipts"][0][1] == "rejected" and not rig.simulator.moving
    rig.far_end.write(packet("DEP,ONN,2480,20;HEA,90,0,ONN;", serial=2))
    rig.run(60)
    assert (hull(rig).depth, hull(rig).heading) == pytest.approx((2480, 90), abs=0.1)


def test_a_current_carries_dead_reckoning_off_but_not_doppler_navigation():
    rig = dive(current_kt=0.5, current_to=90)
    run(rig, "dead_reckon", heading=360, minutes=3)
    assert hull(rig).true_position[1] == pytest.approx(0.5 * KNOT_FT_S * rig.now, abs=1)
    rig.command("go", north_ft=0, east_ft=0)
    rig.run_until(lambda: math.hypot(*hull(rig).true_position) < 3, 600)


def test_with_the_doppler_off_the_reported_position_misses_the_drift():
    rig = dive(current_kt=0.5)
    run(rig, "doppler", on=False)
    rig.run(200)
    assert rig.latest("simulated_truth")["east_ft"] - rig.latest("status")["east_ft"] > 160


def test_go_flies_its_trajectory_and_returns_to_its_heading():
    rig, depths = dive(), []
    rig.clock.every(1, lambda: depths.append(hull(rig).depth))
    run(
        rig,
        "go",
        range_ft=1500,
        bearing=90,
        depth_ft=2540,
        trajectory_ft=60,
        return_to_heading=True,
    )
    assert min(depths) == pytest.approx(2500 - 60, abs=1)
    assert (*hull(rig).position, hull(rig).depth) == pytest.approx((0, 1500, 2540), abs=3)
    assert abs(wrap_degrees(hull(rig).heading)) < 1


def test_a_standoff_ends_in_a_hover_that_swings_downstream():
    rig = dive(current_kt=0.4, current_to=90)
    run(rig, "go", north_ft=400, east_ft=0, altitude_ft=50, standoff_ft=40)
    assert modes(rig) == {"hover", "altitude"}
    rig.run(600)
    assert (*hull(rig).position, hull(rig).heading) == pytest.approx((400, 40, 270), abs=2)


def test_a_stop_empties_the_queue_and_ends_a_bias_thrust():
    rig = dive()
    run(rig, "heading", bias_thrust_percent=50)
    rig.command("delay", minutes=1)
    move = rig.command("go", range_ft=1000)
    rig.run(30)
    assert rig.simulator.moving
    run(rig, "stop")
    rig.run(100)
    assert not rig.simulator.moving and "aborted it: a stop" in rig.status(move)["detail"]


def test_a_full_queue_rejects():
    rig = dive()
    for _ in range(17):
        rig.command("delay", minutes=30)
    assert "the queue is full" in failure(rig, "delay")


@pytest.mark.long
def test_pause_opens_a_second_queue_and_resume_restores_the_first():
    rig, search, home = paused_with_a_move_queued()
    assert (rig.status(search)["detail"], rig.status(home)["detail"]) == ("paused", "queued")
    assert "a sonar search is paused" in failure(rig, "sonar_search", **SHORT_SEARCH)
    strips = len(images(rig, "side_sonar"))
    run(rig, "go", north_ft=200, east_ft=-150, altitude_ft=30)
    assert len(images(rig, "side_sonar")) <= strips + 2
    strips = len(images(rig, "side_sonar"))
    run(rig, "resume", north_ft=150, east_ft=0)
    assert rig.finish(home, 900)["status"] == rig.status(search)["status"] == "done"
    first = images(rig, "side_sonar")[strips]
    assert (first["north_ft"], first["east_ft"]) == pytest.approx((150, 0), abs=10)
    assert first["altitude_ft"] == 100
    assert hull(rig).position == pytest.approx((-100, 0), abs=3)


def test_a_stop_keeps_a_paused_search_but_only_resume_restarts_it():
    rig, _, _ = paused_with_a_move_queued()
    rig.request("stop")
    rig.run(200)
    assert rig.latest("status")["paused_at"] and not rig.simulator.moving
    run(rig, "resume", north_ft=200, east_ft=0)
    rig.run(900)
    assert hull(rig).position == pytest.approx((-100, 0), abs=3)


def test_an_emergency_stop_clears_a_paused_search_and_floats():
    rig, _, _ = paused_with_a_move_queued()
    rig.request("estop")
    assert modes(rig) == {"floating"}
    rig.request("reset")
    assert "no sonar search is paused" in failure(rig, "resume", north_ft=0, east_ft=0)


def test_pause_works_only_during_a_sonar_search():
    rig = dive()
    rig.command("mosaic", legs=2, leg_length_ft=300)
    rig.run(100)
    assert "no sonar search is running" in failure(rig, "pause")


@pytest.mark.parametrize(
    ("fault", "cause", "at_s"),
    [
        ("leak", "water leak", 60),
        ("cell", "low cell", 60),
        ("capacitor", "low release capacitor", 60),
        ("emergency_battery", "low emergency battery", 60),
        ("power", "no power for two minutes", 180),
    ],
)
def test_the_emergency_processor_drops_the_weights(fault, cause, at_s):
    rig = dive(fault=fault)
    move = rig.command("go", range_ft=9000)
    rig.run_until(lambda: hull(rig).ascending, 200)
    assert rig.now == pytest.approx(at_s, abs=1)
    assert rig.simulator.ship.power.released == {"ascent": cause}
    rig.run(600)
    assert hull(rig).depth == 0 and rig.status(move)["status"] == "failed"
    if fault != "power":  # Which silences it.
        assert any(cause in event["reason"] for event in rig.published("safety"))


def test_power_off_is_acknowledged_and_then_the_vehicle_is_silent_and_surfaces():
    rig = dive()
    run(rig, "power_off")
    rig.run(700)
    assert not rig.vehicle.line.up and hull(rig).depth == 0


def test_the_flight_recorder():
    rig = dive()
    run(rig, "set_clock", hour=10, minute=0, second=0)
    run(rig, "recorder_rates", half_seconds={"DE": 2})
    run(rig, "depth", depth_ft=2400)
    rig.run(60)
    run(rig, "send_recorder", start="10:00:20", stop="10:00:40", codes=["DE"])
    rig.run(5)
    (record,) = rig.published("telemetry/flight_record")
    times, depths = zip(*record["samples"], strict=True)
    assert len(times) == 20 and times[0] >= 36_020 and depths[0] - depths[-1] == pytest.approx(19)
    run(rig, "send_recorder")
    rig.run(5)
    assert {r["code"] for r in rig.published("telemetry/flight_record")} == set(RECORDER_CODES)
    written = int(run(rig, "recorder_index"))
    run(rig, "clear_recorder")
    assert int(run(rig, "recorder_index")) < 60 < written


def test_the_utilities_report_what_was_set():
    rig = dive()
    run(rig, "set_gain", gain="hdg_loop_kp", value=1234, power=-2)
    assert run(rig, "gains", first=9, count=2) == "hdg_loop_kp=12.34 hdg_loop_kr=20"
    run(rig, "bitbus_write", node="aft", first=5, data=[1, 255])
    assert run(rig, "bitbus_read", node="aft", first=4, last=6) == "00 01 ff"
    run(rig, "set_clock", hour=12, minute=30, second=0)
    run(rig, "sync_sensor_clock")
    assert run(rig, "sensor_clock").startswith("12:30:")
    assert run(rig, "override", mode="on") == run(rig, "override", mode="report") == "on"
