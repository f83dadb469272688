"""Collecting a configuration's errors, so that one run reports them all."""

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from gateway.config.convert import convert, located
from gateway.errors import ConfigError

S = TypeVar("S", bound=msgspec.Struct)


class Problems:
    def __init__(self) -> None:
        self.lines: list[str] = []

    @contextlib.contextmanager
    def at(self, where: str) -> Iterator[None]:
        """Note a `ConfigError` from the block, and go on after it."""
        try:
            yield
        except ConfigError as error:
            self.lines += located(where, error)

    def table(self, where: str, given: Any, kind: type[S]) -> S | None:
        """The table, less any optional keys that are wrong, so that checking can go on."""
        with self.at(where):
            return convert(require_table(given), kind)
        if not isinstance(given, Mapping):
            return None
        required = {field.name for field in msgspec.structs.fields(kind) if field.required}
        usable = {key: value for key, value in given.items() if key in required}
        for key, value in given.items():
            with contextlib.suppress(ConfigError):
                convert({**usable, key: value}, kind)
                usable[key] = value
        with contextlib.suppress(ConfigError):
            return convert(usable, kind)
        return None

    def raise_any(self, file: Path) -> None:
        if self.lines:
            raise ConfigError("\n".join(f"{file}: {line}" for line in self.lines))


def require_table(given: Any) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise ConfigError(f"must be a table, not {type(given).__name__}")
    return given
