import gzip

import pytest

from gateway.errors import ConfigError
from tests.plugins.interlocks.drawn import opened, zipped

FILES = [
    ('<?xml version="1.0"?>\n<gpx version="1.1"><trk/></gpx>', "is a GPX file"),
    ("<ogr:FeatureCollection/>", "is a GML file"),
    ("<robot/>", "is XML of the kind <robot>, not KML"),
    ("<!DOCTYPE html><title>Sign in", "is a web page"),
    (b"\0\0\x27\x0a" + bytes(96), "is a shapefile; open it in QGIS"),
    (zipped({"site.dbf": "", "site.SHP": ""}), "is a zipped shapefile"),
    (zipped({"xl/workbook.xml": ""}), "is a spreadsheet"),
    (zipped({"site.geojson": ""}), "is a zip archive with no KML in it; unpack it"),
    (b"SQLite format 3\0" + bytes(52) + b"GPKG", "is a GeoPackage"),
    (b"%PDF-1.7\n", "is a PDF"),
    (b"\x89PNG\r\n\x1a\n", "is an image"),
    (b"\xff\xd8\xff\xe0", "is an image"),
    (gzip.compress(b"{}"), "is a compressed archive"),
    ("lat,lon\n50.0,8.0\n50.1,8.0\n", "is a CSV file"),
    ("lat;lon\n50,0;8,0\n", "is a CSV file"),
    ("8.0 50.0\n8.1 50.0\n8.1 50.1\n", "is a CSV file, or another table"),
    ("#NOTE: rover\nACRO_TURN_RATE,180\nFENCE_ENABLE,1\n", "is a .param file"),
    ("# Onboard parameters\n1\t1\tFENCE_ENABLE\t1\t2\n", "is a .param file"),
    ("#saved by Mission Planner 1.3.82\nRALLY\t50\t8\t40\t0\t0\t0\n", "is a list of rally points"),
    ("site\n1\n  8.0E+00  5.0E+01\nEND\nEND\n", "is an Osmosis polygon"),
    ("POLYGON ((8 50, 9 50, 9 51, 8 50))", "is a WKT geometry"),
    ('{"geometryType": "esriGeometryPolygon", "features": []}', "is Esri JSON"),
    ('{"spatialReference": {"wkid": 4326}}', "is Esri JSON"),
    ('{"rings": []}', "is Esri JSON"),
    (' {"type":\nEND\nEND', "is not valid JSON"),
    ('[{"type":\nEND\nEND', "is not valid JSON"),
    ("<!-- nothing yet -->", "is XML of the kind <>, not KML"),
    (zipped({}), "is a zip archive with no KML in it"),
    (b"RIFF\n\x01\x00\x00WEBP", "is an image"),
    (b"fence" + bytes(8), "is a binary file of no known kind"),
    ('{"name": "package"}', "a fence needs a Polygon"),
    ('// North field\n{"type": "Polygon"}', "is not valid JSON"),
    (" \n", "is empty"),
    (b"\x03\x7e\x01\x02", "is a binary file of no known kind"),
    ("ask about the fence", "is text that starts 'ask about the fence'; a fence is GeoJSON, KML"),
    ("{" + " " * 16_000_000, "is larger than 16 MB"),
]


@pytest.mark.parametrize(("content", "message"), FILES, ids=[each[1] for each in FILES])
def test_a_file_is_named_for_what_it_holds_whatever_its_suffix(content, message):
    with pytest.raises(ConfigError, match=f"^file: site.kml.* {message}"):
        opened(content, "site.kml")


@pytest.mark.parametrize("name", ["site.dbf", "site.cpg"])
def test_a_shapefiles_table_is_named_by_its_suffix(name):
    with pytest.raises(ConfigError, match="is a part of a shapefile"):
        opened(b"\x03\x7e\x01\x02", name)
