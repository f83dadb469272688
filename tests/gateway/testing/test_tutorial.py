"""The tutorial's polled driver, as it is printed, passes the kit with no `framing`."""

import types

from gateway.testing import VehicleContract
from tests.support import example_in

mule = types.ModuleType("mule")
exec(example_in("writing-plugins.md", "class Mule("), vars(mule))


class TestMule(VehicleContract):
    driver, format, patience = mule.Mule, 2, 3.0
    options = {"counts_per_metre": 2000, "track": 0.3, "top_speed": 1.0}
