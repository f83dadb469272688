"""MAVLink 2 signing, against pymavlink's."""

import hashlib

import pytest
from pymavlink.dialects.v20 import ardupilotmega as dialect

from gateway.errors import ConfigError
from gateway.testing import Rig
from plugins.vehicles.mavlink.driver import Mavlink
from tests.plugins.vehicles.mavlink.helper import do, pack, warnings

KEY = hashlib.sha256(b"north field").digest()


def peer(key=KEY, stamp=37_000_000_000_000):
    mav = dialect.MAVLink(None, 1, 1)
    mav.signing.secret_key, mav.signing.timestamp, mav.signing.sign_outgoing = key, stamp, True
    return mav


def heartbeat(mav):
    return mav.heartbeat_encode(10, 3, 129, 15, 4).pack(mav)


@pytest.fixture
def signed(tmp_path):
    def start(contents=b"north field\n", **settings):
        (tmp_path / "key").write_bytes(contents)
        return Rig(Mavlink, {"signing_key": "key"}, folder=tmp_path, **{"sim": None, **settings})

    return start


@pytest.mark.parametrize(
    "contents",
    [
        b"north field",
        b"\xef\xbb\xbfnorth field\r\n",
        "north field\r\n".encode("utf-16"),
        KEY,
        KEY.hex().encode() + b"\n",
        b" 0x" + KEY.hex().upper().encode(),
    ],
)
def test_pymavlink_accepts_all_that_we_sign_and_we_accept_its(signed, contents):
    rig, mav = signed(contents), peer()
    rig.feed(heartbeat(mav))
    rig.run(0.1)
    rig.acquire()
    rescue = rig.driver.stop_bytes()
    rig.hold(2, "velocity", forward=1)
    messages = [each for write in (*rig.sent, (0, rescue)) for each in mav.parse_buffer(write[1])]
    assert all(each.get_signed() for each in messages) and len(messages) > 20
    assert messages[-1].command == 176, "the supervisor's stop, though it was signed earlier"


@pytest.mark.parametrize(
    ("frames", "why"),
    [
        (lambda first: pack("heartbeat", type=10, autopilot=3), "unsigned"),
        (lambda first: pack("heartbeat", version=1, type=10, autopilot=3), "unsigned"),
        (lambda first: heartbeat(peer(b"k" * 32)), "signed with another key"),
        (lambda first: first, "replays"),
    ],
)
def test_what_is_not_rightly_signed_is_dropped_counted_and_said_once(signed, frames, why):
    rig, first = signed(), heartbeat(peer())
    rig.feed(first + frames(first) * 3 + pack("radio_status", (51, 68), rssi=90))
    assert (
        len(rig.published("telemetry/heartbeat")) == 1 and rig.latest("radio_status")["rssi"] == 90
    )
    assert rig.request("state")["bad_frames"] == 3
    assert [why in each for each in warnings(rig)] == [True]


def test_the_simulator_signs_too_and_the_key_is_in_no_event(signed):
    rig = signed(sim={})
    rig.run(2)
    rig.acquire()
    do(rig, "set_mode", mode="guided")
    do(rig, "arm")
    rig.command("goto", north=100, east=0)
    rig.run(3)
    rig.kill_worker(down_for=20)
    assert rig.simulator.guidance.mode == "hold"
    everything = repr([rig.events, rig.request("describe")])
    assert not any(each in everything for each in ("north field", KEY.hex(), repr(KEY)[2:20]))
    unsigned = signed(sim={"signing": False})
    unsigned.run(3)
    assert unsigned.request("state")["link"] == "down"


@pytest.mark.parametrize("contents", [b"", b" \n", b"one\ntwo\n"])
def test_a_key_file_with_no_key_is_a_configuration_error(signed, contents):
    with pytest.raises(ConfigError, match="must hold one line"):
        signed(contents)
