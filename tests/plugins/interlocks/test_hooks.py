from gateway.check.main import find_plugins
from gateway.sdk import Interlock
from gateway.sdk.hooks import resolve


def test_every_interlock_is_found_under_its_name():
    found = find_plugins(None).provided["interlocks"]
    assert set(found) == {
        "confirm",
        "obstacle",
        "enabling_switch",
        "geofence",
        "limits",
        "require",
        "separation",
    }
    assert all(issubclass(resolve(each.target), Interlock) for each in found.values())
