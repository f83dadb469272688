"""Putting a mutant in place of its function, in a process that has already imported it.

Functions are found by their file, since a plugin is also loaded under a name of its own.
"""

import __future__

import ast
import functools
import gc
import sys
import textwrap
import types
from importlib.machinery import SourceFileLoader
from pathlib import Path

CACHE = type(functools.cache(len))


class Swapper:
    def __init__(self, folder):
        self._folder, self._modules_seen = str(Path(folder).resolve()), 0
        self._functions, self._caches = [], []

    def survey(self):
        """Call before forking, so that the search is not repeated for each mutant."""
        if self._modules_seen == len(sys.modules):
            return
        self._modules_seen = len(sys.modules)
        gc.unfreeze()
        gc.collect()
        everything = gc.get_objects()
        self._functions = [each for each in everything if self._is_ours(each)]
        self._caches = [
            each for each in everything if type(each) is CACHE and self._is_ours(each.__wrapped__)
        ]
        gc.freeze()  # Or each child would copy every page, to collect nothing.

    def install(self, mutant, text):
        """For good: call it only in a process that will be thrown away."""
        path, (first, last) = str(Path(mutant.module).resolve()), mutant.extent
        for function in self._functions:
            code = function.__code__
            named = (code.co_filename, code.co_qualname) == (path, mutant.function)
            if named and first <= code.co_firstlineno <= last:
                _rewrite(function, text)
        for cache in self._caches:
            cache.cache_clear()
        _mutate_later_imports(path, mutant, text)

    def _is_ours(self, thing):
        is_function = type(thing) is types.FunctionType
        return is_function and thing.__code__.co_filename.startswith(self._folder)


def _rewrite(function, text):
    code = function.__code__
    if code.co_freevars:  # The new code must close over the same, though it may lose its `super()`.
        text += "    if False: __class__\n"
    owner = code.co_qualname.rpartition(".")[0] or "Module"
    tree, made = ast.parse(f"class {owner}: pass"), {}
    tree.body[0].body = ast.parse(text).body
    flags = __future__.annotations.compiler_flag
    exec(compile(tree, code.co_filename, "exec", flags), function.__globals__, made)
    new = vars(made[owner])[code.co_name]
    new = getattr(new, "__func__", new)
    function.__code__ = new.__code__
    function.__defaults__, function.__kwdefaults__ = new.__defaults__, new.__kwdefaults__


def _mutate_later_imports(path, mutant, text):
    get_code = SourceFileLoader.get_code

    def get_mutated_code(loader, name):
        if loader.path != path:
            return get_code(loader, name)
        lines, last = Path(path).read_text().splitlines(keepends=True), mutant.extent[1]
        indent = "    " if "." in mutant.function else ""
        lines[last - mutant.before.count("\n") : last] = [textwrap.indent(text, indent)]
        return compile("".join(lines), path, "exec")

    SourceFileLoader.get_code = get_mutated_code
