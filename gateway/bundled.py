"""The folders that ship with the gateway."""

from pathlib import Path


def bundled(name: str) -> Path:
    """`plugins` or `configs`: inside the package once installed, beside it in a checkout."""
    package = Path(__file__).resolve().parent
    installed = package / "_bundled" / name
    return installed if installed.is_dir() else package.parent / name
