"""The runner on a tree of one small plugin, whose fate is known mutant by mutant."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

PLUGIN = """
class Gauge:
    @property
    def limit(self):
        return 3

def drain(level):
    while level:
        level >>= 1

def unused():
    return 1
"""
TESTS = """
import importlib.util

def by_path():
    spec = importlib.util.spec_from_file_location("another_name", "plugins/interlocks/toy.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module

early = by_path()

def test_limit():
    assert early.Gauge().limit == 3

def test_drain():
    by_path().drain(1)
"""
RUNNER = "tests.assurance.mutation"
UNUSED = "toy.py: unused: return {{1 -> 2}}"


@pytest.fixture
def tree(tmp_path):
    pytest.importorskip("mutmut")
    tree = tmp_path / "tree"
    shutil.copytree(Path(__file__).parent, tree / "tests/assurance/mutation")
    empty = "pyproject.toml", "configs/none", "gateway/__init__.py", "tests/__init__.py"
    files = dict.fromkeys(empty, "") | {
        "plugins/interlocks/toy.py": PLUGIN,
        "tests/plugins/interlocks/test_toy.py": TESTS,
    }
    for name, text in files.items():
        (tree / name).parent.mkdir(parents=True, exist_ok=True)
        (tree / name).write_text(text)
    return tree


def run(tree, explained=()):
    reasons = f"[[survivors]]\nwhy = 'A test.'\nmutants = {list(explained)}"
    (tree / "tests/assurance/mutation/equivalent/interlocks.toml").write_text(reasons)
    command = sys.executable, "-m", RUNNER, "--work", tree.parent / "work", "interlocks"
    return subprocess.run(command, cwd=tree, capture_output=True, text=True)


@pytest.mark.long
def test_survivors_fail_the_run_even_with_reasons_until_a_rerun_finds_their_tests(tree):
    slower = "toy.py: drain: level >>= {{1 -> 2}}"
    first = run(tree, [UNUSED, slower])
    assert "3/5 killed (60.0%), 2 of them by timeout; 2 survive, 1 of them reached" in first.stdout
    assert first.returncode == 1
    assert "+    return 2" in (tree.parent / "work/interlocks/survivors.diff").read_text()

    (tree / "plugins/interlocks/toy.py").write_text(PLUGIN.replace("level >>= 1", "return"))
    more = "\ndef test_unused():\n    assert early.unused() == 1\n"
    (tree / "tests/plugins/interlocks/test_toy.py").write_text(TESTS + more)
    second = run(tree, [UNUSED])
    assert f"stale reason, for a mutant that is killed or gone: {UNUSED}" in second.stdout
    assert "2/2 killed" in second.stdout
    assert second.returncode == 0


@pytest.mark.long
def test_a_test_that_fails_by_itself_kills_nothing(tree):
    (tree / "tests/plugins/interlocks/test_toy.py").write_text(TESTS.replace("== 3", "== 4"))
    result = run(tree)
    assert result.returncode == 1
    assert "test_limit fails with no mutant" in result.stdout
