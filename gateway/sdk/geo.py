"""Between degrees and local metres.

The geodesy libraries load numpy, which would double a worker's memory for these few lines.
The tests hold them against pymap3d.
"""

import math

_EQUATOR_M = 6_378_137.0  # WGS 84
_ECCENTRICITY_SQUARED = 6.694_379_990_14e-3


class LocalFrame:
    """North and east in metres, on the plane that touches the earth at an origin."""

    def __init__(self, lat: float, lon: float) -> None:
        self.lat, self.lon = lat, lon
        self._sin, self._cos = math.sin(math.radians(lat)), math.cos(math.radians(lat))
        self._from_axis, self._from_equator = _meridian_point(lat)

    def to_metres(self, lat: float, lon: float) -> tuple[float, float]:
        from_axis, from_equator = _meridian_point(lat)
        turn = math.radians(lon - self.lon)
        outward = from_axis * math.cos(turn) - self._from_axis
        upward = from_equator - self._from_equator
        north, east = self._cos * upward - self._sin * outward, from_axis * math.sin(turn)
        # The far side of the earth projects back onto the origin; keep it far away.
        below = -(self._cos * outward + self._sin * upward)
        return (north, east) if below < _EQUATOR_M else (math.copysign(below, north), east)

    def to_degrees(self, north: float, east: float) -> tuple[float, float]:
        lat, lon = self.lat, self.lon
        for _ in range(6):  # Each round gains about two digits.
            at_north, at_east = self.to_metres(lat, lon)
            lat += math.degrees((north - at_north) / _EQUATOR_M)
            lon += math.degrees((east - at_east) / _meridian_point(lat)[0])
        return lat, wrap_degrees(lon)


def wrap_degrees(angle: float) -> float:
    """The same angle, from -180 up to 180."""
    return (angle + 180.0) % 360.0 - 180.0


def _meridian_point(lat: float) -> tuple[float, float]:
    sin, cos = math.sin(math.radians(lat)), math.cos(math.radians(lat))
    radius = _EQUATOR_M / math.sqrt(1 - _ECCENTRICITY_SQUARED * sin * sin)
    return radius * cos, radius * (1 - _ECCENTRICITY_SQUARED) * sin
