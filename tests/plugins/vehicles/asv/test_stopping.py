import pytest

from gateway.errors import ConfirmRequired, Refused
from plugins.vehicles.asv import driver
from plugins.vehicles.asv.driver import Asv
from tests.plugins.vehicles.asv.helper import HALT_S, assert_safely_at_rest, crash, ready_rig


def running_rig(seconds=3.0, **sim):
    rig = ready_rig(**sim)
    rig.hold(seconds, "velocity", forward=2.44)
    assert rig.latest("pose")["speed"] > 1.8
    return rig


def plans_sent(rig):
    return sum(sent.data.startswith(b"\xa5ASV\x01P") for sent in rig.sent)


@pytest.mark.parametrize("op", ["stop", "estop"])
def test_a_stop_takes_the_announced_distance_and_touches_no_valve(op):
    rig = running_rig()
    north, announced = rig.latest("pose")["north"], rig.latest("guidance")["stop_distance"]
    rig.request(op)
    rig.run(HALT_S)
    assert_safely_at_rest(rig)
    assert 1.5 < announced <= 10 * 0.3048
    assert rig.latest("pose")["north"] - north == pytest.approx(announced, abs=0.01)
    assert rig.latest("guidance")["stop_distance"] == 0
    assert set(rig.simulator.walker.valves) == {"intact"}


def test_a_request_for_no_speed_halts_it():
    rig = running_rig()
    rig.hold(HALT_S, "velocity")
    assert_safely_at_rest(rig)


def test_an_estop_does_not_wait_for_a_plan_and_that_plan_is_never_sent():
    rig = ready_rig()
    rig.compute_delay = 0.15
    rig.command("velocity", forward=1)
    rig.run(0.05)
    asked_at = rig.now
    assert rig.request("estop")["written"]
    assert rig.now - asked_at < 0.005
    rig.run(HALT_S)
    assert plans_sent(rig) == 0


def test_one_lost_halt_does_not_let_the_plan_on_offer_begin():
    rig = ready_rig()
    rig.command("velocity", forward=1)
    rig.run(0.05)
    assert plans_sent(rig) == 1
    rig.far_end.write = lambda data: None
    rig.request("estop")
    del rig.far_end.write
    rig.run(HALT_S)
    assert rig.latest("simulated_truth")["north"] == 0


def test_a_late_plan_counts_as_no_plan():
    rig = running_rig()
    rig.compute_delay = 0.26
    rig.hold(0.3, "velocity", forward=2.44)
    sent = plans_sent(rig)
    rig.hold(HALT_S, "velocity", forward=2.44)
    assert plans_sent(rig) == sent
    assert_safely_at_rest(rig)
    assert rig.latest("guidance")["reason"] == "the plan came too late"


def broken_planner(*_):
    raise ZeroDivisionError


def test_a_planner_that_raises_stops_the_vehicle(monkeypatch):
    rig = running_rig()
    monkeypatch.setattr(driver, "plan_cycle", broken_planner)
    rig.hold(HALT_S, "velocity", forward=2.44)
    assert_safely_at_rest(rig)
    assert any("planner failed" in event["reason"] for event in rig.published("safety"))


@pytest.mark.parametrize("half_written", [b"A\xaa", b"\xa5ASV\x01P"], ids=len)
def test_old_stop_bytes_halt_it_stably_in_mid_stride(half_written):
    rig = running_rig(2.5, terrain="rough")
    stop_bytes = rig.driver.stop_bytes()
    rig.hold(0.4, "velocity", forward=2.44, yaw_rate=10)
    rig.run_until(lambda: sum(rig.simulator.walker.supporting) == 3)
    rig.far_end.write(next(s.data for s in rig.sent if s.data.startswith(half_written))[:100])
    crash(rig, stop_bytes)
    rig.run(HALT_S)
    assert_safely_at_rest(rig)


def test_a_fresh_driver_lets_the_old_plan_end_and_then_walks_on():
    rig = running_rig(7, terrain="rough")
    crash(rig, rig.driver.stop_bytes())
    fresh = type(rig)(Asv, sim=None, clock=rig.clock)
    rig.far_end.arrive, fresh.far_end = fresh.feed, rig.far_end
    fresh.run_until(lambda: fresh.vehicle.line.up)
    assert rig.simulator.moving and fresh.latest("guidance")["stop_distance"] is None
    fresh.run(HALT_S)
    assert_safely_at_rest(rig)
    north = fresh.latest("pose")["north"]
    fresh.acquire()
    fresh.hold(5, "velocity", forward=1.5)
    assert fresh.latest("pose")["north"] > north + 4


def test_a_valve_needs_confirming():
    rig = ready_rig(survey_s=0.1)
    args = {"leg": "rear_left", "mode": "dump"}
    with pytest.raises(ConfirmRequired):
        rig.request("command", name="safety_valve", args=args, lease=rig.lease)
    rig.run(0.2)
    assert set(rig.simulator.walker.valves) == {"intact"}


@pytest.mark.parametrize(("mode", "bears_weight"), [("dump", False), ("dump_with_block", True)])
def test_a_valve_acts_within_50_ms_and_only_once(mode, bears_weight):
    rig = ready_rig(survey_s=0.1)
    reply = rig.command("safety_valve", leg="middle_right", mode=mode)
    with pytest.raises(Refused, match="safety valve"):
        rig.command("velocity", forward=1)
    rig.run(0.05)
    assert rig.simulator.walker.valves == ["intact"] * 3 + [mode] + ["intact"] * 2
    assert rig.finish(reply)["status"] == "done"
    assert rig.latest("valves")["legs"]["middle_right"] == mode
    assert rig.latest("legs")["feet"][3]["supporting"] == bears_weight
    with pytest.raises(Refused, match="works once"):
        rig.command("safety_valve", leg="middle_right", mode="dump")
    with pytest.raises(Refused, match="safety valve"):
        rig.command("velocity", forward=1)


def test_dumping_one_side_drops_the_vehicle():
    rig = ready_rig(survey_s=0.1)
    for leg in ("front_left", "middle_left", "rear_left"):
        assert rig.finish(rig.command("safety_valve", leg=leg, mode="dump"))["status"] == "done"
    assert "fell" in rig.latest("simulated_truth")["fault"]


def test_a_valve_that_does_not_answer_times_out():
    rig = ready_rig(survey_s=0.1)
    rig.far_end.write = lambda data: None
    reply = rig.command("safety_valve", leg="rear_left", mode="dump")
    assert rig.finish(reply)["status"] == "timed_out"
