"""A class that is named now, and imported when it is used."""

import importlib
from typing import Any


class Lazy:
    """A class that is imported only where it is used: `Lazy(__package__, "driver:Cart")`."""

    def __init__(self, package: str | None, target: str) -> None:
        self._package, self._target = package, target

    def load(self) -> Any:
        module, _, name = self._target.partition(":")
        return getattr(importlib.import_module(f".{module}", self._package), name)


def resolve(provided: Any) -> Any:
    return provided.load() if isinstance(provided, Lazy) else provided
