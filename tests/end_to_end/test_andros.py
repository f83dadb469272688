import functools
import itertools
import random
import statistics
import subprocess
import sys
import time

import pytest

from gateway.client import EStopped, LinkDown, NoLease
from tests.andros_monkey import Monkey
from tests.end_to_end.andros_wire import (
    EXAMPLE,
    andros_on,
    assert_stays_safe,
    drive_until_moving,
    make_packet,
    next_packets,
    read_packets,
    wait_until_safe,
)
from tests.support import ROOT, next_event, wait_until

pytestmark = pytest.mark.long

LONG_SETPOINT = "setpoint_timeout = 10"  # So that only the event under test can end the motion.


def switchbox_on(wire):
    return f'[vehicles.box]\ntype = "andros_switchbox"\nlink = "{wire.path}"\n'


def test_the_example_packet_decodes_amid_noise_and_split_at_any_byte(start_daemon, wire):
    daemon = start_daemon(switchbox_on(wire))
    client = daemon.client()
    wait_until(lambda: "open" in daemon.entry("box").link_reason)
    events = client.subscribe("box/telemetry/", "box/wire/rx/")
    for split in range(len(EXAMPLE)):
        first = b"\xf1\x00noise\xf1\xf1" + EXAMPLE[:split]
        wire.write(first)
        next_event(events, lambda event: event.subject == "wire/rx")
        wire.write(EXAMPLE[split:])
        assert next_event(events, lambda event: event.subject != "wire/rx").data == {
            "pivot": 0x7F, "drive": 0x7E, "arm_speed": 0x3E, "light": 0, "code": 0xFF,
            "battery": 0xCC, "switches": ["inset_4", "speed_low"],
        }  # fmt: skip
    state = client.state("box")
    assert state["frames"] == len(EXAMPLE)
    assert state["bad_frames"] >= len(EXAMPLE)


def test_a_bare_client_drives_and_its_death_stops_the_vehicle(start_daemon, wire):
    daemon = start_daemon(andros_on(wire))
    daemon.wait_for_link("rover")
    safety = daemon.client().subscribe("rover/safety/")
    example = ROOT / "docs/examples/bare_client.py"
    with subprocess.Popen([sys.executable, example, daemon.url, "rover", "600"]) as driver:
        try:
            wait_until(lambda: sum(not each.safe for each in read_packets(wire.chunks)) > 40)
        finally:
            driver.kill()
    assert "not repeated" in next_event(safety, lambda e: e.data["event"] == "stop").data["reason"]
    assert_stays_safe(wire)
    packets = read_packets(wire.chunks)
    assert {each.data[:8].hex() for each in packets if not each.safe} == {"06001820009080b3"}
    # The median is proof against a busy machine; the benchmark has the tails and the stop time.
    period = statistics.median(b.t - a.t for a, b in itertools.pairwise(packets))
    assert period == pytest.approx(0.04, abs=0.005)


def test_nothing_moves_by_itself_after_an_estop_a_reset_a_takeover_or_a_reconnect(
    start_daemon, wire
):
    daemon = start_daemon(andros_on(wire, extra=LONG_SETPOINT))
    daemon.wait_for_link("rover")
    client = daemon.client()
    with client.hold("rover", ttl=60) as first:
        drive_until_moving(first, wire)
        report = client.estop("rover")["rover"]
        assert report.written and report.latch_saved
        with pytest.raises(EStopped):
            first.drive(0.5)
        assert_stays_safe(wire)
        client.reset("rover")
        assert_stays_safe(wire)

        drive_until_moving(first, wire)
        with daemon.client("second").hold("rover", ttl=60, take=True) as second:
            assert_stays_safe(wire)
            with pytest.raises(NoLease, match="second holds it"):
                first.drive(0.5)

            drive_until_moving(second, wire)
            wire.unplug()
            daemon.wait_for_link("rover", "down")
            with pytest.raises(LinkDown):
                second.drive(0.5)
            assert not client.stop("rover")["rover"].written
            wire.chunks.clear()
            wire.plug()
            next_packets(wire, 12)
            assert all(packet.safe for packet in read_packets(wire.chunks))
            drive_until_moving(second, wire)
    wait_until_safe(wire)


def test_a_missing_device_is_retried_while_the_others_go_on(start_daemon, make_wire):
    absent, present = make_wire(), make_wire()
    absent.unplug()
    daemon = start_daemon(andros_on(absent, "late") + andros_on(present, "early"))
    next_packets(present, 3)
    wait_until(lambda: "No such file" in daemon.entry("late").link_reason)
    absent.plug()
    assert next_packets(absent, 1)[0].safe


def test_a_switchbox_drives_through_the_interlocks_while_its_safety_is_on(start_daemon, make_wire):
    box, vehicle = make_wire(), make_wire()
    daemon = start_daemon(
        switchbox_on(box)
        + andros_on(vehicle, extra="[vehicles.rover.interlocks.limits]\ndrive.forward = [0, 0.5]")
        + '[services.switchbox]\nsource = "box"\nvehicle = "rover"\n'
    )
    pushed = make_packet(b0=0x06, b3=0x2F, b7=0xFF)  # With every firing switch closed too.

    def operate(packet, count):
        for _ in range(count):
            box.write(packet)
            last = next_packets(vehicle, 1)[-1]
        return last

    def switch_off_and_on():
        operate(EXAMPLE, 3)
        return not operate(pushed, 5).safe

    assert operate(pushed, 8).safe, "a switch that is on at the start must not drive"
    wait_until(switch_off_and_on)
    assert {each.data[7] for each in read_packets(vehicle.chunks) if not each.safe} == {128 + 64}
    daemon.client().stop("rover")
    wait_until(lambda: operate(pushed, 1).safe and daemon.entry("rover").holder is None)
    assert all(operate(pushed, 1).safe for _ in range(8)), "it resumed after a stop"
    wait_until(switch_off_and_on)
    wait_until(lambda: operate(EXAMPLE, 1).safe and daemon.entry("rover").holder is None)
    assert not any(packet.fires for packet in read_packets(vehicle.chunks))


def test_random_use_moves_it_only_when_the_rules_allow_and_never_fires(start_daemon, wire):
    daemon = start_daemon(andros_on(wire, extra=LONG_SETPOINT))
    daemon.wait_for_link("rover")
    client = daemon.client()
    transmitted = client.subscribe("rover/wire/tx/")

    def replug():
        wire.unplug()
        daemon.wait_for_link("rover", "down")
        wire.plug()
        daemon.wait_for_link("rover")

    monkey = Monkey(random.Random(3), functools.partial(client.request, vehicle="rover"), replug)
    for _ in range(150):
        monkey.step()
        asked_at = time.time()
        # The first packet that was written after the step, once it has crossed the terminal.
        sent = next_event(transmitted, lambda event, since=asked_at: event.t > since).data["bytes"]
        wait_until(lambda sent=sent: sent in wire.data)
        assert monkey.moved_by or read_packets([(0, sent)])[0].safe
    packets = read_packets(wire.chunks)
    assert not any(packet.fires for packet in packets)
    assert sum(not packet.safe for packet in packets) > 10
