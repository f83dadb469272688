"""Running one input under the limits, and keeping what goes wrong."""

import hashlib
import resource
import signal
import time
import traceback
from pathlib import Path

HANG_S = 5.0
"""Processor seconds for one input, so that a busy machine causes no finding."""
RESIDENT_MB = 512
ADDRESS_SPACE_MB = 2048


class Hang(BaseException):
    """Not an `Exception`, which a parser may catch."""


def cap_memory():
    resource.setrlimit(resource.RLIMIT_AS, (ADDRESS_SPACE_MB << 20,) * 2)


def peak_mb():
    # Not `ru_maxrss`, which starts at the parent's.
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) >> 10


class Guard:
    """The first input of each kind of finding is saved, and the search goes on."""

    def __init__(self, folder, hang_s=HANG_S):
        self._folder, self._hang_s = folder, hang_s
        self.findings = {}
        self.inputs = self.accepted = 0
        self.slowest_s = 0.0

    def attempt(self, run, data):
        """Returns whether it was accepted."""
        began, accepted = time.process_time(), False
        before = signal.signal(signal.SIGPROF, self._interrupt)
        try:
            try:
                signal.setitimer(signal.ITIMER_PROF, self._hang_s)
                accepted = bool(run(data))
            finally:
                signal.setitimer(signal.ITIMER_PROF, 0)
        except (Exception, Hang) as error:
            self.note(_kind(error), data, traceback.format_exc(-30))
        finally:
            signal.signal(signal.SIGPROF, before)
        self.slowest_s = max(self.slowest_s, time.process_time() - began)
        self.inputs, self.accepted = self.inputs + 1, self.accepted + accepted
        return accepted

    def memory_is_exceeded(self, data):
        """It is a peak, so nothing that follows could be judged."""
        if (peak := peak_mb()) > RESIDENT_MB:
            self.note(f"more than {RESIDENT_MB} MB of memory", data, f"{peak} MB")
        return peak > RESIDENT_MB

    def note(self, kind, data, detail):
        if kind not in self.findings:
            path = self._folder / f"finding-{hashlib.sha1(data).hexdigest()[:12]}"
            path.write_bytes(data)
            path.with_suffix(".txt").write_text(f"{kind}\n{detail}", errors="backslashreplace")
            self.findings[kind] = path

    def _interrupt(self, *_):
        raise Hang(f"one input took more than {self._hang_s:g} s")


def _kind(error):
    """What was raised, and the last place in the product that it passed."""
    frames = [
        each for each in traceback.extract_tb(error.__traceback__) if each.name != "_interrupt"
    ]
    ours = [each for each in frames if {"gateway", "plugins"} & set(Path(each.filename).parts)]
    last = (ours or frames)[-1]
    return f"{type(error).__name__} in {Path(last.filename).name}, {last.name}"
