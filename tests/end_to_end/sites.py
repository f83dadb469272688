"""Real gateways, each with a cart, on a real broker."""

import contextlib

from gateway.client import GatewayError


def bridge(site, url, settings='role = "admin"'):
    return f'[services.nats]\nsite = "{site}"\nurl = "{url}"\n{settings}\n'


def reachable(fleet, vehicle):
    with contextlib.suppress(GatewayError):
        return fleet.state(vehicle)


def alarm(daemon, name):
    """The text of one of the bridge's alarms, as a client at the site sees it."""
    with daemon.client() as client:
        alarms = client.request("vehicles").get("alarms", ())
    return next((each["text"] for each in alarms if each["name"] == f"services.nats.{name}"), None)
