import json
from pathlib import Path

import pytest

from gateway.errors import ConfigError, Interlocked
from gateway.sdk import TextFile
from plugins.interlocks.spatial.geofence import Geofence
from plugins.interlocks.spatial.geojson import read_zones
from tests.plugins.interlocks.bench import refusal
from tests.plugins.interlocks.drawn import opened
from tests.plugins.interlocks.spatial_rig import SQUARE, PlacedRig


def box(south, north, west=8.0, east=8.002):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def feature(geometry, **properties):
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def polygon(*rings):
    return {"type": "Polygon", "coordinates": list(rings)}


SITE = {
    "type": "FeatureCollection",
    "features": [
        feature(
            {"type": "MultiPolygon", "coordinates": [[box(50.0, 50.002)]]}, name="Gel\u00e4nde"
        ),
        feature(polygon(box(50.0012, 50.0014)), Keep=" OUT "),
        feature({"type": "Point", "coordinates": [8, 50]}),
    ],
}


def fenced_by(tmp_path, document, encoding="utf-8", **options):
    text = (
        document
        if isinstance(document, str)
        else json.dumps(document, indent=1, ensure_ascii=False)
    )
    (tmp_path / "site.geojson").write_text(text, encoding, newline="\r\n")
    return PlacedRig(Geofence, folder=tmp_path, file="site.geojson", **options)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_fence_reads_alike_however_it_was_saved(tmp_path, encoding):
    rig = fenced_by(tmp_path, SITE, encoding).place(0, 0, lat=50.001, lon=8.001)
    rig.command("goto", north=-100, east=0)
    # 0.0002 and 0.001 degrees of latitude are 22.2 m and 111.2 m, less the margin.
    for north, breach in ((30, r"north 21\.7"), (-120, r"north -110\.7")):
        with pytest.raises(Interlocked, match=breach):
            rig.command("goto", north=north, east=0)


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ("{", "not valid JSON"),
        ([], "not a GeoJSON object"),
        (feature({"type": "Point"}), "has no Polygon"),
        (feature({"type": "Point"}, keep="out"), "is a Point"),
        (feature({"type": "LineString"}, name="gate"), r"\(gate\) is a LineString"),
        (feature(polygon(box(50, 51)), keep_out=True), "the property 'keep_out'"),
        (feature(polygon(box(50, 51)), keep="outt"), "did you mean 'out'"),
        (polygon(box(5_500_000, 5_500_100)), r"write \[longitude, latitude\]"),
        (polygon([["8", "50"]]), r"write \[longitude, latitude\]"),
        (polygon(), "no list of features or coordinates"),
        (polygon(box(50, 50)), "site.geojson: the fence needs at least three"),
        ({**polygon(box(50, 51)), "crs": {"name": "EPSG:25832"}}, "export it as WGS 84"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, document, message):
    with pytest.raises(ConfigError, match=message) as error:
        fenced_by(tmp_path, document)
    assert "site.geojson" in str(error.value)


def test_a_file_and_a_polygon_are_not_mixed(tmp_path):
    with pytest.raises(ConfigError, match="not both"):
        fenced_by(tmp_path, SITE, polygon=SQUARE)


POND = polygon(box(50.0012, 50.0014))


def test_every_shape_of_a_keep_out_feature_is_keep_out():
    group = {"type": "GeometryCollection", "geometries": [POND, POND]}
    assert [zone.keep for zone in opened(json.dumps(feature(group, keep="out"))).zones] == [
        "out"
    ] * 2


def test_markers_are_passed_over():
    markers = {"type": "GeometryCollection", "geometries": [{"type": "MultiPoint"}, POND]}
    assert len(read_zones(TextFile(Path("site"), json.dumps(markers)))) == 1


NO_LIST = ": the fence has no list of features or coordinates where one is needed"


@pytest.mark.parametrize(
    ("document", "words"),
    [
        (feature({"type": "Point"}), " has no Polygon"),
        ([7], ": the fence is not a GeoJSON object"),
        ({"type": "Feature", "properties": 7}, ": the fence is not a GeoJSON object"),
        (feature(POND, keep="inn"), ": the fence has keep = 'inn'; did you mean 'in'?"),
        ({"type": "FeatureCollection"}, NO_LIST),
        ({"type": "MultiPolygon"}, NO_LIST),
        ({"type": "Polygon", "rings": []}, NO_LIST),
        (polygon([]), NO_LIST),
    ],
)
def test_a_refusal_says_which_part_of_the_file_is_at_fault(document, words):
    assert refusal(opened, json.dumps(document)) == f"file: site{words}"


@pytest.mark.parametrize(("flag", "shown"), [(True, "true"), ("Yes", "yes")])
def test_a_flag_that_hints_at_a_keep_out_is_told_how_to_settle_it(flag, shown):
    assert opened(json.dumps(feature(POND, exclusion=flag))).flaws(None) == [
        f"file: site: the fence is read as keep-in, but its exclusion is {shown}; give it the "
        'property "keep": "out", or "keep": "in" if that is meant'
    ]
