import json

import pymap3d.vincenty
import pytest

from gateway.errors import ConfigError
from tests.plugins.interlocks.bench import refusal
from tests.plugins.interlocks.drawn import (
    FIELD,
    IN_FIELD,
    IN_POND,
    OUTSIDE,
    allows,
    opened,
    square,
)

POLY = "#saved by Mission Planner 1.3.82\n50 8\n50 8.002\n50.002 8.002\n50.002 8\n50 8\n"
WAYPOINTS = """QGC WPL 110
0\t1\t0\t16\t0\t0\t0\t0\t50.000500\t8.000500\t100.000000\t1
1\t0\t3\t5000\t0.00000000\t0\t0\t0\t50.00050000\t8.00050000\t0.000000\t1
2\t0\t3\t5001\t4.00000000\t0\t0\t0\t50.00000000\t8.00000000\t0.000000\t1
3\t0\t3\t5001\t4.00000000\t0\t0\t0\t50.00000000\t8.00200000\t1.000000\t1
4\t0\t3\t5001\t4.00000000\t0\t0\t0\t50.00200000\t8.00200000\t2.000000\t1
5\t0\t3\t5001\t4.00000000\t0\t0\t0\t50.00200000\t8.00000000\t3.000000\t1
6\t0\t3\t5004\t15.00000000\t0\t0\t0\t50.00140000\t8.00140000\t0.000000\t1
"""


def polygon(ring, inclusion=True):
    return {"inclusion": inclusion, "polygon": ring[:-1], "version": 1}


def circle(centre, radius, inclusion):
    return {"circle": {"center": centre, "radius": radius}, "inclusion": inclusion, "version": 1}


def plan(version=2, **fence):
    document = {"fileType": "Plan", "geoFence": {**fence, "version": version}, "version": 1}
    return json.dumps({**document, "groundStation": "QGroundControl", "mission": {"items": []}})


@pytest.mark.parametrize(
    "content",
    [
        WAYPOINTS,
        WAYPOINTS.replace(".", ",").replace("\t", " ").replace("\n", "\r\n").encode("utf-16"),
        plan(polygons=[polygon(FIELD)], circles=[circle(IN_POND, 15, False)]),
    ],
    ids=["waypoints", "resaved", "plan"],
)
def test_a_stations_fence_keeps_in_and_out(content):
    outline = opened(content)
    assert allows(outline, IN_FIELD, IN_POND, OUTSIDE) == [True, False, False]
    assert outline.keep_out.area == pytest.approx(707, abs=2)


def test_a_version_1_fence_is_one_keep_in():
    assert opened(plan(1, polygon=FIELD)).zones == [("the polygon", "in", [FIELD])]


def test_the_vehicle_must_be_in_every_inclusion():
    outline = opened(plan(polygons=[polygon(FIELD), polygon(square(50.001, 8.0005, 0.003))]))
    assert allows(outline, IN_FIELD, IN_POND, OUTSIDE) == [False, True, False]
    assert "only where it overlaps the other keep-ins" in outline.explain(None)[0]


@pytest.mark.parametrize("centre", [(50, 8), (-77.8, 166.7), (-16.8, 179.9999)])
@pytest.mark.parametrize(("radius", "slack"), [(0.5, 0.03), (300, 0.023), (20_000, 0.3)])
@pytest.mark.parametrize("inclusion", [True, False])
def test_a_circle_errs_a_little_on_the_safe_side(centre, radius, slack, inclusion):
    outline = opened(plan(circles=[circle(centre, radius, inclusion)]))
    inward = -1 if inclusion else 1
    for bearing in range(1, 360, 17):
        forbidden, allowed = (
            pymap3d.vincenty.vreckon(*centre, radius + inward * off, bearing)
            for off in (-0.002, slack)
        )
        assert allows(outline, forbidden, allowed) == [False, True]


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (POLY, "site.txt"),
        (POLY.replace(".", ",").replace("\n", "\r\n").encode("utf-8-sig"), "site.poly"),
        ("".join(f"{lat:f},{lon:f}\n" for lat, lon in FIELD), "SITE.POLY"),
        (POLY.partition("\n")[2].replace(" ", "\t"), "site.txt"),
        (POLY.replace("82\n", "82\n50.001 8.001\n"), "site.txt"),
        (POLY, "site.fen"),
    ],
)
def test_a_list_of_corners_is_one_keep_in_without_its_return_point(content, name):
    assert opened(content, name).zones == [("the polygon", "in", [FIELD])]


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (plan(polygons=[], circles=[]), "a.plan", "is a mission with no fence"),
        (WAYPOINTS[: WAYPOINTS.index("\n1")], "a.waypoints", "is a mission with no fence"),
        (WAYPOINTS[: WAYPOINTS.index("\n5")], "a.waypoints", "line 4 starts a polygon of 4"),
        (plan(polygons=[polygon(FIELD), polygon(square(50, 8.01))]), "a", "no ground in common"),
        (plan(polygons=[polygon([])]), "a", "polygon 1 needs at least three"),
        (plan(circles=[circle((50, 8), 1e6, True)]), "a", "the most is 100000"),
        (plan(circles=[circle((90, 0), 50, True)]), "a", "too near a pole"),
        (POLY + "50 8 0\n", "a.poly", "line 7 is '50 8 0'"),
        (POLY + "149.1 -35.3\n", "a.poly", "line 7 has latitude 149.1.*swapped"),
        ("lat lon\n" + POLY, "a.poly", "line 1 is 'lat lon'"),
        ("50 8\n" * 300_000, "a.poly", "more than 200,000 corners"),
        ("50 8", "a.fen", "needs at least three"),
        (POLY, "keep_out.poly", "is named as a keep-out, but"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_fence_is_named_with_its_fault(content, name, message):
    with pytest.raises(ConfigError, match=f"^file: {name}.*{message}"):
        opened(content, name)


def test_a_circle_may_be_as_wide_as_the_bound():
    assert opened(plan(circles=[circle((50, 8), 100_000, True)])).zones


def test_one_inclusion_is_a_plain_keep_in_and_two_are_said_to_overlap():
    def first_line(*rings):
        return opened(plan(polygons=list(map(polygon, rings)))).explain(None)[0]

    assert first_line(FIELD).startswith("polygon 1: keep-in, 222 m")
    assert first_line(FIELD, FIELD).startswith(
        "polygon 1: keep-in (only where it overlaps the other keep-ins), 222 m"
    )


TRIANGLE = "50 8\n50 8.002\n50.002 8\n"


@pytest.mark.parametrize(
    ("content", "name", "corners"),
    [
        (f"\n#Saved by Mission Planner\n{TRIANGLE}", "a.txt", 3),
        (f"{TRIANGLE}50 8\n", "a.txt", 4),
        (TRIANGLE.replace("\n", "\r"), "a.poly", 3),
        (f"50.0005 8.0005\n{TRIANGLE}", "A.FEN", 3),
    ],
)
def test_corners_are_known_by_a_header_a_suffix_or_by_closing(content, name, corners):
    [ring] = opened(content, name).zones[0].rings
    assert (ring[0], len(ring)) == ((50, 8), corners)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (f"{TRIANGLE}50 8\n", "a.csv"),
        (f"{TRIANGLE}50 8\n", "a.tsv"),
        (f"{TRIANGLE}50.001 8\n", "a.txt"),
        (f"{TRIANGLE}50.001 8\n50.002 8\n", "a.txt"),
        ("50 8\n50 8.002\n50 8\n", "a.txt"),
        ("note\n" * 5 + TRIANGLE, "a.poly"),
    ],
)
def test_other_pairs_of_numbers_could_be_in_either_order_and_are_refused(content, name):
    assert "is a CSV file, or another table of numbers" in refusal(opened, content, name)


@pytest.mark.parametrize(
    ("content", "name", "words"),
    [
        (
            plan(),
            "a",
            "a is a mission with no fence; draw one under Fence in QGroundControl's Plan view, or "
            "choose FENCE in Mission Planner's Plan screen, and save that",
        ),
        (
            plan(polygons=[polygon(FIELD), polygon(square(50, 8.01))]),
            "a",
            "a: its inclusion zones have no ground in common, and in this kind of file the vehicle "
            "must be inside them all; keep one, or draw them in KML or GeoJSON, where keep-in "
            "zones add up",
        ),
        (
            plan(circles=[circle((89.997, 0), 100, True)]),
            "a",
            "a: circle 1 is too near a pole; draw it as a polygon",
        ),
        (
            POLY,
            "no-go",
            "no-go is named as a keep-out, but a list of corners is always keep-in; rename it, or "
            "make it an exclusion in Mission Planner's FENCE screen and save that as .waypoints",
        ),
        (
            "200 0",
            "a.poly",
            "a.poly: line 1 has latitude 200 and longitude 0; they may be metres: write latitude, "
            "then longitude, in degrees",
        ),
    ],
    ids=["no fence", "no overlap", "a pole", "a keep-out", "metres"],
)
def test_a_refusal_says_what_to_do(content, name, words):
    assert refusal(opened, content, name) == f"file: {words}"
