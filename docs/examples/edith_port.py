"""Teach EDITH a path through a narrow port, repeat it, halt half way, and backtrack out.

It expects the simulated boom as it starts: `gateway run configs/edith.toml`.
"""

import sys

from gateway.client import Client

PORT_NORTH, PORT_EAST, PORT_DEPTH = 7.0, 1.0, 0.6
vehicle = sys.argv[1] if len(sys.argv) > 1 else "edith"


def show(what: str) -> None:
    pose = client.telemetry(vehicle, "pose")
    print(f"{what}: north {pose['north']:.3f} m, east {pose['east']:.3f} m")


with Client(timeout=20, max_delay=5) as client, client.hold(vehicle, ttl=20) as boom:
    show("start")
    boom.run("teach", name="port", replace=True)
    boom.run("move_to", north=PORT_NORTH - 0.3, east=PORT_EAST, heading=0, speed=0.3)
    boom.run("record", name="mouth", speed=0.3)
    boom.run("move_to", north=PORT_NORTH + PORT_DEPTH + 0.2, speed=0.3)
    boom.run("record", name="inside", speed=0.04)
    show("taught")
    boom.run("backtrack", moves=2, speed=0.3)
    boom.run("skip", count=-2)
    print(client.query(vehicle, "listing")["steps"])

    repeat = boom.command("repeat")
    while client.telemetry(vehicle, "pose")["north"] < PORT_NORTH + 0.15:
        client.status(repeat).raise_if_unsuccessful()
        boom.sleep(0.05)
    client.stop(vehicle, reason="half way")
    while not client.telemetry(vehicle, "servos")["brakes"]:
        boom.sleep(0.05)
    show("halted")

    boom.run("backtrack", moves=2, speed=0.3)
    show("out")
