"""Typed declarations. One class gives validation, a schema, help text and a console form."""

import functools
import math
import re
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_type_hints

import msgspec
from msgspec import Meta

from gateway.errors import BadArgs
from gateway.text import decode_text, suggest


class Args(msgspec.Struct, forbid_unknown_fields=True):
    """A command's arguments. A `ValueError` from `__post_init__` becomes `bad_args`."""


class Telemetry(msgspec.Struct):
    """A report from a vehicle, published under its class name in snake case."""


class Options(msgspec.Struct, forbid_unknown_fields=True):
    """A plugin's settings. A `Path` or a `TextFile` is relative to the configuration file."""


class TextFile:
    """An option that names a file, which the gateway reads and decodes for the plugin."""

    def __init__(self, path: Path, text: str, data: bytes | None = None) -> None:
        self.path, self.text = path, text
        self.data = text.encode(errors="backslashreplace") if data is None else data
        """The bytes as they were on disk, for a format that is not plain text."""

    @classmethod
    def from_bytes(cls, path: Path, data: bytes) -> "TextFile":
        return cls(path, decode_text(data), data)


class PathOrUrl:
    """An option that is either. A path starts at the configuration's folder; the other is None."""

    def __init__(self, text: str, folder: Path = Path()) -> None:
        self.url = text.strip() if "://" in text else None
        self.path = None if self.url else folder / Path(text.strip()).expanduser()


def unit(
    name: str, low: float | None = None, high: float | None = None, about: str | None = None
) -> Meta:
    """A unit, a range and a description for a field: `Annotated[float, unit("ft", 0, 20000)]`."""
    extra = {"unit": name} if name else None
    return Meta(ge=low, le=high, description=about, extra_json_schema=extra)


Metres = Annotated[float, unit("m")]
MetresPerSecond = Annotated[float, unit("m/s")]
Degrees = Annotated[float, unit("deg")]
DegreesPerSecond = Annotated[float, unit("deg/s")]
Seconds = Annotated[float, unit("s", 0)]
Volts = Annotated[float, unit("V")]
Effort = Annotated[float, unit("of full effort", -1, 1)]
Latitude = Annotated[float, unit("deg", -90, 90)]
Longitude = Annotated[float, unit("deg", -180, 180)]

ArgsT = TypeVar("ArgsT", bound=Args)


@functools.cache
def telemetry_name(kind: type) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", kind.__name__).lower()


def options_type(plugin: type) -> Any:
    """The type in a plugin's `options:` annotation."""
    kind = get_type_hints(plugin, include_extras=True)["options"]
    return Options if kind is Any else kind


def plain(value: object) -> Any:
    """A value as maps, lists, numbers and text. Arrays and their scalars are taken too."""
    return msgspec.to_builtins(value, builtin_types=(bytes,), enc_hook=_from_array)


def _from_array(value: Any) -> object:
    if not hasattr(value, "tolist"):
        raise TypeError(f"a {type(value).__name__} cannot go on the bus")
    return value.tolist()


@functools.cache
def schema(kind: type) -> dict[str, Any]:
    """A JSON Schema with no references, which spares every client from resolving them."""
    whole = msgspec.json.schema(kind, schema_hook=lambda _: {"type": "string"})
    definitions = whole.pop("$defs", {})

    def inline(node: Any) -> Any:
        if isinstance(node, list):
            return [inline(item) for item in node]
        if not isinstance(node, dict):
            return node
        target = definitions[node["$ref"].rpartition("/")[2]] if "$ref" in node else {}
        return {key: inline(item) for key, item in {**target, **node}.items() if key != "$ref"}

    result: dict[str, Any] = inline(whole)
    return result


def parse_args(kind: type[ArgsT], given: dict[str, Any]) -> ArgsT:
    try:
        require_finite(given)
        return msgspec.convert(given, kind)
    except ValueError as error:
        raise BadArgs(str(error) if type(error) is ValueError else explain(error, kind)) from None
    except msgspec.ValidationError as error:
        raise BadArgs(explain(error, kind)) from None


def require_finite(value: object, where: str = "") -> None:
    # Checked first, since clamping NaN to a range gives full thrust.
    if isinstance(value, float):
        if not math.isfinite(value):
            raise ValueError(f"{where}: must be a finite number, not {value}")
    elif isinstance(value, dict):
        for key, item in value.items():
            require_finite(item, f"{where}.{key}" if where else key)
    elif isinstance(value, list | tuple):
        for item in value:
            require_finite(item, where)


def explain(error: Exception, kind: type) -> str:
    """Reword a msgspec error so that it names the field, its range, or the nearest valid name."""
    problem, _, path = str(error).partition(" - at `$")
    path = path.strip(".`")
    try:
        field = _schema_at(schema(kind), path)
    except TypeError:  # A default that JSON cannot hold, such as a path.
        field = {}
    if unknown := re.fullmatch(r"Object contains unknown field `(.*)`", problem, re.DOTALL):
        name = unknown[1][:100]
        problem = f"unknown name '{name}'; {suggest(name, field.get('properties', {}))}"
    elif missing := re.fullmatch(r"Object missing required field `(.*)`", problem):
        problem = f"'{missing[1]}' is required"
    elif problem.startswith(("Expected", "Invalid enum")):
        problem = problem[0].lower() + problem[1:200].replace("`", "")
        problem += f" (allowed: {allowed})" if (allowed := allowed_values(field)) else ""
    return f"{path}: {problem}" if path else problem


def allowed_values(field: dict[str, Any]) -> str:
    """A field's range or choices in words, such as `0 to 360 deg`; empty if it has none."""
    field = without_null(field)
    if "enum" in field:
        return ", ".join(map(str, field["enum"]))
    low, high = field.get("minimum"), field.get("maximum")
    if low is None and high is None:
        return ""
    words = f"{low} or more" if high is None else f"up to {high}" if low is None else ""
    return f"{words or f'{low} to {high}'} {field.get('unit', '')}".strip()


def without_null(field: dict[str, Any]) -> dict[str, Any]:
    """The schema of an optional field's value."""
    choices = [choice for choice in field.get("anyOf", ()) if choice.get("type") != "null"]
    return {**field, **choices[0]} if choices else field


def _schema_at(node: dict[str, Any], path: str) -> dict[str, Any]:
    for step in re.findall(r"\[[^]]*]|[^.[]+", path):
        node = without_null(node)
        if step.startswith("["):
            node = node.get("items") or node.get("additionalProperties") or {}
        else:
            node = node.get("properties", {}).get(step, {})
    return without_null(node)
