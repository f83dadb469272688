"""What one reading of a lidar or sonar shows of the ground."""

import math

import pytest
from pytest import approx

from plugins.interlocks.spatial.scan import Scan
from tests.plugins.interlocks.bench import refusal


def scan(bearings, distances=None, **more):
    ranges = {"bearings": bearings, "distances": distances or [None] * len(bearings), **more}
    return Scan(ranges, "lidar", margin=0.5, reach=math.inf)


def seen(reading):
    return [degree for degree in range(-180, 180) if reading.sees(degree)]


@pytest.mark.parametrize("field", ["bearings", "distances", "widths"])
def test_words_in_place_of_figures_are_refused(field):
    ranges = {"bearings": [0], "distances": [1], "widths": [1], field: ["near"]}
    assert refusal(scan, **ranges) == "the ranges of lidar do not give one distance a bearing"


@pytest.mark.parametrize(
    "fault",
    [
        {"bearings": [math.nan, 90]},
        {"distances": [-1, None]},
        {"widths": [math.inf, 1]},
        {"reaches": [None, 9]},
    ],
)
def test_a_beam_with_a_bad_figure_sees_nothing_and_spoils_no_other(fault):
    assert seen(scan(**{"bearings": [0, 90], "widths": [1, 1], **fault})) == [90]


@pytest.mark.parametrize(
    ("bearing", "width", "degrees"),
    [
        (-10, 4, range(-12, -7)),
        (10.2, 0, [10]),
        (10.6, 3, [10, 11, 12]),
        (0, 1e12, range(-180, 180)),
    ],
)
def test_a_beam_covers_its_width_and_at_least_one_degree(bearing, width, degrees):
    assert seen(scan([bearing], widths=[width])) == list(degrees)


@pytest.mark.parametrize(
    ("bearings", "width"),
    [
        ([0], 15),
        ([0, 360], 15),
        ([0, 20], 20),
        ([0, 340], 20),
        ([0, 90], 45),
        ([0, 2, 6, 12, 20, 30], 6),
        ([0, 2, 6, 12, 20], 6),
        ([0, 30, 350], 30),
    ],
)
def test_beams_of_no_given_width_are_as_wide_as_their_usual_gap(bearings, width):
    # A return anywhere across a beam may be straight ahead.
    reading = scan(bearings, [2] + [None] * (len(bearings) - 1))
    assert reading.clear_for(width / 2) == approx(1.5)
    assert reading.clear_for(width / 2 + 0.1) > 1.500005


@pytest.mark.parametrize(
    ("bearing", "distance", "clear"),
    [
        (0, 2, 1.5),
        (0, 0, -0.5),
        (math.degrees(math.atan2(0.3, 2)), math.hypot(0.3, 2), 2 - 0.4),
        (math.degrees(math.atan2(-0.51, 2)), math.hypot(0.51, 2), math.inf),
        (math.degrees(math.atan2(0.4, 0.1)), math.hypot(0.4, 0.1), 0.1 - 0.3),
        (90, 0.3, math.inf),
    ],
)
@pytest.mark.parametrize("course", [0, 200])
def test_the_way_is_clear_until_a_return_ahead_is_within_the_margin(
    bearing, distance, clear, course
):
    assert scan([bearing + course], [distance], widths=[0]).clear_for(course) == approx(clear)


def test_a_beam_with_no_return_is_in_nobodys_way():
    assert scan([0, 10], [None, 9], widths=[20, 1]).nearest(0, 0) is None


def test_a_fan_meets_what_is_within_its_spread_on_either_side():
    reading = scan([0, -40], [None, 3], widths=[360, 0])
    assert (reading.room(0, 40, 9, False), reading.room(0, 20, 9, False)) == (2.5, 9)
    assert reading.room(0, 40, 1, False) == 1


def test_a_fan_that_touches_an_unseen_degree_has_no_room():
    reading = scan([0], widths=[20])
    rooms = [reading.room(*fan, 9, False) for fan in [(10, 0), (0, 10.9), (10.5, 0), (0, 11)]]
    assert rooms == [9, 9, 0, 0]


def test_bearings_a_whole_turn_apart_are_one():
    assert scan([-10], [2], widths=[0]).clear_for(350) == 1.5
