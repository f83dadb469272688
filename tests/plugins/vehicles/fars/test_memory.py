"""The station's stored record."""

import json
from pathlib import Path

import pytest

from gateway.errors import BadArgs, ConfigError, Failed
from gateway.sdk import Store
from tests.plugins.vehicles.fars.pair import (
    do,
    tell,
)
from tests.plugins.vehicles.fars.station_rig import staged, stored, stowed


def test_a_disk_that_fails_stops_the_equipment():
    class Full(Store):
        full = False

        async def saved(self):
            if self.full:
                raise Failed("the disk is full")

    rig = staged(store=Full())
    rig.driver.store.full = True
    assert tell(rig, "GO", then=5) + tell(rig, "RI") == ["FE", "FE"]
    assert "the disk is full" in rig.status(rig.serving)["detail"]
    assert rig.latest("pieces")["delivered"] == {}
    rig.command("breakaway")
    rig.run(1.1)
    assert rig.latest("handling")["latches"] == "open"


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"version": 2, "news": 1}, "version 2"),
        ({"cells": [None]}, "1 cells"),
        ({"cells": ["charge"] * 120, "in_transit": {}}, "cannot hold a charge"),
        ({"in_transit": {"port": {"piece": "ke_140", "cell": 5}}}, "the same cell"),
        ({"devices": {}}, "devices"),
        (None, "truncated"),
    ],
)
def test_a_bad_file_is_named_and_left_alone(change, reason):
    good, store = stored(staged()), Store()
    text = json.dumps(json.loads(good) | change) if change else good[:100]
    store.write("memory.json", text)
    with pytest.raises(ConfigError, match=rf"memory\.json.*{reason}"):
        stowed(store=store)
    assert store.read("memory.json") == text


def test_a_memory_stored_by_the_first_release_loads_and_its_pieces_are_put_away():
    """That release wrote the file, stopped in mid-transfer after one round."""
    store = Store()
    store.write("memory.json", Path(__file__).with_name("released_memory.json").read_text())
    rig = stowed(store=store)
    assert rig.latest("pieces")["in_transit"] == {"conveyors": "ke_140", "lift_table": "charge"}
    assert rig.latest("floor") == {"speed": "fast", "brake": "released"}
    stock = do(rig, "take_inventory")
    assert (stock["ke_140"], stock["charge"], rig.latest("pieces")["in_transit"]) == (19, 39, {})
    assert json.loads(stored(rig))["version"] == 1


def test_the_load_and_restocking():
    with pytest.raises(ConfigError, match=r"load\.he_140: 11 do not fit in 10"):
        stowed({"load": {"ke_140": 30, "he_140": 11}})
    options = {"carousels": ["120"] * 6, "load": {"ke_120": 120}}
    rig = stowed(options)
    with pytest.raises(BadArgs, match="charge: 1 do not fit"):
        rig.command("restock", charge=1)
    assert do(rig, "restock", he_120=7)["empty_120"] == 113
    assert do(stowed(options, store=rig.driver.store), "inventory")["he_120"] == 7
