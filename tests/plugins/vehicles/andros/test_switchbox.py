"""A switchbox's bytes in, and the vehicle's bytes out, both read from the document's table."""

import random
from types import SimpleNamespace

import pytest

from gateway.errors import Interlocked, Refused, RequestError
from gateway.sdk import Interlock
from gateway.testing import Rig
from plugins.vehicles.andros import protocol
from plugins.vehicles.andros.controls import andros_commands
from plugins.vehicles.andros.driver import Andros
from plugins.vehicles.andros.passing import Passing
from plugins.vehicles.mavlink.driver import Mavlink
from tests.end_to_end.andros_wire import make_packet, read_packets

SAFETY, RELEASED = 0x02, 0x06
# Each byte of switches: its fixed bits, and those that move something.
MOVERS = {
    0: (SAFETY, 0xF0),
    1: (0, 0xFF),
    2: (0x18, 0xC3),
    4: (0, 0xFF),
    5: (0x90, 0x0F),
    10: (0, 0x0F),
}


class Box:
    """A lease on a rig, as the service's client would give it."""

    def __init__(self, tool=False, **settings):
        self.rig = Rig(Andros, format=2, **settings)
        self.rig.acquire()
        offered = andros_commands(self.rig.request("describe")["commands"])
        self.passing = Passing(self, offered if tool else offered - {"tool"})

    def command(self, name, args, repeats=None, confirm=False):
        fields = {"name": name, "args": args, "lease": self.rig.lease}
        fields["repeats"] = repeats and repeats.command
        try:
            return SimpleNamespace(**self.rig.request("command", **fields))
        except RequestError as error:
            if not (confirm and error.code == "confirm_required"):
                raise
            return SimpleNamespace(**self.rig.request("command", confirm=error.token, **fields))

    def cancel(self, status):
        self.rig.request("cancel", lease=self.rig.lease, command=status.command)

    def hold(self, packets=3, **changes):
        """The data of the last packet that the vehicle gets."""
        packet = protocol.decode(make_packet(**{"b0": SAFETY, "b6": 128, "b7": 128, **changes}))
        for _ in range(packets):
            self.passing.pass_on(packet, *map(protocol.from_stick, (packet.drive, packet.pivot)))
            self.rig.run(0.04)
        return self.sent[-1].data

    @property
    def sent(self):
        return read_packets(self.rig.sent)


def test_with_the_brake_held_the_sticks_move_nothing():
    box = Box()
    box.hold(25, b0=SAFETY, b7=0xFF, b6=0x01)
    assert all(packet.safe for packet in box.sent)
    assert (box.rig.simulator.north, box.rig.simulator.heading) == (0, 0)
    assert box.hold(b0=RELEASED, b7=0xFF)[7] == 0xFF
    assert box.hold(b0=SAFETY, b7=0xFF)[:8].hex() == "00001c2000908080"


@pytest.mark.parametrize("earlier", ["low", "medium", "high"])
@pytest.mark.parametrize(
    ("high", "low", "speed"), [(0, 0x20, 0.5), (0, 0, 1.0), (0x08, 0, 1.5), (0x08, 0x20, 0.5)]
)
def test_it_drives_in_the_boxs_range_from_the_first_packet(earlier, high, low, speed):
    box, speeds = Box(), set()
    box.rig.command("speed_range", range=earlier)
    for _ in range(10):
        box.hold(1, b0=RELEASED | high, b13=low, b7=0xFF)
        speeds.add(box.rig.simulator._track_rates()[0])
    assert speeds - {0} == {speed}
    box.passing.leave()
    assert box.rig.driver.present_handling().gain == 1


@pytest.mark.parametrize(
    ("byte", "bit"),
    [(byte, 1 << bit) for byte, (_, mask) in MOVERS.items() for bit in range(8) if mask >> bit & 1],
)
def test_each_switch_that_moves_something_passes_for_just_as_long_as_it_is_closed(byte, bit):
    box, (fixed, _) = Box(), MOVERS[byte]
    data = box.hold(b8=0x7B, **{f"b{byte}": fixed | bit})
    closed = {at: data[at] & mask for at, (_, mask) in MOVERS.items() if data[at] & mask}
    assert (closed, data[0] & 0x0F) == ({byte: bit}, SAFETY)
    is_joint = byte in (4, 5) or (byte == 10 and bit >= 0x04)
    assert data[8] == 0x7B * is_joint
    box.hold(2)
    assert box.sent[-1].safe
    assert box.rig.request("state")["last_stop"] is None


def test_opposed_switches_and_an_arm_speed_of_zero_move_nothing():
    box = Box()
    box.hold(b1=0xFF, b4=0xFF)
    box.hold(b4=0x01, b8=0)
    assert all(packet.safe for packet in box.sent)


@pytest.mark.parametrize(
    "settings",
    [
        {"b2": 0x18, "b9": 0x80, "b10": 0x10, "b13": 0x25},
        {"b2": 0x38, "b9": 0xFF, "b10": 0x20, "b13": 0x08},
        {"b2": 0x1C, "b9": 0x01, "b10": 0x00, "b13": 0x10},
        {"b2": 0x18, "b9": 0x00, "b10": 0x00, "b13": 0x22},
    ],
)
def test_light_video_and_graphics_pass(settings):
    data = Box().hold(**settings)
    assert {name: data[int(name[1:])] for name in settings} == settings


@pytest.mark.parametrize("allowed", [True, False])
def test_the_tool_needs_the_option_and_a_switch_that_was_seen_open(allowed):
    box = Box(tool=allowed)
    assert not box.hold(b0=SAFETY | 1)[0] & 1
    box.hold()
    start = len(box.sent)
    box.hold(50, b0=SAFETY | 1)
    assert {packet.data[0] & 1 for packet in box.sent[start + 1 :]} == {allowed}
    assert not box.hold(6)[0] & 1


def test_no_packet_at_all_fires_or_sets_the_laser_or_the_key():
    box, chance = Box(tool=True), random.Random(1)
    for _ in range(300):
        changes = {f"b{at}": chance.randrange(256) for at in (0, 1, 4, 6, 7, 8, 9, 10, 13)}
        box.hold(
            1, b2=0x18 | chance.randrange(256), b3=0xAF, b5=0x90 | chance.randrange(16), **changes
        )
    assert not any(packet.fires for packet in box.sent)
    assert sum(not packet.safe for packet in box.sent) > 250


@pytest.mark.parametrize("closed", [{"b4": 0x01}, {"b0": SAFETY | 1}, {"b9": 9}])
def test_no_switch_that_is_first_closed_after_a_stop_gets_through(closed):
    box = Box(tool=True)
    box.hold()
    box.rig.request("stop", client="someone")
    with pytest.raises(Refused, match="was stopped"):
        box.hold(**closed)
    assert all(packet.safe for packet in box.sent)


def test_a_range_that_an_interlock_refuses_drives_nothing():
    class OnlyLow(Interlock):
        def check(self, proposal):
            if getattr(proposal.args, "range", "low") != "low":
                raise Refused("only low")

    box = Box(interlocks={OnlyLow: {}})
    with pytest.raises(Interlocked):
        box.hold(b0=RELEASED | 0x08, b13=0, b7=0xFF)
    assert all(packet.safe for packet in box.sent)


def test_an_autopilots_arm_is_not_the_boxs():
    rig = Rig(Mavlink)
    rig.run(3)
    commands = rig.request("describe")["commands"]
    assert ("arm" in commands, andros_commands(commands)) == (True, set())


@pytest.mark.long
@pytest.mark.parametrize("seed", range(30))
def test_a_tool_that_is_interrupted_at_any_moment_stays_off_until_it_is_asked_for_again(seed):
    chance, rig = random.Random(seed), Rig(Andros, format=2, sim={"failsafe": False})
    for _ in range(4):
        rig.acquire(take=True)
        rig.run(0.7)  # So that the stop of that takeover has gone out.
        tool = rig.command("tool", seconds=10)
        rig.run(chance.uniform(0.2, 5))
        assert rig.simulator.moving
        fade = chance.choice([0, chance.uniform(0, 3)])
        rig.fade(fade)
        match chance.choice(["stop", "cancel", "kill_worker", "restart"]):
            case "stop":
                rig.request("stop")
            case "cancel":
                rig.request("cancel", lease=rig.lease, command=tool["command"])
            case loss:
                getattr(rig, loss)()
        rig.run(fade + 0.2)
        for _ in range(12):
            assert not rig.simulator.moving
            rig.run(1)
