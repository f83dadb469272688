"""Telemetry that nobody wants just now, kept in its raw form until somebody asks."""

from collections.abc import Callable
from typing import Any, NamedTuple

Make = Callable[[Any], dict[str, Any]]


class Made(NamedTuple):
    data: dict[str, Any]
    age: float
    """When it was put by."""
    put_by_at: float
    passed_over: int
    """The earlier ones, which were never made."""


class Unmade:
    """The latest under each name."""

    def __init__(self) -> None:
        self.kept: dict[str, tuple[Make, Any, float, float, int]] = {}

    def keep(self, name: str, make: Make, raw: Any, age: float, now: float) -> None:
        earlier = self.kept.get(name)
        self.kept[name] = make, raw, age, now, earlier[-1] + 1 if earlier else 0

    def make(self, name: str) -> Made:
        make, raw, *facts = self.kept.pop(name)
        return Made(make(raw), *facts)  # type: ignore[arg-type]
