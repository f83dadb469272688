"""The process in which atheris searches one target, until its processor time is spent."""

import collections
import gc
import json
import os
import sys
import time
from pathlib import Path

import atheris

from tests.assurance.fuzzing import guard
from tests.assurance.fuzzing.mutator import Mutator
from tests.assurance.fuzzing.target import load

STUCK_IN_C_S = 300
"""By the wall clock. libFuzzer ends a hang that Python's signal cannot interrupt."""
FROM_ACCEPTED = 0.3
"""The share of mutants made from valid input. libFuzzer's corpus is mostly ways to be refused."""
UNWATCHED = (
    "gateway.sdk.clock", "gateway.sdk.scope", "gateway.sdk.station", "gateway.bus.events",
    "gateway.testing.rig", "gateway.testing.lifetime", "gateway.testing.stand_in",
    "gateway.control.line", "gateway.control.outbox", "gateway.links.wire",
    "gateway.links.simulated",
)  # fmt: skip
"""They run for every timer and frame, and parse nothing."""


def patch_code(code, trace_comparisons):
    """Atheris 3.0 never frees the result of a comparison that it traces, and NumPy's are arrays."""
    return atheris.patch_code(code, trace_comparisons and "numpy" not in code.co_names)


def main(name, folder, seconds):
    guard.cap_memory()
    watch, corpus = guard.Guard(folder), folder / "corpus"
    corpus.mkdir(exist_ok=True)
    atheris.import_hook.patch_code = patch_code
    with atheris.instrument_imports(include=["gateway", "plugins"], exclude=UNWATCHED):
        target = load(name)
        seeds = target.seeds()
        for number, seed in enumerate(seeds):
            (corpus / f"seed-{number}").write_bytes(seed)
            watch.attempt(target.run, seed)  # What is imported late must be instrumented too.
    gc.freeze()
    mutator = Mutator(seeds, lambda data: atheris.Mutate(data, len(data) + 64))
    began, accepted = time.process_time(), collections.deque(seeds, maxlen=500)

    def mutate(data, longest, seed):
        mutator.seed(seed)
        if mutator.random() < FROM_ACCEPTED:
            data = mutator.choice(mutator.choice((seeds, accepted, accepted)))
        return target.mutate(data, mutator)[:longest]

    @atheris.instrument_func  # libFuzzer gives up on a target with no coverage at all.
    def attempt(data):
        if watch.attempt(target.run, data):
            accepted.append(data)
        if watch.inputs % 100 == 0:
            gc.collect()  # A used rig is a cycle, and the collector does not weigh its arrays.
        spent = time.process_time() - began
        if watch.memory_is_exceeded(data) or spent >= seconds:
            result = {
                "seconds": spent, "inputs": watch.inputs, "accepted": watch.accepted,
                "slowest_s": watch.slowest_s, "peak_mb": guard.peak_mb(),
                "findings": watch.findings,
            }  # fmt: skip
            (folder / "search.json").write_text(json.dumps(result, default=str))
            os._exit(0)  # libFuzzer's own limit is by the wall clock, and it has no other way out.

    flags = [
        f"-max_len={target.longest}", f"-timeout={STUCK_IN_C_S}", f"-artifact_prefix={folder}/",
        "-rss_limit_mb=0", "-entropic_scale_per_exec_time=1", "-reload=0", "-mutate_depth=3",
    ]  # fmt: skip
    atheris.Setup([sys.argv[0], *flags, str(corpus)], attempt, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), float(sys.argv[3]))
