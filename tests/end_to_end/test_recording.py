import csv
import io
import json
import re
import urllib.request

import psutil
import pytest
from mcap.reader import make_reader

from gateway.client import ConfirmRequired, Interlocked, NoLease
from gateway.recording.reader import Recording
from tests.end_to_end.cart_wire import SAMPLES, cart_on, start_driving
from tests.support import next_event, run_gateway, wait_until


def stock_read(path):
    """By topic, through the `mcap` package's own reader, which needs a finished file."""
    found = {}
    with path.open("rb") as file:
        for schema, channel, message in make_reader(file, validate_crcs=True).iter_messages():
            assert (schema.encoding, channel.message_encoding) == ("jsonschema", "json")
            found.setdefault(channel.topic, []).append(json.loads(message.data))
    return found


def recorded(path, topic):
    return [event.data for event in Recording(path).events(lambda name, _: name == topic)]


@pytest.mark.long
def test_who_what_and_why_are_recorded_and_no_secret_is(start_daemon, wire, tmp_path):
    loggers = '[loggers.mcap]\n[loggers.audit]\n[loggers.metrics]\nlisten = "127.0.0.1:0"'
    daemon = start_daemon(cart_on(wire) + loggers, gateway=SAMPLES)
    hold = start_driving(daemon, wire, daemon.client("=cmd|' /c calc'!A0"))
    wire.write(b"P 1 2 0 90 0 50.5 8.5\nnoise\nP 2 2 0 90 0 50.6 8.5\n")
    with pytest.raises(ConfirmRequired) as asked:
        hold.command("dump")
    hold.command("dump", confirm=asked.value.token, key="my-retry-key")
    with pytest.raises(NoLease):
        daemon.client("eve").request("command", vehicle="cart", name="drive")
    daemon.client("spotter").estop(reason="a person in the lane")

    url = re.search(r"http://\S+/metrics", daemon.log)[0]
    wanted = {
        'gateway_frames_total{vehicle="cart"} 2.0',
        'gateway_bad_frames_total{vehicle="cart"} 1.0',
        'gateway_refusals_total{code="no_lease"} 1.0',
        'gateway_estop{vehicle="cart"} 1.0',
        'gateway_command_latency_seconds_count{vehicle="cart"} 2.0',
    }
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    wait_until(lambda: wanted <= set(direct.open(url).read().decode().splitlines()))
    daemon.stop()

    (file,), audit = tmp_path.glob("logs/*.mcap"), (tmp_path / "logs/audit.jsonl").read_text()
    topics = stock_read(file)
    assert topics["cart/wire/tx/"][0] == {"bytes": "RFJJVkUgMC41IDAK"}  # DRIVE 0.5 0
    assert topics["cart/location/"][0]["latitude"] == 50.5
    entries = [json.loads(line)["data"] for line in audit.splitlines()]
    assert {"event": "estop", "reason": "a person in the lane", "client": "spotter"} in entries
    assert any(each.get("client") == "eve" and each["code"] == "no_lease" for each in entries)
    for secret in (hold.lease, asked.value.token, "my-retry-key"):
        assert secret not in audit + repr(topics) + daemon.log

    table = run_gateway("log", "export", file, "--topic", "cart/command").stdout
    assert next(csv.DictReader(io.StringIO(table)))["client"] == "'=cmd|' /c calc'!A0"
    track = tmp_path / "track.geojson"
    run_gateway("log", "export", file, "--topic", "cart/telemetry/pose", "--output", track)
    geometry = json.loads(track.read_text())["features"][0]["geometry"]
    assert geometry["coordinates"] == [[8.5, 50.5], [8.5, 50.6]]
    assert "a person in the lane" in run_gateway("log", "cat", file, "--topic", "*/safety").stdout
    info = json.loads(run_gateway("log", "info", file, "--json").stdout)
    assert (info["format"], info["missed"], info["damage"]) == ("1", 0, None)


def test_what_was_flushed_survives_kill_9_and_is_recovered(start_daemon, wire, tmp_path):
    daemon = start_daemon(cart_on(wire) + "[loggers.mcap]", gateway=SAMPLES)
    start_driving(daemon, wire)
    (file,) = tmp_path.glob("logs/*.mcap")
    wait_until(lambda: recorded(file, "cart/wire/tx/"), "the recorder's own flush")
    for process in [*psutil.Process(daemon.process.pid).children(), daemon.process]:
        process.kill()
    before, output = file.read_bytes(), tmp_path / "whole.mcap"
    assert run_gateway("log", "recover", file, "--output", file).returncode == 2
    assert "cut short" in run_gateway("log", "recover", file, "--output", output).stderr
    assert stock_read(output)["cart/command/"][0]["name"] == "drive"
    assert file.read_bytes() == before


@pytest.mark.parametrize("kind", ["mavlink", "nmea", "andros_switchbox"])
def test_a_replay_gives_the_live_telemetry_and_transmits_nothing(start_daemon, tmp_path, kind):
    vehicle = f'[vehicles.v]\ntype = "{kind}"\n'
    live = start_daemon(vehicle + 'link = "sim://?speed=10&corrupt=0.1"\n[loggers.mcap]')
    client = live.client()
    wait_until(lambda: client.state("v")["frames"] > 60)
    live.stop()
    (file,) = tmp_path.glob("logs/*.mcap")
    link = f'link = "replay://{file}?speed=0"\n[loggers.mcap]'
    again = start_daemon(vehicle + link, folder=tmp_path / "again")
    wait_until(lambda: "end of the recording" in again.entry("v").link_reason)
    again.client().estop()
    again.stop()
    first, second = stock_read(file), stock_read(next(tmp_path.glob("again/logs/*.mcap")))
    topics = [topic for topic in first if "telemetry" in topic and "simulated" not in topic]
    assert topics
    assert {topic: second[topic] for topic in topics} == {topic: first[topic] for topic in topics}
    assert "v/wire/tx/" not in second


@pytest.mark.long
def test_a_replay_leaves_the_real_vehicles_latch_alone(start_daemon, wire, tmp_path):
    daemon = start_daemon(cart_on(wire), gateway=SAMPLES)
    daemon.client().estop()
    daemon.stop()
    (tmp_path / "capture").write_bytes(b"V 12\n")
    daemon = start_daemon(cart_on("replay://capture"), gateway=SAMPLES)
    assert not daemon.entry("cart").estop
    daemon.client().reset("cart")
    daemon.configure(cart_on(wire), gateway=SAMPLES)
    daemon.client().reload()
    assert daemon.entry("cart").estop


@pytest.mark.parametrize("required", [True, False])
def test_a_full_disk_is_reported_and_refuses_motion_only_if_required(
    start_daemon, wire, tmp_path, required
):
    (file := tmp_path / "audit.jsonl").symlink_to("/dev/full")
    audit = f'[loggers.audit]\nfile = "audit.jsonl"\nrequired = {str(required).lower()}'
    daemon = start_daemon(cart_on(wire) + audit, gateway=SAMPLES)
    client = daemon.client()
    health = client.subscribe("gateway/logger/")
    daemon.wait_for_link("cart")
    assert "No space left on device" in daemon.log
    with client.hold("cart", ttl=60) as cart:

        def drives():
            try:
                return cart.drive(0.5)
            except Interlocked as refusal:
                assert "audit: this logger is required, and it cannot write" in str(refusal)

        assert bool(drives()) != required
        file.unlink()
        assert next_event(health).data["ok"]
        wait_until(drives)
        wait_until(lambda: '"acquired"' in file.read_text(), "what waited through the outage")
        (tmp_path / "full").symlink_to("/dev/full")
        (tmp_path / "full").replace(file)
        assert "No space" in next_event(health).data["reason"]
