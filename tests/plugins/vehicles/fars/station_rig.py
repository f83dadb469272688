"""Stations in known states, and ways to look at them."""

import itertools

from gateway.testing import Rig
from plugins.vehicles.fars.station import FarsStation
from tests.plugins.vehicles.fars.pair import (
    docked_station,
    tell,
)

KE_140, KE_120, CHARGE = 0x04, 0x01, 0x40


def states(rig):
    names = (report["state"] for report in rig.published("telemetry/handling"))
    return [name for name, _ in itertools.groupby(names) if name]


def in_transit(rig):
    return rig.latest("pieces")["in_transit"]


def stored(rig):
    return rig.driver.store.read("memory.json")


def assert_frozen(rig, seconds=60):
    before, equipment = stored(rig), rig.driver.resupply.equipment
    rig.clock.advance(rig.now + seconds, pause=lambda: equipment.moving)
    assert not equipment.moving
    assert stored(rig) == before


def staged(**settings):
    """Two rounds are ordered, and the first is ready."""
    rig = docked_station(**settings)
    assert tell(rig, "TF") == ["CR"]
    assert tell(rig, "SO", KE_140, CHARGE, KE_140, CHARGE, then=15) == ["TR"]
    assert in_transit(rig) == {"conveyors": "ke_140", "lift_table": "charge"}
    return rig


def stowed(options=None, **settings):
    rig = Rig(FarsStation, options, sim=None, **settings)
    rig.acquire()
    return rig
