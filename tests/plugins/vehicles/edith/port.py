"""A port to work in, and a judge of the true boom's room that shares no code with the driver's."""

import re

import numpy as np

from gateway.errors import Refused
from tests.plugins.vehicles.edith.helper import ready_rig, run

WALLS = [[[7, 0.6], [7.6, 0.6]], [[7, 1.4], [7.6, 1.4]]]
WIDTH = 0.3
PORT = {"walls": WALLS, "link_width": WIDTH}
POINTS = """edith points 1
home Z1=50 Z2=-100 Z3=100 Z4=-50
mouth north=6.7 east=1 heading=0
inside north=7.3 east=1
a north=6.7 east=1.7
b north=6.7 east=1.5
deep north=7.1 east=1.7
"""


def program(*steps):
    return "\n".join(["edith program 1", "points site", "start home", *steps]) + "\n"


def loaded(*steps, options=None, **settings):
    rig = ready_rig(options, **settings)
    run(rig, "upload", name="site", kind="points", text=POINTS)
    run(rig, "upload", name="job", text=program(*steps))
    run(rig, "load", name="job")
    return rig


def room(rig, joints, walls=WALLS):
    """The least distance from a link's centre line to a wall, over these configurations."""
    posts = np.vstack([np.linspace(*wall, 61) for wall in walls])
    least = np.inf
    for row in joints:
        corners = np.array(rig.simulator.kinematics.linkage(row))[[0, 1, 2, 3, 6], :2]
        edges, offsets = np.diff(corners, axis=0), posts[:, None] - corners[:-1]
        shares = ((offsets * edges).sum(axis=2) / (edges**2).sum(axis=1)).clip(0, 1)
        least = min(least, np.linalg.norm(offsets - edges * shares[..., None], axis=2).min())
    return least


def refusal(rig, name, /, **args):
    try:
        rig.command(name, **args)
    except Refused as refused:
        return str(refused)
    raise AssertionError(f"{name} was not refused")


def follow_advice(rig, text):
    """Send what a refusal says to send, word for word."""
    for command in text.rpartition("send ")[2].split(", then "):
        args = {key: int(value) for key, value in re.findall(r"(\w+)=(-?\d+)", command)}
        run(rig, command.split()[0], **args)


def warnings(rig):
    return [event["reason"] for event in rig.published("safety") if event["event"] == "warning"]


def come_back(rig, how="restart", down_for=0.5):
    """After the worker or the whole daemon has died: a lease, and no fault."""
    getattr(rig, how)(down_for)
    rig.run_until(lambda: rig.vehicle.line.up and rig.driver.parked)
    rig.run(0.3)
    rig.acquire(take=True)
    run(rig, "clear_fault")
