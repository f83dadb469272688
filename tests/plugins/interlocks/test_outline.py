from pathlib import Path

import pytest

from gateway.errors import ConfigError
from gateway.sdk import TextFile
from plugins.interlocks.spatial.area import EVERYWHERE
from plugins.interlocks.spatial.geojson import read_zones
from plugins.interlocks.spatial.outline import Outline
from tests.plugins.interlocks.drawn import FIELD, IN_FIELD, POND, allows, geojson, opened, square

YARD, SHED = square(-10, -10, 20), square(2, 3, 4)
IN, OUT = {"name": "field"}, {"name": "pond", "keep": "out"}


def swapped(ring):
    return [(second, first) for first, second in ring]


def flipped(ring, first=1, second=-1):
    return [(each[0] * first, each[1] * second) for each in ring]


def test_a_fence_in_metres_is_its_polygon_less_its_keep_outs():
    outline = Outline(YARD, [SHED], None)
    assert (outline.frame, outline.allowed.area, outline.keep_out.area) == (None, 384, 16)
    assert outline.zones == [("polygon", "in", [YARD]), ("keep_out", "out", [SHED])]
    assert outline.explain(None) == [
        "polygon: keep-in, 20 m north to south by 20 m east to west, 400 square m; "
        "the origin is inside it",
        "keep_out[0]: keep-out, 4 m north to south by 4 m east to west, 16 square m; "
        "3.6 m from the origin",
    ]


def test_a_fence_with_no_zones_allows_everywhere():
    outline = Outline(None, (), None)
    assert outline.allowed.equals(EVERYWHERE)
    assert outline.keep_out.is_empty
    assert outline.flaws(IN_FIELD) == outline.explain(IN_FIELD) == []


@pytest.mark.parametrize(
    ("ring", "message"),
    [
        ([], "polygon: needs at least three different corners"),
        ([(0, 0), (9, 9), (0, 9), (9, 0)], r"polygon: is not a simple outline \(self-inter"),
    ],
)
def test_a_bad_polygon_is_named(ring, message):
    with pytest.raises(ConfigError, match=message):
        Outline(ring, (), None)


def test_keep_ins_of_geojson_add_up():
    outline = opened(geojson((FIELD, {}), (square(50.01, 8), {})))
    assert allows(outline, IN_FIELD, (50.011, 8.001), (50.005, 8.001)) == [True, True, False]


@pytest.mark.long
def test_geojson_is_bounded():
    nested = '{"type": "GeometryCollection", "geometries": [' * 150 + "]}" * 150
    for text, message in [
        (nested, "nests more than 100 deep"),
        (geojson(*[(POND, {})] * 10_001), "10,000 zones"),
        (geojson(([(10**400, 8.0)], {})), "as plain degrees"),
    ]:
        with pytest.raises(ConfigError, match=message):
            read_zones(TextFile(Path("site"), text))


def test_a_files_zones_are_measured_on_the_ground():
    outline = opened(geojson((square(8, 50, 0.1), OUT), (FIELD, IN)))
    field = (
        "feature 2 (field): keep-in, 222 m north to south by 143 m east to west, 31,898 square m"
    )
    assert outline.explain((49.98, 8.001)) == [
        f"{field}; 2.2 km from the origin",
        "feature 1 (pond): keep-out, 11.1 km north to south by 11.0 km east to west, "
        "121.9 square km; 6,060 km from the origin",
    ]
    assert outline.explain(None)[0] == f"{field}; at latitude 50.00100, longitude 8.00100"


def test_hundreds_of_zones_take_few_lines():
    outline = Outline(YARD, [square(20 + 2 * n, 20, 1) for n in range(300)], None)
    assert outline.explain(None)[20:] == ["and 281 more: 0 keep-in, 281 keep-out"]
    assert outline.flaws(None)[20:] == ["and 280 more flaws"]


@pytest.mark.parametrize("origin", [None, IN_FIELD])
@pytest.mark.parametrize(
    ("polygon", "keep_out", "flaw"),
    [
        (
            FIELD,
            [],
            "polygon: is only 0.002 m across, at [50.001, 8.001], so it is probably in deg",
        ),
        (swapped(FIELD), [SHED], "polygon: is only 0.002 m across, at [8.001, 50.001]"),
        (YARD, [SHED, POND], "keep_out[1]: is only 0.0004 m across"),
        (None, [swapped(POND)], "probably in degrees"),
        (None, [square(-35.3632, 149.1652, 0.05)], "probably in degrees"),
        (YARD, [square(30, 40, 5)], "keep_out[0]: is a keep-out that touches no keep-in"),
        (square(20, 0, 9), [square(2, 22, 2)], "it probably has north and east swapped"),
        (square(20, 0, 9), [square(-25, 2, 2)], "it probably has the wrong sign on its north"),
    ],
)
def test_a_slip_in_metres_is_named(polygon, keep_out, flaw, origin):
    [found] = Outline(polygon, keep_out, None).flaws(origin)
    assert flaw in found


@pytest.mark.parametrize("origin", [None, (0, 0), IN_FIELD])
@pytest.mark.parametrize(
    ("polygon", "keep_out"),
    [
        (square(0.2, -0.15, 0.3), [square(0.3, 0.05, 0.01)]),  # An arm's table.
        (square(2.5, 1, 0.4), []),
        (square(-50, -50, 100), [square(20, 30, 0.05), square(48, 7, 3), square(50, 0, 5)]),
        (square(3000, 4000, 50), []),
        (None, [SHED]),
    ],
)
def test_an_honest_fence_in_metres_has_no_flaw(polygon, keep_out, origin):
    assert Outline(polygon, keep_out, None).flaws(origin) == []


LONDON = square(51.5, -0.1)
SLIPS = [
    (
        [(FIELD, IN), (swapped(POND), OUT)],
        IN_FIELD,
        "feature 2 (pond) is 6,068 km from the vehicle's origin; "
        "it, or else the origin, probably has latitude and longitude swapped",
    ),
    (
        [(swapped(POND), OUT), (FIELD, IN)],
        None,
        "feature 1 (pond) is 6,068 km from feature 2 (field); "
        "one of the two probably has latitude and longitude swapped",
    ),
    ([(swapped(FIELD), IN), (POND, OUT)], IN_FIELD, "feature 1 (field) is 6,068 km from the veh"),
    ([(swapped(FIELD), IN), (swapped(POND), OUT)], IN_FIELD, "(field), with 1 more beside it, is"),
    ([(swapped(POND), OUT)], IN_FIELD, "latitude and longitude swapped"),
    ([(POND, OUT), (flipped(POND), OUT)], None, "the wrong sign on its longitude"),
    ([(FIELD, IN), (flipped(FIELD, -1, 1), IN)], None, "the wrong sign on its latitude"),
    ([(flipped(FIELD, -1, -1), IN)], IN_FIELD, "the wrong sign on both"),
    ([(flipped(swapped(FIELD)), IN)], IN_FIELD, "swapped, and a wrong sign"),
    ([(flipped(LONDON), IN)], LONDON[0], "is 13.7 km from the vehicle's origin; it, or else"),
    ([(LONDON, IN), (flipped(square(51.501, -0.0995, 0.0002)), OUT)], None, "sign on its longitu"),
    (
        [(FIELD, IN), (square(40, 20), IN), (square(20, 40), OUT)],
        IN_FIELD,
        "from feature 2 (field); it probably has latitude and longitude swapped",
    ),
    ([(FIELD, IN)], (-35.36, 149.16), "the file may be another site's, or the origin wrong"),
    ([(FIELD, IN), (square(50.01, 8), OUT)], None, "(pond) is a keep-out that touches no keep-in"),
    ([(square(-60, -60, 120), IN)], IN_FIELD, "120 degrees across, so it is probably in metres"),
    ([(FIELD, IN), (SHED, OUT)], None, "(pond) is 4 degrees across, so it is probably in metres"),
    ([(square(30, 40, 2), OUT)], IN_FIELD, "probably in metres"),
    ([(FIELD, IN), (POND, {"name": "Keep out"})], None, "keep-in, but its name is 'Keep out'"),
    ([(POND, {"Title": "no_go_2"})], None, "its title is 'no_go_2'"),
    ([(POND, {"description": "An exclusion zone"})], None, "its description is 'An exclusion"),
    ([(POND, {"inclusion": False})], None, "its inclusion is false"),
]


@pytest.mark.parametrize(("zones", "origin", "flaw"), SLIPS, ids=[each[2] for each in SLIPS])
def test_a_slip_in_a_file_is_named(zones, origin, flaw):
    [found] = opened(geojson(*zones)).flaws(origin)
    assert found.startswith("file: site: feature ")
    assert flaw in found


def test_geojson_named_as_keep_out_keeps_its_meaning():
    text = geojson((POND, {}))
    for outline in (opened(text, "no-go.geojson"), opened(geojson((POND, {}), name="no-go"))):
        assert outline.zones[0].keep == "in"
        assert "but the file is named 'no-go'" in outline.flaws(None)[0]


@pytest.mark.parametrize(
    ("zones", "origin"),
    [
        ([(FIELD, IN), (POND, OUT)], (50.04, 8.05)),
        ([(FIELD, {"name": "Keep out", "keep": "in"})], IN_FIELD),
        ([(FIELD, {"name": "Farm without the no-go areas", "acres": 8})], IN_FIELD),
        ([(FIELD, IN), (square(48, 11), IN)], IN_FIELD),
        ([(square(54, 3, 2), IN)], (55, 4)),
        ([(square(-0.001, -0.001), IN)], (0, 0)),
        ([(square(51.48, 0.01), IN)], (51.48, -0.011)),
        ([(square(51.5, lon / 10), OUT) for lon in range(-20, 20)], (51.5, -1)),
        ([([(-16.8, 179.99), (-16.8, -179.99), (-16.79, -179.99)], IN)], (-16.799, 179.999)),
    ],
)
def test_an_honest_file_has_no_flaw(zones, origin):
    outline = opened(geojson(*zones))
    assert outline.flaws(origin) == outline.flaws(None) == []
