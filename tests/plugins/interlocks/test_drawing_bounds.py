"""A drawing that is exactly at a bound is read, and one that is past it is refused.

The bounds on size are made small here; other tests meet them at their real values.
"""

import tracemalloc
from functools import partial

import pytest

from plugins.interlocks.spatial.drawings import detect, kmz, markup, stations, zones
from tests.plugins.interlocks.bench import refusal
from tests.plugins.interlocks.drawn import FIELD, POND, geojson, opened, zipped
from tests.plugins.interlocks.drawn_kml import kml, named, polygon

KML = kml(named("A", polygon(FIELD)))
TWO_ZONES = geojson((FIELD, {}), (POND, {}))
TOO_MANY = "zones; simplify it, or export only this site"


@pytest.mark.parametrize(
    ("module", "bound", "content", "size", "words"),
    [
        (detect, "MOST_BYTES", KML, len(KML), "MB; export only this site"),
        (kmz, "MOST_BYTES", zipped({"doc.kml": KML}), len(KML), "MB; save only the fence"),
        (markup, "_MOST_ELEMENTS", KML, 9, "elements; save only the fence's folder"),
        (zones, "MOST_CORNERS", TWO_ZONES, 10, TOO_MANY),
        (zones, "MOST_ZONES", TWO_ZONES, 2, TOO_MANY),
    ],
    ids=["bytes", "unpacked bytes", "elements", "corners", "zones"],
)
def test_size(monkeypatch, module, bound, content, size, words):
    monkeypatch.setattr(module, bound, size)
    assert opened(content).zones
    monkeypatch.setattr(module, bound, size - 1)
    assert refusal(opened, content).endswith(words)


def test_no_more_of_an_archive_is_unpacked_than_shows_that_it_is_too_large(monkeypatch):
    monkeypatch.setattr(kmz, "MOST_BYTES", 1000)
    archive = zipped({"doc.kml": " " * 2_000_000})
    tracemalloc.start()
    try:
        assert "unpacks to more than" in refusal(opened, archive)
        assert tracemalloc.get_traced_memory()[1] < 1_000_000
    finally:
        tracemalloc.stop()


def test_no_more_corners_are_read_than_show_that_there_are_too_many(monkeypatch):
    for module in (stations, zones):
        monkeypatch.setattr(module, "MOST_CORNERS", 4)
    corners = "".join(f"50 8.{each}\n" for each in range(6))
    assert refusal(opened, f"{corners}the end", "a.fen").endswith(TOO_MANY)


def nested_kml(depth):
    folders = depth - 7
    return kml(
        "<a/>" * 200, "<Folder>" * folders, named("A", polygon(FIELD)), "</Folder>" * folders
    )


def nested_geojson(depth):
    groups = depth - 2
    return '{"type": "FeatureCollection", "features": [' * groups + TWO_ZONES + "]}" * groups


@pytest.mark.parametrize("nested", [nested_kml, nested_geojson])
def test_depth(nested):
    assert opened(nested(100)).zones
    assert "nests more than 100 deep" in refusal(opened, nested(101))


def test_the_length_of_a_name():
    assert [zones.shown("a" * each) for each in (80, 81)] == ["a" * 80, "a" * 77 + "..."]


@pytest.mark.parametrize(
    ("lat", "lon", "cause"),
    [
        (90.5, 90, "they may be swapped, or metres"),
        (180, 0, "they may be swapped, or metres"),
        (90.5, 90.5, "they may be metres"),
        (180.5, 0, "they may be metres"),
        (0, 180.5, "they may be metres"),
    ],
)
def test_the_range_of_degrees(lat, lon, cause):
    read = partial(zones.in_degrees, where="line 1", order="both")
    assert read(-90, 180) == (-90, 180)
    assert refusal(read, lat, lon) == (
        f"line 1 has latitude {lat} and longitude {lon}; {cause}: write both in degrees"
    )


@pytest.mark.parametrize("beyond", [(90.5, 180), (90, 180.5)])
def test_the_range_of_degrees_in_geojson(beyond):
    assert opened(geojson(([(89, 179), (89, 180), (90, 180)], {}))).zones
    assert refusal(opened, geojson(([beyond], {}))) == (
        f"file: site: feature 1 has the position {list(beyond[::-1])}; write [longitude, latitude] "
        "as plain degrees"
    )
