"""Show what a lossy link does to AUSS's pictures, and what `mend` makes of them. Needs matplotlib.

python docs/examples/auss_pictures.py docs/vehicles/auss-pictures.png
"""

import io
import sys

from matplotlib.figure import Figure
from PIL import Image

from gateway.testing.rig import Rig, find_driver

HOLES = "#d9604c"
WRECK = {"north_ft": 400, "east_ft": 120}


def run(name, **args):
    assert rig.finish(rig.command(name, **args), 900)["status"] == "done"
    rig.run(60)


def show(axes, name):
    picture = [each for each in rig.published("telemetry/picture") if name in each["name"]][-1]
    axes.imshow(Image.open(io.BytesIO(picture["png"])).convert("RGBA"))
    title = f"{picture['name']}: {picture['complete']:.0%}"
    axes.set(title=title, facecolor=HOLES, xticks=[], yticks=[])


sea = {f"contact_{axis}": feet for axis, feet in WRECK.items()}
rig = Rig(find_driver("auss"), sim={"loss": 0.15, **sea})
rig.run_until(lambda: rig.vehicle.line.up)
rig.acquire(ttl=60)
figure = Figure(figsize=(11, 3.1), layout="constrained")
panels = iter(figure.subplots(1, 4))

run("sonar_search", heading=360, legs=1, leg_length_ft=560, range_ft=250)
show(next(panels), "waterfall")
run("mend")
show(next(panels), "waterfall")
run("go", **WRECK, altitude_ft=40)
run("picture", ccd="high_med_compression")
show(next(panels), "camera")
run("mend")
show(next(panels), "camera")
figure.savefig(sys.argv[1], dpi=80)
