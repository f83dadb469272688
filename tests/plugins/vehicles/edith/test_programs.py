import csv
import io

import numpy as np
import pytest

from gateway.errors import BadArgs, Refused
from gateway.sdk import Store
from tests.plugins.vehicles.edith.helper import (
    START,
    Truth,
    failure,
    farthest_from,
    halt_after,
    park,
    ready_rig,
    run,
    true_flange,
)

POINTS = """edith points 1
home Z1=50 Z2=-100 Z3=100 Z4=-50  # parked
a north=6.7 east=1.7
b north=6.7 east=1.5 heading=1
far north=9 east=0
other_elbow Z1=50 Z2=-30 Z3=-40 Z4=20
"""
HOME = (6.492, 1.685)


def program(*steps):
    return "\n".join(["edith program 1", "points site", "start home", *steps]) + "\n"


def loaded(*steps):
    rig = ready_rig()
    run(rig, "upload", name="site", kind="points", text=POINTS)
    run(rig, "upload", name="job", text=program(*steps))
    run(rig, "load", name="job")
    return rig


def assert_at(rig, place):
    assert true_flange(rig)[:2] == pytest.approx(place, abs=0.001)


@pytest.mark.parametrize(
    ("unit", "joints"),
    [
        ("MU-PU", "T01 T02 R01 P01 P05"),
        ("DHD", "T01 T02 P01 R01 Y01 G01"),
        ("AHU", "T01 Y01 P01 R01 G01"),
    ],
)
def test_each_work_unit_is_taught_and_repeated_after_a_restart(unit, joints):
    store = Store()
    rig = ready_rig(store=store)
    run(rig, "dock", unit=unit)
    run(rig, "teach", name="grip")
    values = {joint: 0.01 if joint[0] in "TG" else -1 for joint in joints.split()}
    run(rig, "move_joints", **values, speed=1)
    run(rig, "record", straight=False, speed=1)
    rig.hold(0.5, "reconfigure", joint="Z1", rate=-1)
    rig.hold(0.5, "jog_tool", forward=0.1)
    rig.request("stop")
    run(rig, "record", name="in")
    taught = rig.simulator.true_joints
    assert taught[6:] == pytest.approx(tuple(values.values()), rel=0.01)

    rig = ready_rig(store=store)
    run(rig, "load", name="grip")
    with pytest.raises(Refused, match=f"is for the work unit {unit}, but the work unit is none"):
        rig.command("repeat")
    run(rig, "dock", unit=unit)
    run(rig, "repeat")
    assert rig.simulator.true_joints == pytest.approx(taught, abs=0.006)


def test_outputs_pauses_and_resuming():
    rig = loaded("line a", "output 2 on", "pause 1", "pause", "output 2 off", "line b")
    rig.command("repeat")
    rig.run_until(lambda: rig.simulator.outputs == 0b10)
    assert_at(rig, (6.7, 1.7))
    switched_at = rig.now
    park(rig)
    assert rig.now - switched_at == pytest.approx(1, abs=0.02)
    assert rig.latest("program")["cursor"] == 4 and rig.simulator.outputs == 0b10
    assert run(rig, "resume") == {"cursor": 6, "steps": 6}
    assert_at(rig, (6.7, 1.5))
    assert rig.simulator.outputs == 0


def test_stepping_both_ways_and_skipping():
    rig = loaded("line a", "output 1 on", "line b")
    run(rig, "step")
    run(rig, "skip")
    run(rig, "step")
    assert_at(rig, (6.7, 1.5))
    with Truth(rig) as truth:
        assert run(rig, "step", count=-3)["cursor"] == 0
    assert farthest_from(truth.flanges, [(6.7, 1.5), (6.7, 1.7), HOME]) < 0.0015
    assert_at(rig, HOME)
    assert rig.simulator.outputs == 0
    with pytest.raises(Refused, match="no step lies behind"):
        rig.command("step", count=-1)


def test_after_a_halt_it_goes_on_or_back_from_where_it_stands():
    rig = loaded("line a", "line b")
    with Truth(rig) as truth:
        halt_after(rig, 0.8, "repeat")
        run(rig, "step", count=-1)
        assert_at(rig, HOME)
        halt_after(rig, 0.8, "repeat")
        with pytest.raises(Refused, match="line 3: the boom is not there"):
            rig.command("repeat")
        run(rig, "resume")
    assert farthest_from(truth.flanges, [HOME, (6.7, 1.7), (6.7, 1.5)]) < 0.0015
    assert_at(rig, (6.7, 1.5))


def test_a_closed_loop_is_not_cut_short():
    rig = loaded("line home via=a,b blend=0.05")
    with Truth(rig) as truth:
        run(rig, "step")
    assert truth.flanges[:, 1].min() < 1.55


def test_a_program_starts_only_from_an_acceptable_pose():
    rig = loaded("line a")
    run(rig, "move_joints", Z3=100.3)
    with pytest.raises(Refused, match=r"Z3 is at 100.300 and not 100.000.*align"):
        rig.command("repeat")
    run(rig, "align")
    run(rig, "move_joints", Z3=100.05)
    run(rig, "repeat")
    assert_at(rig, (6.7, 1.7))


def test_a_path_can_be_shifted_and_a_configuration_sequence_cannot():
    rig = loaded("line a", "joints Z6=2", "line home")
    run(rig, "offset", north=0.1, east=-0.05)
    run(rig, "align")
    with Truth(rig) as truth:
        run(rig, "repeat")
    shifted = np.array([HOME, (6.7, 1.7)]) + np.array([0.1, -0.05])
    assert farthest_from(truth.flanges, shifted) < 0.0015
    assert truth.flanges[:, 0].max() == pytest.approx(6.8, abs=0.001)
    assert "unreachable" in failure(rig, "offset", north=5)
    assert rig.latest("program")["offset"] == (0.1, -0.05)
    with pytest.raises(Refused, match="without an offset"):
        rig.command("record")
    assert "line 7: this makes it a configuration sequence" in failure(
        rig, "insert", text="joints home"
    )


def test_edits_keep_comments_and_can_be_undone():
    rig = loaded("# approach", "line a", "line b  # last")
    store = rig.driver.store
    before = store.read("job.program")
    run(rig, "step")
    run(rig, "insert", text="pause 2")
    run(rig, "delete", step=1)
    run(rig, "here", name="home")
    assert store.read("job.program") == program("# approach", "pause 2", "line b  # last")
    assert store.read("site.points").splitlines()[1].endswith("Z6=0  # parked")
    assert run(rig, "listing")["steps"].split("\n")[1:3] == ["   1 pause 2", "   > cursor"]
    assert "unreachable" in failure(rig, "insert", text="line far")
    for _ in range(3):
        run(rig, "undo")
    assert (store.read("job.program"), store.read("site.points")) == (before, POINTS)
    assert rig.latest("program")["cursor"] == 1
    with pytest.raises(Refused, match="no edit"):
        rig.command("undo")
    run(rig, "move_to_point", name="home", straight=False)
    assert rig.simulator.true_joints[:4] == pytest.approx(tuple(START.values()), abs=0.001)


def test_nothing_is_overwritten_unasked_and_no_stale_text_runs():
    rig = loaded("line a")
    for name, args in (("upload", {"text": program()}), ("teach", {})):
        with pytest.raises(Refused, match=r"job\.program exists"):
            rig.command(name, name="job", **args)
    rig.driver.store.write("job.program", program("line b"))
    assert "changed on disk" in failure(rig, "insert", text="pause")
    rig.command("repeat")
    for name, args in (("delete_file", {"name": "job"}), ("delete", {"step": 1})):
        with pytest.raises(Refused, match="busy with repeat"):
            rig.command(name, **args)
    park(rig)
    run(rig, "upload", name="job", text=program(), replace=True)
    with pytest.raises(Refused, match="no program is in memory"):
        rig.command("repeat")


def test_the_library_needs_no_link():
    rig = loaded("line a")
    rig.unplug()
    run(rig, "load", name="job")
    run(rig, "insert", text="pause")
    assert run(rig, "download", name="job")["text"] == program("pause", "line a")
    run(rig, "delete_file", name="job")
    assert run(rig, "files") == {"program": [], "points": ["site"], "csv": []}


@pytest.mark.parametrize("name", ["../x", "a/b", "/etc/x", "..", ".x", "a\\b", "", "x\n", "=1+1"])
def test_a_name_cannot_leave_its_folder(name):
    rig = ready_rig()
    for command, args in (("upload", {"text": program()}), ("download", {}), ("save_trace", {})):
        with pytest.raises(BadArgs, match="not a name"):
            rig.command(command, name=name, **args)
    with pytest.raises(Refused, match="line 2"):
        rig.command("upload", name="x", text=f"edith program 1\npoints {name.strip()}/\nstart a")


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("program", "", "line 1: the file must begin with 'edith program 1'"),
        ("program", "edith program 2", "line 1: this is version 2"),
        ("program", "edith program 1\n\nline a", "line 3: 'start POINT' must come"),
        ("program", program("lien a"), "line 4: unknown word 'lien'; did you mean 'line'"),
        ("program", program("line a speed=0,1"), "line 4: speed: .* decimal point"),
        ("program", program("line a speed=9"), "line 4: speed: 9 is outside"),
        ("program", program("joints Z1=nan"), "line 4: Z1: 'nan' is not a number"),
        ("program", program("output 17 on"), "line 4: output: 17 is outside 1 to 16"),
        ("program", program("pause", "unit DHD"), "line 5: write 'unit' once"),
        ("program", program(*["pause"] * 300), "line 251: a file holds at most"),
        ("points", POINTS + "a north=1 east=1", "line 7: 'a' is already on line 3"),
        ("points", POINTS + "c north=1 Z1=1", "line 7: give Z1 to Z4"),
    ],
)
def test_a_file_that_cannot_be_read_is_not_stored(kind, text, cause):
    rig = ready_rig()
    with pytest.raises(Refused, match=f"bad.{kind} {cause}"):
        rig.command("upload", name="bad", kind=kind, text=text)
    assert rig.driver.store.names() == []


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ("line far", "unreachable"),
        ("line fra", "did you mean 'far'"),
        ("line other_elbow", "cannot flip"),
        ("joints Z5=6", "Z5 would reach 6"),
        ("joints G01=0.1", "belongs to DHD or AHU"),
        ("joints a", "only a place"),
    ],
)
def test_a_program_that_cannot_be_run_is_not_loaded(step, cause):
    rig = loaded("line b")
    run(rig, "upload", name="bad", text=program("line a", step))
    detail = failure(rig, "load", name="bad")
    assert detail.startswith("bad.program line 5: ") and cause in detail
    assert rig.latest("program")["name"] == "job" and not rig.sent


def test_text_as_editors_save_it_reads_like_clean_text():
    def messy(text):
        text = text.replace("=", " = ").replace(" ", "\u00a0\t").replace("-", "\u2212")
        return "\ufeff" + text.replace("line", "LINE").replace("\n", " \r\n") + "\x1a"

    rig = loaded("line b via=a")
    clean = rig.driver.plan.rests
    run(rig, "upload", name="site", kind="points", text=messy(POINTS), replace=True)
    run(rig, "upload", name="job", text=messy(program("line b via=a")), replace=True)
    run(rig, "load", name="job")
    assert rig.driver.plan.rests == clean


@pytest.mark.parametrize("name", ["1-2", "2024-01-02", "1E5"])
def test_a_programs_name_stays_text_in_the_trace(name):
    rig = loaded()
    run(rig, "upload", name=name, text=program("joints Z6=1"))
    run(rig, "load", name=name)
    run(rig, "repeat")
    rows = csv.DictReader(io.StringIO(run(rig, "trace")["csv"]))
    assert {row["activity"] for row in rows} == {f"repeat {name} line 4"}
