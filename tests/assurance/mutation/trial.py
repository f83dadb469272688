"""One mutant against a list of tests, in a forked process that ends at the first failure."""

import mmap
import os
import resource
import signal
import traceback

import pytest
from _pytest.runner import runtestprotocol

PASSED, FAILED, BROKEN = 0, 41, 42
MEMORY_BYTES = 4 << 30
ASLEEP_S = 60


class Trial:
    def __init__(self, swapper, mutant, text, probes):
        self.mutant, self.probes = mutant, probes
        self._progress = memoryview(mmap.mmap(-1, 4)).cast("I")
        swapper.survey()
        self.pid = os.fork()
        if self.pid == 0:
            try:
                swapper.install(mutant, text)
                self._run()
                os._exit(PASSED)
            except BaseException:
                traceback.print_exc()
            os._exit(BROKEN)

    def verdict(self, status):
        """From the process's exit status: what became of the mutant, and by which test."""
        code, last = os.waitstatus_to_exitcode(status), self.probes[self._progress[0]]
        if code in (-signal.SIGPROF, -signal.SIGALRM):
            return "timeout", last
        if code not in (PASSED, FAILED):
            name = f"{self.mutant.function}: {self.mutant.change}"
            pytest.exit(f"the trial of {name} ended with status {code}", 2)
        return ("killed", last) if code == FAILED else ("survived", None)

    def _run(self):
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
        self.probes[0].item.config.pluginmanager.register(self)
        for index, probe in enumerate(self.probes):
            self._progress[0] = index
            # In processor time, so that a busy machine kills no mutant.
            signal.setitimer(signal.ITIMER_PROF, 1 + 5 * probe.seconds)
            signal.alarm(ASLEEP_S)
            runtestprotocol(probe.item, log=False)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call):
        """Writing the report of a failure would take longer than most tests do."""
        if call.excinfo and not call.excinfo.errisinstance(pytest.skip.Exception):
            os._exit(FAILED)
