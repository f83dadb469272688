"""`http://`, against the standard library's server."""

import ssl
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from gateway import sdk
from plugins.links.http.link import HttpLink, HttpOptions
from tests.support import PATIENCE_S, free_port, wait_until

ROVER = """
import json
from gateway import sdk

class Rover(sdk.DifferentialDrive):
    framing, link_scheme, counter_bits = sdk.Messages(), "http", None
    silence_timeout = 5.0

    def start(self):
        self.poll(0.05, b"GET /counts", then=lambda reply: self.note_counts(*json.loads(reply[4:])))

    def turn_wheels(self, left, right):
        self.exchange(b"GET /left?v=%d" % left)
        self.exchange(b"POST /right [%d]" % right)

@sdk.hookimpl
def gateway_vehicles():
    return {"rover": Rover}
"""


class Device(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.requests.append((self.command, self.path, body, self.headers))
        name = self.path.rpartition("/")[2]
        if name == "slow":
            self.server.release.wait(PATIENCE_S)
            return
        answer = {"counts": b"[0, 0]", "huge": bytes(2 << 20)}.get(name, b"")
        self.send_response(int(name) if name.isdigit() else 200)
        self.send_header("Content-Length", str(len(answer) + (name == "short")))
        self.end_headers()
        self.wfile.write(answer)

    do_POST = do_GET

    def log_message(self, *_):
        pass


@pytest.fixture
def device():
    with ThreadingHTTPServer(("127.0.0.1", 0), Device) as server:
        server.requests, server.release = [], threading.Event()
        server.handle_error = lambda *_: None
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        yield server
        server.release.set()
        server.shutdown()


def link(url, **options):
    return HttpLink(sdk.LinkSettings(url, ""), HttpOptions(**{"timeout": 30, **options}))


def test_a_request_goes_out_as_written_and_its_answer_comes_back(device):
    connection = link(
        f"http://me:p%40ss@127.0.0.1:{device.server_port}/api/?x=1", accept="409"
    ).open()
    assert connection.write(b"GET /counts") == b"200 [0, 0]"
    assert connection.write(b'GET /js?json={"T":1}') == b"200 "
    assert connection.write(b'POST /409 {"a": 1}') == b"409 "
    assert [each[:3] for each in device.requests[1:]] == [
        ("GET", "/api/js?json=%7B%22T%22:1%7D", b""), ("POST", "/api/409", b'{"a": 1}'),
    ]  # fmt: skip
    headers = device.requests[-1][3]
    assert headers["Content-Type"] == "application/json"
    assert headers["Authorization"] == "Basic bWU6cEBzcw=="


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        (b"GET /404", "answered GET /404 with 404 Not Found"),
        (b"GET /302", "with 302"),
        (b"GET /short", "cut short"),
        (b"GET /huge", "longer than 1 MB"),
        (b"GET /a\r\nHost: b", "which is not 'METHOD /path body'"),
    ],
)
def test_what_is_no_answer_loses_the_link_and_keeps_the_password(device, request_, words):
    connection = link(f"http://me:secret@127.0.0.1:{device.server_port}").open()
    with pytest.raises(OSError, match=words) as raised:
        connection.write(request_)
    assert "secret" not in str(raised.value)


def test_a_slow_or_absent_device(device):
    with pytest.raises(OSError, match="timed out"):
        link(f"http://127.0.0.1:{device.server_port}", timeout=0.5).open().write(b"GET /slow")
    with pytest.raises(OSError, match=r"cannot reach http://127.0.0.1:\d+: Connection refused"):
        link(f"http://127.0.0.1:{free_port()}").open()


def test_https_trusts_only_what_it_is_told_to(certificate):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(*certificate)
    with ThreadingHTTPServer(("127.0.0.1", 0), Device) as server:
        server.requests, server.socket = [], context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        url = f"https://127.0.0.1:{server.server_port}"
        with pytest.raises(OSError, match="certificate"):
            link(url).open()
        assert link(url, ca=certificate[0]).open().write(b"GET /counts") == b"200 [0, 0]"
        server.shutdown()


@pytest.mark.parametrize("url", ["http://", "http://a:0", "http://a:x", "http://a b"])
def test_a_bad_address_is_found_by_check(url):
    with pytest.raises(sdk.ConfigError, match="needs a host"):
        link(url).check()


@pytest.mark.long
def test_a_polled_rover_is_driven_and_rescued_through_the_daemon(device, start_daemon, tmp_path):
    def speeds():
        return [
            f"{path} {body.decode()}"
            for _, path, body, _ in device.requests
            if "counts" not in path
        ]

    (tmp_path / "own").mkdir()
    (tmp_path / "own/rover.py").write_text(ROVER)
    config = (
        f'[vehicles.rover]\ntype = "rover"\nlink = "http://127.0.0.1:{device.server_port}?timeout=9"\n'
        "setpoint_timeout = 10\noptions = {counts_per_metre = 1000, track = 0.3, top_speed = 1}"
    )
    daemon = start_daemon(config, gateway='plugin_dirs = ["own"]')
    daemon.wait_for_link("rover")
    daemon.client().hold("rover", ttl=60).__enter__().drive(0.05)
    wait_until(lambda: speeds() == ["/left?v=50 ", "/right [50]"])
    daemon.kill_worker("rover")
    wait_until(lambda: "the supervisor sent it" in daemon.log)
    assert speeds()[2:8] == ["/left?v=0 ", "/right [0]"] * 3
    daemon.wait_for_motion("rover", "stopped")
