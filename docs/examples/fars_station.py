"""One visit of a FARS station: unstow, dock, serve one order, undock and stow.

python docs/examples/fars_station.py [VEHICLE]
"""

import sys
from typing import Any

from gateway.client import Client, Hold

LATCHES_WITHIN_M = 0.02


def main(vehicle: str = "fars_station") -> None:
    with Client() as client, client.hold(vehicle) as station:

        def latest(name: str) -> dict[str, Any]:
            return client.telemetry(vehicle, name) or {}

        station.run("unstow", confirm=True)
        while (latest("arm")["range"] or 1) > LATCHES_WITHIN_M:
            jog(station, 1)
        station.run("dock", confirm=True)

        before = latest("pieces")["delivered"]
        station.command("serve")  # From here on, the receiver's messages start the equipment.
        while latest("pieces")["delivered"] == before or latest("handling")["function"]:
            station.sleep(0.02)
        print("delivered:", latest("pieces")["delivered"])

        station.run("undock", confirm=True)
        while latest("arm")["joints"]["extension"] > 0:
            jog(station, -1)
        station.run("stow")
        print("stowed")


def jog(station: Hold, effort: float) -> None:
    station.command("arm", extension=effort)
    station.sleep(0.1)


if __name__ == "__main__":
    main(*sys.argv[1:])
