"""Tries a part's mutants. It runs in the copy of the tree, as a pytest session.

`mutmut run` starts pytest anew for each mutant, with every test that enters the function. Here
tests are collected once, and a mutant meets only those that run its statement, likeliest first.
"""

import collections
import os
import sys
from pathlib import Path

import pytest

from tests.assurance.mutation import reach, store
from tests.assurance.mutation.mutants import mutants_of
from tests.assurance.mutation.parts import PARTS
from tests.assurance.mutation.swap import Swapper
from tests.assurance.mutation.trial import Trial

PYTEST = "-qq -s --assert=plain --disable-plugin-autoload -p no:cacheprovider -W ignore"


class Campaign:
    def __init__(self, part, modules, folder, jobs, patience):
        self._part, self._modules, self._folder = part, modules, folder
        self._jobs, self._patience = jobs, patience
        self._swapper, self._running = Swapper(part.source), {}
        self._verdicts = store.load(folder / "verdicts.json")
        self._kills, self._trusted = collections.Counter(), set()

    def pytest_runtestloop(self, session):
        if session.testsfailed:
            pytest.exit("the tests could not be collected", 2)
        # A random test would kill a mutant in one run and not in the next.
        items = [item for item in session.items if not hasattr(item.obj, "hypothesis")]
        probes = reach.measure(items, self._part, self._folder / "reach.json")
        slowest_first = sorted(probes, key=lambda probe: -probe.seconds)
        for probe in {probe.item.path: probe for probe in slowest_first}.values():
            reach.run_test(probe.item)  # So that each child finds the lazy imports done.
        _insist_on_the_copy()
        for module in self._modules:
            self._try_module(module, {each.id: each for each in probes if module in each.lines})
        return True

    def _try_module(self, module, probes):
        mutants = mutants_of(module, self._folder / "mutants")
        for mutant in mutants:
            verdict = self._verdicts.get(mutant.id, {})
            if verdict.get("by") in probes:
                self._credit(mutant, verdict["by"])
                continue
            tried = set(verdict.get("tried", ()))
            reaching = [probe for probe in probes.values() if probe.reaches(mutant)]
            outcome = "survived" if reaching else "unreached"
            self._verdicts[mutant.id] = {"outcome": outcome, "tried": sorted(tried)}
            if untried := [
                each for each in self._likeliest(mutant, reaching) if each.id not in tried
            ]:
                trial = Trial(self._swapper, mutant, mutant.after, untried)
                self._running[trial.pid] = trial
            self._wait(self._jobs - 1)
        self._wait(0)
        store.save(self._folder / "verdicts.json", self._verdicts)
        killed = sum("by" in self._verdicts[mutant.id] for mutant in mutants)
        print(f"  {module}: {killed}/{len(mutants)}", flush=True)

    def _likeliest(self, mutant, probes):
        """Quick tests come first, and those that have killed the mutant's neighbours."""

        def seconds_a_kill(probe):
            near, nearer = (self._kills[place, probe.id] for place in _places(mutant))
            return probe.seconds / (1 + 5 * min(near, 4) + 20 * min(nearer, 4))

        spent = 0.0
        for probe in sorted(probes, key=seconds_a_kill):
            if spent > self._patience:
                return
            spent += probe.seconds
            yield probe

    def _wait(self, leaving):
        while len(self._running) > leaving:
            pid, status = os.wait()
            trial = self._running.pop(pid)
            mutant, (outcome, killer) = trial.mutant, trial.verdict(status)
            if killer is None:
                self._verdicts[mutant.id]["tried"] += [probe.id for probe in trial.probes]
                continue
            self._insist_on_a_fair_test(mutant, killer)
            self._credit(mutant, killer.id)
            name = killer.item.nodeid
            self._verdicts[mutant.id] = {"outcome": outcome, "by": killer.id, "test": name}

    def _credit(self, mutant, test):
        self._kills.update((place, test) for place in _places(mutant))

    def _insist_on_a_fair_test(self, mutant, killer):
        """A kill counts only if the same trial passes with the function's own text swapped in."""
        if killer.id not in self._trusted:
            trial = Trial(self._swapper, mutant, mutant.before, [killer])
            if trial.verdict(os.waitpid(trial.pid, 0)[1])[0] != "survived":
                pytest.exit(f"{killer.item.nodeid} fails with no mutant when it is run alone", 2)
            self._trusted.add(killer.id)


def _places(mutant):
    return (mutant.module, mutant.function), (mutant.module, *mutant.statement)


def _insist_on_the_copy():
    """An editable install would otherwise let the checkout's code stand in for the copy's."""
    for name, module in list(sys.modules.items()):
        file = (
            getattr(module, "__file__", None) if name.startswith(("gateway", "plugins")) else None
        )
        if file and not Path(file).is_relative_to(Path.cwd()):
            pytest.exit(f"{name} was imported from {file}, outside the copy", 2)


def main(name, folder, jobs, patience, *modules):
    part, folder = PARTS[name], Path(folder)
    campaign = Campaign(part, modules, folder, int(jobs), float(patience))
    temporary = [f"--basetemp={folder / 'tmp'}", "-o", "tmp_path_retention_policy=failed"]
    return pytest.main([*PYTEST.split(), *temporary, *part.tests], [campaign])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
