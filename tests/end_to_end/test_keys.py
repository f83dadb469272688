import json
import os

import pytest

from gateway.client import Client, Forbidden, NoLease, Unreachable
from gateway.client.transport import Target
from tests.end_to_end.cart_wire import SAMPLES, cart_on, heard, wait_for_stop
from tests.support import next_event, run_gateway, wait_until

pytestmark = pytest.mark.long

ROLES = {
    "root": 'role = "admin"',
    "alice": 'role = "operator"\nvehicles = ["cart"]',
    "bob": 'role = "operator"',
    "eve": 'role = "observer"',
}


def bus(*names):
    tables = (f'[bus.clients.{name}]\nkey = "{name}.key"\n{ROLES[name]}\n' for name in names)
    return 'key = "gateway.key_secret"\n' + "".join(tables)


@pytest.fixture
def site(start_daemon, wire, make_wire, tmp_path):
    assert run_gateway("keys", "gateway", "stranger", *ROLES, "--dir", tmp_path).returncode == 0
    config = cart_on(wire) + cart_on(make_wire(), "other") + "[loggers.audit]"
    site = start_daemon(config, gateway=SAMPLES, bus=bus(*ROLES))
    site.config = config

    def client(name, server="gateway", **options):
        keys = {"key": tmp_path / f"{name}.key_secret", "server_key": tmp_path / f"{server}.key"}
        return site.client("a name of its own choosing", **keys, **options)

    site.client_of = client
    root = client("root")
    wait_until(lambda: root.state("cart")["link"] == "up")
    return site


def audited(site):
    return (site.folder / "logs/audit.jsonl").read_text()


def test_no_key_and_a_wrong_key_are_refused_and_logged(site, wire):
    assert (site.folder / "alice.key_secret").stat().st_mode & 0o777 == 0o600
    assert run_gateway("keys", "alice", "--dir", site.folder).returncode == 2
    for client, logged in [
        (site.client(timeout=0.5), "with no key"),
        (site.client_of("stranger", timeout=0.5), "an unknown key"),
        (site.client_of("alice", server="stranger", timeout=0.5), "wrong key"),
    ]:
        with pytest.raises(Unreachable):
            client.request("acquire", vehicle="cart")
        wait_until(lambda logged=logged: logged in site.log and logged in audited(site))
    assert site.client_of("root").state("cart")["holder"] is None
    assert wire.data == b""


def test_events_need_a_key_too(site):
    keyless = Client(Target(site.url, events=site.events_url), timeout=1)
    with pytest.raises(Unreachable, match="no events"):
        keyless.subscribe()
    assert next_event(site.client_of("eve").subscribe("gateway/heartbeat/"))


def test_each_role_may_do_only_its_part(site, wire):
    root, alice, bob, eve = map(site.client_of, ROLES)
    lease = alice.request("acquire", vehicle="cart", ttl=60)["lease"]
    drive = {"vehicle": "cart", "name": "drive", "lease": lease}
    for client, op, fields in [
        (eve, "acquire", {"vehicle": "other"}),
        (eve, "command", drive),
        (alice, "acquire", {"vehicle": "other"}),
        (bob, "acquire", {"vehicle": "cart", "take": True}),
        (bob, "reset", {"vehicle": "cart"}),
        (bob, "reload", {}),
    ]:
        with pytest.raises(Forbidden) as refusal:
            client.request(op, **fields)
        wait_until(lambda text=str(refusal.value): text in site.log and text in audited(site))
    with pytest.raises(NoLease):
        bob.request("command", **drive)
    assert eve.query("cart", "label") == ""
    assert wire.data == b""
    alice.request("command", **drive)
    keys = {"GATEWAY_KEY": "eve.key_secret", "GATEWAY_SERVER_KEY": "gateway.key"}
    stopped = run_gateway("estop", "--connect", site.url, env=os.environ | keys, cwd=site.folder)
    assert stopped.returncode == 0
    root.reset("cart")
    site.stop()
    named = {json.loads(line)["data"].get("client") for line in audited(site).splitlines()}
    assert named == {None, *ROLES}


def test_a_removed_key_loses_its_lease_its_requests_and_its_events(site, wire):
    root, alice = site.client_of("root"), site.client_of("alice")
    theirs, ours = (client.subscribe("gateway/heartbeat/") for client in (alice, root))
    hold = alice.hold("cart", ttl=60).__enter__()
    hold.drive(0.5)
    site.configure(site.config, gateway=SAMPLES, bus=bus("root"))
    root.reload()
    wait_for_stop(wire)
    with pytest.raises(Forbidden, match="has been removed"):
        hold.drive(0.5)
    removed_at = next_event(root.subscribe("gateway/heartbeat/")).seq
    next_event(ours, lambda event: event.seq > removed_at + 1)
    assert all(event.seq <= removed_at for event in iter(lambda: theirs.get(0), None))
    assert heard(wire) == b"DRIVE 0.5 0\nSTOP\n"
    assert "has been removed" in site.log
