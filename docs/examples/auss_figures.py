"""Fly figures 2 and 3 of NRaD TR 1533 in the simulator, and plot them. Needs matplotlib.

python docs/examples/auss_figures.py docs/vehicles/auss-figures.png
"""

import sys

from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from gateway.testing.rig import Rig, find_driver

SEA, TRACK = "#4c9ed9", "#1b2a41"


def fly(axes, title, command, options, **args):
    """Plot the track that the vehicle reports, and return its images."""
    rig = Rig(find_driver("auss"), options)
    rig.run_until(lambda: rig.vehicle.line.up)
    rig.acquire(ttl=60)
    assert rig.finish(rig.command(command, heading=360, legs=4, **args), 9000)["status"] == "done"
    reports = rig.published("telemetry/status")
    axes.plot([r["east_ft"] for r in reports], [r["north_ft"] for r in reports], color=TRACK)
    axes.set(title=title, xlabel="east (ft)", ylabel="north (ft)", aspect="equal")
    return rig.published("telemetry/image")


def outline(axes, image, width, length, **style):
    corner = image["east_ft"] - width / 2, image["north_ft"] - length / 2
    turn = {"angle": -image["heading"], "rotation_point": "center"}
    axes.add_patch(Rectangle(corner, width, length, **turn, **style))


figure = Figure(figsize=(13, 4.6), layout="constrained")
sonar, *mosaics = figure.subplots(1, 3, width_ratios=(2.1, 1, 1))
strips = fly(sonar, "Figure 2: sonar search", "sonar_search", {}, leg_length_ft=2000, range_ft=500)
for strip in strips[::3]:
    outline(sonar, strip, 1000, 0, color=SEA, linewidth=0.6)
titles = "Figure 3: mosaic, as in 1992", "With a 30 ft set-back"
for axes, title, setback in zip(mosaics, titles, (0, 30), strict=True):
    for picture in fly(axes, title, "mosaic", {"mosaic_setback_ft": setback}, leg_length_ft=150):
        height = picture["altitude_ft"]
        outline(axes, picture, height, 0.75 * height, facecolor=SEA + "33", edgecolor=SEA)
    axes.set(xlim=(-30, 150), ylim=(-45, 195))
figure.savefig(sys.argv[1], dpi=80)
