"""The plugin's settings. The report gives none of these figures."""

from typing import Annotated

from gateway.sdk import Latitude, Longitude, Options, unit


class AussOptions(Options):
    origin: tuple[Latitude, Longitude] | None = None
    """Where the vehicle's coordinates are zero. With it, `pose` and `goto` have lat and lon."""
    tries: Annotated[int, unit("", 1, 100)] = 10
    """How often a command is sent before it times out. Stops and `pause` never give up."""
    top_speed_kt: Annotated[float, unit("kt", 0.5, 10)] = 5.0
    picture_width: Annotated[float, unit("of the altitude", 0.1, 4)] = 1.0
    picture_length: Annotated[float, unit("of the altitude", 0.1, 4)] = 0.75
    mosaic_setback_ft: Annotated[float, unit("ft", 0, 300)] = 30.0
    """How far before each later leg of a mosaic the vehicle lines up. 0 is the vehicle of 1992."""
