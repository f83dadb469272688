"""The process that gives one parser a long stream, and sees that its memory levels off.

The search makes a new parser for each input, so it cannot see a buffer that only ever grows.
"""

import gc
import json
import sys
import tracemalloc
from pathlib import Path

from gateway.control import jobs
from tests.assurance.fuzzing import guard
from tests.assurance.fuzzing.mutator import Mutator
from tests.assurance.fuzzing.target import load

ROUND = 100
"""Inputs between two measurements."""
LEVEL_ROUNDS, LEVEL_BYTES = 4, 32_768
"""It is level once so many rounds together raise its highest mark by less than this."""
MOST_ROUNDS = 100
TRACING_SLOWS = 4


def endure(target, corpus, watch, most_rounds=MOST_ROUNDS):
    """Each input is a new mutant, since a table grows only by keys that it has not seen."""
    mutator, feed, marks = Mutator(corpus), target.stream(), [0]
    gc.freeze()
    tracemalloc.start()
    try:
        for _ in range(most_rounds):
            for _ in range(ROUND):
                watch.attempt(feed, target.mutate(mutator.choice(corpus), mutator))
                if watch.findings:  # The parser may now be in any state.
                    return
            gc.collect()
            marks.append(max(marks[-1], tracemalloc.get_traced_memory()[0]))
            if len(marks) > LEVEL_ROUNDS + 1 and marks[-1] - marks[-1 - LEVEL_ROUNDS] < LEVEL_BYTES:
                return
        largest = tracemalloc.take_snapshot().statistics("lineno")[:10]
        watch.note("memory grows without end", b"", "\n".join(map(str, [marks, *largest])))
    finally:
        tracemalloc.stop()
        gc.unfreeze()


def main(name, folder):
    guard.cap_memory()
    jobs.REMEMBERED = 4  # The history of commands has a bound, but takes too long to reach it.
    watch = guard.Guard(folder, guard.HANG_S * TRACING_SLOWS)
    corpus = [path.read_bytes() for path in sorted((folder / "corpus").iterdir())]
    endure(load(name), corpus, watch)
    watch.memory_is_exceeded(b"the whole stream")
    findings = {f"in a long stream, {kind}": path for kind, path in watch.findings.items()}
    result = {"inputs": watch.inputs, "peak_mb": guard.peak_mb(), "findings": findings}
    (folder / "endurance.json").write_text(json.dumps(result, default=str))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
