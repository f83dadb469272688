"""Files that a driver keeps in the state folder, without doing I/O itself."""

import re
from collections.abc import Awaitable

from gateway.errors import BadArgs
from gateway.sdk.clock import Wait

_NAME = re.compile(r"\w[\w .-]{0,99}")


class Store:
    """Named text files. A write is atomic and does not wait for the disk.

    This class keeps them in memory, for tests and simulators; the daemon's keeps them on disk.
    A file that cannot be read raises `Failed`.
    """

    def __init__(self) -> None:
        self._files: dict[str, str | None] = {}

    def read(self, name: str) -> str | None:
        """The file's text, or None if there is no such file."""
        return self._files.get(self._checked(name))

    def write(self, name: str, text: str) -> None:
        self._put(self._checked(name), text)

    def delete(self, name: str) -> None:
        self._put(self._checked(name), None)

    def names(self) -> list[str]:
        return sorted(name for name, text in self._files.items() if text is not None)

    def saved(self) -> Awaitable[None]:
        """Wait until all changes so far are on disk. Raises `Failed` if one could not be made."""
        return Wait(lambda: True, None)

    def _put(self, name: str, text: str | None) -> None:
        self._files[name] = text

    @staticmethod
    def _checked(name: str) -> str:
        if not _NAME.fullmatch(name) or len(name.encode()) > 200:
            raise BadArgs(f"name: {name[:100]!r} must be up to 100 letters, digits, ' ', '.', '-'")
        return name
