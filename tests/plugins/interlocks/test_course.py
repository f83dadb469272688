"""The ground that an action covers, and the speed at which it may cover it."""

import math

import pytest
import shapely
from pytest import approx

from gateway.sdk import Spot
from plugins.interlocks.spatial import course
from plugins.interlocks.spatial.area import Area
from tests.plugins.interlocks.planning import figures, fix

HAIR = 1e-5
SIN, COS = math.sin(math.radians(10)), math.cos(math.radians(10))


def field(south=-500, west=-500, north=500, east=500):
    return Area(shapely.box(south, west, north, east))


def test_a_hull_lies_just_outside_its_discs():
    hull = course.hull([Spot(1, 2, 3)], (10, 20))
    assert hull.exterior.distance(shapely.Point(11, 22)) == approx(3)
    assert hull.area == approx(9 * math.pi, rel=0.014)


@pytest.mark.parametrize("swath", [[Spot(1, 2, 3)], [Spot(0, 0), Spot(4, 5)]])
@pytest.mark.parametrize("edge", [{"north": 14.5}, {"east": 25.5}])
def test_a_swath_fits_with_exactly_its_clearance_once_it_is_shifted(swath, edge):
    assert course.fits(field(**edge), swath, (10, 20), 0.5)
    assert not course.fits(field(**edge), swath, (10, 20), 0.5 + HAIR)


def test_a_car_turns_on_a_circle_wider_than_declared_and_then_makes_for_its_goal():
    arc, onward = course.first_turn((0, 0), 90, (-30, 0), radius=4)
    assert [math.dist(spot[:2], (-5, 0)) for spot in arc] == approx([5] * len(arc))
    assert [*arc[0], *arc[-1]] == approx([0, 0, 0, -5, 5, 0])
    assert onward == [arc[0], arc[-1], Spot(-30, 0)]


def test_a_car_with_no_heading_may_turn_on_any_side():
    assert course.first_turn((1, 2), None, (-30, 0), radius=4) == [[Spot(1, 2, 10)]]


@pytest.mark.parametrize(
    ("now", "north", "advice"),
    [
        ({}, 6.5, "choose a goal that is 2.5 m or more inside, not north 6.5, east 4.0"),
        ({"speed": 0.16}, 6, "stop first, and send it again"),
        ({"speed": 0.15}, 6, "back away 1 m first, as with `velocity forward=-0.5`"),
        (
            {"heading": None},
            6,
            "first drive further in, or choose a goal that needs less of a turn",
        ),
    ],
)
def test_the_advice_is_about_the_goal_unless_the_trouble_is_where_the_vehicle_is(
    now, north, advice
):
    here, shift = fix(at=(9, 9), **now), (3, 5)
    assert course.advice(field(north=10), here, [[Spot(north, 4, 2)]], shift, 0.5) == advice


@pytest.mark.parametrize(
    ("heading", "area", "tip", "metres"),
    [
        (90, field(east=10), Spot(0, 11.2), 2),
        (0, field(west=-0.3, north=10, east=0.3), Spot(25, 0), 20),
    ],
)
def test_a_car_is_told_how_far_to_back_straight_away(heading, area, tip, metres):
    advice = course.advice(area, fix(heading=heading), [[Spot(0, 0), tip]], (0, 0), 0.25)
    assert advice.startswith(f"back away {metres} m first")


def needs(room, area_with, path, cruise=2, now=None, **handling):
    """Whether `cruise` is allowed with a hair more than this room, and not with a hair less."""
    given = now or fix(), path, cruise, figures(**handling)
    more, less = (course.safe_speed(area_with(room + hair), *given) for hair in (HAIR, -HAIR))
    return less < more == cruise


@pytest.mark.parametrize(
    ("cruise", "length", "handling", "room"),
    [
        # It may brake 0.3 s late, so a stop takes v * 0.6 + v * v / 2.
        (2, 50, {}, 3.2),
        (2, 50, {"overshoot": 0.5}, 2.6 * 0.6 + 2.6**2 / 2),
        # It is already slowing for its goal, over v * v / 2a.
        (3, 50, {"arrival_braking": 2}, 3 * 0.6 + 9 / 2 - 9 / 4),
        (6, 50, {"arrival_braking": 0.5}, 0.6 * 0.6 + 0.36 / 2 - 0.36),
        # A short hop never reaches its speed.
        (4, 2.25, {"arrival_braking": 2}, 3 * 0.6 + 9 / 2 - 9 / 4),
    ],
)
def test_a_goto_needs_room_beyond_its_goal(cruise, length, handling, room):
    assert needs(room, lambda room: field(north=length + room), [(length, 0)], cruise, **handling)


@pytest.mark.parametrize("area", [lambda room: field(east=room), lambda room: field(west=-room)])
def test_a_goto_needs_room_to_stop_ten_degrees_off_its_course(area):
    assert needs(3.2 * SIN, area, [(50, 0)])


@pytest.mark.parametrize(
    ("path", "area", "room"),
    [
        ([(0, 50), (50, 50)], lambda room: field(north=50 + room), 3.2),
        ([(0, 50), (50, 50)], lambda room: field(east=50 + room), 3.2 * COS),
        ([(30, 0), (30, 50), (30, 50), (0, 50)], lambda room: field(east=50 + room), 3.2 * COS),
        ([(0, 50), (1, 50), (1, 0)], lambda room: field(north=1 + room), 3.2 * COS),
    ],
)
def test_a_mission_needs_room_beyond_its_end_and_beyond_each_corner(path, area, room):
    assert needs(room, area, path)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_stop_at_a_corner_may_end_ten_degrees_to_either_side(side):
    def beside_a_shed(room):
        return Area(shapely.box(-99, -99, 99, 99) - shapely.box(31, side * room, 40, side * 9))

    assert needs(3.2 * SIN, beside_a_shed, [(30, 0), (20, 0)])


@pytest.mark.parametrize(
    ("radius", "goal", "bent"), [(4, 17, True), (4, 16, False), (0, 17, False)]
)
def test_a_car_with_room_to_finish_its_turn_arrives_from_where_that_ends(radius, goal, bent):
    # From (5, 5) to (17, 0) is 5 m west in 13.
    room = 3.2 * 5 / 13 + 3.2 * SIN * 12 / 13 if bent else 3.2 * SIN
    sideways = {"now": fix(heading=90), "turn_radius": radius}
    assert needs(room, lambda room: field(west=-room), [(goal, 0)], **sideways)


@pytest.mark.parametrize(("room", "speed"), [(9, 3.4), (5, 2.44), (0.25, 0.32), (0.1, 0.3)])
def test_it_is_slowed_in_steps_of_fifteen_percent_to_no_less_than_a_crawl(room, speed):
    assert course.safe_speed(field(north=50 + room), fix(), [(50, 0)], 4, figures()) == speed
