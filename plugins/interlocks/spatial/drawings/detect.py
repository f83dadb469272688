"""Choosing a file's reader, by what it holds."""

import re

from gateway.sdk import TextFile

from ..geojson import load_json, read_geojson
from . import foreign
from .kml import read_kml
from .kmz import unpack
from .stations import is_corner_list, read_corner_list, read_plan
from .zones import MOST_BYTES, Drawing, NotAFence, naming

_KML_ROOTS = ("kml", "document", "folder", "placemark")
_JSON_KEY = re.compile(r'\{\s*"\w+"\s*:').search
_WAYPOINTS = re.compile(r"(?im)^[ \t]*QGC[ \t]+WPL\b").search


def read_drawing(file: TextFile) -> Drawing:
    """Raises `ConfigError`, which names the file."""
    with naming(file):
        if file.data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            # Pictures may make a KMZ large. The bound is on the KML inside.
            return _read_xml(unpack(file))
        if known := foreign.describe_known(file):
            raise NotAFence(known)
        if len(file.data) > MOST_BYTES:
            raise NotAFence(f"is larger than {MOST_BYTES // 10**6} MB; export only this site")
        start = file.text.lstrip()[:2000]
        if start.startswith("<"):
            return _read_xml(file)
        # JSON behind a stray line is still best served by the JSON parser's complaint.
        if start.startswith(("{", "[")) or _JSON_KEY(start):
            return _read_json(file)
        if _WAYPOINTS(start):
            return read_plan(file)
        if is_corner_list(file):
            return read_corner_list(file)
        raise NotAFence(foreign.describe_unknown(file))


def _read_xml(file: TextFile) -> Drawing:
    if (root := foreign.root_tag(file.text)) not in _KML_ROOTS:
        raise NotAFence(foreign.describe_xml(root))
    return read_kml(file)


def _read_json(file: TextFile) -> Drawing:
    document = load_json(file)
    keys = {key.strip().lower() for key in document} if isinstance(document, dict) else {"type"}
    if "type" not in keys:
        if "filetype" in keys:
            return read_plan(file)
        if keys & {"spatialreference", "geometrytype", "rings"}:
            raise NotAFence("is Esri JSON; export it from ArcGIS as GeoJSON")
    return read_geojson(document, file)
