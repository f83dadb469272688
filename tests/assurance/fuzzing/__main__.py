"""Coverage-guided fuzzing of every parser, and then a long stream through each."""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.assurance.fuzzing.target import NAMES, load

ROOT = Path(__file__).parents[3]
# A pool of threads would spend the budget, and the address space, on nothing.
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def run_stage(stage, name, folder, *more):
    """Its result, or else None if the process died."""
    result = folder / f"{stage}.json"
    result.unlink(missing_ok=True)
    command = [sys.executable, "-m", f"{__package__}.{stage}", name, folder, *more]
    with (folder / f"{stage}.log").open("wb") as log:
        subprocess.run(command, cwd=ROOT, env=os.environ | ONE_THREAD, stdout=log, stderr=log)
    return json.loads(result.read_text()) if result.exists() else None


def fuzz(name, folder, seconds):
    """Prints the target's result, and returns whether it is clean."""
    folder.mkdir(parents=True, exist_ok=True)
    search = run_stage("search", name, folder, str(seconds))
    stream = search and run_stage("endurance", name, folder)
    findings, figures = {}, []
    if search:
        edges = re.findall(rb" cov: (\d+)", (folder / "search.log").read_bytes()) or [0]
        findings |= search["findings"]
        figures += [
            f"{search['seconds']:.0f} s",
            f"{search['inputs']} inputs ({search['accepted'] / search['inputs']:.0%} accepted)",
            f"{int(edges[-1])} edges",
            f"slowest {search['slowest_s']:.2f} s",
            f"peak {max(each['peak_mb'] for each in (search, stream) if each)} MB",
        ]
    if stream:
        findings |= stream["findings"]
        figures.append(f"{stream['inputs']} more as one stream")
    else:
        findings["the process died"] = folder / ("endurance.log" if search else "search.log")
    lines = [f"{name}: {', '.join([*figures, f'{len(findings)} findings'])}"]
    print("\n".join(lines + [f"  {kind}: {path}" for kind, path in findings.items()]), flush=True)
    return not findings


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", default=NAMES, help=f"from: {', '.join(NAMES)}")
    parser.add_argument("--seconds", type=float, default=600, help="of processor time, for each")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--keep", type=Path, help="a folder for the corpora, to go on from later")
    parser.add_argument("--replay", type=Path, help="give this finding to the one target named")
    wanted = parser.parse_args()
    if unknown := [name for name in wanted.targets if name not in NAMES and "." not in name]:
        parser.error(f"there is no target {unknown[0]}; choose from: {', '.join(NAMES)}")
    if wanted.replay:
        accepted = load(wanted.targets[0]).run(wanted.replay.read_bytes())
        print("accepted" if accepted else "refused")
        return
    folder = wanted.keep.resolve() if wanted.keep else Path(tempfile.mkdtemp(prefix="fuzzing-"))
    with ThreadPoolExecutor(wanted.jobs) as pool:
        results = pool.map(lambda name: fuzz(name, folder / name, wanted.seconds), wanted.targets)
        clean = all(list(results))
    if clean and not wanted.keep:
        shutil.rmtree(folder)
    sys.exit(not clean)


if __name__ == "__main__":
    main()
