"""The camera and the sonars: what they see, and how much of the uplink that takes."""

import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import Literal

from msgspec.structs import replace

from gateway.sdk import wrap_degrees

from ..geometry import Leg, bearing_to
from ..options import AussOptions
from ..protocol import Image, ImagePart, Point
from .hull import Hull
from .modem import Modem
from .sea import Sea

PART_BYTES = 400
PART_OVERHEAD = 1.25
"""Bytes on the link for each byte of pixels."""
BITS_PER_PIXEL = (4, 6, 8, 0.5, 1, 2)
"""The three packings, then maximum, medium and minimum compression."""
ECHO_FT = 100.0
"""The side sonar shows a contact until it is this far astern."""


def picture_bytes(ccd: int) -> int:
    """For A.2.23's formats 1 to 12; 0 is no CCD picture."""
    if not ccd:
        return 0
    compressed, rest = divmod(ccd - 1, 6)
    high, depth = divmod(rest, 3)
    return int((256 if high else 128) ** 2 * BITS_PER_PIXEL[3 * compressed + depth] / 8)


class Imaging:
    def __init__(self, hull: Hull, modem: Modem, sea: Sea, options: AussOptions) -> None:
        self._hull, self._modem, self._options = hull, modem, options
        self._contact = sea.contact_north_ft, sea.contact_east_ft
        self._numbers = itertools.count(1)
        self.tag: tuple[Point, float, float] = hull.position, hull.altitude, hull.heading
        """Position, altitude and heading, from the main computer's last `MSR`."""

    def picture(self) -> Image:
        ahead, abeam = self._contact_lies()
        length = self._hull.altitude * self._options.picture_length
        width = self._hull.altitude * self._options.picture_width
        return self._image("camera", abs(ahead) <= length / 2 and abs(abeam) <= width / 2)

    def scan(self, left: int, right: int, range_ft: int) -> Image:
        at = self._hull.true_position
        angle = wrap_degrees(bearing_to(at, self._contact) - self._hull.heading)
        seen = left <= angle <= right and math.dist(at, self._contact) <= range_ft
        return self._image("forward_sonar", seen)

    def strip(self, port_ft: int, starboard_ft: int) -> Image:
        ahead, abeam = self._contact_lies()
        return self._image(
            "side_sonar", -ECHO_FT <= ahead <= 0 and -port_ft <= abeam <= starboard_ft
        )

    def send(self, image: Image, size: float, sent: Callable[[int], None] | None = None) -> None:
        """The pixels are filler. `sent` is told each further eighth that has gone."""
        count = max(1, math.ceil(size / PART_BYTES))
        image = replace(image, number=next(self._numbers), packets=count)

        def went(index: int) -> None:
            for eighth in range(8 * index // count, 8 * (index + 1) // count):
                if sent:
                    sent(eighth + 1)

        for index in range(count):
            pixels = "." * int(min(PART_BYTES, size - index * PART_BYTES))
            self._modem.data.append((ImagePart(image, index, pixels), partial(went, index)))

    def _contact_lies(self) -> tuple[float, float]:
        """Ahead, and to starboard."""
        at, heading = self._hull.true_position, self._hull.heading
        return Leg(at, heading, 0).along(self._contact), Leg(at, heading + 90, 0).along(
            self._contact
        )

    def _image(self, sensor: Literal["camera", "forward_sonar", "side_sonar"], seen: bool) -> Image:
        (north, east), altitude, heading = self.tag
        true_north, true_east = self._hull.true_position
        # A contact is marked in the vehicle's own coordinates, with their error.
        mark = self._contact[0] - true_north + north, self._contact[1] - true_east + east
        contacts: list[Point] = [(round(mark[0]), round(mark[1]))] if seen else []
        return Image(sensor, 0, north, east, altitude, heading, contacts, 0)
