"""The simulated dive: what the query of `sim://` can set."""

from typing import Annotated, Literal

from gateway.sdk import Options, Seconds, unit

from ..protocol import Feet

Fault = Literal["leak", "power", "cell", "capacitor", "emergency_battery"]


class Sea(Options):
    floor_ft: Annotated[float, unit("ft", 100, 20_000)] = 2600.0
    altitude_ft: Annotated[float, unit("ft", 1, 600)] = 100.0
    current_kt: Annotated[float, unit("kt", 0, 2)] = 0.0
    current_to: Annotated[float, unit("deg", 0, 360)] = 90.0
    contact_north_ft: Feet = 1200.0
    contact_east_ft: Feet = 1300.0
    reports_contacts: bool = True
    """The vehicle says, without fail, when the wreck is in an image. Otherwise only pixels do."""
    launch: bool = False
    """Start at the surface, sinking on the descent weight."""
    doppler_noise_ft_s: Annotated[float, unit("ft/s", 0, 1)] = 0.0
    dropouts: Annotated[float, unit("of the time", 0, 0.9)] = 0.0
    dropout_s: Annotated[float, unit("s", 1, 600)] = 10.0
    fault: Fault | None = None
    fault_at: Seconds = 60.0
