"""The base class of a simulated vehicle."""

import random

from gateway.sdk.declare import Options
from gateway.sdk.station import Host, Station


class Simulator(Station):
    """The vehicle's end of the wire, in its real bytes.

    Its `options` come from the query of `sim://`. What it publishes is its true state, which
    appears as `simulated_<name>` and never reaches the driver.
    """

    reached_by = "{}"
    """The `link` that `gateway sim` prints, around the name of its pseudo-terminal or port."""

    def __init__(self, host: Host, options: Options, driver_options: Options, seed: int) -> None:
        super().__init__(host, options)
        self.driver_options = driver_options
        """For facts of the machine that both ends must know, such as its geometry."""
        self.random = random.Random(seed)
        """The only source of chance to use, so that a seed repeats a run."""

    @property
    def moving(self) -> bool:
        """Whether the vehicle is in motion or under power. The test kit judges stops by it."""
        raise NotImplementedError(f"{type(self).__name__} must define the property `moving`")
