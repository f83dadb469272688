"""Turning a table from the configuration into a typed one, with every error reported."""

import io
import os
import re
import select
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from gateway.errors import ConfigError
from gateway.sdk.declare import PathOrUrl, TextFile, explain, require_finite
from gateway.text import decode_text, suggest

S = TypeVar("S", bound=msgspec.Struct)
_MOST_BYTES = 128_000_000
_CHUNK_BYTES = 1 << 20
_OPTION_WITHIN_S = 5.0


def read_text(path: Path) -> str:
    return decode_text(_read_bytes(path))


def _read_bytes(path: Path, within: float | None = None) -> bytes:
    """A device or a pipe has no size to ask for, so the bounds are kept while reading."""
    data = bytearray()
    try:
        size = path.stat().st_size
        for chunk in _chunks(path) if within is None else _chunks_within(path, within):
            data += chunk
            if max(size, len(data)) > _MOST_BYTES:
                most = f"{_MOST_BYTES // 10**6} MB"
                raise ConfigError(f"cannot read {path}: it is larger than {most}")
    except OSError as error:
        raise ConfigError(f"cannot read {path}: {error.strerror}") from None
    return bytes(data)


def _chunks(path: Path) -> Iterator[bytes]:
    with io.FileIO(path) as file:
        yield from iter(lambda: file.read(_CHUNK_BYTES), b"")


def _chunks_within(path: Path, seconds: float) -> Iterator[bytes]:
    deadline = time.monotonic() + seconds
    # Otherwise, opening a pipe waits for a writer.
    with io.FileIO(path, opener=lambda at, flags: os.open(at, flags | os.O_NONBLOCK)) as file:
        ready = select.poll()
        ready.register(file, select.POLLIN)
        while ready.poll(max(0, deadline - time.monotonic()) * 1000):
            if (chunk := file.read(_CHUNK_BYTES)) == b"":
                return
            yield chunk or b""
    raise ConfigError(
        f"cannot read {path}: it is a pipe or a device, and did not end within {seconds:g} s; "
        "name a plain file"
    )


def convert(
    table: Mapping[str, Any],
    kind: type[S],
    folder: Path = Path(),
    *,
    from_text: bool = False,
    files: list[TextFile] | None = None,
    other_keys: tuple[str, ...] = (),
) -> S:
    """Raises `ConfigError` with one line a problem. `files` collects the files that were read."""

    def decode(wanted: type, value: object) -> object:
        if wanted is PathOrUrl and isinstance(value, str):
            return PathOrUrl(value, folder)
        if wanted not in (Path, TextFile) or not isinstance(value, str):
            raise TypeError(f"Expected a path, got `{type(value).__name__}`")
        path = folder / Path(value.strip()).expanduser()
        if wanted is Path:
            return path
        try:
            file = TextFile.from_bytes(path, _read_bytes(path, _OPTION_WITHIN_S))
        except ConfigError as error:
            raise ValueError(str(error)) from None
        if files is not None:
            files.append(file)
        return file

    def attempt(table: Mapping[str, Any], kind: type[S]) -> S:
        try:
            require_finite(table)
        except ValueError as error:
            raise ConfigError(str(error)) from None
        try:
            return msgspec.convert(table, kind, strict=not from_text, dec_hook=decode)
        except msgspec.ValidationError as error:
            raise ConfigError(explain(error, kind)) from None

    def problems() -> Iterator[str]:
        # msgspec stops at the first error, so each key is tried apart.
        if not hasattr(kind, "__struct_fields__"):
            return
        fields = {field.encode_name: field for field in msgspec.structs.fields(kind)}
        for key, value in table.items():
            if key not in fields:
                if kind.__struct_config__.forbid_unknown_fields:
                    yield f"{key}: unknown key; {suggest(key, [*fields, *other_keys])}"
                continue
            try:
                attempt({key: value}, msgspec.defstruct("One", [(key, fields[key].type)]))  # type: ignore[arg-type]
            except ConfigError as error:
                yield str(error)
        yield from (
            f"{key}: is required" for key, f in fields.items() if f.required and key not in table
        )

    try:
        return attempt({**_default_paths(kind), **table}, kind)
    except ConfigError as first:
        raise ConfigError("\n".join(problems()) or str(first)) from None


def _default_paths(kind: Any) -> dict[str, str]:
    """A default path, too, starts at the configuration's folder."""
    fields = msgspec.structs.fields(kind) if hasattr(kind, "__struct_fields__") else ()
    return {f.encode_name: str(f.default) for f in fields if isinstance(f.default, Path)}


def located(where: str, error: Exception) -> list[str]:
    """The lines of an error, each behind the place in the configuration where it arose."""
    if not where:
        return str(error).splitlines()
    starts_with_key = re.compile(r"[\w.\[\]-]+: ").match
    return [
        f"{where}{'.' if starts_with_key(line) else ': '}{line}" for line in str(error).splitlines()
    ]
