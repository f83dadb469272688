"""File changes that survive a power cut."""

import os
from pathlib import Path


def write_atomically(path: Path, text: str) -> None:
    """Afterwards the file holds all of the old text or all of the new."""
    make_folder(path.parent)
    draft = path.with_name(f".{path.name}.new")
    write_durably(draft, text)
    draft.replace(path)
    sync_folder(path.parent)


def write_durably(path: Path, text: str) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())


def remove_durably(path: Path) -> None:
    if os.path.lexists(path):
        path.unlink()
        sync_folder(path.parent)


def make_folder(folder: Path) -> None:
    if not folder.is_dir():
        make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        sync_folder(folder.parent)


def sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
