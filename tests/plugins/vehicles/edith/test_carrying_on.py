"""Resuming a step that passes a place twice, and following each refusal's advice."""

import pytest

from tests.plugins.vehicles.edith.helper import Truth, park, run, true_flange
from tests.plugins.vehicles.edith.port import come_back, follow_advice, loaded, refusal, room

HOME = (6.492, 1.685)
INTO_THE_PORT = ("line mouth speed=1", "line inside speed=1")


def halt_when(rig, ready, op="stop"):
    rig.run_until(lambda: ready(true_flange(rig)[0]))
    rig.request(op)
    park(rig)
    if op == "estop":
        rig.request("reset")


@pytest.mark.long
@pytest.mark.parametrize(("blend", "op"), [(0, "stop"), (0.05, "stop"), (0, "estop")])
def test_halted_on_the_way_out_it_resumes_outwards(blend, op):
    rig = loaded("line a speed=1", f"line a via=deep speed=0.2 blend={blend}")
    rig.command("repeat")
    rig.run_until(lambda: true_flange(rig)[0] > 7.05)
    halt_when(rig, lambda north: north < 7, op)
    with Truth(rig) as truth:
        run(rig, "resume")
    assert truth.flanges[:, 0].max() < truth.flanges[0, 0] + 0.005
    assert truth.flanges[-1, 0] == pytest.approx(6.7, abs=0.001)


def test_halted_on_the_way_in_it_steps_back_outwards_and_resumes_inwards():
    rig = loaded("line a speed=1", "line a via=deep speed=0.3")
    run(rig, "step")
    for name, args, deepest in (("step", {"count": -1}, None), ("resume", {}, 7.1)):
        rig.command("resume")
        halt_when(rig, lambda north: north > 6.8)
        with Truth(rig) as truth:
            run(rig, name, **args)
        assert truth.flanges[:, 0].max() == pytest.approx(deepest or truth.flanges[0, 0], abs=0.001)


@pytest.mark.long
@pytest.mark.parametrize("aside", [False, True])
def test_inside_the_port_the_advice_leads_out_the_way_in(aside):
    rig = loaded(*INTO_THE_PORT)  # The driver is not told of the walls.
    run(rig, "repeat")
    if aside:
        run(rig, "move_to", east=1.05)
    advice = refusal(rig, "repeat")
    assert "align" not in advice
    with Truth(rig) as truth:
        follow_advice(rig, advice)
    assert room(rig, truth.joints[::10]) > 0.3
    assert true_flange(rig)[:2] == pytest.approx(HOME, abs=0.001)
    rig.command("repeat")


def test_off_the_path_in_mid_step_the_advice_leads_back_onto_it():
    rig = loaded("line b speed=0.1")
    rig.command("repeat")
    halt_when(rig, lambda north: north > 6.55)
    run(rig, "move_to", east=1.7)
    follow_advice(rig, refusal(rig, "resume"))
    run(rig, "resume")
    assert true_flange(rig)[:2] == pytest.approx((6.7, 1.5), abs=0.001)


def test_with_no_known_way_no_move_is_advised():
    advice = refusal(loaded("line a", at={"Z1": 40}), "repeat")
    assert "send" not in advice and "jog it there" in advice


@pytest.mark.long
def test_align_in_mid_step_goes_back_along_the_step():
    rig = loaded("line b via=a speed=0.3")
    rig.command("repeat")
    rig.run_until(lambda: true_flange(rig)[1] < 1.66)
    halt_when(rig, lambda north: True)
    with Truth(rig) as truth:
        run(rig, "align")
    assert (abs(truth.flanges[:, :2] - (6.7, 1.7)).max(axis=1) < 0.001).any()
    run(rig, "repeat")


@pytest.mark.parametrize(("skip", "count"), [(0, 3), (1, -2)])
def test_more_steps_than_there_are_are_refused(skip, count):
    rig = loaded("output 1 on", "output 2 on")
    run(rig, "skip", count=skip)
    assert "are only" in refusal(rig, "step", count=count)


def test_a_force_limit_is_refused_for_a_joint_with_no_sensor():
    rig = loaded(work_unit="DHD")
    assert "no force sensor" in refusal(rig, "set_loop", joint="T01", force_high=0.1)


@pytest.mark.long
@pytest.mark.parametrize("op", ["stop", "estop", "restart"])
def test_a_step_backwards_that_was_broken_off_resumes_outwards(op):
    rig = loaded("line a speed=1", "line deep speed=0.2")
    run(rig, "repeat")
    rig.command("step", count=-1)
    rig.run_until(lambda: true_flange(rig)[0] < 7)
    come_back(rig) if op == "restart" else halt_when(rig, bool, op)
    with Truth(rig) as truth:
        assert run(rig, "resume")["cursor"] == 1
    assert truth.flanges[:, 0].max() < truth.flanges[0, 0] + 0.005
    assert run(rig, "resume")["cursor"] == 2
