"""Finding plugins through pluggy: built in, in `plugin_dirs`, and behind entry points."""

import contextlib
import functools
import hashlib
import importlib.util
import pkgutil
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pluggy

from gateway.bundled import bundled
from gateway.config.neighbours import imported_from, open_folder
from gateway.config.plan import PORT_LINKS, Origin, Part
from gateway.errors import ConfigError, Hung
from gateway.sdk.hooks import PROJECT, Hooks, resolve
from gateway.text import suggest

KINDS = ("vehicles", "interlocks", "loggers", "services", "links")
ENTRY_POINT_GROUP = "gateway"


class Provided(NamedTuple):
    origin: Origin
    target: Any
    """A class, or a `Lazy` one."""


class Catalogue:
    """Every plugin that can be found. A module that fails to load is noted in `broken`."""

    def __init__(self, folders: Sequence[Path], guard: Callable[..., Any]) -> None:
        self.provided: dict[str, dict[str, Provided]] = {kind: {} for kind in KINDS}
        self.broken: list[str] = []
        self.clashes: list[str] = []
        self._hookless: list[str] = []
        for origin in dict.fromkeys(_origins(folders)):
            try:
                offers = guard(_offers, origin)
            except (Exception, SystemExit, Hung) as error:
                self.broken.append(describe_fault(origin, error))
                continue
            if origin.kind != "built-in" and not any(offers.values()):
                self._hookless.append(origin.location)
            for kind, targets in offers.items():
                for name, target in targets.items():
                    self._add(kind, name, Provided(origin, target))

    def find(self, kind: str, name: str) -> tuple[str, Provided]:
        """Look up a type as people write it, with stray case or spaces."""
        name, known = normal_name(name), self.provided[kind]
        if name not in known:
            problem = f"there is no {kind[:-1]} type '{name}'; {suggest(name, known)}"
            raise self.not_found(problem)
        return name, known[name]

    def not_found(self, problem: str) -> ConfigError:
        suspects = (f"it may be in a plugin that did not load: {each}" for each in self.broken)
        idle = (f"{each} provides nothing; is @hookimpl missing?" for each in self._hookless)
        return ConfigError("\n".join([problem, *suspects, *idle]))

    def _add(self, kind: str, name: str, provided: Provided) -> None:
        if kind == "links" and name in ("sim", "replay"):
            self.clashes.append(f"{provided.origin} provides {name}://, which is the gateway's own")
        first = self.provided[kind].setdefault(name, provided)
        if first is not provided:
            self.clashes.append(
                f"two plugins provide the {kind[:-1]} '{name}': {first.origin} and "
                f"{provided.origin}; rename or remove one"
            )


def normal_name(name: str) -> str:
    return "_".join(name.lower().replace("-", " ").split())


def load_class(kind: str, part: Part) -> Any:
    """Import just the plugin that a part uses."""
    offered = _offers(part.origin)[kind]
    if part.type not in offered:
        raise ConfigError(f"{part.origin} no longer provides the {kind[:-1]} '{part.type}'")
    return resolve(offered[part.type])


@functools.cache
def import_origin(origin: Origin) -> Any:
    if _is_named(origin):
        return pkgutil.resolve_name(origin.location)
    path = Path(origin.location)
    if origin.kind == "folder":
        open_folder(path.parent)
    # A name of its own, so that a plugin called `serial.py` shadows nothing.
    name = f"gateway_plugin_{path.stem}_{hashlib.sha256(bytes(path)).hexdigest()[:8]}"
    spec = importlib.util.spec_from_file_location(
        name.replace(".", "_"), path / "__init__.py" if path.is_dir() else path
    )
    assert spec is not None and spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def source_files(origin: Origin) -> list[Path]:
    path = Path(origin.location)
    if _is_named(origin):
        path = Path(sys.modules[origin.location.partition(":")[0]].__file__ or "")
        path = path.parent if path.name == "__init__.py" else path
    own = sorted(path.rglob("*.py")) if path.is_dir() else [path]
    return own + imported_from(path.parent) if origin.kind == "folder" else own


def describe_fault(origin: Origin, error: BaseException) -> str:
    """One line with the plugin's file and line, in place of a traceback."""
    where, message = origin.location, str(error)
    frames = traceback.extract_tb(error.__traceback__)
    inside = [frame for frame in frames if frame.filename.startswith(origin.location)]
    if isinstance(error, SyntaxError):
        where, message = f"{error.filename or where}, line {error.lineno}", error.msg
    elif inside or (frames and origin.kind == "entry point"):
        frame = (inside or frames)[-1]
        where = f"{frame.filename}, line {frame.lineno}"
    return f"{where}: {type(error).__name__}: {' '.join(message.split())}"


@contextlib.contextmanager
def blaming(origin: Origin) -> Iterator[None]:
    try:
        yield
    except ConfigError:
        raise
    except (Exception, SystemExit) as error:
        raise ConfigError(f"the plugin failed at {describe_fault(origin, error)}") from None


def _is_named(origin: Origin) -> bool:
    return origin.kind == "entry point" or origin == PORT_LINKS


def _offers(origin: Origin) -> dict[str, dict[str, Any]]:
    # A manager for each module, so that one plugin's fault hides no other's answer.
    manager = pluggy.PluginManager(PROJECT)
    manager.add_hookspecs(Hooks)
    manager.register(import_origin(origin), origin.location)
    manager.check_pending()
    return {
        kind: {
            normal_name(name): target
            for answer in getattr(manager.hook, f"gateway_{kind}")()
            for name, target in answer.items()
        }
        for kind in KINDS
    }


def _origins(folders: Sequence[Path]) -> Iterator[Origin]:
    from importlib.metadata import entry_points

    yield PORT_LINKS
    for kind in KINDS:
        yield from (Origin("built-in", path) for path in _modules(bundled("plugins") / kind))
    for folder in folders:
        yield from (Origin("folder", path) for path in _modules(folder))
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        yield Origin("entry point", entry.value)


def _modules(folder: Path) -> list[str]:
    return [
        str(path)
        for path in sorted(folder.resolve().iterdir())
        if not path.name.startswith((".", "_", "test_", "conftest."))
        and (path.suffix == ".py" or (path / "__init__.py").is_file())
    ]
