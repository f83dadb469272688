"""A report is as old as the autopilot's own clock says."""

import pytest

from gateway.links.wire import WireOptions
from tests.plugins.interlocks.awkward_rig import AwkwardRig
from tests.plugins.vehicles.mavlink.helper import Puppet, do, simulated


def age(rig, telemetry="pose"):
    return rig.vehicle.latest("vehicle", telemetry).age


def play(puppet, stamps):
    for stamp in stamps:
        puppet.position["time_boot_ms"] = stamp
        puppet.rig.run(1)


def test_a_repeated_position_and_a_growing_backlog_age_every_report():
    for stamps, late in (([5000] * 6, 5), (range(5000, 10_000, 500), 4.5)):
        puppet = Puppet()
        play(puppet, stamps)
        assert age(puppet.rig) == pytest.approx(late, abs=0.05)
        puppet.say("sys_status", voltage_battery=12_000)
        assert age(puppet.rig, "battery") == pytest.approx(late, abs=0.05)


@pytest.mark.parametrize(
    "stamps",
    [[0] * 8, [90_000, 91_000, *range(2000, 7000, 1000)], [2**32 - 1500, 2**32 - 500, 500]],
    ids=["no clock", "a reboot", "its wrap"],
)
def test_what_does_not_age_it(stamps):
    puppet = Puppet()
    play(puppet, stamps)
    assert age(puppet.rig) < 0.05


def test_the_fence_trips_for_positions_that_keep_coming_but_ever_later():
    rig = AwkwardRig(north=-8)
    way, delay = rig.far_end.simulation.ways("down")[0], 0.0
    while not rig.trips:
        assert rig.now < 30
        delay += 0.06
        way._options = WireOptions(delay=delay)
        rig.insist(0.1, "velocity", forward=2)
    rig.run(10)
    assert "stale" in rig.trips[0] and rig.furthest < 10


def test_a_delay_that_was_always_there_shows_under_a_lease():
    rig = simulated(delay=1.0)
    rig.run(3)
    assert age(rig) <= 1
    rig.acquire()
    rig.run(5)
    assert age(rig) == pytest.approx(2, abs=0.2), "there and back, which a stop must travel too"


def test_a_clock_that_loses_time_is_told_from_a_backlog():
    rig = AwkwardRig()
    instruments = rig.simulator._instruments
    for _ in range(30):
        instruments.uptime -= 0.09
        rig.run(0.1)
    rig.run(2)
    assert age(rig) < 0.4
    do(rig, "goto", north=3, east=0)
