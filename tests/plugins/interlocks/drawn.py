"""Fence files in the shapes that drawing tools write. Corners are latitude and longitude."""

import io
import json
import zipfile
from pathlib import Path

import shapely

from gateway.sdk import TextFile
from plugins.interlocks.spatial.outline import Outline


def square(lat, lon, size=0.002):
    corners = [(0, 0), (0, size), (size, size), (size, 0), (0, 0)]
    return [(round(lat + north, 7), round(lon + east, 7)) for north, east in corners]


FIELD, POND = square(50, 8), square(50.0012, 8.0012, 0.0004)
IN_FIELD, IN_POND, OUTSIDE = (50.0005, 8.0005), (50.0014, 8.0014), (50.003, 8.001)


def opened(content, name="site"):
    data = content.encode() if isinstance(content, str) else content
    return Outline(None, (), TextFile.from_bytes(Path(name), data))


def allows(outline, *points):
    return [
        bool(shapely.contains_xy(outline.allowed, *outline.frame.to_metres(*at))) for at in points
    ]


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def geojson(*zones, **members):
    """Each zone is its corners and its properties."""
    features = [
        {
            "type": "Feature",
            "properties": properties,
            "geometry": {"type": "Polygon", "coordinates": [[[lon, lat] for lat, lon in ring]]},
        }
        for ring, properties in zones
    ]
    return json.dumps({"type": "FeatureCollection", **members, "features": features})
