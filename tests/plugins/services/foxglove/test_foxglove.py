import json
import re
import struct
import subprocess
import time
from pathlib import Path

import aiohttp
import pytest
from mcap.reader import make_reader

from tests.end_to_end.cart_wire import SAMPLES, cart_on
from tests.plugins.services.visiting import visiting
from tests.support import PATIENCE_S, next_event

HERE = Path(__file__).parent
FOXGLOVE = '[services.foxglove]\nlisten = "127.0.0.1:0"\n'
TOKEN = "a+token/of-enough-length"


def url_of(daemon):
    return re.search(r"services\.foxglove: (ws\S+)", daemon.log)[1]


def viewing(daemon, query="", protocol="foxglove.sdk.v1", **options):
    return visiting(url_of(daemon), path=query, protocols=[protocol], **options)


def subscribe(viewer, *topics):
    """Each topic's subscription has its place in the list for an id."""
    ids = {}
    while not ids.keys() >= set(topics):
        ids |= {each["topic"]: each["id"] for each in viewer.receive().json().get("channels", ())}
    wanted = [{"id": at, "channelId": ids[topic]} for at, topic in enumerate(topics)]
    viewer.send({"op": "subscribe", "subscriptions": wanted})


def messages(viewer):
    while True:
        data = viewer.receive().data
        if isinstance(data, bytes):
            yield struct.unpack_from("<BI", data)[1], json.loads(data[13:])
        elif (message := json.loads(data))["op"] == "status":
            yield "status", message["message"]


@pytest.mark.long
def test_npms_client_reads_live_poses_with_the_recorders_schemas(need, start_daemon, tmp_path):
    need((HERE / "node_modules").is_dir(), "`npm install` in tests/plugins/services/foxglove")
    daemon = start_daemon(
        f'[vehicles.gps]\ntype = "nmea"\nlink = "sim://?speed=5"\n{FOXGLOVE}[loggers.mcap]'
    )
    topics = "gps/telemetry/pose/", "gps/location/"
    command = [need("node"), HERE / "viewer.js", url_of(daemon), *topics]
    printed = subprocess.run(command, capture_output=True, check=True, timeout=PATIENCE_S).stdout
    read = [json.loads(line) for line in printed.splitlines()]
    poses, fixes = ([each for each in read if each["topic"] == topic] for topic in topics)
    assert len({each["message"]["north"] for each in poses}) > 2
    assert {each["message"]["lat"] for each in poses} & {
        each["message"]["latitude"] for each in fixes
    }
    assert poses[-1]["t"] == pytest.approx(time.time(), abs=PATIENCE_S)
    daemon.stop()
    with next(tmp_path.glob("logs/*.mcap")).open("rb") as file:
        summary = make_reader(file).get_summary()
    recorded = {each.topic: summary.schemas[each.schema_id] for each in summary.channels.values()}
    for each in (poses[0], fixes[0]):
        schema = recorded[each["topic"]]
        assert (each["schemaName"], each["schema"]) == (schema.name, schema.data.decode())


@pytest.mark.long
def test_it_only_shows_and_a_panel_can_wait_for_the_first_stop(start_daemon, wire):
    daemon = start_daemon(cart_on(wire) + FOXGLOVE, gateway=SAMPLES)
    with viewing(daemon) as viewer:
        assert viewer.receive().json()["capabilities"] == []
        subscribe(viewer, "cart/safety/", "gateway/heartbeat/")
        for request in (
            {"op": "estop"},
            {"op": "advertise", "channels": []},
            [],
            {"op": "subscribe"},
        ):
            viewer.send(request)
            assert "only shows data" in next(
                text for id, text in messages(viewer) if id == "status"
            )
        assert not daemon.entry("cart").estop
        viewer.send({"op": "unsubscribe", "subscriptionIds": [1]})
        viewer.send({"op": "subscribe", "subscriptions": [{"id": 5, "channelId": 9999}]})
        assert "not advertised" in next(text for id, text in messages(viewer) if id == "status")
        next_event(daemon.client().subscribe("gateway/heartbeat/"))
        daemon.client().stop("cart")
        assert next(messages(viewer))[1]["event"] == "stop"


def test_origin_and_token_are_as_for_the_console(start_daemon, tmp_path):
    (tmp_path / "token").write_text(TOKEN)
    daemon = start_daemon(FOXGLOVE + 'token_file = "token"\norigins = ["https://viewer.example"]')

    def status(query, **headers):
        try:
            with viewing(daemon, query, "foxglove.websocket.v1", headers=headers):
                return 101
        except aiohttp.WSServerHandshakeError as refusal:
            return refusal.status

    assert [status(""), status("?token=wrong"), status(f"?token={TOKEN}")] == [401, 401, 101]
    assert status("", Authorization=f"Bearer {TOKEN}", Origin="https://viewer.example") == 101
    assert status(f"?token={TOKEN}", Origin="https://site.example") == 403
    assert status(f"?token={TOKEN}", Host="site.example") == 403
    assert "Origin https://site.example was refused" in daemon.log and TOKEN not in daemon.log
