"""A dive on the virtual clock, and packets made without the plugin's own code."""

import binascii
import functools
import io
import operator

import numpy as np
import shapely
from PIL import Image

from gateway.testing.rig import Rig
from plugins.interlocks.spatial.geofence import Geofence
from plugins.vehicles.auss.driver import Auss

FIGURE_2 = {"heading": 360, "legs": 4, "leg_length_ft": 2000, "range_ft": 500}
FIGURE_3 = {"heading": 360, "legs": 4, "leg_length_ft": 150}
SHORT_SEARCH = {"heading": 360, "legs": 2, "leg_length_ft": 600, "range_ft": 125}
FT = 0.3048


def dive(options=None, interlocks=None, **sim):
    rig = Rig(Auss, options, sim=sim, interlocks=interlocks)
    rig.run_until(lambda: rig.vehicle.line.up, 120)
    rig.acquire(ttl=60)
    return rig


def run(rig, name, /, **args):
    """Returns the reply of a command that must succeed."""
    status = rig.finish(rig.command(name, **args), 9000)
    assert status["status"] == "done", status
    return (status["result"] or {}).get("reply")


def failure(rig, name, /, **args):
    status = rig.finish(rig.command(name, **args), 900)
    assert status["status"] == "failed", status
    return status["detail"]


def hull(rig):
    return rig.simulator.ship.hull


def record_track(rig):
    track = []
    rig.clock.every(1.0, lambda: track.append(hull(rig).true_position))
    return track


def texts(rig):
    return [sent.data[13:].partition(b"\r")[0].decode() for sent in rig.sent]


def images(rig, sensor):
    return [image for image in rig.published("telemetry/image") if image["sensor"] == sensor]


def packet(text, serial=1, source=1):
    body = text.encode() + b"\r"
    header = (len(body) + 15).to_bytes(2) + bytes([source, 3 - source]) + serial.to_bytes(2)
    header += binascii.crc_hqx(header, 0xFFFF).to_bytes(2) + len(body).to_bytes(2)
    return b"~~~" + header + body + bytes([0, functools.reduce(operator.xor, body)])


def lose(rig, direction, unwanted):
    """Drop the packets for which `unwanted` holds, going "up" or "down"."""
    owner, name = (rig.far_end, "arrive") if direction == "up" else (rig.far_end, "write")
    carry = getattr(owner, name)
    setattr(owner, name, lambda data: None if unwanted(data) else carry(data))


def fence(**bounds):
    """From 100 m south and west of the start, to 300 m north and east of it."""
    polygon = [[-100, -100], [-100, 300], [300, 300], [300, -100]]
    figures = {"deceleration": 0.15, "margin": 5, "max_pose_age": 60}
    return {Geofence: {"polygon": polygon, **figures, **bounds}}


def take_over(rig):
    """What an operator does after a restart."""
    rig.run_until(lambda: rig.vehicle.line.up and rig.motion_state in ("stopped", "idle"), 900)
    rig.acquire(ttl=60, take=True)


def pictures(rig, prefix):
    """The last state of each."""
    published = rig.published("telemetry/picture")
    return {each["name"]: each for each in published if each["name"].startswith(prefix)}


def grey_and_alpha(picture):
    pixels = np.asarray(Image.open(io.BytesIO(picture["png"])).convert("LA"))
    return pixels[..., 0].astype(float), pixels[..., 1]


def swept(rig):
    """The plot's swaths as one shape, in feet."""
    swaths = rig.latest("shapes")["layers"]["swaths"]
    polygons = [shapely.Polygon(np.array(swath["points"]) / FT) for swath in swaths]
    return shapely.union_all([shapely.make_valid(polygon) for polygon in polygons])


def samples(rig):
    return [s for record in rig.published("telemetry/flight_record") for s in record["samples"]]
