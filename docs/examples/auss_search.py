"""Find a wreck in the side sonar's pixels, pause, photograph it, resume and finish. Needs Pillow.

gateway run configs/auss.toml
python docs/examples/auss_search.py [VEHICLE [PHOTOGRAPH.png]]
"""

import io
import sys
from pathlib import Path

import numpy as np
from PIL import Image

from gateway.client import Client

VEHICLE = sys.argv[1] if len(sys.argv) > 1 else "auss"
# A grey level that sediment and stones stay under, and how many pixels must pass it.
ECHO = 205, 3
HULL = 140, 200


def bright_spot(picture, level, least):
    """The x and y of the middle of what is bright, if enough is. A hole reads as black."""
    y, x = np.nonzero(np.asarray(Image.open(io.BytesIO(picture["png"]))) > level)
    return (float(np.median(x)), float(np.median(y))) if len(x) >= least else None


def watch_sonar(client, auss, pictures, search):
    """Look at each strip, and keep asking for those that the link lost: the wreck may be in one."""
    mending = auss.command("mend")
    while not (status := client.status(search)).final:
        while event := pictures.get(0):
            strip = event.data
            if strip["name"].startswith("side_sonar") and (spot := bright_spot(strip, *ECHO)):
                return strip["name"], *spot
        if client.status(mending).final:
            mending = auss.command("mend")
        auss.sleep(0.05)
    sys.exit(f"the search is {status.status}, and saw nothing: {status.detail}")


def photograph(auss, pictures):
    auss.run("picture", ccd="high_max_compression")
    auss.run("mend")
    while event := pictures.get(10):
        if event.data["name"].startswith("camera") and event.data["complete"] == 1:
            return event.data
    sys.exit("the photograph did not arrive")


with (
    Client(name="auss_search", timeout=20, max_delay=10) as client,
    client.subscribe(f"{VEHICLE}/telemetry/picture/") as pictures,
    client.hold(VEHICLE, ttl=30) as auss,
):
    auss.run("go", north_ft=0, east_ft=0, altitude_ft=100)
    search = auss.command("sonar_search", heading=360, legs=4, leg_length_ft=2000, range_ft=500)
    print("searching")

    name, x, y = watch_sonar(client, auss, pictures, search)
    place = auss.run("mark", label="wreck", picture=name, x=x, y=y).result
    print(f"contact at {place['north_ft']} ft north, {place['east_ft']} ft east, in {name}")
    auss.run("pause")
    north, east = client.telemetry(VEHICLE, "status")["paused_at"]
    print("paused")

    # A standoff leaves it hovering, so that the current cannot carry it off the contact.
    auss.run("go", **place, altitude_ft=55, standoff_ft=5)
    picture = photograph(auss, pictures)
    if not bright_spot(picture, *HULL):
        sys.exit(f"the contact is not in {picture['name']}")
    if len(sys.argv) > 2:
        Path(sys.argv[2]).write_bytes(picture["png"])
    print(f"photographed it in {picture['name']}")

    auss.run("resume", north_ft=round(north), east_ft=round(east))
    print("resumed")
    auss.wait(search)
    end = client.telemetry(VEHICLE, "status")
    auss.run("mend")
    print(f"finished at {end['north_ft']:.0f} ft north, {end['east_ft']:.0f} ft east")
