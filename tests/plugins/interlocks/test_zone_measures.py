"""A zone's size and place, and the thresholds at which it is taken for a slip."""

import math

import pymap3d.vincenty
import pytest
from pytest import approx

from gateway.sdk import LocalFrame
from plugins.interlocks.spatial.drawings.zones import Zone
from plugins.interlocks.spatial.outline import Outline
from plugins.interlocks.spatial.placed import Placed, area, length
from tests.plugins.interlocks.bench import refusal
from tests.plugins.interlocks.drawn import FIELD, IN_FIELD, POND, geojson, opened, square

OUT = {"keep": "out"}
YARD = square(-10, -10, 20)


def around(first, second, size):
    half = size / 2
    corners = (-half, -half), (-half, half), (half, half), (half, -half)
    return [(first + one, second + other) for one, other in corners]


def placed(ring):
    return Placed(Zone("field", "in", [ring]), None, geographic=True)


def test_lengths_and_areas_are_given_to_a_useful_precision():
    assert list(map(length, (0.25, 9.94, 999, 1000, 99_900, 100_000))) == [
        "0.25 m", "9.9 m", "999 m", "1.0 km", "99.9 km", "100 km",
    ]  # fmt: skip
    assert list(map(area, (1.6e-7, 0.25, 999_999, 1e6))) == [
        "1.6e-07 square m", "0.25 square m", "999,999 square m", "1.0 square km",
    ]  # fmt: skip


def test_a_zone_across_the_180th_meridian_is_not_taken_to_go_round_the_world():
    strait = placed([(-17, 179.5), (-17, -179.5), (-16.5, -179.5), (-16.5, 179.5)])
    assert (strait.span, strait.middle) == (0.5, (-17, 179.5))


def test_the_distance_to_a_large_zone_nearby_is_to_its_edge():
    sea = placed([(0, -2), (0, 2), (0.2, 2), (0.2, -2)])
    assert sea.distance((2.2, 0)) == approx(pymap3d.vincenty.vdist(0.2, 0, 2.2, 0)[0], rel=0.01)


def test_a_zone_can_be_measured_from_its_very_middle_and_from_the_other_side_of_the_earth():
    for lat in range(1, 90):
        zone = placed(around(lat, 8, 2**-10))
        assert zone.distance((lat, 8)) == 0
        assert zone.distance((-lat, -172)) == approx(math.pi * 6_371_000, rel=0.001)


def test_a_files_metres_count_from_its_first_corner():
    frame = opened(geojson((FIELD, {}))).frame
    assert frame.to_metres(*IN_FIELD) == LocalFrame(*FIELD[0]).to_metres(*IN_FIELD)


def test_a_fence_in_metres_is_placed_from_the_origin_wherever_that_is():
    assert Outline(YARD, (), None).explain((50, 8))[0].endswith("the origin is inside it")


def test_many_zones_are_counted_by_kind_and_twenty_flaws_are_all_given():
    fields = opened(geojson(*((square(50, 8 + count / 100), {}) for count in range(22))))
    assert fields.explain(None)[-1] == "and 2 more: 2 keep-in, 0 keep-out"
    sheds = [square(20 + 2 * count, 20, 1) for count in range(20)]
    assert Outline(YARD, sheds, None).flaws(None)[19:] == [
        "keep_out[19]: is a keep-out that touches no keep-in, so it forbids nothing; "
        "check its place and its units, or delete it"
    ]


def test_a_fault_in_a_shape_is_told_with_its_cure():
    assert refusal(Outline, [(0, 0), (9, 9), (0, 9), (9, 0)], (), None) == (
        "polygon: is not a simple outline (self-intersection); list its corners in order"
    )
    assert opened(geojson((FIELD, {}), (POND, {}))).flaws(None) == [
        "file: site: feature 2 is keep-in, and adds nothing inside another; if it is to be kept "
        "out of, mark it so, or else delete it"
    ]


@pytest.mark.parametrize(
    ("keep", "ring", "origin", "slip"),
    [
        pytest.param("in", around(1.9, 0, 1 / 64), None, False, id="within reach"),
        pytest.param("in", around(2, 0, 1 / 64), None, True, id="beyond reach"),
        pytest.param("in", around(90, 0, 0.5), None, False, id="big enough"),
        pytest.param("in", around(12.5, 0, 0.25), None, False, id="fifty times its size away"),
        pytest.param("in", around(12.625, 0, 0.25), None, True, id="further"),
        pytest.param("in", around(5, 0, 0.25), (5.29, 0), True, id="at the origin's degrees"),
        pytest.param("in", around(5, 0, 0.25), (5.31, 0), False, id="beside them"),
        pytest.param("out", square(0, 50, 0.019), None, True, id="a speck"),
        pytest.param("out", [(0, 50), (0.02, 50), (0, 50.01)], None, False, id="a thin post"),
        pytest.param("out", around(12.5, 0, 1 / 16), None, False, id="finely placed"),
        pytest.param("out", around(12.53125, 0, 1 / 16), None, True, id="finely placed, far off"),
    ],
)
def test_metres_are_taken_for_degrees_only_if_they_make_a_speck_far_away(keep, ring, origin, slip):
    outline = Outline(ring, (), None) if keep == "in" else Outline(None, [ring], None)
    assert ["probably in degrees" in each for each in outline.flaws(origin)] == [True] * slip


@pytest.mark.parametrize(
    ("ring", "origin", "slip"),
    [
        pytest.param(square(0, 0, 0.1), None, True, id="about 0, 0"),
        pytest.param(square(0, 0, 0.09), None, False, id="a small site there"),
        pytest.param(square(0, 0.75, 0.25), None, True, id="three times its size away"),
        pytest.param(square(0, 0.8, 0.25), None, False, id="further"),
        pytest.param(square(30.5, 40.5, 1), IN_FIELD, True, id="round figures far from the origin"),
        pytest.param(square(30.25, 40.5, 1), IN_FIELD, False, id="finer figures"),
    ],
)
def test_degrees_are_taken_for_metres_only_if_they_make_a_country(ring, origin, slip):
    flaws = opened(geojson((ring, {}))).flaws(origin)
    assert any("probably in metres" in each for each in flaws) == slip


def test_each_zone_has_one_flaw_however_many_others_are_wrong():
    stray = [(lon, lat) for lat, lon in POND]
    flaws = opened(geojson((FIELD, {}), (square(2, 3, 4), OUT), (stray, OUT))).flaws(IN_FIELD)
    assert flaws[:-1] == [
        "file: site: feature 2 is 4 degrees across, so it is probably in metres; a file holds "
        "degrees, and metres belong in `polygon` or `keep_out`"
    ]


def test_with_no_origin_the_site_with_more_zones_is_believed():
    zones = square(8, 50), FIELD, square(50.01, 8)
    [flaw] = opened(geojson(*((each, OUT) for each in zones))).flaws(None)
    assert flaw.startswith("file: site: feature 1 is")


@pytest.mark.parametrize(
    ("zone", "origin", "slip"),
    [
        pytest.param((51.5, -0.1), (51.512, 0.1), "the wrong sign on its longitude", id="near"),
        pytest.param((51.5, -0.1), (51.514, 0.1), None, id="not ten times nearer"),
        pytest.param((-50, 0), (50, 0), "the wrong sign on its latitude", id="the simplest"),
        pytest.param((-35, 149), (35, 149), "the wrong sign on its latitude", id="far east"),
    ],
)
def test_a_slip_is_named_if_undoing_it_brings_the_zone_ten_times_nearer(zone, origin, slip):
    flaws = opened(geojson((around(*zone, 0.0002), {}))).flaws(origin)
    assert [each.partition("probably has ")[2] for each in flaws] == ([slip] if slip else [])


def test_a_second_site_within_fifty_kilometres_is_believed():
    home, other = around(51.5, 0.6, 0.0002), around(51.5, -0.3, 0.0002)
    assert opened(geojson((home, {}), (other, {}))).flaws((51.5, 0.3)) == []


def test_zones_within_half_a_degree_each_way_are_wrong_together():
    [flaw] = opened(geojson((square(8, 50), {}), (square(8.45, 50.45), {}))).flaws(IN_FIELD)
    assert "feature 1, with 1 more beside it," in flaw
