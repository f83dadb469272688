"""A module's mutants: every stock mutation that mutmut makes inside a function.

mutmut passes over decorated functions, so it is shown the source without decorators.
"""

import ast
import collections
import re
from pathlib import Path
from typing import NamedTuple

from tests.assurance.mutation import store

CONTEXT = 30
"""Characters of the line, on each side of a change, that go into its name."""


class Mutant(NamedTuple):
    module: str
    function: str
    change: str
    """Such as `if age {{> -> >=}} limit:`. With the two above, it names the mutant."""
    line: int
    statement: list[int]
    """The first and last line that a test must run to meet the change."""
    extent: list[int]
    """The first and last line of the function, with its decorators."""
    before: str
    after: str

    @property
    def id(self):
        return store.digest(self.module, self.function, self.change, self.after)


def mutants_of(module, folder):
    """Made once for each version of a module, and kept in `folder`."""
    source = Path(module).read_text()
    kept = folder / f"{store.digest(module, source, Path(__file__).read_text())}.json"
    if not kept.exists():
        store.save(kept, list(_generate(module, source)))
    return [Mutant(*each) for each in store.load(kept)]


def _generate(module, source):
    import libcst
    from mutmut.mutation.file_mutation import create_mutations, deep_replace

    tree, render = ast.parse(source), libcst.Module([]).code_for_node
    functions, seen, rendered = list(functions_in(tree)), collections.Counter(), {}
    for mutation in create_mutations(module, _undecorated(source, functions))[1]:
        original, span = mutation.contained_by_top_level_function, mutation.source_span
        if not isinstance(original, libcst.FunctionDef):
            continue
        if original not in rendered:
            rendered[original] = render(original.with_changes(leading_lines=()))
        mutated = deep_replace(original, mutation.original_node, mutation.mutated_node)
        before, after = rendered[original], render(mutated.with_changes(leading_lines=()))
        name, node = next(each for each in functions if _holds(each[1], span.start_line))
        change = describe(before, after)
        seen[name, change] += 1
        change += f" #{seen[name, change]}" if seen[name, change] > 1 else ""
        first = min(each.lineno for each in (node, *node.decorator_list))
        statement, extent = _statement(node, span), [first, node.end_lineno]
        yield Mutant(module, name, change, span.start_line, statement, extent, before, after)


def describe(before, after):
    old, new = (re.findall(r"\s+|[\w.]+|[<>=!*/+-]+|.", text) for text in (before, after))
    start = _shared(old, new)
    end = _shared(old[start:][::-1], new[start:][::-1])
    left = "".join(old[:start]).rpartition("\n")[2][-CONTEXT:]
    right = "".join(old[len(old) - end :]).partition("\n")[0][:CONTEXT]
    was, now = ("".join(each[start : len(each) - end]).strip() for each in (old, new))
    return " ".join((left + "{{" + f"{was} -> {now}" + "}}" + right).split())


def _shared(old, new):
    differing = (at for at, (a, b) in enumerate(zip(old, new, strict=False)) if a != b)
    return next(differing, min(len(old), len(new)))


def functions_in(tree):
    for node in tree.body:
        owner, members = (
            (f"{node.name}.", node.body) if type(node) is ast.ClassDef else ("", [node])
        )
        for each in members:
            if isinstance(each, ast.FunctionDef | ast.AsyncFunctionDef):
                yield owner + each.name, each


def _undecorated(source, functions):
    lines = source.split("\n")
    for _, function in functions:
        for each in function.decorator_list:
            lines[each.lineno - 1 : each.end_lineno] = [""] * (each.end_lineno - each.lineno + 1)
    return "\n".join(lines)


def _holds(node, line):
    return node.lineno <= line <= node.end_lineno


def _statement(function, span):
    around = (each for each in ast.walk(function) if isinstance(each, ast.stmt))
    inner = [each for each in around if _holds(each, span.start_line)][-1]
    if isinstance(inner, ast.FunctionDef | ast.AsyncFunctionDef):  # The change is to a default.
        return [inner.lineno + 1, inner.end_lineno]
    if isinstance(inner, ast.If | ast.For | ast.While | ast.With):
        return [inner.lineno, max(span.end_line, inner.body[0].lineno - 1)]
    return [inner.lineno, inner.end_lineno]
