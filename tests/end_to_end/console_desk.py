"""An operator's desk for the console's tests: a daemon with buggies, and a page to look at."""

import base64
import io
import json
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import expect

from tests.end_to_end.browser import CONSOLE, console_url
from tests.support import Daemon, Wire, next_event, wait_until

SIZES = {"phone": {"width": 360, "height": 740}, "laptop": {"width": 1366, "height": 768}}
MARKUP = "<img src=x onerror=alert(1)>"
PLUGINS = f'plugin_dirs = ["{Path(__file__).with_name("console") / "plugins"}"]'
AT_REST = {"north": 0, "east": 0, "down": 0, "heading": 0, "speed": 0, "lat": None, "lon": None}
STATUS = {"armed": True, "mode": "guided", "fix": True}
FENCE_M = 20
"""From the origin to each side of the fence of `one`."""
FENCE = f"""
[vehicles.one.interlocks.fence]
type = "geofence"
polygon = {[[n * FENCE_M, e * FENCE_M] for n, e in ((-1, -1), (-1, 1), (1, 1), (1, -1))]}
keep_out = [[[4, 6], [4, 12], [10, 12], [10, 6]]]
deceleration = 0.5
max_pose_age = 30
"""
INKS = {
    "fence": (0x57, 0xD1, 0x8A),
    "keep_out": (0xFF, 0x70, 0x70),
    "track": (0x4C, 0xC2, 0xFF),
    "stop": (0xFF, 0xC1, 0x4D),
    "return": (0xFF, 0x94, 0x40),
    "first_layer": (0x5F, 0xD4, 0xD0),
}
IS_WHOLE = """node => {
  const {left, top, right, bottom, width, height} = node.getBoundingClientRect();
  const edges = [[left + 8, top + height / 2], [right - 8, top + height / 2],
                 [left + width / 2, top + 2], [left + width / 2, bottom - 2]];
  const isOnTop = ([x, y]) => getComputedStyle(node).pointerEvents === "none"
    || node.contains(document.elementFromPoint(x, y));
  return width > 20 && height > 10 && left >= 0 && top >= 0
    && right <= innerWidth && bottom <= innerHeight && edges.every(isOnTop)
    && node.scrollWidth <= node.clientWidth + 1 && node.scrollHeight <= node.clientHeight + 1;
}"""


def picture(colour, size=(64, 48), kind="PNG", comment=b""):
    file = io.BytesIO()
    Image.new("RGB", size, colour).save(file, kind, comment=comment)
    return file.getvalue()


class Site:
    """The buggies `one`, which is fenced, and `two`."""

    def __init__(self, folder, console="", more=""):
        self.wires = {name: Wire(folder / name) for name in ("one", "two")}
        buggies = "".join(
            f'[vehicles.{name}]\ntype = "buggy"\nlink = "{wire.path}"\n'
            for name, wire in self.wires.items()
        )
        config = f"{CONSOLE}{console}\n{buggies}{FENCE}{more}"
        self.daemon = Daemon(folder, config, gateway=PLUGINS)

    def start(self):
        self.client = self.daemon.start().client()
        self.url = console_url(self.daemon.log)
        return self

    def close(self):
        self.daemon.stop()
        for wire in self.wires.values():
            wire.unplug()

    def entry(self, name="one"):
        return next(each for each in self.client.vehicles() if each.name == name)

    def tell(self, order, name, data, vehicle="one"):
        self.wires[vehicle].write(json.dumps([order, name, data]).encode() + b"\n")

    def place(self, vehicle="one", **pose):
        self.tell("steady", "pose", AT_REST | pose, vehicle)
        wait_until(lambda: self.client.telemetry(vehicle, "pose") == AT_REST | pose, "the pose")

    def sent(self, word, vehicle="one"):
        """The numbers of each such line on the wire."""
        lines = (line.split() for line in self.wires[vehicle].data.decode().split("\n")[:-1])
        return [[float(each) for each in line[1:]] for line in lines if line[:1] == [word]]

    def moves(self, vehicle="one"):
        speeds, places = (self.sent(word, vehicle) for word in ("VELOCITY", "GOTO"))
        return sum(speed != [0] for speed in speeds) + len(places)

    def stays_still(self, vehicle="one"):
        """For a whole heartbeat, in which the page would have sent a dozen commands."""
        wait_until(lambda: self.entry(vehicle).motion != "commanded", "a stop")
        moves = self.moves(vehicle)
        with self.client.subscribe("gateway/heartbeat/") as beats:
            for _ in range(2):
                next_event(beats)
        return self.moves(vehicle) == moves

    def tidy(self):
        """Whatever the last test left, the next finds both at rest, armed and free."""
        for name, wire in self.wires.items():
            if not wire.path.exists():
                wire.plug()
            wait_until(lambda name=name: self.entry(name).link == "up", "the link")
            self.tell("steady", "status", STATUS, name)
            self.tell("alarm", "hot", None, name)
            self.place(name)
            self.client.reset(name)
            if self.entry(name).holder:
                with self.client.hold(name, take=True):
                    pass
            wait_until(lambda name=name: self.entry(name).motion in ("idle", "stopped"), "rest")
            wire.chunks.clear()


class Desk:
    def __init__(self, page):
        self.page = page

    def __call__(self, selector):
        return self.page.locator(selector)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def fact(self, name):
        return self(f"#strip [data-fact={name}] dd")

    def open_tab(self, name):
        """A wide screen has every panel open."""
        if self("#tabs").is_visible():
            self(f"#tabs [value={name}]").click()

    def choose(self, name):
        self(f".card[data-vehicle={name}]").click()
        expect(self("#vehicle-name")).to_have_text(name)
        expect(self("#vehicle-kind")).to_contain_text("interlocks")

    def take_control(self):
        self.button("Take control").click()
        expect(self.fact("holder")).to_have_text("you")

    def acknowledge_all(self):
        self("#acknowledge-all").dispatch_event("click")

    def expect_whole(self, *selectors):
        """On the screen without scrolling, with nothing cut off or on top."""
        for selector in selectors:
            wait_until(lambda each=selector: self(each).evaluate(IS_WHOLE), f"all of {selector}")

    def pixels(self, selector="#overlay"):
        url = self(selector).evaluate("canvas => canvas.toDataURL()")
        image = Image.open(io.BytesIO(base64.b64decode(url.partition(",")[2])))
        return np.array(image.convert("RGBA"), dtype=int)

    def extent(self, colour, pixels=None):
        """The left, top, right and bottom of what is painted in a colour, or None."""
        pixels = self.pixels() if pixels is None else pixels
        ink = (*INKS.get(colour, colour), 255)
        rows, columns = np.nonzero((abs(pixels - ink) <= (3, 3, 3, 100)).all(axis=2))
        return (columns.min(), rows.min(), columns.max(), rows.max()) if len(rows) else None

    def in_metres(self, colour):
        """The south, west, north and east of a colour, with the drawn fence as the ruler."""
        pixels = self.pixels()
        fence, found = self.extent("fence", pixels), self.extent(colour, pixels)
        if not (fence and found):
            return None
        west, east = np.interp(found[::2], fence[::2], (-FENCE_M, FENCE_M))
        north, south = np.interp(found[1::2], fence[1::2], (FENCE_M, -FENCE_M))
        return south, west, north, east

    def expect_drawn(self, colour, bounds):
        def is_there():
            found = self.in_metres(colour)
            return found and np.allclose(found, bounds, atol=0.8)

        wait_until(is_there, f"{colour} to be drawn over {bounds}")

    def click_at(self, north, east):
        left, top, right, bottom = wait_until(lambda: self.extent("fence"), "the fence")
        x = np.interp(east, (-FENCE_M, FENCE_M), (left, right))
        y = np.interp(north, (-FENCE_M, FENCE_M), (bottom, top))
        self("#plan").click(position={"x": x + 0.5, "y": y + 0.5})
