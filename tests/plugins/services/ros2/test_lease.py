import math

import pytest

from gateway import sdk
from gateway.errors import Unreachable
from plugins.services.ros2 import diagnostics
from tests.cart_rig import interlock, raising
from tests.plugins.services.ros2.bench import Bench, Publisher, failing


@pytest.mark.parametrize("format", [1, 2])
def test_a_stream_takes_the_lease_and_silence_ends_it_with_a_stop(format):
    bench = Bench(format=format)
    sender = bench.driven_by()
    bench.run(0.5)
    assert bench.holder is None and bench.rig.sent[-1].data == b"STOP\n"
    bench.driven_by(sender)


def test_nothing_is_repeated_or_renewed_for_a_frozen_sender():
    bench = Bench()
    Publisher(bench).send(1.0)
    bench.run(10)
    assert bench.moves() == ["VELOCITY 1 0 0"]
    assert bench.requests == ["acquire", "command", "release"]


def test_another_holder_keeps_the_lease_and_its_release_starts_nothing():
    bench = Bench()
    bench.rig.acquire("pilot")
    bench.run(0.1)
    sender = Publisher(bench)
    sender.flow(2, 1.0)
    assert bench.holder == "pilot" and bench.requests == ["acquire"]
    assert "held by pilot" in bench.status.message
    bench.rig.release()
    sender.flow(2, 1.0)
    assert not bench.moves()


def test_zeros_never_take_the_lease():
    bench = Bench()
    Publisher(bench).flow(3)
    assert bench.requests == [] and bench.rig.motion_state == "idle"


def test_zeros_after_motion_keep_the_lease_for_only_a_second():
    bench = Bench()
    sender = bench.driven_by()
    sender.flow(0.5)
    assert bench.holder == "ros2" and bench.rig.sent[-1].data == b"VELOCITY 0 0 0\n"
    sender.flow(0.7)
    bench.rig.acquire("pilot")
    bench.requests.clear()
    sender.flow(2)
    assert bench.requests == []


@pytest.mark.parametrize("rest", [n / 50 for n in range(46, 56)])
def test_our_own_release_does_not_bar_a_sender_that_moves_just_then(rest):
    bench = Bench()
    sender = bench.driven_by()
    sender.flow(rest, period=0.02)
    bench.driven_by(sender, period=0.02)


@pytest.mark.parametrize("delay", [0.3, 0.44, 0.46, 0.5, 0.66])
def test_the_pause_before_a_key_repeats_does_not_bar_it(delay):
    bench = Bench()
    sender = Publisher(bench)
    sender.flow(delay, 1.0, period=delay)
    bench.driven_by(sender)


def test_a_refusal_names_its_interlock_and_nothing_moves_when_it_relents():
    guard = interlock(check=lambda self, proposal: None)
    bench = Bench(interlocks={guard: {}})
    sender = bench.driven_by()
    agree, guard.check = guard.check, raising(sdk.Refused("too near the edge"))
    sender.flow(0.5, 1.0)
    assert bench.status.level == diagnostics.WARN and "too near the edge" in bench.status.message
    assert bench.status.values["interlock"] == "guard"
    guard.check = agree
    sender.flow(2, 1.0)
    assert not bench.moves()
    sender.send()
    bench.driven_by(sender)
    assert bench.status.values["refusal"] == ""


def test_a_clamp_is_shown():
    def check(self, proposal):
        return sdk.Clamp(sdk.Velocity(0.2), "slow here")

    bench = Bench(interlocks={interlock(check=check): {}})
    Publisher(bench).flow(1, 1.0)
    assert set(bench.moves()) == {"VELOCITY 0.2 0 0"}
    assert bench.status.message == "clamped by guard: slow here"


def test_a_direction_that_the_vehicle_lacks_is_refused():
    bench = Bench()
    Publisher(bench).flow(1, 1.0, z=0.5)
    assert not bench.moves() and "down:" in bench.status.values["refusal"]


def test_a_vehicle_with_only_drive_gets_effort():
    bench = Bench({"full_speed": 2.0, "full_turn_rate": 1.0})
    Publisher(bench).flow(1, 1.0, yaw=0.25)
    assert set(bench.moves()) == {"DRIVE 0.5 -0.25"}


@pytest.mark.parametrize("bad", [math.nan, math.inf, -1e9])
def test_bad_values_are_dropped_and_counted_and_keep_nothing_going(bad):
    bench = Bench()
    sender = bench.driven_by()
    sender.flow(0.1, bad)
    bench.driven_by(sender)
    sender.flow(1, yaw=bad)
    assert bench.holder is None and bench.status.values["invalid"] == "11"
    assert "angular.z" in bench.status.message
    sender.flow(1, 1.0)
    assert not bench.moves()


def test_a_gateway_that_does_not_answer_bars_the_stream():
    bench = Bench()
    sender = bench.driven_by()
    request, bench.rig.request = bench.rig.request, failing(Unreachable("no answer"))
    sender.flow(0.1, 1.0)
    bench.rig.request = request
    sender.flow(3, 1.0)
    assert not bench.moves() and bench.holder is None


def test_letting_go_at_shutdown_stops_the_vehicle_at_once():
    bench = Bench()
    bench.driven_by()
    bench.pilot.let_go()
    assert bench.rig.motion_state == "stopping"


def test_a_bar_is_shown_between_slow_commands_and_not_once_it_is_lifted():
    bench = Bench()
    sender = bench.driven_by()
    bench.rig.request("stop", client="ann")
    sender.flow(0.3, 1.0)
    bench.run(3)
    assert bench.status.level == diagnostics.WARN and "send zero" in bench.status.message
    sender.send()
    bench.driven_by(sender)
    assert bench.status.message == "driving"
