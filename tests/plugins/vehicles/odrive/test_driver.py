import math

import pytest

from gateway.check.main import check_file
from gateway.errors import ConfigError, Refused
from gateway.testing import Rig
from plugins.vehicles.odrive import protocol
from plugins.vehicles.odrive.driver import ODrive
from tests.plugins.vehicles.odrive import dbc

BASE = {"counts_per_metre": 2, "track": 0.4, "top_speed": 1.0}
NO_WATCHDOG = {"watchdog": 0}
each_side = pytest.mark.parametrize("side", [0, 1])


def parked(sim={}, **options):  # noqa: B006
    rig = Rig(ODrive, BASE | options, sim=sim, format=2)
    rig.run(2)
    return rig


def driving(sim={}, **options):  # noqa: B006
    rig = parked(sim, **options)
    rig.acquire()
    rig.hold(1, "drive", forward=0.5)
    assert rig.simulator.wheels.speeds == [1, 1]
    return rig


def sent_since(rig, since):
    return [dbc.decode(sent.data) for sent in rig.sent if sent.t >= since]


def alarms(rig):
    return {alarm["name"]: alarm["text"] for alarm in rig.request("state")["alarms"]}


def trips(rig):
    return [event["reason"] for event in rig.published("safety") if event["event"] == "trip"]


def test_with_no_options_it_passes_check_and_drives_at_a_turn_a_second(tmp_path):
    file = tmp_path / "gateway.toml"
    file.write_text('format = 2\n[vehicles.base]\ntype = "odrive"\nlink = "can://socketcan/can0"')
    assert "base" in check_file(file).units
    rig = Rig(ODrive)
    rig.run(1)
    rig.acquire()
    rig.hold(1, "drive", forward=1)
    assert rig.simulator.wheels.speeds == [1, 1]


def test_the_two_nodes_must_differ():
    with pytest.raises(ConfigError, match="must differ"):
        Rig(ODrive, {"left_node": 1})


@pytest.mark.parametrize("firmware", dbc.FILES)
def test_without_a_lease_it_is_only_listened_to(firmware):
    rig = parked(firmware=firmware)
    assert all(axis.error for axis in rig.simulator.axes)
    assert rig.latest("pose") and not alarms(rig)
    rig.simulator.axes[0].error |= 0x40
    rig.unplug()
    rig.plug()
    rig.run(5)
    assert list(alarms(rig)) == ["left_axis"]
    assert rig.sent == []


def test_the_watchdog_is_fed_under_a_lease_and_only_then():
    rig = driving(watchdog_timeout=0.2)
    rig.run(10)
    assert [axis.error for axis in rig.simulator.axes] == [0, 0]
    rig.run(0.01)  # Between two keep-alives.
    rig.release()
    rig.sent.clear()
    rig.run(10)
    assert rig.sent == []
    assert all(axis.error for axis in rig.simulator.axes)


def test_a_lease_alone_closes_no_loop_and_clears_nothing():
    rig = parked()
    rig.acquire()
    rig.hold(2, "drive")
    assert {(each.name, each.moves) for each in sent_since(rig, 0)} == {("Set_Input_Vel", False)}


def test_any_one_frame_of_a_stop_or_its_repeats_ends_that_axis_motion():
    rig = driving(NO_WATCHDOG)
    rig.fade(6, "up")
    since = rig.now
    rig.release()
    rig.run(5)
    frames = sent_since(rig, since)
    assert {each.name for each in frames} == {"Set_Input_Vel", "Set_Axis_State"}
    assert not any(each.moves for each in frames)
    assert rig.motion_state == "stopping" and rig.simulator.moving
    rig.run(4)
    assert rig.motion_state == "stopped" and not rig.simulator.moving


@pytest.mark.parametrize("op", ["stop", "estop"])
@pytest.mark.parametrize("brake_for", [0.75, 2.5])
def test_a_stop_brakes_before_it_lets_go(op, brake_for):
    rig = driving(brake_for=brake_for)
    rig.request(op)
    rig.run(brake_for)
    assert [(a.state, a.speed) for a in rig.simulator.axes] == [(protocol.CLOSED_LOOP, 0)] * 2
    assert rig.motion_state == "stopping"
    rig.run(1)
    assert [axis.state for axis in rig.simulator.axes] == [protocol.IDLE] * 2
    assert rig.motion_state == "stopped"


@pytest.mark.parametrize("firmware", dbc.FILES)
def test_closing_the_loop_never_picks_up_an_old_speed(firmware):
    rig = parked(firmware=firmware)
    rig.simulator.axes[0].speed = rig.simulator.axes[1].speed = 9.0
    speeds, obey = set(), rig.simulator.on_frame
    rig.simulator.on_frame = lambda frame: (obey(frame), speeds.update(rig.simulator.wheels.wanted))
    rig.acquire()
    rig.hold(1, "drive", forward=-0.5)
    assert speeds == {0, -1}


def test_neither_wheel_turns_until_both_axes_are_ready():
    rig = parked()
    obey, deaf = rig.simulator.on_frame, True
    rig.simulator.on_frame = lambda frame: None if deaf and frame[:4] == b"t027" else obey(frame)
    rig.acquire()
    rig.hold(1, "drive", forward=0.5)
    assert rig.simulator.wheels.counts == [0, 0]
    deaf = False
    rig.hold(1, "drive", forward=0.5)
    assert rig.simulator.wheels.speeds == [1, 1]


@each_side
def test_an_error_is_an_alarm_and_stops_the_other_axis_until_two_new_decisions(side):
    rig, name = driving(), ("left_axis", "right_axis")[side]
    rig.command("drive", forward=0.5)
    rig.simulator.axes[side].error = 0x1000
    rig.run(0.15)
    assert rig.simulator.wheels.wanted == [0, 0]
    assert "0x1000" in alarms(rig)[name] and trips(rig) == [alarms(rig)[name]]
    since = rig.now
    rig.run(3)
    rig.command("drive")
    with pytest.raises(Refused, match="clear_errors"):
        rig.command("drive", forward=0.5)
    rig.run(3)
    assert "Clear_Errors" not in {each.name for each in sent_since(rig, since)}
    assert rig.finish(rig.command("clear_errors"))["status"] == "done"
    rig.run(3)
    assert not alarms(rig) and not any(each.moves for each in sent_since(rig, since))
    rig.hold(1, "drive", forward=0.5)
    assert rig.simulator.moving


def test_a_flood_of_commands_skips_no_step_and_puts_no_old_speed_after_a_new_one():
    rig = parked(NO_WATCHDOG)
    for axis in rig.simulator.axes:  # As it may be set to start, and in position control.
        axis.state = protocol.CLOSED_LOOP
    rig.run(0.2)
    rig.acquire()
    for step in range(1, 2000):
        rig.command("drive", forward=step / 2000)
        rig.run(0.0002)
    speeds = [each.signals["Input_Vel"] for each in sent_since(rig, 0) if "Vel" in each.name]
    assert speeds == sorted(speeds) and all(rig.simulator.wheels.wanted)


def test_a_lost_stop_is_repeated_as_braking():
    rig = driving(NO_WATCHDOG)
    rig.fade(0.1, "up")
    rig.release()
    rig.run(0.3)
    assert [(a.state, a.speed) for a in rig.simulator.axes] == [(protocol.CLOSED_LOOP, 0)] * 2


def test_an_error_that_has_yet_to_be_reported_is_not_cleared_by_starting():
    rig = parked(NO_WATCHDOG)
    rig.acquire()
    rig.run(0.05)
    rig.simulator.axes[1].error = 0x20
    rig.command("drive", forward=0.5)
    rig.run(0.15)
    assert "0x20" in trips(rig)[0] and rig.simulator.wheels.counts == [0, 0]


def test_a_heartbeat_from_before_the_start_does_not_show_an_axis_ready():
    rig = driving(NO_WATCHDOG)
    rig.request("stop")
    rig.run(0.55)
    rig.simulator.axes[1].powered = False
    rig.command("drive")
    rig.hold(0.3, "drive", forward=0.5)
    assert not rig.simulator.moving


def test_an_error_that_comes_back_fails_clear_errors():
    rig = parked()
    rig.clock.every(0.001, lambda: setattr(rig.simulator.axes[0], "error", 0x20))
    rig.run(0.5)
    rig.acquire()
    assert rig.finish(rig.command("clear_errors"))["status"] == "timed_out"


def test_a_watchdog_that_runs_out_while_it_drives_is_an_error_like_any_other():
    rig = driving()
    rig.fade(0.7, "up")
    for _ in range(8):
        if not trips(rig):
            rig.hold(0.1, "drive", forward=0.5)
    rig.run(3)
    assert trips(rig) and alarms(rig)
    with pytest.raises(Refused, match="0x1000000"):
        rig.command("drive", forward=0.5)


def test_the_other_firmwares_watchdog_bit_is_never_cleared_unasked():
    rig = parked(NO_WATCHDOG)
    rig.simulator.axes[0].error = protocol.WATCHDOG_EXPIRED["0.5"]
    rig.run(0.2)
    rig.acquire()
    with pytest.raises(Refused, match="0x800"):
        rig.command("drive", forward=0.5)


@each_side
def test_an_axis_that_goes_idle_by_itself_stops_the_other_and_is_not_restarted(side):
    rig = driving()
    rig.command("drive", forward=0.5)
    rig.simulator.axes[side].state = protocol.IDLE
    rig.run(0.15)
    assert rig.simulator.wheels.wanted == [0, 0] and "left closed-loop" in trips(rig)[0]
    with pytest.raises(Refused):
        rig.hold(1, "drive", forward=0.5)


@each_side
@pytest.mark.parametrize(("lost", "within"), [((1, 9), 0.7), ((9,), 0.7), ((1,), 1.2)])
def test_an_axis_that_falls_silent_stops_the_other(side, lost, within):
    rig = driving(NO_WATCHDOG)
    heads = [b"t%03X" % (side << 5 | command) for command in lost]
    arrive, since = rig.far_end.arrive, rig.now
    rig.far_end.arrive = lambda data: None if data[:4] in heads else arrive(data)
    while rig.vehicle.line.up and rig.now - since < within:
        rig.hold(0.1, "drive", forward=0.5)
    rig.run(0.02)
    assert rig.simulator.wheels.wanted == [0, 0]
    rig.run(5)
    assert rig.motion_state == "stopping"


def test_wheels_that_are_held_under_power_are_not_at_rest():
    rig = driving(NO_WATCHDOG)
    rig.fade(10, "up")
    rig.simulator.acceleration, rig.simulator.wheels.speeds = 0, [0, 0]
    rig.request("stop")
    rig.run(9)
    assert rig.motion_state == "stopping"


def test_idle_axes_that_roll_on_are_not_at_rest():
    rig = driving()
    rig.simulator.acceleration = 0
    rig.request("stop")
    rig.run(9)
    assert [axis.state for axis in rig.simulator.axes] == [protocol.IDLE] * 2
    assert rig.motion_state == "stopping"


def test_an_idle_heartbeat_that_crossed_the_stop_is_no_evidence():
    rig = parked({"delay": 0.15, **NO_WATCHDOG})
    rig.acquire()
    rig.hold(0.1, "drive", forward=0.5)
    assert rig.request("stop", wait=5)["motion"] == "stopped"
    assert [axis.state for axis in rig.simulator.axes] == [protocol.IDLE] * 2


@pytest.mark.parametrize(
    "frame",
    [
        b"t04184000000008000000\r",  # Another node.
        b"T0000000184000000008000000\r",  # An extended id.
        b"r0098\r",  # Another program's request.
        b"t001140\r",  # Too short.
        b"t00980000C07F00000000\r",  # A position that is not a number.
    ],
)
def test_other_traffic_changes_nothing(frame):
    rig = driving()
    for _ in range(5):
        rig.feed(frame)
        rig.hold(0.1, "drive", forward=0.5)
    assert not alarms(rig) and not trips(rig)
    assert math.isclose(rig.latest("pose")["north"], rig.simulator.place.north, abs_tol=0.05)


def test_a_heavy_vehicle_is_braked_for_as_long_as_it_slows():
    rig = driving(NO_WATCHDOG)
    rig.simulator.acceleration = 0.1
    rig.request("estop")
    rig.run_until(lambda: rig.simulator.axes[0].state == protocol.IDLE, 10)
    assert rig.simulator.wheels.speeds[0] <= 0.1
    rig.run_until(lambda: rig.motion_state == "stopped", 5)


def test_a_lost_mode_is_sent_again_before_either_wheel_turns():
    rig, lost = parked(), []
    obey = rig.simulator.on_frame
    rig.simulator.on_frame = lambda frame: (
        lost.append(frame) if frame.startswith(b"t00B") and not lost else obey(frame)
    )
    rig.acquire()
    rig.hold(1, "drive", forward=0.5)
    assert lost and (rig.simulator.wheels.speeds, rig.simulator.place.heading) == ([1, 1], 0)


@pytest.mark.parametrize("pause", [0.95 + step / 20 for step in range(8)])
def test_a_new_command_that_crosses_the_stops_idle_is_no_fault(pause):
    rig = driving({"delay": 0.12})
    rig.request("stop")
    rig.run(pause)
    rig.hold(2, "drive", forward=0.5)
    assert (trips(rig), rig.simulator.wheels.speeds) == ([], [1, 1])


def test_an_axis_that_is_powered_late_under_an_estop_is_made_idle_again():
    rig = driving()
    rig.request("estop")
    rig.run_until(lambda: rig.motion_state == "stopped")
    rig.simulator.axes[1].state = protocol.CLOSED_LOOP
    rig.run(3)
    assert (rig.simulator.axes[1].state, rig.motion_state) == (protocol.IDLE, "stopped")
