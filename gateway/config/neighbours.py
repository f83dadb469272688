"""Modules that lie beside a plugin, which it imports by their plain names as under pytest."""

import sys
from importlib.machinery import PathFinder
from pathlib import Path

_folders: set[str] = set()


def open_folder(folder: Path) -> None:
    """It comes after all that is installed, so that a plugin called `serial.py` shadows nothing."""
    name = str(folder)
    if name in sys.path and name not in _folders:
        return
    others = [each for each in sys.path if each in _folders and each != name]
    _folders.add(name)
    sys.path[:] = [*(each for each in sys.path if each not in _folders), name, *others]
    for other in others:  # Two folders may each have a `protocol.py`.
        for module in _modules_from(Path(other)):
            if PathFinder.find_spec(module.partition(".")[0], [name]):
                del sys.modules[module]


def imported_from(folder: Path) -> list[Path]:
    """The files there that a plugin has imported. A change of one counts for a reload."""
    return sorted(_modules_from(folder).values())


def _modules_from(folder: Path) -> dict[str, Path]:
    found = {}
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        top = str(folder / name.partition(".")[0])
        if isinstance(file, str) and file.startswith((f"{top}.py", f"{top}/")):
            found[name] = Path(file)
    return found
