"""`gateway new`: a working plugin and its test, from the templates beside this file."""

import keyword
import re
import sys
from importlib.util import find_spec
from pathlib import Path
from string import Template

from gateway.check.main import find_plugins
from gateway.errors import ConfigError

_USE = {
    "vehicle": '[vehicles.$name]\ntype = "$name"\nlink = "sim://"',
    "interlock": "[vehicles.YOUR_VEHICLE.interlocks.$name]",
    "logger": "[loggers.$name]",
    "service": "[services.$name]",
}
_NEXT = """Wrote $plugin and $test.

Test it with `pytest $test`. To use it, put this in a configuration in this folder:

format = 2

[gateway]
plugin_dirs = ["$folder"]

"""


def write_plugin(kind: str, name: str, folder: Path) -> str:
    """Returns what to do next."""
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,30}", name) or keyword.iskeyword(name):
        raise ConfigError(f"{name!r}: use lower-case letters, digits and '_', such as my_cart")
    # Its test imports it by name, so it must not hide a module.
    module = (
        name in sys.stdlib_module_names or name.startswith(("test_", "conftest")) or find_spec(name)
    )
    if name in find_plugins(None).provided[f"{kind}s"] or module:
        raise ConfigError(f"the name '{name}' is taken by a plugin or a module; choose another")
    plugin, test = folder / f"{name}.py", folder / f"test_{name}.py"
    for path in (plugin, test):
        if path.exists():
            raise ConfigError(f"{path} exists already, and is never overwritten")
    words = {"name": name, "Name": name.title().replace("_", "")}
    folder.mkdir(parents=True, exist_ok=True)
    for path, template in ((plugin, kind), (test, f"test_{kind}")):
        text = Path(__file__).with_name(f"{template}.py.in").read_text()
        path.write_text(Template(text).substitute(words))
    return Template(_NEXT + _USE[kind]).substitute(words, plugin=plugin, test=test, folder=folder)
