"""Walk an ASV along an arc, and draw its map, track and footholds from telemetry.

gateway run configs/asv.toml &
python docs/examples/asv_picture.py run.png
"""

import contextlib
import sys
import time

import matplotlib.pyplot as plt
import numpy as np

from gateway.client import Client, Unavailable

REQUEST = {"forward": 1.5, "yaw_rate": 5}
SECONDS = 16


def wait_for_map(client, vehicle):
    """The daemon may only just have been started."""
    for _ in range(100):
        with contextlib.suppress(Unavailable):
            if client.telemetry(vehicle, "map"):
                return
        time.sleep(0.2)
    sys.exit(f"{vehicle} has published no map")


def walk(client, vehicle):
    """Repeat the request, and return the telemetry that it gave, by name."""
    seen = {"pose": [], "legs": [], "map": [], "guidance": []}
    topics = [f"{vehicle}/telemetry/{name}/" for name in seen]
    with client.subscribe(*topics) as events, client.hold(vehicle) as asv:
        until = time.monotonic() + SECONDS
        while time.monotonic() < until:
            asv.velocity(**REQUEST)
            time.sleep(0.1)
            while event := events.get(0):
                seen[event.subject.removeprefix("telemetry/")].append(event.data)
    return seen


def draw(seen, path):
    figure, axes = plt.subplots(figsize=(7, 6), layout="constrained")
    for report in seen["map"]:
        heights = -np.array(report["down_cm"], dtype=float) / 100
        size = len(heights) * report["cell"]
        west, south = (report[name] - report["cell"] / 2 for name in ("east", "north"))
        extent = west, west + size, south, south + size
        image = axes.imshow(
            heights, "YlGn", origin="lower", extent=extent, vmin=-1, vmax=1, interpolation="none"
        )
    figure.colorbar(image, label="mapped height (m); grey is unknown", shrink=0.7)
    feet = [foot for report in seen["legs"] for foot in report["feet"] if foot["supporting"]]
    footholds = np.unique(np.round([(foot["east"], foot["north"]) for foot in feet], 2), axis=0)
    track = np.array([(pose["east"], pose["north"]) for pose in seen["pose"]])
    last = np.array([(foot["east"], foot["north"]) for foot in seen["legs"][-1]["feet"]])
    axes.plot(*footholds.T, "k.", markersize=4, label="footholds")
    axes.plot(*track.T, color="tab:blue", label="track")
    axes.fill(*last[[0, 1, 3, 5, 4, 2]].T, color="tab:red", alpha=0.5, label="last stance")
    low, high = track.min(axis=0) - 6, track.max(axis=0) + 6
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel="east (m)", ylabel="north (m)")
    axes.set_facecolor("0.6")
    axes.set_title(f"At the end: {seen['guidance'][-1]['reason'] or 'walking'}", fontsize=10)
    axes.legend(loc="lower right")
    figure.savefig(path, dpi=90, bbox_inches="tight")


if __name__ == "__main__":
    with Client() as client:
        wait_for_map(client, "asv")
        draw(walk(client, "asv"), sys.argv[1] if len(sys.argv) > 1 else "asv-run.png")
