"""Stops with real processes, over a link that fades."""

import contextlib
import json
import socket
import threading

import msgpack
import pytest
import zmq

from gateway.client import Client, Expired, Refused
from tests.end_to_end.cart_wire import SAMPLES, cart_on, start_driving
from tests.end_to_end.radio import simulator_behind_a_radio
from tests.plugins.vehicles.mavlink.helper import pack, parse
from tests.support import wait_until


def vehicle_on(link, kind="mavlink"):
    return f'[vehicles.it]\ntype = "{kind}"\nlink = "{link}"\n'


@pytest.fixture
def rover(start_daemon):
    """Its radio and its daemon, with a goto under way."""
    with simulator_behind_a_radio("mavlink", "speed=2") as radio:
        daemon = start_daemon(vehicle_on(radio.link))
        daemon.wait_for_link("it")
        hold = daemon.client().hold("it", ttl=60).__enter__()
        hold.run("set_mode", mode="guided")
        hold.run("arm", confirm=True)
        hold.command("goto", north=5000, east=0, speed=1)
        wait_until(lambda: daemon.reported("it", "pose", "speed") == 1)
        yield radio, daemon


@pytest.mark.long
def test_the_command_line_says_whether_it_was_seen_to_stop(rover):
    radio, daemon = rover
    with radio.fading("up"):
        unseen = daemon.cli("stop", "--wait", "1")
        assert unseen.returncode == 1
        assert unseen.stdout.startswith("it: stop written\nit: NOT SEEN TO STOP yet")
        assert "STOPPING" in daemon.cli("vehicles").stdout
        assert daemon.cli("stop", "--wait", "0").returncode == 0
    daemon.wait_for_motion("it", "stopped")
    assert daemon.reported("it", "pose", "speed") == 0
    assert daemon.cli("stop", "--wait", "60").stdout == "it: stop written\nit: seen to stop\n"
    report = json.loads(daemon.cli("estop", "--wait", "60", "--json").stdout)["vehicles"]["it"]
    assert (report["motion"], report["latch"]) == ("stopped", daemon.entry("it").latch)
    assert daemon.client(timeout=1).stop("it", wait=60)["it"].motion == "stopped"


@pytest.mark.long
@pytest.mark.parametrize("ending", ["stop", "kill_all"])
def test_the_next_daemon_stops_what_the_last_could_not(rover, start_daemon, ending):
    radio, daemon = rover
    with radio.fading("up"):
        getattr(daemon, ending)()
        wait_until(lambda: not radio.connected)
    daemon = start_daemon(vehicle_on(radio.link))
    wait_until(lambda: daemon.reported("it", "pose", "speed") == 0, "it to stop", timeout=30)
    daemon.wait_for_motion("it", "stopped")
    wait_until(lambda: not (daemon.folder / "state/owed/it.json").exists())


@pytest.mark.long
def test_the_next_daemon_ends_a_search_that_sigterm_could_not(start_daemon):
    with simulator_behind_a_radio("auss", "speed=10") as radio:
        daemon = start_daemon(vehicle_on(radio.link, "auss"))
        daemon.wait_for_link("it")
        with daemon.client().hold("it", ttl=60) as hold:
            hold.command("sonar_search", heading=360, legs=9, leg_length_ft=9000)
        wait_until(lambda: daemon.reported("it", "status", "activity") == "SLS")
        with radio.fading("up"):  # As while the vehicle transmits, and is deaf.
            daemon.stop()
            wait_until(lambda: not radio.connected)
        daemon = start_daemon(vehicle_on(radio.link, "auss"))
        wait_until(lambda: daemon.reported("it", "status", "activity") == "", "it to stop")


@pytest.mark.long
def test_an_estop_before_the_autopilot_is_heard_fails_and_is_owed(start_daemon, wire):
    daemon = start_daemon(vehicle_on(wire.path))
    wait_until(lambda: "has not been heard" in daemon.entry("it").link_reason)
    done = daemon.cli("estop")
    assert (done.returncode, "NOT WRITTEN" in done.stdout, wire.data) == (1, True, b"")
    daemon.client().reset("it")
    wire.write(pack("heartbeat", type=10, autopilot=3, custom_mode=10, base_mode=129))
    wait_until(lambda: any(getattr(each, "param2", 0) == 4 for each in parse(wire.data)), "hold")


@contextlib.contextmanager
def network_that_holds(op, url, meanwhile):
    """A proxy that calls `meanwhile` before it passes on a request of this kind."""
    context, ending = zmq.Context(), threading.Event()
    front, back = context.socket(zmq.DEALER), context.socket(zmq.DEALER)
    port = front.bind_to_random_port("tcp://127.0.0.1")
    back.connect(url)

    def relay():
        while not ending.is_set():
            if front.poll(20):
                frames = front.recv_multipart()
                if (request := msgpack.unpackb(frames[-1]))["op"] == op:
                    meanwhile(request)
                back.send_multipart(frames)
            if back.poll(20):
                front.send_multipart(back.recv_multipart())

    (thread := threading.Thread(target=relay)).start()
    try:
        yield f"tcp://127.0.0.1:{port}"
    finally:
        ending.set()
        thread.join()
        context.destroy(linger=0)


@pytest.mark.parametrize("latched", [True, False])
def test_a_reset_that_waited_in_the_network_does_not_clear_a_later_estop(
    start_daemon, wire, latched
):
    daemon = start_daemon(cart_on(wire), gateway=SAMPLES)
    if latched:
        daemon.client().estop()
    with (
        network_that_holds("reset", daemon.url, lambda _: daemon.client().estop()) as url,
        Client(url, timeout=20, max_delay=20) as client,
        pytest.raises(Refused, match="not meant for the present state"),
    ):
        client.reset("cart")
    assert daemon.entry("cart").estop


def test_nor_does_one_whose_look_at_the_latch_waited(start_daemon, wire):
    daemon = start_daemon(cart_on(wire), gateway=SAMPLES)
    other = daemon.client()
    with pytest.raises(Refused):
        other.reset("cart", latch=(other.vehicles()[0].latch, other.estop())[0])

    def estop_and_linger(request):
        other.estop()
        wait_until(lambda: other.state("cart")["latch_age"] > 0.2)

    with (
        network_that_holds("state", daemon.url, estop_and_linger) as url,
        Client(url, timeout=20, max_delay=0.1) as client,
        pytest.raises(Refused, match="while this reset was held up"),
    ):
        client.reset("cart")
    assert daemon.entry("cart").estop


@pytest.mark.long
def test_a_reload_removes_no_vehicle_that_is_still_owed_a_stop(rover):
    radio, daemon = rover
    client = daemon.client()
    with radio.fading("up"):
        with client.hold("it", take=True):
            daemon.configure("")
        assert client.reload()["pending"] == ["it"]
        wait_until(lambda: daemon.entry("it").alarms)
    wait_until(lambda: not client.vehicles())
    assert not (daemon.folder / "state/owed/it.json").exists()


def test_text_that_is_not_utf_8_loses_no_stop(start_daemon, wire, tmp_path):
    (tmp_path / "state/estop").mkdir(parents=True)
    (tmp_path / "state/estop/cart.json").write_text('{"reason": "\\ud800"}')
    daemon = start_daemon(cart_on(wire), gateway=SAMPLES)
    daemon.wait_for_link("cart")
    assert daemon.cli("estop", "--wait", "0", "--reason", "caf\udce9").returncode == 0
    assert daemon.entry("cart").last_stop == r"caf\udce9"


@pytest.mark.parametrize("op", ["acquire", "reload", "reset"])
def test_a_request_that_waited_in_the_network_expires(start_daemon, wire, op):
    daemon = start_daemon(cart_on(wire), gateway=SAMPLES)

    def until_it_is_late(request):
        clock = daemon.client()
        wait_until(lambda: clock.relay({"op": "hello"})["now"] > request["expires"])

    with (
        network_that_holds(op, daemon.url, until_it_is_late) as url,
        Client(url, timeout=20, max_delay=0.1) as client,
        pytest.raises(Expired),
    ):
        client.request(op, vehicle=None if op == "reload" else "cart")


@pytest.mark.parametrize(
    ("top", "setting", "refused"),
    [
        ("format = 2", "", True),
        ("format = 2", 'after_stop = "any"', False),
        ("", "", False),
        ("", 'after_stop = "neutral"', True),
    ],
)
def test_format_2_keeps_a_stream_from_undoing_a_stop(start_daemon, wire, top, setting, refused):
    daemon = start_daemon(cart_on(wire, extra=setting), gateway=SAMPLES, top=top)
    hold = start_driving(daemon, wire)
    daemon.client().stop()  # Under the holder's own name, but not from its connection.
    with pytest.raises(Refused, match="at rest") if refused else contextlib.nullcontext():
        hold.drive(0.5)
    assert ("it would gain" in daemon.cli("check", daemon.file).stdout) == (not top)
    wire.unplug()


@pytest.mark.parametrize(("top", "status"), [("format = 2", 1), ("", 0)])
def test_format_2_gives_no_lease_that_a_crash_could_forget(
    start_daemon, wire, tmp_path, top, status
):
    daemon = start_daemon(cart_on(wire), gateway=SAMPLES, top=top)
    daemon.wait_for_link("cart")
    (tmp_path / "state/owed").write_text("a file where the folder should be")
    assert daemon.cli("send", "cart", "say").returncode == status
    assert "owed/cart.json was not saved" in daemon.log


def test_gateway_sim_takes_the_options_of_a_bad_link():
    options = "fade=down", "fade_at=0.5", "fade_for=2", "duplicate=1"
    with (
        simulator_behind_a_radio("mavlink", "fade_every=3", "speed=10", *options) as radio,
        socket.create_connection(("127.0.0.1", int(radio.link.rpartition(":")[2]))) as link,
    ):
        data = bytearray()

        def times():
            data.extend(link.recv(4096))
            found = [each.time_boot_ms for each in parse(data) if each.get_type() == "ATTITUDE"]
            return len(found) > 8 and found

        heard = wait_until(times)
    assert {round(each / 1000) % 3 for each in heard} == {0}
    assert heard[2:4] == [heard[2]] * 2
