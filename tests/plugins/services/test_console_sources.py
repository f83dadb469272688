"""What the console fetches and keeps for its page: tiles, camera frames and recent events."""

import contextlib
import io
import itertools
import json
import queue
import sqlite3
import threading
import urllib.error
import urllib.request
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from PIL import Image

from gateway.check.main import check_file
from gateway.errors import ConfigError
from gateway.sdk.bus import Event
from plugins.services.console.history import History
from plugins.services.console.mjpeg import Pictures
from tests.end_to_end.browser import CONSOLE, console_url
from tests.end_to_end.cart_wire import SAMPLES, cart_on
from tests.plugins.services.visiting import visiting
from tests.support import PATIENCE_S, wait_until

TOKEN = "a-token-of-enough-length"
PNG = b"\x89PNG a tile"


def jpeg(shade, **how):
    file = io.BytesIO()
    Image.new("L", (16, 16), shade * 20).save(file, "JPEG", **how)
    return file.getvalue()


def part(picture, stamp=None):
    header = b"X-Timestamp: %f\r\n" % stamp if stamp else b""
    return b"\r\n--any\r\nContent-Type: image/jpeg\r\n%b\r\n%b" % (header, picture)


@pytest.mark.parametrize("size", [1, 7, 10_000])
def test_a_picture_is_whole_at_its_last_byte_whatever_lies_around_it(size):
    thumbnailed = jpeg(1, exif=b"Exif\0\0" + jpeg(9))
    wanted = [(thumbnailed, 5.25), (jpeg(2, progressive=True), None), (jpeg(4), 7.0)]
    stream = part(*wanted[0]) + part(*wanted[1]) + part(jpeg(3)[:-3], 6.0) + part(*wanted[2])
    pictures = Pictures()
    pieces = (stream[at : at + size] for at in range(0, len(stream), size))
    assert [found for piece in pieces for found in pictures.feed(piece)] == wanted


class Source(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.paths.append(self.path)
        self.send_response(200)
        self.end_headers()
        if self.path == "/video":
            with contextlib.suppress(OSError):
                while data := self.server.parts.get():
                    self.wfile.write(data)
        else:
            self.wfile.write(b"<script>" if self.path.startswith("/9/") else PNG)

    def log_message(self, *_):
        pass


@pytest.fixture
def source():
    with ThreadingHTTPServer(("127.0.0.1", 0), Source) as server:
        server.paths, server.parts = [], queue.Queue()
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        yield server
        server.parts.put(None)
        server.shutdown()


def get(daemon, path, token=TOKEN, **headers):
    request = urllib.request.Request(
        console_url(daemon.log) + path, headers={"Authorization": f"Bearer {token}", **headers}
    )
    try:
        answer = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            request, None, PATIENCE_S
        )
    except urllib.error.HTTPError as refusal:
        answer = refusal
    with answer:
        return answer.status, answer.headers, answer.read()


@pytest.mark.long
def test_frames_and_tiles_are_relayed_under_the_consoles_rules(
    source, start_daemon, wire, tmp_path
):
    def frame_after(seen):
        return wait_until(
            lambda: (got := get(daemon, f"cameras/bow?after={seen}"))[0] == 200 and got
        )

    (tmp_path / "token").write_text(TOKEN)
    settings = (
        f'token_file = "token"\ntiles = "{source.url}/{{z}}/{{x}}/{{-y}}.png?key=secret"\n'
        f'cameras.bow = {{ vehicle = "cart", url = "{source.url}/video", max_age = 60 }}'
    )
    daemon = start_daemon(cart_on(wire) + CONSOLE + settings, gateway=SAMPLES)
    for path in ("setup", "tiles/2/1/0", "cameras/bow"):
        assert get(daemon, path, "wrong")[0] == 401
        assert get(daemon, path, Origin="https://site.example")[0] == 403
    assert not source.paths and b"127.0.0.1" not in get(daemon, "setup")[2]
    assert get(daemon, "tiles/2/1/0")[::2] == (200, PNG)
    assert source.paths == ["/2/1/3.png?key=secret"]
    assert [get(daemon, path)[0] for path in ("tiles/9/0/0", "tiles/2/4/0", "cameras/x")] == [
        404
    ] * 3
    assert b"Leaflet" in get(daemon, "lib/leaflet.js")[2][:100]

    source.parts.put(part(jpeg(1), 100.0))
    _, headers, body = frame_after("")
    assert (headers["X-Frame"], headers["X-Dated"], body) == ("1", "yes", jpeg(1))
    source.parts.put(part(jpeg(1), 100.1))
    status, headers, _ = get(daemon, "cameras/bow?after=1")
    assert (status, headers["X-Problem"]) == (204, "the camera sends no new picture")
    source.parts.put(part(jpeg(2), 100.2))  # It was taken before that second of waiting.
    _, headers, body = frame_after(1)
    assert body == jpeg(2) and float(headers["X-Age"]) > 0.7


def write_mbtiles(path, data=PNG, **notes):
    with contextlib.closing(sqlite3.connect(path)) as file, file:
        file.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        file.execute("CREATE TABLE metadata (name, value)")
        file.executemany("INSERT INTO tiles VALUES (?, 1, 3, ?)", [(2, data), (5, data)])
        file.executemany("INSERT INTO metadata VALUES (?, ?)", notes.items())


@pytest.mark.long
def test_tiles_from_a_file_and_recent_events(start_daemon, wire, tmp_path):
    write_mbtiles(tmp_path / "my map?.mbtiles", bounds="1, 2,3,4", attribution="<a>&copy; Us</a>")
    daemon = start_daemon(cart_on(wire) + CONSOLE + 'tiles = "my map?.mbtiles"', gateway=SAMPLES)
    assert json.loads(get(daemon, "setup")[2])["tiles"] == {
        "min_zoom": 2, "max_zoom": 5, "bounds": [1, 2, 3, 4], "attribution": "© Us",
    }  # fmt: skip
    assert [get(daemon, f"tiles/2/1/{y}")[0] for y in (0, 3)] == [200, 404]

    def remembered():
        daemon.client().estop("cart", reason="a dog")
        with visiting(console_url(daemon.log)) as page:
            return "a dog" in str(page.ask("recent")["result"]["events"])

    wait_until(remembered)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ('tiles = "none.mbtiles"', "there is no file"),
        ('tiles = "g.toml"', "is not an MBTiles file"),
        ('tiles = "vector.mbtiles"', "holds vector tiles"),
        ('tiles = "http://127.0.0.1:9/{z}/{x}.png"', "needs {z}, {x} and {y}"),
        ('tiles = "ftp://127.0.0.1/{z}/{x}/{y}"', "give the http:// or https:// address"),
        ('cameras.bow = { vehicle = "gps", url = "rtsp://127.0.0.1" }', "an MJPEG stream"),
        ('cameras.bow = { vehicle = "gsp", url = "http://127.0.0.1" }', "did you mean 'gps'"),
    ],
)
def test_check_names_a_bad_source(tmp_path, settings, words):
    write_mbtiles(tmp_path / "vector.mbtiles", b"\x1f\x8b")
    (tmp_path / "g.toml").write_text(
        f'[vehicles.gps]\ntype = "nmea"\nlink = "sim://"\n{CONSOLE}{settings}'
    )
    with pytest.raises(ConfigError) as raised:
        check_file(tmp_path / "g.toml")
    assert words in str(raised.value)


def test_the_history_keeps_what_matters_and_driving_crowds_none_of_it_out():
    history, clock = History(), itertools.count()

    def note(subject, **data):
        history.note(Event(f"sub/{subject}/", next(clock), 1, data))

    for link in ("up", "down", "down", "up"):
        note("link", link=link)
    for severity in ("info", "critical"):
        note("telemetry/text", severity=severity, text="LEAK" * 1000)
    note("safety", event="stop", client="ann")
    for _ in range(1000):
        note("safety", event="expired")
        note("safety", event="stop")
        note("command", kind="setpoint", final=True)
    note("command", kind="action", final=True, args={"text": "large"})
    events = [each["data"] for each in history.recent()["events"]]
    assert events[:4] == [
        {"link": "down"}, {"link": "up"}, {"severity": "critical", "text": "LEAK" * 125},
        {"event": "stop", "client": "ann"},
    ]  # fmt: skip
    assert (len(events), events[-1]) == (154, {"kind": "action", "final": True})
