"""Made-up arguments for a setpoint."""

from typing import Any

from gateway.sdk.declare import Args, schema, without_null


def sample_args(kind: type[Args]) -> dict[str, Any]:
    """Its first field that can be, away from rest."""
    for name, declared in schema(kind).get("properties", {}).items():
        field, rest = without_null(declared), declared.get("default")
        wanted = {"number": (0.5, -0.5), "integer": (1, -1), "boolean": (True, False)}
        for value in field.get("enum") or wanted.get(field.get("type", ""), ()):
            if not isinstance(value, str | bool):
                value = min(max(value, field.get("minimum", value)), field.get("maximum", value))
            if value != rest:
                return {name: value}
    return {}
