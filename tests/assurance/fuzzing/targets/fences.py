"""Fences in every kind of file, through to their outline and what `gateway check` says of it."""

import io
import json
import struct
import zipfile
import zlib
from pathlib import Path

from gateway.sdk import ConfigError, TextFile
from plugins.interlocks.spatial.outline import Outline
from tests.assurance.fuzzing.mutator import stretched
from tests.assurance.fuzzing.target import Target

# The first byte of an input chooses the file's name, and so whether the rest is zipped.
NAMES = ("site.txt", "site.poly", "site.fen", "keep out.geojson", "site.csv", "zipped.kmz")
FIELD = [(50, 8), (50, 8.002), (50.002, 8.002), (50.002, 8), (50, 8)]
POND = [(50.0012, 8.0012), (50.0012, 8.0016), (50.0016, 8.0016), (50.0012, 8.0012)]
METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


def geojson():
    field, pond = ([[lon, lat] for lat, lon in ring] for ring in (FIELD, POND))
    shapes = (
        ({"name": "field"}, {"type": "MultiPolygon", "coordinates": [[field, pond]]}),
        ({"keep": "out"}, {"type": "Polygon", "coordinates": [pond]}),
        ({"no_go": False}, {"type": "Point", "coordinates": pond[0]}),
    )
    features = [{"type": "Feature", "properties": p, "geometry": g} for p, g in shapes]
    crs = {"properties": {"name": "CRS84"}}
    return json.dumps({"type": "FeatureCollection", "name": "a", "crs": crs, "features": features})


def kml():
    field, pond = (
        f"<coordinates>{' '.join(f'{lon},{lat},0' for lat, lon in ring)}</coordinates>"
        for ring in (FIELD, POND)
    )
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>Farm</name><!-- by hand -->
<Placemark><name>Field</name><description><![CDATA[wet & soft]]></description>
<ExtendedData><Data name="keep"><value>in</value></Data></ExtendedData>
<Polygon><outerBoundaryIs><LinearRing>{field}</LinearRing></outerBoundaryIs>
<innerBoundaryIs><LinearRing>{pond}</LinearRing></innerBoundaryIs></Polygon></Placemark>
<Folder><name>Keep out</name>
<Placemark><MultiGeometry><LineString>{pond}</LineString></MultiGeometry></Placemark></Folder>
<Placemark><Point><coordinates>8,50</coordinates></Point></Placemark></Document></kml>
"""


def plan():
    circles = [
        {"circle": {"center": POND[0], "radius": radius}, "inclusion": radius > 9}
        for radius in (3, 30)
    ]
    fence = {"version": 2, "polygons": [{"inclusion": True, "polygon": FIELD}], "circles": circles}
    return json.dumps({"fileType": "Plan", "geoFence": fence})


def waypoints():
    rows = [*((5001, 4, *corner) for corner in FIELD[:4]), (5004, 2, *POND[0])]
    lines = ("{}\t0\t3\t{}\t{}\t0\t0\t0\t{}\t{}\t0\t1\n".format(n, *r) for n, r in enumerate(rows))
    return "QGC WPL 110\n" + "".join(lines)


def corners(ring):
    return "".join(f"{lat} {lon}\n" for lat, lon in ring)


def zipped(content, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        archive.writestr(zipfile.ZipInfo("doc.kml"), content, method)
    return buffer.getvalue()


def with_crc_repaired(archive):
    """Of a stored member. In a compressed one, a change is damage whatever the CRC."""
    start, directory = 30 + len("doc.kml"), archive.rfind(b"PK\1\2")
    if not archive.startswith(b"PK\3\4") or archive[8:10] != b"\0\0" or directory < start:
        return archive
    crc = struct.pack("<I", zlib.crc32(archive[start:directory]))
    return archive[: directory + 16] + crc + archive[directory + 20 :]


class Fences(Target):
    def seeds(self):
        texts = (
            geojson(),
            kml(),
            plan(),
            waypoints(),
            "#saved by Mission Planner\n" + corners(FIELD),
        )
        return [
            *(b"\0" + text.encode() for text in texts),
            *(b"\0" + zipped(kml(), method) for method in METHODS),
            b"\0" + kml().encode("utf-16"),
            b"\1" + corners(FIELD).replace(".", ",").encode(),
            b"\2" + corners([POND[0], *FIELD]).encode(),
            b"\5" + kml().encode(),
        ]

    def mutate(self, data, mutator):
        name, content = data[:1], data[1:]
        if mutator.random() < 0.02:
            return mutator.randbytes(1) + content
        if content.startswith(b"PK"):
            return name + with_crc_repaired(mutator.binary(content))
        return name + mutator.document(content)

    def run(self, data):
        name, content = NAMES[sum(data[:1]) % len(NAMES)], stretched(data[1:], 200_000)
        file = TextFile.from_bytes(Path(name), zipped(content) if "zipped" in name else content)
        try:
            outline = Outline(None, (), file)
        except ConfigError:
            return False
        for origin in (None, FIELD[0]):
            outline.flaws(origin)
            outline.explain(origin)
        return True


TARGET = Fences()
