"""The sample cart on a real daemon."""

import re

from tests.support import ROOT, wait_until

SAMPLES = f'plugin_dirs = ["{ROOT / "tests/sample_plugins"}"]'


def cart_on(link, name="cart", extra=""):
    """Its setpoints last, so that only the event under test can end the motion."""
    link = getattr(link, "path", link)
    return f'[vehicles.{name}]\ntype = "cart"\nlink = "{link}"\nsetpoint_timeout = 10\n{extra}\n'


def heard(wire):
    """With each run of one stop given once."""
    return re.sub(rb"(?m)^(E?STOP\n)\1+", rb"\1", wire.data)


def wait_for_stop(wire):
    """Until a stop follows the last command. Returns the time at which it arrived."""

    def stopped_at():
        chunks = list(wire.chunks)
        last_move = max((at for at, (_, data) in enumerate(chunks) if b"DRIVE" in data), default=0)
        after = ((t, data.rpartition(b"DRIVE")[2]) for t, data in chunks[last_move:])
        return next((t for t, data in after if b"STOP" in data), None)

    return wait_until(stopped_at, "stop bytes")


def start_driving(daemon, wire, client=None, vehicle="cart"):
    """Returns a hold that is never released."""
    daemon.wait_for_link(vehicle)
    hold, before = (client or daemon.client()).hold(vehicle, ttl=60), wire.data.count(b"DRIVE")
    hold.__enter__().drive(0.5)
    wait_until(lambda: wire.data.count(b"DRIVE") > before, "the command")
    return hold
