"""Which lines each test runs, and what it costs, so that a mutant meets only tests that matter."""

import ast
import functools
import time
from pathlib import Path
from typing import NamedTuple

import coverage
import pytest
from _pytest.runner import runtestprotocol

from tests.assurance.mutation import store
from tests.assurance.mutation.mutants import functions_in


class Probe(NamedTuple):
    """A test that passes on the code as it is."""

    id: str
    """Changes when the test is edited."""
    item: pytest.Item
    seconds: float
    lines: dict[str, set[int]]

    def reaches(self, mutant):
        first, last = mutant.statement
        return not self.lines.get(mutant.module, set()).isdisjoint(range(first, last + 1))


def run_test(item):
    for report in runtestprotocol(item, log=False):
        if report.failed:
            pytest.exit(f"{item.nodeid} fails with no mutant:\n{report.longreprtext}", 2)


def measure(items, part, path):
    """Traces the tests that are new since `path` was written, or ran a function since edited."""
    layout, tests = _layout(part), {_identity(item): item for item in items}
    known = {key: each for key, each in store.load(path).items() if each[1].keys() <= layout.keys()}
    if new := {key: item for key, item in tests.items() if key not in known}:
        known |= _trace(new, part, layout)
        store.save(path, known)
    probes = [Probe(key, item, known[key][0], {}) for key, item in tests.items()]
    for probe in probes:
        for function, offsets in known[probe.id][1].items():
            module, lines = layout[function]
            probe.lines.setdefault(module, set()).update(lines[offset] for offset in offsets)
    return probes


def _layout(part):
    """Where each function is, by its text: what is known of it then outlives edits around it."""
    layout = {}
    for module in part.modules(Path.cwd()):
        source = Path(module).read_text()
        for name, node in functions_in(ast.parse(source)):
            key = store.digest(module, name, ast.get_source_segment(source, node))
            layout[key] = module, range(node.lineno, node.end_lineno + 1)
    return layout


def _trace(tests, part, layout):
    """For each test, its seconds, and which lines of which functions it runs."""
    tracer = coverage.Coverage(data_file=None, config_file=False, include=f"{part.source}/*")
    traces = {}
    with tracer.collect():
        for key, item in tests.items():
            tracer.switch_context(key)
            began = time.process_time()
            run_test(item)
            traces[key] = time.process_time() - began, {}
    tests_by_line = functools.cache(tracer.get_data().contexts_by_lineno)
    for function, (module, lines) in layout.items():
        for offset, line in enumerate(lines):
            for key in filter(None, tests_by_line(str(Path(module).resolve())).get(line, ())):
                traces[key][1].setdefault(function, []).append(offset)
    return traces


def _identity(item):
    shared, own = _texts(item.path)
    return store.digest(item.nodeid, shared, own.get(item.originalname, ""))


@functools.cache
def _texts(path):
    """What a file's tests share, and each one's own text."""
    shared, own = [], {}
    for node in ast.parse(path.read_text()).body:
        if isinstance(node, ast.FunctionDef) and node.name.startswith("test_"):
            own[node.name] = ast.dump(node)
        elif not isinstance(node, ast.Import | ast.ImportFrom):
            shared.append(ast.dump(node))
    return store.digest(*shared), own
