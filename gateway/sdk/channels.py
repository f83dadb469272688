"""Events as a viewer's channels. Schemas are kept to the part of JSON Schema that Foxglove reads.

That is one plain `type` a field and no list of lists. A field that does not fit is still
recorded, but left out of the schema.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from gateway.bus.events import Event

Schema = dict[str, Any]
_PLAIN_TYPES: dict[type, str] = {bool: "boolean", int: "number", float: "number", str: "string"}


def _object(**fields: str | Schema) -> Schema:
    properties = {
        name: {"type": kind} if isinstance(kind, str) else kind for name, kind in fields.items()
    }
    return {"type": "object", "properties": properties}


def _optional(kind: str) -> Schema:
    return {"anyOf": [{"type": kind}, {"type": "null"}]}


# Not all of these fields are in every event, so the first event is not enough to go by.
KNOWN = {
    "command": _object(
        **dict.fromkeys(
            ("command", "name", "kind", "client", "status", "code", "detail"), "string"
        ),
        final="boolean",
        progress=_optional("number"),
        latency="number",
    ),
    "alarm": _object(name="string", severity="string", text="string", active="boolean"),
    "safety": _object(
        **dict.fromkeys(("event", "reason", "client", "interlock", "name"), "string")
    ),
}

LOCATION_FIX = _object(
    timestamp=_object(sec="integer", nsec="integer"),
    frame_id="string",
    latitude="number",
    longitude="number",
    altitude="number",
    position_covariance={"type": "array", "items": {"type": "number"}},
    position_covariance_type="integer",
)


class Channel(NamedTuple):
    topic: str
    schema_name: str
    schema: Schema | None


def channel_of(event: Event, description: Mapping[str, Any]) -> Channel:
    """For a topic's first event. `description` is its vehicle's, and matters only for telemetry."""
    kind, _, name = event.subject.partition("/")
    declared = (
        description.get("telemetry", {}).get(name) if kind == "telemetry" else KNOWN.get(kind)
    )
    schema = simplify(declared or {}, event.data)
    return Channel(event.topic, event.topic.strip("/").replace("/", "."), schema)


def location_channel(vehicle: str) -> Channel:
    return Channel(f"{vehicle}/location/", "foxglove.LocationFix", LOCATION_FIX)


def location_fix(event: Event, nanoseconds: int) -> dict[str, Any] | None:
    """What a map panel reads, if the event is a pose with a place on the globe."""
    pose = event.data
    if not event.topic.endswith("/telemetry/pose/") or None in map(pose.get, ("lat", "lon")):
        return None
    return {
        "timestamp": dict(zip(("sec", "nsec"), divmod(nanoseconds, 10**9), strict=True)),
        "frame_id": event.source,
        "latitude": pose["lat"],
        "longitude": pose["lon"],
        "altitude": 0.0 - (pose.get("down") or 0.0),
        "position_covariance": [0.0] * 9,
        "position_covariance_type": 0,  # Unknown.
    }


def simplify(declared: Mapping[str, Any], sample: Any) -> Schema | None:
    """From what was declared, and where that is silent, from a value."""
    choices = [each for each in declared.get("anyOf", ()) if each.get("type") != "null"]
    notes: Schema = {"nullable": True} if len(choices) < len(declared.get("anyOf", ())) else {}
    declared = {**declared, **(choices[0] if len(choices) == 1 else {})}
    notes |= {key: declared[key] for key in ("description", "unit", "simulated") if key in declared}
    if isinstance(sample, bytes):
        return {"type": "string", "contentEncoding": "base64", **notes}
    if sample is None and "enum" in declared:
        sample = declared["enum"][0]
    kind = declared.get("type")
    if isinstance(kind, list):
        kind = next((each for each in kind if each != "null"), None)
    if kind == "object" or isinstance(sample, dict):
        return {"type": "object", "properties": _properties(declared, sample or {}), **notes}
    if kind == "array" or isinstance(sample, list):
        item: Schema = declared.get("items") or next(iter(declared.get("prefixItems", ())), {})
        items = simplify(item, sample[0] if sample else None)
        fits = items and items["type"] != "array" and "contentEncoding" not in items
        return {"type": "array", "items": items, **notes} if fits else None
    kind = kind or _PLAIN_TYPES.get(type(sample))
    return {"type": kind, **notes} if kind and kind != "null" else None


def _properties(declared: Mapping[str, Any], sample: Mapping[str, Any]) -> dict[str, Schema]:
    fields, others = declared.get("properties", {}), declared.get("additionalProperties")
    fallback = others if isinstance(others, dict) else {}
    found = {
        name: simplify(fields.get(name, fallback), sample.get(name))
        for name in {**fields, **sample}
    }
    return {name: schema for name, schema in found.items() if schema}
