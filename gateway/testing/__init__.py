"""A pytest kit for plugins: a vehicle on a virtual clock, and the tests that all must pass."""

import pytest

pytest.register_assert_rewrite("gateway.testing.contract")

from gateway.sdk.clock import Clock  # noqa: E402
from gateway.testing.contract import ListenerContract, VehicleContract  # noqa: E402
from gateway.testing.rig import Rig, find_driver  # noqa: E402

__all__ = ["Clock", "ListenerContract", "Rig", "VehicleContract", "find_driver"]
