"""The bus as a program with only pyzmq and msgpack sees it."""

import contextlib
import threading

import msgpack
import psutil
import pytest
import zmq

from tests.end_to_end.cart_wire import SAMPLES, cart_on, start_driving, wait_for_stop
from tests.support import PATIENCE_S, run_gateway, wait_until


@pytest.fixture
def daemon(start_daemon, wire):
    daemon = start_daemon(cart_on(wire), gateway=SAMPLES)
    daemon.wait_for_link("cart")
    return daemon


@pytest.fixture
def connect():
    context = zmq.Context()

    def connect(kind, endpoint):
        sockets.append(socket := context.socket(kind))
        socket.rcvtimeo = PATIENCE_S * 1000
        socket.connect(endpoint)
        return socket

    sockets = []
    yield connect
    context.destroy(linger=0)


def ask(socket, *frames):
    socket.send_multipart([each if type(each) is bytes else msgpack.packb(each) for each in frames])
    return msgpack.unpackb(socket.recv_multipart()[-1])


def nested(depth):
    return [nested(depth - 1)] if depth else 0


@pytest.mark.parametrize("kind", [zmq.REQ, zmq.DEALER])
def test_each_bad_request_gets_its_code_names_its_field_and_moves_nothing(
    daemon, wire, connect, kind
):
    socket = connect(kind, daemon.url)
    held = ask(socket, {"op": "acquire", "vehicle": "cart", "client": "raw", "ttl": 60})
    drive = {"op": "command", "vehicle": "cart", "name": "drive", "lease": held["result"]["lease"]}
    for request, code, named in [
        (b"\xc1", "bad_request", "msgpack"),
        (b"\x91" * 5000, "bad_request", "nested"),
        (msgpack.packb(drive) + b"\0", "bad_request", "msgpack"),
        ([1, 2], "bad_request", "map"),
        ({}, "bad_request", "op"),
        ({1: 2, "op": "hello"}, "bad_request", "key"),
        ({b"op": "hello"}, "bad_request", "op"),
        ({"op": "hello", b"x": 1}, "bad_request", "str"),
        ({"op": "hello", "id": [1]}, "bad_request", "id"),
        ({"op": "helo"}, "unknown_op", "hello"),
        ({"op": "state"}, "bad_request", "vehicle"),
        ({"op": "state", "vehicle": "crat"}, "unknown_vehicle", "cart"),
        ({"op": "estop", "vehicle": ["cart"]}, "bad_request", "vehicle"),
        ({"op": "acquire", "vehicle": "cart", "client": "x", "ttl": 61}, "bad_request", "ttl"),
        ({"op": "acquire", "vehicle": "cart", "client": "x"}, "busy", "raw"),
        (drive | {"expirse": 1}, "bad_request", "expires"),
        (drive | {"expires": float("nan")}, "bad_request", "expires"),
        (drive | {"expires": held["now"] - 1}, "expired", "expires"),
        (drive | {"lease": "other"}, "no_lease", "lease"),
        (drive | {"name": "fly"}, "unknown_command", "fly"),
        (drive | {"args": [0.5]}, "bad_request", "args"),
        (drive | {"args": {"forward": nested(15)}}, "bad_request", "args.forward"),
        (drive | {"args": {"forward": nested(14)}}, "bad_args", "forward"),
        (drive | {"args": {"forward": msgpack.ExtType(1, b"")}}, "bad_request", "args.forward"),
        (drive | {"args": {"forward": float("nan")}}, "bad_args", "forward"),
        (drive | {"args": {"forward": 2**64 - 1}}, "bad_args", "forward"),
        (drive | {"args": {"forward": True}}, "bad_args", "forward"),
        (drive | {"args": {"forward": "x" * (1 << 20)}}, "too_large", "limit"),
        (drive | {"args": {"forward": "x" * ((1 << 20) - 200)}}, "bad_args", "forward"),
        (drive | {"args": {"forward": [0.5] * 9000}}, "bad_args", "forward"),
        (drive | {"args": {"forward": [0] * 10_001}}, "too_large", "values"),
        (drive | {"args": {"forward": [[0] * 500] * 500}}, "too_large", "values"),
    ]:
        reply = ask(socket, request)
        assert (reply["ok"], reply["error"]["code"]) == (False, code), reply
        assert named in reply["error"]["message"], reply
    assert ask(socket, drive, *[b"more"] * 50)["error"]["code"] == "bad_request"
    assert wire.data == b""
    reply = ask(socket, drive | {"id": "x7", "args": {"forward": 1}})
    assert (reply["id"], reply["result"]["args"]) == ("x7", {"forward": 1.0, "turn": 0.0})
    wait_until(lambda: wire.data == b"DRIVE 1 0\n")


def test_events_are_a_topic_and_a_numbered_body(daemon, wire, connect):
    hello = ask(connect(zmq.REQ, daemon.url), {"op": "hello"})["result"]
    assert hello["protocol"] == 1
    events = connect(zmq.SUB, hello["events"])
    events.subscribe("cart/telemetry/battery/")
    wait_until(lambda: wire.write(b"V 12.5\n") or events.poll(50))
    wire.write(b"V 12.5\n")
    (topic, first), (_, second) = (events.recv_multipart() for _ in range(2))
    first, second = map(msgpack.unpackb, (first, second))
    assert topic == b"cart/telemetry/battery/"
    assert set(first) == {"t", "seq", "data"}
    assert (second["seq"] - first["seq"], first["data"]["voltage"]) == (1, 12.5)


def test_a_request_over_four_mebibytes_loses_only_its_connection(daemon, connect):
    socket = connect(zmq.DEALER, daemon.url)
    assert ask(socket, {"op": "hello"})["ok"]
    with socket.get_monitor_socket(zmq.EVENT_DISCONNECTED) as monitor:
        socket.send(bytes((4 << 20) + 1))
        assert monitor.poll(PATIENCE_S * 1000)
    assert daemon.client().hello()["protocol"] == 1


def test_a_flood_and_a_deaf_subscriber_cost_bounded_memory_and_starve_no_estop(
    daemon, wire, connect
):
    connect(zmq.SUB, daemon.events_url).subscribe("")
    flooder, ended, sent = connect(zmq.DEALER, daemon.url), threading.Event(), [0]
    request = msgpack.packb({"op": "command", "vehicle": "cart", "name": "x" * 200})

    def flood():
        while not ended.is_set():
            with contextlib.suppress(zmq.Again):
                flooder.send(request)
                sent[0] += 1

    start_driving(daemon, wire)
    core, flooder.sndtimeo = psutil.Process(daemon.process.pid), 100
    (thread := threading.Thread(target=flood)).start()
    try:
        wait_until(lambda: sent[0] > 40_000)
        assert daemon.client("other").estop("cart")["cart"].written
        wait_for_stop(wire)
    finally:
        ended.set()
        thread.join()
    assert core.memory_info().rss < 200e6


def test_a_taken_port_and_a_second_daemon_are_one_line_errors(daemon, tmp_path):
    (tmp_path / "other.toml").write_text(
        f'gateway.state_dir = "two"\nbus.requests = "{daemon.url}"'
    )
    for config, cause in ((daemon.file, "state folder"), (tmp_path / "other.toml", "in use")):
        second = run_gateway("run", config)
        assert (second.returncode, second.stderr.count("\n")) == (1, 1), second.stderr
        assert cause in second.stderr
