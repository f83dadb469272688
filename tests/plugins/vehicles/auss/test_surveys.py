import math

import pytest
import shapely

from gateway.errors import Interlocked
from gateway.sdk import wrap_degrees
from gateway.sdk.declare import parse_args
from plugins.interlocks.spatial.geofence import Geofence

from .helper import FIGURE_2, FIGURE_3, FT, SHORT_SEARCH, dive, hull, images, record_track, run


def fenced(**bounds):
    """From 100 m south and west of the start, to 300 m north and east of it."""
    fence = {"polygon": [[-100, -100], [-100, 300], [300, 300], [300, -100]], **bounds}
    return dive(None, {Geofence: {**fence, "deceleration": 0.15, "margin": 5, "max_pose_age": 30}})


@pytest.mark.long
@pytest.mark.parametrize("current_kt", [0, 0.5])
def test_figure_2(current_kt):
    rig = dive(current_kt=current_kt)
    track = record_track(rig)
    run(rig, "sonar_search", **FIGURE_2)
    corners = [(0, 0), (2000, 0), (2000, 1000), (0, 1000), (0, 2000), (2000, 2000), (2000, 3000)]
    figure = shapely.LineString([*corners, (0, 3000)])
    assert shapely.hausdorff_distance(shapely.LineString(track), figure) < 20


def test_a_negative_count_turns_left_and_coverage_narrows_the_lanes():
    rig = dive()
    run(rig, "sonar_search", **{**SHORT_SEARCH, "legs": -2}, lane_coverage_percent=125)
    assert hull(rig).position == pytest.approx((0, -200), abs=3)


@pytest.mark.long
@pytest.mark.parametrize(("setback_ft", "skewed"), [(0, [6, 12, 18]), (30, [])])
def test_figure_3_and_the_set_back_that_mends_it(setback_ft, skewed):
    rig = dive({"mosaic_setback_ft": setback_ft})
    run(rig, "mosaic", **FIGURE_3)
    pictures = images(rig, "camera")
    assert len(pictures) == 24
    errors = []
    for number, picture in enumerate(pictures):
        leg, frame = divmod(number, 6)
        place = (150 - 30 * frame if leg % 2 else 30 * frame), 40 * leg
        assert math.dist((picture["north_ft"], picture["east_ft"]), place) < 3
        errors.append(abs(wrap_degrees(picture["heading"] - 180 * leg)))
    assert [number for number, error in enumerate(errors) if error > 3] == skewed
    assert all(errors[number] > 45 for number in skewed)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "args", "stops"),
    [
        ("sonar_search", SHORT_SEARCH, [(0, 0), (600, 0), (600, 250), (0, 250)]),
        ("mosaic", {**FIGURE_3, "legs": 2}, [(150, 0), (180, 40), (0, 40)]),
    ],
)
def test_navigation_stops_hover_until_told_to_continue(name, args, stops):
    rig = dive()
    survey = rig.command(name, **args, navigation_stops=True)
    for stop in stops:
        rig.run_until(lambda: rig.status(survey)["detail"] == "at a navigation stop", 600)
        rig.run(100)
        assert math.dist(hull(rig).position, stop) == pytest.approx(10, abs=1)
        run(rig, "continue")
        rig.run(1)
    assert rig.finish(survey)["status"] == "done"


def test_the_uplink_sets_the_speed_of_a_search():
    def distance(name=None, **setting):
        rig = dive()
        if name:
            run(rig, name, **setting)
        run(rig, "sonar_search", heading=360, legs=1, leg_minutes=3)
        return hull(rig).position[0]

    assert distance("acoustic_link", channel_1_bps=1200, dual=True) < distance() / 3
    assert distance("search_speed", mode="fixed", speed_tenths_ft_s=20) == pytest.approx(360, abs=9)


def test_a_scan_and_a_picture_show_only_what_is_in_view():
    rig = dive(contact_north_ft=200, contact_east_ft=100)
    for name, args in ("scan", {"right": 0}), ("scan", {"left": 0}), ("picture", {}):
        run(rig, name, **args)
        rig.run(60)
    run(rig, "go", north_ft=200, east_ft=100)
    run(rig, "picture")
    run(rig, "retransmit_picture", image=1, ccd="low_4bit")
    rig.run(90)
    seen = [bool(image["contacts"]) for image in rig.published("telemetry/image")]
    assert seen == [False, True, False, True, False]


@pytest.mark.parametrize(
    ("name", "args"),
    [
        ("sonar_search", {**SHORT_SEARCH, "heading": 70, "legs": -3, "altitude_ft": 60}),
        ("mosaic", {**FIGURE_3, "heading": 200, "side_coverage_percent": 50}),
        ("go", {"range_ft": 500, "bearing": 225, "trajectory_ft": 40}),
        ("goto", {"north": -50, "east": 80, "depth": 770}),
        ("dead_reckon", {"heading": 20, "minutes": 2}),
        ("manual_thrust", {"port_percent": -30, "starboard_percent": -30, "seconds": 60}),
    ],
)
def test_the_path_is_where_the_vehicle_goes(name, args):
    rig = dive()
    path = rig.driver.path(name, parse_args(rig.driver.commands[name].args, args))
    track = record_track(rig)
    run(rig, name, **args)
    planned = shapely.LineString([(point.north / FT, point.east / FT) for point in path])
    assert shapely.hausdorff_distance(shapely.LineString(track), planned) < 12
    assert hull(rig).depth == pytest.approx(path[-1].down / FT, abs=2)


@pytest.mark.long
def test_the_fence_refuses_what_would_leave_it_and_lets_the_rest_run():
    rig = fenced(depth=[700, 780])
    for name, args in [
        ("sonar_search", FIGURE_2),
        ("sonar_search", {**SHORT_SEARCH, "legs": -3}),
        ("mosaic", {"legs": 30, "leg_length_ft": 100, "altitude_ft": 100}),
        ("go", {"range_ft": 100, "trajectory_ft": 300}),
        ("depth", {"depth_ft": 100}),
        ("dead_reckon", {"minutes": 5}),
        ("heading", {"bias_thrust_percent": 10}),
        ("zero_position", {}),
    ]:
        with pytest.raises(Interlocked):
            rig.command(name, **args)
    assert not rig.sent
    run(rig, "sonar_search", **SHORT_SEARCH)


@pytest.mark.long
def test_a_queued_command_is_checked_from_where_the_queue_ends():
    rig = fenced()
    rig.command("go", north_ft=600, east_ft=0)
    with pytest.raises(Interlocked, match="would cross the fence"):
        rig.command("sonar_search", **SHORT_SEARCH)
    run(rig, "sonar_search", **{**SHORT_SEARCH, "heading": 180, "legs": -2})
    rig.command("dead_reckon", heading=360, seconds=10)
    with pytest.raises(Interlocked, match="cannot be foreseen"):
        rig.command("goto", north=0, east=0)


@pytest.mark.long
def test_the_second_queue_and_resume_are_checked_too():
    rig = fenced()
    search = rig.command("sonar_search", **SHORT_SEARCH)
    rig.run_until(lambda: hull(rig).position[0] > 400, 200)
    run(rig, "pause")
    with pytest.raises(Interlocked, match="would cross the fence"):
        rig.command("go", range_ft=700, bearing=360)  # From the end of the search it would fit.
    with pytest.raises(Interlocked, match="would cross the fence"):
        rig.command("resume", north_ft=400, east_ft=-2000)
    run(rig, "resume", north_ft=400, east_ft=0)
    assert rig.finish(search, 600)["status"] == "done"


def test_if_a_movement_fails_those_planned_from_its_end_do_not_run():
    rig = dive()
    rig.command("go", range_ft=500, thrust_percent=0)
    second = rig.command("go", range_ft=500, bearing=180)
    assert "wrong place" in rig.finish(second)["detail"]
    rig.run(60)
    assert math.hypot(*hull(rig).position) < 5
