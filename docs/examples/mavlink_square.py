"""Arm a rover and drive a square: python mavlink_square.py [VEHICLE] [SIDE_M]"""

import sys

from gateway.client import Client

name = sys.argv[1] if len(sys.argv) > 1 else "rover"
side = float(sys.argv[2]) if len(sys.argv) > 2 else 10.0

with Client() as client, client.hold(name, ttl=5) as rover:
    rover.run("set_mode", mode="guided")
    start = client.telemetry(name, "pose")
    if start is None or start["north"] is None:
        sys.exit(f"{name} has no position fix")
    rover.run("arm", confirm=True)
    for ahead, across in ((side, 0), (side, side), (0, side), (0, 0)):
        rover.run("goto", north=start["north"] + ahead, east=start["east"] + across, speed=2)
        pose = client.telemetry(name, "pose")
        print(f"north {pose['north']:5.1f}  east {pose['east']:5.1f}", flush=True)
    rover.run("disarm")
