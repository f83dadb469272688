"""The fuzzer's targets and its limits, without the fuzzer."""

import itertools

import pytest

from gateway.sdk.framing import Deframer
from gateway.testing import Rig
from tests.assurance.fuzzing import script
from tests.assurance.fuzzing.endurance import endure
from tests.assurance.fuzzing.guard import Guard
from tests.assurance.fuzzing.mutator import Mutator
from tests.assurance.fuzzing.target import NAMES, Target, load

WIRES = ("andros", "auss", "fars", "edith", "asv", "mavlink", "nmea")


@pytest.mark.long
@pytest.mark.parametrize("name", NAMES)
def test_a_target_accepts_its_seeds_and_some_of_their_mutants(name):
    target = load(name)
    seeds = target.seeds()
    assert [number for number, seed in enumerate(seeds) if not target.run(seed)] == []
    mutator = Mutator(seeds)
    mutants = (target.mutate(seeds[0], mutator) for _ in range(200))
    assert any(target.run(mutant) for mutant in mutants if mutant != seeds[0])


@pytest.mark.parametrize("name", WIRES)
def test_a_changed_frame_passes_its_checksum(name):
    wire = load(name)
    steps = script.unpack(wire.seeds()[0])[1]
    for content in (s.content for s in steps if s.kind == script.FRAME and len(s.content) > 4):
        frame = wire.seal(content[:-1] + bytes([content[-1] ^ 1]))
        frames = list(Deframer(wire.framing).feed(frame))
        assert frame != wire.seal(content)
        assert frames and None not in frames


@pytest.mark.parametrize(
    ("name", "scene", "command"),
    [("auss", 2, "picture"), ("fars", 0, "transfer"), ("edith", 1, "move_joints"),
     ("asv", 0, "safety_valve"), ("mavlink", 4, "upload_mission")],
)  # fmt: skip
def test_a_replayed_session_takes_the_driver_through_its_dialogue(name, scene, command):
    wire = load(name)
    rig = wire.make_rig(wire.scenes[scene], Rig)
    wire.play(rig, script.unpack(wire.seeds()[scene])[1])
    assert (command, "done") in [(e["name"], e["status"]) for e in rig.published("command")]


def swallow_everything_for_ever(data):
    for _ in itertools.count():
        try:
            sum(range(1000))
        except Exception:
            continue


@pytest.mark.parametrize(
    ("run", "kind"), [(lambda data: data[9], "IndexError"), (swallow_everything_for_ever, "Hang")]
)
def test_a_crash_or_a_hang_is_kept_with_its_input(tmp_path, run, kind):
    watch = Guard(tmp_path, hang_s=0.02)
    watch.attempt(run, b"input")
    ((found, path),) = watch.findings.items()
    assert found.startswith(kind) and path.read_bytes() == b"input"


@pytest.mark.parametrize(("bound", "findings"), [(250, []), (10**9, ["memory grows without end"])])
def test_a_buffer_is_a_finding_only_if_it_never_levels_off(tmp_path, bound, findings):
    class Hoarder(Target):
        kept = []

        def run(self, data):
            self.kept[bound:] = []
            self.kept.append(bytearray(200))

    watch = Guard(tmp_path)
    endure(Hoarder(), [b"seed"], watch, most_rounds=7)
    assert list(watch.findings) == findings
