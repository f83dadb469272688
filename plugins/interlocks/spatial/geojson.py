"""Fences from GeoJSON."""

import json
from collections.abc import Iterator
from typing import Any

from gateway.sdk import ConfigError, TextFile

from .area import Point
from .drawings.marks import keep_by_name, keep_property, sign_of_keep_out
from .drawings.zones import Drawing, NotAFence, Ring, Zone, bounded, naming, shown

__all__ = ["Ring", "Zone", "load_json", "read_geojson", "read_zones"]

_WGS_84 = ("CRS84", "4326")
_DEEPEST = 100


def read_zones(file: TextFile) -> list[Zone]:
    """Each polygon, in latitude and longitude. The property `"keep": "out"` makes it keep-out."""
    with naming(file):
        return read_geojson(load_json(file), file).zones


def load_json(file: TextFile) -> Any:
    try:
        return json.loads(file.text)
    except (ValueError, RecursionError) as error:
        raise NotAFence(f"is not valid JSON in UTF-8: {error}") from None


def read_geojson(document: Any, file: TextFile) -> Drawing:
    unmarked: list[tuple[str, str | None]] = []
    zones = bounded(_zones(document, "the fence", None, unmarked))
    if not zones:
        raise NotAFence("has no Polygon")
    # QGIS names the collection and the file after the layer.
    layer = None
    if all(zone.keep == "in" for zone in zones):
        for title in (file.path.stem, str(document.get("name"))):
            if keep_by_name(title) == "out":
                layer = f"the file is named '{shown(title)}'"
    doubts = [
        f'{name} is read as keep-in, but {sign or layer}; give it the property "keep": "out", '
        'or "keep": "in" if that is meant'
        for name, sign in dict.fromkeys(unmarked)
        if sign or layer
    ]
    return Drawing(zones, doubts)


def _zones(
    node: Any, name: str, keep: str | None, unmarked: list[tuple[str, str | None]], depth: int = 0
) -> Iterator[Zone]:
    """`unmarked` collects the shapes that have no `keep`, each with any sign of a keep-out."""
    if depth > _DEEPEST:
        raise ConfigError(f"{name} nests more than {_DEEPEST} deep")
    node = _fields(node, name)
    crs = json.dumps(node.get("crs") or _WGS_84)
    if not any(mark in crs for mark in _WGS_84):
        raise ConfigError(f"its crs is {crs:.200}; export it as WGS 84 longitude and latitude")
    match kind := str(node.get("type")).strip().lower():
        case "featurecollection" | "geometrycollection":
            members = _listed(node.get("features", node.get("geometries")), name)
            for count, member in enumerate(members, 1):
                yield from _zones(member, f"feature {count}", keep, unmarked, depth + 1)
        case "feature":
            properties = _fields(node.get("properties") or {}, name)
            name = f"{name} ({shown(properties['name'])})" if properties.get("name") else name
            keep, before = keep_property(properties, name), len(unmarked)
            yield from _zones(node.get("geometry"), name, keep, unmarked, depth + 1)
            if len(unmarked) > before:
                unmarked[before:] = [(name, sign_of_keep_out(properties))]
        case "polygon" | "multipolygon":
            coordinates = node.get("coordinates")
            for each in [coordinates] if kind == "polygon" else _listed(coordinates, name):
                yield _zone(each, name, keep or "in")
            if keep is None:
                unmarked.append((name, None))
        case "point" | "multipoint" if keep != "out":
            return  # Markers that came with the drawing.
        case _:
            raise ConfigError(f"{name} is a {shown(node.get('type'))}, and a fence needs a Polygon")


def _zone(coordinates: Any, name: str, keep: str) -> Zone:
    rings = [
        [_point(each, name) for each in _listed(ring, name)] for ring in _listed(coordinates, name)
    ]
    return Zone(name, keep, rings)


def _point(position: Any, name: str) -> Point:
    match position:
        case [int() | float() as lon, int() | float() as lat, *_]:
            if abs(lat) <= 90 and abs(lon) <= 180:
                return float(lat), float(lon)
    raise ConfigError(
        f"{name} has the position {position!r:.60}; write [longitude, latitude] as plain degrees"
    )


def _fields(node: Any, name: str) -> dict[str, Any]:
    if not isinstance(node, dict):
        raise ConfigError(f"{name} is not a GeoJSON object")
    return {key.strip().lower(): value for key, value in node.items()}


def _listed(value: Any, name: str) -> list[Any]:
    if not isinstance(value, list) or not value:
        raise ConfigError(f"{name} has no list of features or coordinates where one is needed")
    return value
