"""The benchmarks run seldom, so a rename could break one unseen."""

import importlib
from pathlib import Path

import pytest


@pytest.mark.parametrize("name", sorted(p.stem for p in Path(__file__).parent.glob("bench_*.py")))
def test_it_still_imports(name):
    assert importlib.import_module(f"tests.benchmarks.{name}").__doc__
