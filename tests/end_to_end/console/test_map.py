"""The map, routes, pictures and cameras, on a console that needs a token."""

import base64
import contextlib
import io
import itertools
import math
import sqlite3
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.end_to_end.console_desk import MARKUP, picture
from tests.support import wait_until

pytestmark = pytest.mark.long

TOKEN = "a-token-that-is-long-enough"
ZOOM, COLUMN, ROW = 18, 135_000, 90_000
CORNER = {
    "lat": math.degrees(math.atan(math.sinh(math.pi * (1 - 2 * ROW / 2**ZOOM)))),
    "lon": COLUMN / 2**ZOOM * 360 - 180,
}
"""Of the only tile: its north-west."""
RED, BLUE = (200, 0, 0), (0, 0, 200)


class Stream(BaseHTTPRequestHandler):
    """MJPEG in the server's `colour`. With none, it stalls."""

    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
        self.end_headers()
        with contextlib.suppress(OSError):
            while not self.server.closing.wait(0.1):
                if colour := self.server.colour:
                    jpeg = picture(colour, kind="JPEG", comment=b"%d" % next(self.server.numbers))
                    head = b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n"
                    self.wfile.write(head % len(jpeg) + jpeg + b"\r\n")

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def camera():
    with ThreadingHTTPServer(("127.0.0.1", 0), Stream) as server:
        server.colour, server.numbers, server.closing = RED, itertools.count(), threading.Event()
        threading.Thread(target=server.serve_forever).start()
        yield server
        server.closing.set()
        server.shutdown()


@pytest.fixture(scope="module")
def settings(camera, tmp_path_factory):
    folder = tmp_path_factory.mktemp("map")
    (folder / "token").write_text(TOKEN)
    with contextlib.closing(sqlite3.connect(folder / "site.mbtiles")) as tiles, tiles:
        tiles.execute("create table metadata (name, value)")
        tiles.execute("create table tiles (zoom_level, tile_column, tile_row, tile_data)")
        facts = {"format": "png", "minzoom": str(ZOOM), "maxzoom": str(ZOOM)}
        tiles.executemany("insert into metadata values (?, ?)", facts.items())
        tile = ZOOM, COLUMN, 2**ZOOM - 1 - ROW, picture(BLUE, (256, 256))
        tiles.execute("insert into tiles values (?, ?, ?, ?)", tile)
    console = f"""
        token_file = "{folder / "token"}"
        tiles = "{folder / "site.mbtiles"}"
        tiles_credit = "{MARKUP}"
        [services.console.cameras.front]
        vehicle = "two"
        url = "http://127.0.0.1:{camera.server_port}/"
        max_age = 2
        required = true
    """
    return console, ""


def test_a_wrong_token_says_so(open_page, site):
    desk = open_page(site.url)
    expect(desk("#login")).to_be_visible()
    expect(desk("#login-problem")).to_be_empty()
    for wrong in ("a guess", "пароль"):
        desk("#token").fill(wrong)
        desk.button("Connect").click()
        expect(desk("#login-problem")).to_contain_text("That token is wrong")
        desk.expect_whole("#login-problem", "#token", "#estop")
    desk("#token").fill(TOKEN)
    desk.button("Connect").click()
    expect(desk("#vehicle-name")).to_have_text("one")
    expect(desk("#login")).to_be_hidden()


def test_the_map_draws_fences_tracks_and_ranges_and_can_be_moved(desk, site):
    desk.expect_drawn("keep_out", (4, 6, 10, 12))
    site.place(north=-12, east=-12, heading=90)
    desk.expect_drawn("track", (-11.6, -11.6, 0, 0))
    site.tell(
        "steady", "ranges", {"bearings": [0, 90], "distances": [10, None], "widths": [20] * 2}
    )
    desk.expect_drawn("return", (-13.7, -2.3, -10.3, -1.8))
    site.tell("steady", "ranges", None)

    def width():
        left, _, right, _ = desk.extent("fence")
        return right - left

    fitted, left = width(), desk.extent("fence")[0]
    desk.button("Zoom out").click()
    wait_until(lambda: abs(width() - fitted / 2) < 3, "half the size")
    before, box = desk.extent("fence")[0], desk("#plan").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    desk.page.mouse.move(x, y)
    desk.page.mouse.down()
    desk.page.mouse.move(x - 40, y, steps=4)
    wait_until(lambda: abs(desk.extent("fence")[0] - before + 40) < 3, "the map to follow")
    desk.page.mouse.up()
    desk.button("Fit everything in view").click()
    wait_until(lambda: abs(desk.extent("fence")[0] - left) < 3, "the first view")
    expect(desk("#route-state")).to_contain_text("Click the map")  # A drag marks no point.


def test_tiles_lie_where_they_belong_and_the_grid_is_where_there_is_none(desk, site):
    def tiled_quarters():
        shot = Image.open(io.BytesIO(desk("#plan").screenshot())).convert("RGB")
        left, top, right, bottom = desk.extent("fence")
        xs, ys = (np.interp((0.2, 0.9), (0, 1), ends) for ends in ((left, right), (top, bottom)))
        return [shot.getpixel((int(x), int(y)))[2] > 100 for y in ys for x in xs]

    desk.choose("two")  # It has only metres.
    expect(desk("#attribution")).to_be_hidden()
    expect(desk(".leaflet-tile")).to_have_count(0)
    assert desk.pixels("#grid").any()
    desk.choose("one")
    site.place(**CORNER)
    expect(desk("#attribution")).to_have_text(MARKUP)
    wait_until(lambda: tiled_quarters() == [False, False, False, True], "a tile to the south-east")
    assert desk.pixels("#grid").any()
    expect(desk("img")).to_have_count(0)


def test_a_route_is_checked_then_sent_leg_by_leg(desk, site):
    state, go = desk("#route-state"), desk.button("Send route")
    desk.click_at(7, 16)
    expect(state).to_contain_text("Take control to check it")
    expect(go).to_be_disabled()
    desk.take_control()
    expect(state).to_contain_text("Leg 1 refused: fence: the path of goto would cross")
    expect(go).to_be_disabled()
    desk.button("Clear").click()

    # Each of these can be reached from the start, but the keep-out lies between them.
    desk.click_at(15, 3)
    desk.click_at(-2, 16)
    expect(state).to_contain_text("Leg 2 refused: fence")
    desk.button("Undo").click()
    desk.click_at(15, 16)  # This can be reached only by way of the first.
    expect(state).to_contain_text("Checked")
    desk.expect_whole("#plan-panel", "#route-state", "#go")
    assert not site.sent("GOTO")

    go.click()
    for legs in (1, 2):
        wait_until(lambda legs=legs: len(site.sent("GOTO")) == legs)
        site.wires["one"].write(b"THERE\n")
    expect(state).to_contain_text("Click the map")
    assert np.allclose(site.sent("GOTO"), [(15, 3), (15, 16)], atol=0.6)


def test_nothing_of_a_route_goes_on_after_a_stop_even_one_that_the_page_missed(desk, site):
    desk.take_control()
    for north in (-5, -10, -15):
        desk.click_at(north, -5)
    desk.button("Send route").click()
    wait_until(lambda: site.sent("GOTO"))
    site.client.stop("one", reason="someone is near")
    expect(desk("#route-state")).to_contain_text("Route ended")
    expect(desk.button("Send route")).to_be_disabled()

    # Now the stop falls between two legs, and its event is lost: only the gateway can know.
    desk.page.evaluate("""() => {
        const [parse, send] = [JSON.parse, WebSocket.prototype.send];
        JSON.parse = (text) => (text.includes("/safety/") ? {} : parse(text));
        let legs = 0;
        WebSocket.prototype.send = function (text) {
            const {name, dry_run, vehicle} = parse(text);
            if (name === "goto" && !dry_run && ++legs === 2) {
                send.call(this, JSON.stringify({op: "stop", vehicle, reason: "between legs"}));
            }
            send.call(this, text);
        };
    }""")
    desk.button("Check").click()
    desk.button("Send route").click()
    wait_until(lambda: len(site.sent("GOTO")) == 2)
    site.wires["one"].write(b"THERE\n")
    expect(desk("#route-state")).to_contain_text("one was stopped")
    assert site.stays_still()
    assert len(site.sent("GOTO")) == 2


def test_any_plugins_pictures_and_shapes_are_drawn(desk, site):
    def show(name, colour, **more):
        png = base64.b64encode(picture(colour)).decode()
        site.tell("once", "picture", {"name": name, "png": png, "width": 64, "height": 48, **more})
        expect(desk("#picture-caption")).to_contain_text(name)

    shape = {"points": [[-15, -15], [-15, -5], [-8, -5]], "label": ""}
    site.tell("once", "shapes", {"layers": {"swaths": [shape | {"kind": "line"}], "odd": 7}})
    expect(desk.button("swaths")).to_be_visible()
    site.tell("once", "shapes", {"layers": {"marks": [shape | {"kind": "point"}]}})
    expect(desk.button("swaths")).to_have_count(0)
    desk.expect_drawn("first_layer", (-15.3, -15.3, -7.7, -4.7))
    desk.button("marks").click()
    wait_until(lambda: desk.extent("first_layer") is None, "the layer to be hidden")

    site.tell("once", "picture", {"name": "broken", "png": "not a picture"})
    show("floor", RED, corners=[[-4, 4], [-4, 16], [-12, 16], [-12, 4]])
    desk.expect_drawn((194, 10, 7), (-12, 4, -4, 16))  # Under the fence's tint.
    show(MARKUP, BLUE, complete=0.5, corners=None)
    expect(desk("#picture-caption")).to_contain_text("50% arrived")
    assert tuple(desk.pixels("#picture")[0, 0, :3]) == BLUE
    desk.button("Enlarge: Pictures").click()
    desk("#picture-name").select_option("floor")
    wait_until(lambda: tuple(desk.pixels("#picture")[0, 0, :3]) == RED)
    site.tell("once", "shapes", {"layers": {}})


def test_a_frozen_camera_is_covered_and_ends_the_driving(desk, site, camera):
    def shows(colour):
        return np.allclose(desk.pixels(".camera canvas")[0, 0, :3], colour, atol=10)

    def speeds():
        return [speed for [speed] in site.sent("VELOCITY", "two") if speed]

    camera.colour = RED
    expect(desk(".camera")).to_be_hidden()
    desk.choose("two")
    expect(desk(".cover")).to_be_hidden()
    expect(desk(".camera .age")).to_contain_text("s old")
    assert shows(RED)
    desk.take_control()
    desk.expect_whole(".camera", "#plan-panel", "#pad")
    desk.page.keyboard.down("w")
    wait_until(speeds)

    camera.colour = None
    expect(desk(".cover")).to_contain_text("PICTURE FROZEN")
    expect(desk(".cover")).to_be_visible()
    expect(desk("#alarms")).to_contain_text("driving ended: the camera front has no fresh picture")
    wait_until(lambda: site.entry("two").motion == "stopped")
    sent = len(speeds())
    desk.page.keyboard.up("w")
    desk.page.keyboard.down("w")
    expect(desk("#drive-state")).to_contain_text("No driving: the camera front")

    camera.colour = BLUE
    expect(desk(".cover")).to_be_hidden()
    assert shows(BLUE)
    expect(desk("#drive-state")).not_to_contain_text("No driving")
    assert desk("#drive-state").text_content() == "Ready."
    desk.page.keyboard.down("w")  # A key that is still down repeats.
    assert site.stays_still("two")
    assert len(speeds()) == sent
    desk.page.keyboard.up("w")
    desk.page.keyboard.down("w")
    wait_until(lambda: len(speeds()) > sent)
