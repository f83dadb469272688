"""Files that are given as a fence by mistake: what each is, and what to do."""

import re

from gateway.sdk import TextFile

from .zones import KINDS, shown

_CONVERT = "open it in QGIS, and export the polygons as GeoJSON in WGS 84"
_DRAW = "draw the fence over it in Google Earth or QGIS, and save that as KML or GeoJSON"
_TABLE = "put the corners in a .poly file, with latitude, a space and longitude on each line"
_SAVE_FENCE = "save the fence itself from the ground station, as .plan or .waypoints"
_UNPACK = "unpack it, and name the fence's own file"
_OTHER = f"a fence is {KINDS}"

_BY_BYTES = (
    (rb"%PDF-", "a PDF", _DRAW),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|RIFF....WEBP|BM....\0{4}", "an image", _DRAW),
    (rb"....ftyp(hei|avif|mif)", "an image", _DRAW),
    (rb"\0\0\x27\x0a", "a shapefile", _CONVERT),
    (rb"SQLite format 3\0.{52}GP", "a GeoPackage", _CONVERT),
    (rb"SQLite format 3\0", "an SQLite database", _CONVERT),
    (rb"fgb.fgb", "a FlatGeobuf file", _CONVERT),
    (rb"AC10\d\d", "a DWG drawing", _CONVERT),
    (rb"\xd0\xcf\x11\xe0", "an Office spreadsheet or document", _TABLE),
    (rb"\x1f\x8b|BZh\d|\xfd7zXZ|7z\xbc\xaf|Rar!|.{257}ustar", "a compressed archive", _UNPACK),
    (rb"\x89MCAP|\xa3\x95\x80", "a vehicle's log", _OTHER),
    (rb"\{\\rtf", "a rich text document", "save it as plain text"),
)
_BY_TEXT = (
    (r"(?i:<!doctype html|<html)", "a web page", "download the file itself, not its page"),
    (r"version https://git-lfs", "a Git LFS pointer", "run `git lfs pull`"),
    (r"(?i:\[InternetShortcut\]|https?://)", "a link", "download the drawing itself as KML"),
    (r"RALLY\s", "a list of rally points", _SAVE_FENCE),
    (r"(\d+\s+\d+\s+)?[A-Z][A-Z\d]*_[A-Z\d_]+[,\s=]+-?\d", "a .param file", _SAVE_FENCE),
    (r"(?i:(srid=\d+;)?(multi)?polygon ?z? ?\()", "a WKT geometry", _CONVERT),
    (r"(GEOG|PROJ)CR?S\[", "a shapefile's projection", _CONVERT),
    (r"0\nSECTION\n", "a DXF drawing", _CONVERT),
    (r"\$G[A-Z]{4},", "an NMEA log", _OTHER),
    (r"(?s:.*\nEND\nEND)", "an Osmosis polygon, not Mission Planner's", _CONVERT),
)
_BY_ROOT = {
    "gpx": ("a GPX file, which holds tracks and points but no areas", _DRAW),
    "svg": ("an image", _DRAW),
    "osm": ("an OpenStreetMap extract", _CONVERT),
    "featurecollection": ("a GML file", _CONVERT),
    "qgis": ("a QGIS project", _CONVERT),
    "workbook": ("a spreadsheet", _TABLE),
}
_BY_MEMBER = (
    (r".*\.shp", "a zipped shapefile", _CONVERT),
    (r"xl/.*", "a spreadsheet", _TABLE),
    (r"word/.*|ppt/.*", "an Office document", _OTHER),
    (r"content\.xml", "an OpenDocument spreadsheet or text", _TABLE),
    (r".*\.qgs", "a QGIS project", _CONVERT),
)
_ROOT = re.compile(r"<(?:[\w.-]+:)?([A-Za-z][\w.-]*)").search


def root_tag(text: str) -> str:
    """Of XML, before it is parsed: a file of another kind need not be well formed."""
    found = _ROOT(re.sub(r"(?s)<!--.*?(-->|\Z)|<!DOCTYPE[^[>]*(\[.*?(\]|\Z))?", "", text))
    return found[1].lower() if found else ""


def describe_known(file: TextFile) -> str | None:
    """A kind that its first bytes or lines prove."""
    for pattern, kind, advice in _BY_BYTES:
        if re.match(pattern, file.data, re.DOTALL):
            return f"is {kind}; {advice}"
    if file.text.lstrip().startswith(("{", "[{")):
        return None
    lines = (line.strip() for line in file.text[:20_000].splitlines())
    start = "\n".join(line for line in lines if line and not line.startswith("#"))
    for words, kind, advice in _BY_TEXT:
        if re.match(words, start):
            return f"is {kind}; {advice}"
    return None


def describe_xml(root: str) -> str:
    kind, advice = _BY_ROOT.get(root, (f"XML of the kind <{shown(root)}>, not KML", _OTHER))
    return f"is {kind}; {advice}"


def describe_archive(names: list[str]) -> str:
    for pattern, kind, advice in _BY_MEMBER:
        if any(re.fullmatch(pattern, name.lower()) for name in names):
            return f"is {kind}; {advice}"
    return f"is a zip archive with no KML in it; {_UNPACK}"


def describe_unknown(file: TextFile) -> str:
    """A best guess, once every reader has passed the file over."""
    start = file.text.strip()[:2000]
    if not start:
        return f"is empty; {_OTHER}"
    if file.path.suffix.lower() in (".dbf", ".cpg"):
        return f"is a part of a shapefile; {_CONVERT}"
    if re.search(r"[\0-\x08]", start) or re.search(rb"\0\0\0\0", file.data[:2000]):
        return f"is a binary file of no known kind; {_OTHER}"
    if re.search(r"""(?m)\d"?([,;\t ] ?"?-?\d+[.,]\d|,-?\d+$)""", start):
        return f"is a CSV file, or another table of numbers; {_TABLE}"
    return f"is text that starts '{shown(start.splitlines()[0])}'; {_OTHER}"
