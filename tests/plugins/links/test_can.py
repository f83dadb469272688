import os
from types import SimpleNamespace

import can
import pytest

from gateway.check.main import check_file
from gateway.config.convert import convert
from gateway.errors import ConfigError
from gateway.sdk import CanFrame, LinkSettings
from plugins.links.can.connection import NOISE
from plugins.links.can.link import CanLink, CanOptions
from tests.support import run_gateway, wait_until

FRAMES = [
    CanFrame(0x123, bytes(range(8))),
    CanFrame(0),
    CanFrame(0x1ABCDEF0, b"\xff", extended=True),
    CanFrame(0x7FF, bytes(8), remote=True),
    CanFrame(5, extended=True, remote=True),
]
SOUND = b"t1232AABB\r"


@pytest.fixture
def connect(make_wire):
    opened = []

    def connect(target, query="", **settings):
        link = LinkSettings(f"can://{target}?{query}", target, **settings)
        opened.append(CanLink(link, convert({}, CanOptions)).open())
        return opened[-1]

    yield connect
    for connection in opened:
        connection.close()


@pytest.fixture
def peer():
    with can.Bus("bench", "virtual", ignore_config=True) as bus:
        yield bus


@pytest.fixture
def check(tmp_path):
    def check(link):
        file = tmp_path / "gateway.toml"
        file.write_text(f'format = 2\n[vehicles.base]\ntype = "odrive"\nlink = "{link}"')
        return check_file(file)

    return check


def read_up_to(connection, last):
    reads = []
    wait_until(lambda: reads.append(connection.read()) or reads[-1] == last, timeout=10)
    return [data for data in reads if data]


def fields(message):
    data = bytes(message.dlc if message.is_remote_frame else message.data)
    return message.arbitration_id, data, message.is_extended_id, message.is_remote_frame


@pytest.mark.parametrize("frame", FRAMES)
def test_each_kind_of_frame_crosses_a_virtual_bus_both_ways(connect, peer, frame):
    connection = connect("virtual/bench")
    connection.write(frame.to_bytes())
    message = peer.recv(10)
    assert fields(message) == frame
    peer.send(message)
    assert read_up_to(connection, frame.to_bytes()) == [frame.to_bytes()]


@pytest.mark.parametrize("slash", ["/", ""])
def test_slcan_is_set_up_carries_frames_both_ways_and_is_closed(connect, wire, slash):
    connection = connect(f"slcan{slash}{wire.path}", "bitrate=250000&tty_baudrate=921600")
    lines = [frame.to_bytes() for frame in FRAMES]
    wire.write(b"".join(lines))
    assert read_up_to(connection, lines[-1]) == lines
    for line in lines:
        connection.write(line)
    assert connection._bus.serialPortOrig.baudrate == 921600
    connection.close()
    wait_until(lambda: wire.data.endswith(b"O\r" + b"".join(lines) + b"C\r"))
    assert wire.data.startswith(b"C\rS5\r")


@pytest.mark.parametrize(("query", "seconds"), [("", 0), ("sleep_after_open=1.5", 1.5)])
def test_slcan_sleeps_on_opening_only_if_asked(connect, wire, monkeypatch, query, seconds):
    sleeps = []
    monkeypatch.setattr("can.interfaces.slcan.time", SimpleNamespace(sleep=sleeps.append))
    connect(f"slcan/{wire.path}", query)
    assert sleeps == [seconds]


@pytest.mark.parametrize(
    "noise",
    [b"tXYZ8\r", b"t1\r", b"t1238AA\r", b"tFFF0\r", b"t-010\r", b"t1239" + b"00" * 9 + b"\r",
     b"\xff\xfe\x80\r", b"\xff\a"],
)  # fmt: skip
def test_noise_is_reported_and_the_frame_behind_it_is_read(connect, wire, noise):
    connection = connect(f"slcan/{wire.path}")
    wire.write(noise + SOUND)
    assert read_up_to(connection, SOUND) == [NOISE, SOUND]


def test_a_line_that_never_ends_is_given_up(connect, wire):
    connection = connect(f"slcan/{wire.path}")
    wire.write(b"x" * 1000)
    read_up_to(connection, NOISE)
    wire.write(b"\r" + SOUND)
    read_up_to(connection, SOUND)


def test_an_adapters_acknowledgements_are_not_frames(connect, wire):
    connection = connect(f"slcan/{wire.path}")
    wire.write(b"\rz\rZ\r\a" + SOUND)
    assert read_up_to(connection, SOUND) == [SOUND]


def test_error_frames_echoes_and_long_frames_never_pass_for_frames(connect, peer, monkeypatch):
    monkeypatch.setattr("plugins.links.can.connection.NOISE_EVERY_S", 1000)
    connection = connect("virtual/bench")
    connection._bus.receive_own_messages = True  # As some adapters do unasked.
    connection.write(b"t00D0\r")
    for _ in range(50):
        peer.send(can.Message(arbitration_id=1, is_error_frame=True, data=bytes(8)))
    peer.send(can.Message(arbitration_id=1, is_fd=True, data=bytes(12)))
    peer.send(can.Message(arbitration_id=0x123, is_extended_id=False, data=b"\xaa\xbb"))
    assert read_up_to(connection, SOUND) == [NOISE, SOUND]


def test_on_socketcan_a_local_program_is_heard_and_bus_off_loses_the_link(connect, monkeypatch):
    messages = [
        can.Message(arbitration_id=0x123, is_extended_id=False, data=b"\xaa\xbb", is_rx=False),
        can.Message(arbitration_id=0x40, is_error_frame=True),
    ]
    bus = SimpleNamespace(recv=lambda _: messages.pop(0), shutdown=lambda: None)
    monkeypatch.setattr(can, "Bus", lambda *_, **__: bus)
    connection = connect("socketcan/can0")
    assert connection.read() == SOUND
    with pytest.raises(OSError, match="bus-off"):
        connection.read()


def test_an_unplugged_adapter_loses_the_link_and_leaves_nothing_open(connect, wire):
    before = len(os.listdir("/proc/self/fd"))  # noqa: PTH208
    connection = connect(f"slcan/{wire.path}")
    wire.unplug()
    with pytest.raises(OSError, match=f"lost {wire.path}"):
        read_up_to(connection, SOUND)
    with pytest.raises(OSError, match="takes no frames"):
        connection.write(SOUND)
    connection.close()
    with pytest.raises(OSError, match=r"cannot open slcan .*No such file"):
        connect(f"slcan/{wire.path}")
    wire.plug()
    assert len(os.listdir("/proc/self/fd")) <= before  # noqa: PTH208


def test_a_bus_that_takes_no_frame_fails_the_write_and_queues_nothing(connect, monkeypatch):
    monkeypatch.setattr("plugins.links.can.connection.SEND_WITHIN_S", 0.01)
    with can.Bus("full", "virtual", ignore_config=True, rx_queue_size=1) as peer:
        connection = connect("virtual/full")
        connection.write(SOUND)
        with pytest.raises(OSError, match="takes no frames"):
            connection.write(b"t0010\r")
        peer.recv(0)
        connection.write(b"t0020\r")
        assert peer.recv(0).arbitration_id == 2


def test_a_port_has_one_reader_but_a_rescue_gets_in(connect, wire):
    first = connect(f"slcan/{wire.path}")
    with pytest.raises(OSError, match="has it open"):
        connect(f"slcan/{wire.path}")
    connect(f"slcan/{wire.path}", rescuing=True)
    first.close()
    connect(f"slcan/{wire.path}")


def test_what_is_not_a_frame_is_not_sent(connect, peer):
    with pytest.raises(OSError, match="is not a CAN frame"):
        connect("virtual/bench").write(b"GO 1\n")
    assert peer.recv(0) is None


def test_the_users_own_settings_for_python_can_are_not_read(connect, wire, tmp_path, monkeypatch):
    (tmp_path / ".canrc").write_text("[default]\nlisten_only = True\n")
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("CAN_BITRATE", "10000")
    assert can.util.load_config(config={"interface": "slcan"})["listen_only"]
    connect(f"slcan/{wire.path}")
    assert wait_until(lambda: wire.data) == b"O\r"


def test_check_opens_nothing(check, wire, monkeypatch):
    monkeypatch.setattr(can, "Bus", lambda *_, **__: pytest.fail("a bus was opened"))
    check(f"can://slcan/{wire.path}?bitrate=500000&rtscts=true")
    check("can://slcan/dev/ttyACM9")
    check("can://socketcan/can0?bitrate=250000")
    assert wire.data == b""


@pytest.mark.parametrize(
    ("link", "advice"),
    [
        ("can://sockcan/can0", "no interface 'sockcan'.*socketcan"),
        ("can://can0", "can://socketcan/can0"),
        ("can://", "can://socketcan/can0"),
        ("can://socketcan", "needs a channel"),
        ("can://slcan/ttyACM0", "whole path"),
        ("can://slcan//dev/ttyACM0?bitrate=123456", "slcan has only"),
        ("can://slcan//dev/ttyACM0?bitrate=fast", "bitrate"),
        ("can://slcan//dev/ttyACM0?bitrat=250000", "not an option of slcan.*bitrate"),
        ("can://slcan//dev/ttyACM0?listen_only=true", "not an option"),
        ("can://socketcan/can0?receive_own_messages=true", "not an option"),
    ],
)
def test_check_says_what_is_wrong(check, link, advice):
    with pytest.raises(ConfigError, match=advice):
        check(link)


@pytest.mark.long
@pytest.mark.parametrize(("link", "status"), [("can://socketcan/can0", True), ("sim://", False)])
def test_without_python_can_only_this_link_is_refused(tmp_path, link, status):
    (tmp_path / "can.py").write_text("raise ModuleNotFoundError('can')")
    (file := tmp_path / "g.toml").write_text(f'[vehicles.base]\ntype = "odrive"\nlink = "{link}"')
    done = run_gateway("check", file, env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert bool(done.returncode) == status
    assert ("vehicle-gateway[can]" in done.stderr + done.stdout) == status
