"""Fences from GeoJSON."""

import json
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from gateway.sdk import ConfigError, TextFile, suggest

from .area import Point

Ring = list[Point]
_WGS_84 = ("CRS84", "4326")


class Zone(NamedTuple):
    name: str
    keep: str
    rings: list[Ring]
    """The outline, then its holes."""


def read_zones(file: TextFile) -> list[Zone]:
    """Each polygon, in latitude and longitude. The property `"keep": "out"` makes it keep-out."""
    try:
        document = json.loads(file.text)
    except (ValueError, RecursionError) as error:
        raise ConfigError(f"file: {file.path} is not valid JSON in UTF-8: {error}") from None
    try:
        zones = list(_zones(document, "the fence", "in"))
    except ConfigError as error:
        raise ConfigError(f"file: {file.path}: {error}") from None
    if not zones:
        raise ConfigError(f"file: {file.path} has no Polygon")
    return zones


def _zones(node: Any, name: str, keep: str) -> Iterator[Zone]:
    node = _fields(node, name)
    crs = json.dumps(node.get("crs") or _WGS_84)
    if not any(mark in crs for mark in _WGS_84):
        raise ConfigError(f"its crs is {crs}; export it as WGS 84 longitude and latitude")
    match str(node.get("type")).strip().lower():
        case "featurecollection" | "geometrycollection":
            members = _listed(node.get("features", node.get("geometries")), name)
            for count, member in enumerate(members, 1):
                yield from _zones(member, f"feature {count}", keep)
        case "feature":
            properties = _fields(node.get("properties") or {}, name)
            name = f"{name} ({properties['name']})" if properties.get("name") else name
            yield from _zones(node.get("geometry"), name, _keep(properties, name))
        case "polygon":
            yield _zone(node.get("coordinates"), name, keep)
        case "multipolygon":
            yield from (_zone(each, name, keep) for each in _listed(node.get("coordinates"), name))
        case "point" | "multipoint" if keep == "in":
            return  # Markers that came with the drawing.
        case _:
            raise ConfigError(f"{name} is a {node.get('type')}, and a fence needs a Polygon")


def _keep(properties: dict[str, Any], name: str) -> str:
    # A keep-out zone that was misread as keep-in would open what it was meant to close.
    for key in properties:
        if key.startswith("keep") and key != "keep":
            raise ConfigError(f"""{name} has the property '{key}'; write "keep": "out" or "in\"""")
    keep = "in" if properties.get("keep") is None else str(properties["keep"]).strip().lower()
    if keep not in ("in", "out"):
        raise ConfigError(f"{name} has keep = '{keep}'; {suggest(keep, ('in', 'out'))}")
    return keep


def _zone(coordinates: Any, name: str, keep: str) -> Zone:
    rings = [
        [_point(each, name) for each in _listed(ring, name)] for ring in _listed(coordinates, name)
    ]
    return Zone(name, keep, rings)


def _point(position: Any, name: str) -> Point:
    match position:
        case [int() | float() as lon, int() | float() as lat, *_] if math.isfinite(lon + lat):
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
