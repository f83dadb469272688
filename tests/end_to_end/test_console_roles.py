"""A console's role holds, and the record says "via", whichever way it is connected."""

import json

import pytest

from gateway.client import Forbidden
from tests.end_to_end.browser import CONSOLE, console_url
from tests.end_to_end.cart_wire import SAMPLES, cart_on
from tests.plugins.services.visiting import visiting
from tests.support import next_event, run_gateway, wait_until

pytestmark = pytest.mark.long

AUDIT = "[loggers.audit]\n"
FORBIDDEN = {
    "observer": {"acquire", "take", "renew", "command", "cancel", "release", "reset", "reload"},
    "operator": {"take", "reset", "reload"},
    "admin": set(),
}


def audited(daemon, topic):
    lines = (daemon.folder / "logs/audit.jsonl").read_text().split("\n")[:-1]
    return [entry["data"] for entry in map(json.loads, lines) if entry["topic"] == topic]


@pytest.mark.parametrize("way", ["own", "gateway", "fleet"])
def test_every_role_holds_for_every_op(way, start_daemon, start_broker, wire, tmp_path):
    def consoles(extra=""):
        table = '[services.{0}]\ntype = "console"\nlisten = "127.0.0.1:0"\nrole = "{0}"\n{1}\n'
        return "".join(table.format(role, extra) for role in FORBIDDEN)

    config, vehicle, ending = cart_on(wire) + AUDIT, "cart", ""
    if way == "fleet":
        url, vehicle, ending = start_broker().url, "north.cart", " via nats"
        config += f'[services.nats]\nsite = "north"\nurl = "{url}"\nrole = "admin"\n'
    desk = site = start_daemon(config + (consoles() if way == "own" else ""), gateway=SAMPLES)
    if way != "own":
        far = f'connect = "{url if way == "fleet" else site.url}"'
        desk = start_daemon(consoles(far) + AUDIT, folder=tmp_path / "desk")
    site.wait_for_link("cart")

    for role, forbidden in FORBIDDEN.items():
        owner, name = site.client("owner"), f"mallory via {role}{ending}"
        # Even with a lease that it has somehow learnt.
        held = {
            "vehicle": vehicle,
            "lease": owner.request("acquire", vehicle="cart", ttl=60)["lease"],
        }
        drive = {"name": "drive", "args": {"forward": 0.5}, "expires": 1e12}
        wire.chunks.clear()
        with visiting(console_url(desk.log, role)) as visitor:
            assert visitor.ask("state", vehicle=vehicle)["ok"]
            replies = {
                "renew": visitor.ask("renew", **held),
                "command": visitor.ask("command", **held, **drive),
                "cancel": visitor.ask("cancel", **held, command="none"),
                "release": visitor.ask("release", **held),
                "acquire": visitor.ask("acquire", vehicle=vehicle, ttl=60),
                "take": visitor.ask("acquire", vehicle=vehicle, ttl=60, take=True),
                "estop": visitor.ask("estop", vehicle=vehicle),
                "reset": visitor.ask("reset", vehicle=vehicle),
                "reload": visitor.ask("reload"),
            }
            codes = {op: reply.get("error", {}).get("code") for op, reply in replies.items()}
            assert {op for op, code in codes.items() if code == "forbidden"} == forbidden, role
            assert site.entry("cart").estop == (role != "admin")
            if role == "observer":
                assert b"DRIVE" not in wire.data
                assert site.entry("cart").holder == "owner"
            elif role == "admin":
                wait_until(lambda name=name: site.entry("cart").holder == name)
        stop = {"event": "estop", "reason": f"estop by {name}", "client": name}
        wait_until(lambda stop=stop: stop in audited(site, "cart/safety/"))
        owner.reset("cart")
        with owner.hold("cart", take=True):
            pass
    refusal = "reset needs the role admin, and mallory via observer has observer"
    wait_until(lambda: refusal in [each["reason"] for each in audited(desk, "gateway/security/")])


def test_the_longest_name_costs_no_stop_and_hides_no_relay(
    start_daemon, start_broker, wire, tmp_path
):
    url = start_broker().url
    bridge = f'[services.nats]\nsite = "north"\nurl = "{url}"'
    site = start_daemon(cart_on(wire) + bridge, gateway=SAMPLES)
    desk = start_daemon(f'{CONSOLE}connect = "{url}"', folder=tmp_path / "desk")
    events = site.client().subscribe("cart/safety/")
    with visiting(console_url(desk.log)) as visitor:
        assert visitor.ask("estop", client="x" * 200)["ok"]
    assert next_event(events).data["client"].endswith("x via console via nats")


@pytest.mark.parametrize(
    ("relay", "name"), [("true", "mallory via console via desk"), ("false", "desk")]
)
def test_only_a_key_marked_as_a_relay_may_name_others(relay, name, start_daemon, wire, tmp_path):
    run_gateway("keys", "gateway", "desk", "--dir", tmp_path)
    keys = 'key = "gateway.key_secret"\n[bus.clients.desk]\nkey = "desk.key"\nrole = "admin"\n'
    site = start_daemon(cart_on(wire), gateway=SAMPLES, bus=f"{keys}relay = {relay}")
    env = {
        "GATEWAY_KEY": str(tmp_path / "desk.key_secret"),
        "GATEWAY_SERVER_KEY": str(tmp_path / "gateway.key"),
    }
    config = f'{CONSOLE}role = "operator"\nconnect = "{site.url}"'
    desk = start_daemon(config, folder=tmp_path / "desk", env=env)
    with visiting(console_url(desk.log)) as visitor:
        assert visitor.ask("acquire", vehicle="cart", ttl=60)["ok"]
        wait_until(lambda: visitor.ask("state", vehicle="cart")["result"]["holder"] == name)
        assert visitor.ask("reset", vehicle="cart")["error"]["code"] == "forbidden"


def test_neither_a_client_nor_a_visitor_can_set_a_services_alarm(start_daemon):
    daemon = start_daemon(CONSOLE)
    with pytest.raises(Forbidden):
        daemon.client("services.console").request("alarm", name="a", text="b")
    with visiting(console_url(daemon.log)) as visitor:
        assert visitor.ask("alarm", name="a", text="b")["error"]["code"] == "forbidden"
