"""What an owner does first."""

import contextlib


def fence(half_side, deceleration=0.5):
    signs = ((-1, -1), (-1, 1), (1, 1), (1, -1))
    corners = [[north * half_side, east * half_side] for north, east in signs]
    keys = f"polygon = {corners}\ndeceleration = {deceleration}\n"
    return f"[vehicles.rover.interlocks.geofence]\n{keys}"


def furthest(firmware):
    """That it has truly been from the middle of a square."""
    return max(max(map(abs, place)) for place in list(firmware.track))


@contextlib.contextmanager
def ready(daemon, mode="guided"):
    with daemon.client("owner").hold("rover", ttl=60) as hold:
        hold.run("set_mode", mode=mode)
        hold.run("arm", confirm=True)
        yield hold


def alarms(daemon):
    return [alarm["name"] for alarm in daemon.entry("rover").alarms]
