"""The score, the survivors, and whether each has its reason in `equivalent/`."""

import collections
import difflib
import tomllib
from pathlib import Path

LEAST_KILLED = 0.95


def read_reasons(path):
    """The kind of each recorded survivor, by its module, its function and its change."""
    entries = tomllib.loads(path.read_text()).get("survivors", []) if path.exists() else []
    reasons = {}
    for entry in entries:
        if not entry.get("why"):
            raise ValueError(f"{path}: an entry does not say `why`: {entry}")
        for name in entry["mutants"]:
            reasons[name] = entry.get("kind", "equivalent")
    return reasons


def name_of(mutant, part):
    return f"{Path(mutant.module).relative_to(part.source)}: {mutant.function}: {mutant.change}"


def report(part, modules, mutants, verdicts, reasons, folder):
    """Prints the result, writes the survivors into `folder`, and says whether the part passes."""
    outcomes = collections.Counter(verdicts[each.id]["outcome"] for each in mutants)
    alive = {name_of(each, part): each for each in mutants if "by" not in verdicts[each.id]}
    unexplained = {name: each for name, each in alive.items() if name not in reasons}
    killed = len(mutants) - len(alive)
    share = killed / len(mutants) if mutants else 1.0
    kinds = collections.Counter(reasons.get(name, "with no reason") for name in alive)
    print(
        f"{part.name}: {killed}/{len(mutants)} killed ({share:.1%}), "
        f"{outcomes['timeout']} of them by timeout; {len(alive)} survive, "
        f"{outcomes['unreached']} of them reached by no test"
    )
    for kind, count in kinds.most_common():
        print(f"  {count} {kind}")
    for name in reasons.keys() - alive.keys():
        module = Path(part.source, name.partition(":")[0])
        if str(module) in modules or not module.exists():
            print(f"  stale reason, for a mutant that is killed or gone: {name}")
    diffs = (_diff(name, each, reasons.get(name, "NO REASON")) for name, each in alive.items())
    (folder / "survivors.diff").write_text("\n".join(diffs))
    names = (f"{name}\n" for name in unexplained)
    (folder / "unexplained.txt").write_text("".join(names))
    print(f"  see survivors.diff and unexplained.txt in {folder}")
    return share >= LEAST_KILLED and not unexplained


def _diff(name, mutant, kind):
    lines = difflib.unified_diff(mutant.before.splitlines(), mutant.after.splitlines(), n=2)
    changed = [line for line in list(lines)[2:] if not line.startswith("@@")]
    return "\n".join([f"# {name}", f"# {mutant.module}:{mutant.line}, {kind}", *changed, ""])
