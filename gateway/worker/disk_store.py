"""A driver's files in the state folder. A thread writes them, so a slow disk delays no stop."""

from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path

from gateway.errors import Failed
from gateway.files import remove_durably, write_atomically
from gateway.process.background import Lane
from gateway.sdk.clock import Wait
from gateway.sdk.store import Store
from gateway.text import decode_text


class DiskStore(Store):
    """`_files` holds only the changes that are not on disk yet."""

    def __init__(self, folder: Path, lane: Lane, warn: Callable[[str], None]) -> None:
        super().__init__()
        self._folder, self._lane, self._warn = folder, lane, warn
        self._writes: dict[str, Future[None]] = {}
        self._failures: dict[str, str] = {}

    @property
    def busy(self) -> bool:
        return bool(self._writes)

    def read(self, name: str) -> str | None:
        if self._checked(name) in self._files:
            return self._files[name]
        try:
            return decode_text((self._folder / name).read_bytes())
        except FileNotFoundError:
            return None
        except OSError as error:
            raise Failed(f"cannot read {self._folder / name}: {error.strerror}") from None

    def names(self) -> list[str]:
        on_disk = {path.name for path in self._folder.glob("[!.]*") if path.is_file()}
        return sorted((on_disk - self._files.keys()) | set(super().names()))

    async def saved(self) -> None:
        for name in [name for name in self._failures if name not in self._writes]:
            self._put(name, self._files[name])
        await Wait(lambda: not self._writes, None)
        if self._failures:
            raise Failed("; ".join(self._failures.values()))

    def _put(self, name: str, text: str | None) -> None:
        super()._put(name, text)
        path = self._folder / name
        if name in self._writes:
            self._writes[name].cancel()
        self._writes[name] = self._lane.submit(
            lambda: remove_durably(path) if text is None else write_atomically(path, text),
            lambda write: self._written(name, write),
        )

    def _written(self, name: str, write: "Future[None]") -> None:
        if self._writes.get(name) is not write:
            return
        del self._writes[name]
        if error := write.exception():
            if name not in self._failures:
                self._warn(f"cannot save {name}: {error}")
            self._failures[name] = f"cannot save {name}: {error}"
        else:
            self._failures.pop(name, None)
            del self._files[name]
