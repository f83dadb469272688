"""Mutation testing: would the tests notice a small mistake in the control path or an interlock?

Each of mutmut's mutations of each function is tried on a copy of the tree. A part fails if under
95% of all its mutants are killed, or if a survivor has no reason in `equivalent/PART.toml`.
Not mutated: code outside functions (constants, tables, options' defaults), and decorators.
"""

import argparse
import contextlib
import math
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.assurance.mutation import store
from tests.assurance.mutation.mutants import mutants_of
from tests.assurance.mutation.parts import PARTS, choose
from tests.assurance.mutation.report import read_reasons, report

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[2]
COPIED = ("gateway", "plugins", "configs", "tests")


def copy_tree(part, tree):
    shutil.rmtree(tree, ignore_errors=True)
    for name in COPIED:
        shutil.copytree(ROOT / name, tree / name)
    settings = f'\n[tool.mutmut]\nsource_paths = ["{part.source}"]\n'
    (tree / "pyproject.toml").write_text((ROOT / "pyproject.toml").read_text() + settings)


def run(part, modules, folder, wanted):
    tree, reasons = folder / "tree", read_reasons(HERE / "equivalent" / f"{part.name}.toml")
    copy_tree(part, tree)
    arguments = map(str, (part.name, folder, wanted.jobs, wanted.patience, *modules))
    command = [sys.executable, "-m", f"{__package__}.campaign", *arguments]
    steady = {"PYTHONPATH": str(tree), "PYTHONHASHSEED": "0", "OPENBLAS_NUM_THREADS": "1"}
    if subprocess.run(command, cwd=tree, env=os.environ | steady).returncode:
        sys.exit(f"{part.name}: the mutants could not be tried")
    with contextlib.chdir(tree):
        mutants = [each for module in modules for each in mutants_of(module, folder / "mutants")]
        return report(part, modules, mutants, store.load(folder / "verdicts.json"), reasons, folder)


def main():
    parser = argparse.ArgumentParser(f"python -m {__package__}", description=__doc__)
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}, or a path within them")
    add("--jobs", type=int, default=os.cpu_count(), metavar="N")
    add("--work", type=Path, metavar="DIR", help="keep it, and a rerun tries only what is new")
    add(
        "--patience",
        type=float,
        default=math.inf,
        metavar="SECONDS",
        help="of tests for each mutant: a quick look, which may show too many survivors",
    )
    wanted = parser.parse_args()
    try:
        chosen = choose(ROOT, wanted.parts or PARTS)
    except ValueError as error:
        parser.error(str(error))
    work = (wanted.work or Path(tempfile.mkdtemp(prefix="mutation-"))).resolve()
    if work.is_relative_to(ROOT) or wanted.jobs < 1:
        parser.error("--work must be outside the checkout, and --jobs at least 1")
    passed = [run(part, modules, work / part.name, wanted) for part, modules in chosen.items()]
    print(f"{os.times().children_user + os.times().children_system:.0f} s of processor time")
    sys.exit(not all(passed))


if __name__ == "__main__":
    main()
