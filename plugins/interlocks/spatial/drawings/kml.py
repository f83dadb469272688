"""Fences from KML, as Google Earth, My Maps and GIS programs write it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

from gateway.sdk import ConfigError, TextFile

from ..area import Point
from .marks import keep_by_name, keep_property, sign_of_keep_out
from .markup import read_tree
from .zones import Drawing, NotAFence, Ring, Zone, bounded, in_degrees, shown

_ORDER = "longitude,latitude"
_HOW_TO_MARK = "start its name with 'keep out' or 'keep in', or give it the data keep = out or in"


class _Marks(NamedTuple):
    """What a placemark or a folder says of itself."""

    title: str
    data: dict[str, str]
    keep: str | None
    named: str | None


def read_kml(file: TextFile) -> Drawing:
    root = read_tree(file)
    if root.find(".//networklink") is not None:
        raise NotAFence(
            "is a KML with a NetworkLink, whose shapes are kept elsewhere and are not fetched; "
            "export the shapes themselves (in My Maps, untick 'Keep data up to date')"
        )
    doubts: list[str] = []
    zones = bounded(_zones(root, doubts))
    if not zones:
        holds = "only points" if root.find(".//point") is not None else "no shapes"
        raise NotAFence(f"is a KML with {holds}; draw the fence with the polygon tool")
    return Drawing(zones, doubts)


def _zones(root: Element, doubts: list[str]) -> Iterator[Zone]:
    # The outermost document's name is the whole map's, such as "Farm and no-go areas".
    top = root if root.tag == "document" else root.find("document")
    title = "" if top is None else top.findtext("name", "")
    unmarked, any_out = [], False
    for count, (placemark, folders) in enumerate(_placemarks(root, top, []), 1):
        label = shown(placemark.findtext("name", ""))
        name = f"placemark {count} ({label})" if label else f"placemark {count}"
        shapes = list(_shapes(placemark, name))
        marks = [_marks(placemark, name), *folders]
        if not shapes:
            if "out" in (marks[0].keep, marks[0].named):
                raise ConfigError(f"{name} is a keep-out with no area; draw a polygon around it")
            if any("out" in (each.keep, each.named) for each in folders):
                doubts.append(f"{name} is in a keep-out folder, but has no area; draw a polygon")
            continue
        keep = _keep(marks, name)
        any_out |= keep == "out"
        if keep is None:
            unmarked.append(name)
            told = {"name": label, "description": placemark.findtext("description", "")}
            signs = [told, marks[0].data, *({"folder": each.title} for each in folders)]
            if sign := next(filter(None, map(sign_of_keep_out, signs)), None):
                doubts.append(f"{name} is read as keep-in, but {sign}; {_HOW_TO_MARK}")
        yield from (Zone(name, keep or "in", rings) for rings in shapes)
    # But one layer of My Maps, exported alone, has its name only there.
    if unmarked and not any_out and keep_by_name(title) == "out":
        raise ConfigError(
            f"the map is named '{shown(title)}', but {unmarked[0]} is not marked; {_HOW_TO_MARK}"
        )


def _placemarks(
    node: Element, top: Element | None, folders: list[_Marks]
) -> Iterator[tuple[Element, list[_Marks]]]:
    """Each with its folders, the nearest first."""
    if node.tag == "placemark":
        yield node, folders
        return
    if node.tag in ("folder", "document"):
        marks = _marks(node, f"the folder '{shown(node.findtext('name', ''))}'")
        folders = [marks._replace(title="", named=None) if node is top else marks, *folders]
    for child in node:
        yield from _placemarks(child, top, folders)


def _marks(node: Element, name: str) -> _Marks:
    fields = [(each, each.findtext("value")) for each in node.iterfind("extendeddata/data")]
    fields += [(each, each.text) for each in node.iterfind("extendeddata//simpledata")]
    # My Maps writes every column for every shape, filled in or not.
    data = {
        each.get("name", "").strip().lower(): value
        for each, value in fields
        if value and value.strip()
    }
    title = node.findtext("name", "")
    return _Marks(title, data, keep_property(data, name), keep_by_name(title))


def _keep(marks: Sequence[_Marks], name: str) -> str | None:
    """The nearest mark decides, and data before a name."""
    for each in marks:
        keep = each.keep or each.named
        if keep == "unclear":
            raise ConfigError(
                f"{name} could be keep-in or keep-out, going by the name '{shown(each.title)}'; "
                "name it plainly 'keep in' or 'keep out', or give it the data keep = in or out"
            )
        if keep:
            return keep
    return None


def _shapes(node: Element, name: str) -> Iterator[list[Ring]]:
    for child in node:
        match child.tag:
            case "multigeometry" | "geometrycollection":
                yield from _shapes(child, name)
            case "polygon":
                outer = child.findall("outerboundaryis//coordinates")
                if len(outer) != 1:
                    raise ConfigError(f"{name} has {len(outer)} outer boundaries, and needs one")
                holes = child.findall("innerboundaryis//coordinates")
                yield [_ring(each.text or "", name) for each in (*outer, *holes)]
            case "linearring" | "linestring" | "track" | "multitrack":
                ring = _ring(child.findtext("coordinates", ""), name)
                # Passing over an open line could drop a boundary that someone relies on.
                if child.tag != "linearring" and (not ring or ring[0] != ring[-1]):
                    raise ConfigError(
                        f"{name} is a line that does not end where it starts; "
                        "draw it as a polygon, or delete it if it is no part of the fence"
                    )
                yield [ring]


def _ring(text: str, name: str) -> Ring:
    tidy = " ".join(text.split()).replace(" ,", ",").replace(", ", ",")
    return [_point(each, name) for each in tidy.split()]


def _point(text: str, name: str) -> Point:
    try:
        lon, lat, *height = map(float, text.removesuffix(",").split(","))
        if len(height) <= 1:
            return in_degrees(lat, lon, name, _ORDER)
    except ValueError:
        pass
    raise ConfigError(
        f"{name} has the position '{shown(text)}'; write {_ORDER} with decimal points, "
        "and a space before the next position"
    )
