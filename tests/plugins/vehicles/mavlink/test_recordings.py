"""Against what real autopilots sent and accepted."""

import msgspec
import pytest

from gateway.testing import Rig
from plugins.vehicles.mavlink.driver import Mavlink
from plugins.vehicles.mavlink.protocol import split
from tests.plugins.vehicles.mavlink.helper import PackingRig, do, parse, sent, simulated
from tests.plugins.vehicles.mavlink.recordings import (
    TLOGS,
    assert_agrees,
    read_with_pymavlink,
    recording,
    replay,
)

# From rover-sitl.tlog, less the header's sequence number and the CRC: ArduRover obeyed each.
ZEROS = "00" * 20
ACCEPTED = {
    "rate": f"ffbe4c0000 00000442 0050c347 {ZEROS} ff01 0101",
    "guided": f"ffbe4c0000 0000803f 00007041 {ZEROS} b000 0101",
    "arm": f"ffbe4c0000 0000803f 00000000 {ZEROS} 9001 0101",
    "goto": "ffbe4b0000 000080bf 00000000 00000000 0000c07f e003ecea cccee858 00000000 c000 010106",
    "velocity": f"ffbe540000 {'00' * 16} 00000040 {'00' * 28} c705 010109",
    "zero": f"ffbe540000 {'00' * 48} c705 010109",
    "hold": f"ffbe4c0000 0000803f 00008040 {ZEROS} b000 0101",
    "disarm": f"ffbe4c0000 00000000 00000000 {ZEROS} 9001 0101",
}


def form(message):
    return bytes(message.get_msgbuf()[5:-2])


@pytest.mark.long
@pytest.mark.parametrize("name", TLOGS)
def test_a_recording_gives_its_last_position_and_pymavlinks_counts(name):
    rig = PackingRig(Mavlink, sim=None)
    assert_agrees(name, replay(rig, recording(name)).request("state"))
    assert not rig.sent


def test_every_field_from_the_real_rover_reads_as_in_pymavlink():
    for message in read_with_pymavlink("rover-sitl.tlog"):
        *_, kind, payload = split(bytes(message.get_msgbuf()))
        theirs = msgspec.json.decode(msgspec.json.encode(message.to_dict()))  # NaN becomes null.
        del theirs["mavpackettype"]
        assert kind.decode(payload) == theirs


def test_a_raw_capture_replays_too(tmp_path):
    capture = tmp_path / "rover.bin"
    capture.write_bytes(b"".join(m.get_msgbuf() for m in read_with_pymavlink("rover-sitl.tlog")))
    rig = replay(Rig(Mavlink, sim=None), capture)
    assert_agrees("rover-sitl.tlog", rig.request("state"))
    poses = rig.published("telemetry/pose")
    assert poses[0]["lat"] is None, "it starts with no fix"
    assert all(pose["lat"] is None or pose["lat"] < -35 for pose in poses)
    refusal = {"severity": "critical", "text": "Arm: Accels inconsistent"}
    assert refusal in rig.published("telemetry/text")


def test_our_commands_are_byte_for_byte_those_that_the_real_rover_accepted():
    rig = simulated()
    rig.acquire()
    do(rig, "set_mode", mode="guided")
    do(rig, "arm")
    do(rig, "goto", lat=-35.3631264, lon=149.16523)
    rig.hold(1, "velocity", forward=2)
    rig.request("estop")
    rig.run(5)
    rig.request("reset")
    do(rig, "disarm")
    ours = {form(message) for message in sent(rig)}
    assert [name for name, text in ACCEPTED.items() if bytes.fromhex(text) not in ours] == []


def test_those_bytes_are_in_the_recording_and_were_accepted():
    obeyed, waiting = set(), {}
    for message in read_with_pymavlink("rover-sitl.tlog"):
        kind = message.get_type()
        if kind in ("COMMAND_LONG", "COMMAND_INT"):
            waiting[message.command] = form(message)
        elif kind == "COMMAND_ACK" and message.result == 0:
            obeyed.add(waiting[message.command])
        elif kind == "SET_POSITION_TARGET_LOCAL_NED":  # It is never acknowledged.
            obeyed.add(form(message))
    assert [name for name, text in ACCEPTED.items() if bytes.fromhex(text) not in obeyed] == []


def test_the_simulator_answers_the_recorded_commands_as_the_real_rover_did():
    rig = simulated()
    real, began = [], None
    for message in read_with_pymavlink("rover-sitl.tlog"):
        began = began or message._timestamp
        if message.get_srcSystem() == 255:
            rig.run(max(0, message._timestamp - began - rig.now))
            rig.far_end.write(bytes(message.get_msgbuf()))
        elif message.get_type() == "COMMAND_ACK":
            real.append(form(message))
    rig.run(1)
    answers = parse(b"".join(event["bytes"] for event in rig.published("wire/rx")))
    ours = [form(message) for message in answers if message.get_type() == "COMMAND_ACK"]
    assert len(real) > 15
    assert ours[1:] == real[1:]  # The first `arm` came before the real sensors had settled.
