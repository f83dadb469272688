"""The image computer: it tags what the sensors see, and cuts it into packets for the uplink."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from gateway.sdk import wrap_degrees

from ..codec import encode
from ..geometry import Leg, bearing_to
from ..options import AussOptions
from ..protocol import BITS_PER_PIXEL, MAX_ROWS, Band, Point, Sensor
from . import optics
from .archive import Archive
from .hull import Hull
from .modem import Modem, Parcel
from .optics import Gains, Stance, Video, View
from .sea import Sea
from .seabed import Seabed

PART_BYTES = 400
PART_OVERHEAD = 1.5
"""Bytes on the link for each byte of pixels."""
ECHO_FT = 100.0
"""The side sonar reports a contact until it is this far astern."""
MAX_BACKLOG = 64
HISTOGRAM_ROWS = 24

Tag = tuple[Point, float, float]
"""Position, altitude and heading, as navigated."""


class Format(NamedTuple):
    packing: int
    width: int

    @property
    def row_bytes(self) -> float:
        return self.width * BITS_PER_PIXEL[self.packing] / 8


def picture_format(ccd: int) -> Format:
    """For A.2.23's formats 1 to 12."""
    compressed, rest = divmod(ccd - 1, 6)
    high, depth = divmod(rest, 3)
    return Format(3 * compressed + depth, 256 if high else 128)


def picture_bytes(ccd: int) -> float:
    """0 is no CCD picture."""
    return picture_format(ccd).row_bytes * picture_format(ccd).width if ccd else 0


@dataclass
class Shot:
    """What a sensor took in at one moment, before it is given a format."""

    sensor: Sensor
    tag: Tag
    contacts: list[Point]
    extent: tuple[int, int, int]
    """As `Band.view`."""
    views: Sequence[View]
    sent_as: dict[tuple[Format, ...], list[Parcel]] = field(default_factory=dict)


class Imaging:
    def __init__(
        self, hull: Hull, modem: Modem, archive: Archive, sea: Sea, options: AussOptions, seed: int
    ) -> None:
        self._hull, self._modem, self._archive, self._options = hull, modem, archive, options
        self._seabed = Seabed((sea.contact_north_ft, sea.contact_east_ft), seed)
        self._reports_contacts = sea.reports_contacts
        self._strip_from = hull.true_position, hull.position
        self.newest = 0
        self.tag: Tag = hull.position, hull.altitude, hull.heading
        """From the main computer's last `MSR`."""

    def picture(self, video: Video) -> Shot:
        stance, (ahead, abeam) = self._stance, self._contact_lies()
        shape = self._options.picture_width, self._options.picture_length
        width, length = (stance.altitude * share for share in shape)
        seen = abs(ahead) <= length / 2 and abs(abeam) <= width / 2
        view = optics.photograph(self._seabed, stance, (width, length), video)
        extent = round(self.tag[1] * shape[0]), round(self.tag[1] * shape[1]), 0
        return self._shot("camera", seen, extent, view)

    def send_picture(self, shot: Shot, ccd: int, sent: Callable[[int], None] | None = None) -> None:
        """`sent` is told each further eighth that has gone."""
        form = picture_format(ccd)
        parcels = self._cut(shot, form.width, form)

        def went(index: int) -> None:
            for eighth in range(8 * index // len(parcels), 8 * (index + 1) // len(parcels)):
                if sent:
                    sent(eighth + 1)

        for index, parcel in enumerate(parcels if sent else ()):
            parcel.sent = partial(went, index)
        self._modem.data.extend(parcels)

    def send_histogram(self, shot: Shot, magnified: int) -> None:
        bars = Shot("camera", shot.tag, [], (0, 0, 0), [optics.histogram(shot.views[0], magnified)])
        self._modem.data.extend(self._cut(bars, HISTOGRAM_ROWS, Format(5, 64)))

    def send_scan(self, left: int, right: int, range_ft: int, gains: Gains, form: Format) -> None:
        stance, wreck = self._stance, self._seabed.wreck
        angle = wrap_degrees(bearing_to(stance.at, wreck) - stance.heading)
        seen = left <= angle <= right and math.dist(stance.at, wreck) <= range_ft
        sector = left, right, range_ft
        view = optics.sector_scan(self._seabed, stance, sector, gains)
        shot = self._shot("forward_sonar", seen, sector, view)
        self._modem.data.extend(self._cut(shot, max(1, right - left), form))

    def begin_strip(self) -> None:
        self._strip_from = self._hull.true_position, self._hull.position

    def send_strip(
        self, range_ft: int, ping_ft: float, gains: Sequence[Gains], forms: Sequence[Format]
    ) -> None:
        """The ground that has passed since the last strip: to port, then to starboard."""
        hull, stance, (truly_from, navigated_from) = self._hull, self._stance, self._strip_from
        run = stance.at[0] - truly_from[0], stance.at[1] - truly_from[1]
        if math.hypot(*run) < 1:
            return
        self.begin_strip()
        # A leg's last strip cannot wait for an `MSR`, so strips are tagged from the navigation.
        north, east = map(round, hull.position)
        self.tag = (north, east), round(hull.altitude), round(hull.heading, 1)
        ahead, abeam = self._contact_lies()
        views = [
            optics.side_scan(self._seabed, stance, run, side * range_ft, its_gains)
            for side, its_gains in zip((-1, 1), gains, strict=True)
        ]
        extent = range_ft, north - round(navigated_from[0]), east - round(navigated_from[1])
        seen = -ECHO_FT <= ahead <= 0 and abs(abeam) <= range_ft
        pings = max(1, min(MAX_ROWS, round(math.hypot(*run) / ping_ft)))
        parcels = self._cut(self._shot("side_sonar", seen, extent, *views), pings, *forms)
        # At a fixed speed the link may not keep up. The surface can ask for these later.
        if len(self._modem.data) < MAX_BACKLOG:
            self._modem.data.extend(parcels)

    def _cut(self, shot: Shot, height: int, *forms: Format) -> list[Parcel]:
        """In a format that it has had before it keeps its number, and so fills its own holes."""
        if forms in shot.sent_as:
            return [Parcel(parcel.make) for parcel in shot.sent_as[forms]]
        number = self.newest = self.newest + 1
        rows = min(height, max(1, int(PART_BYTES / sum(form.row_bytes for form in forms))))
        (north, east), altitude, heading = shot.tag

        def band(index: int) -> Band:
            down = optics.shares(height)[index * rows :][:rows, None]
            panels = []
            for view, form in zip(shot.views, forms, strict=True):
                pixels = np.clip(255 * view(down, optics.shares(form.width)), 0, 255)
                panels.append(encode(pixels.astype(np.uint8), form.packing))
            place = north, east, altitude, heading, shot.contacts, shot.extent
            return Band(shot.sensor, number, *place, height, rows, index, panels)

        bands = [partial(band, index) for index in range(math.ceil(height / rows))]
        shot.sent_as[forms] = self._archive.keep("I", number, bands)
        return shot.sent_as[forms]

    @property
    def _stance(self) -> Stance:
        hull = self._hull
        return Stance(hull.true_position, hull.true_altitude, hull.true_heading)

    def _contact_lies(self) -> tuple[float, float]:
        """Ahead, and to starboard."""
        (at, _, heading), wreck = self._stance, self._seabed.wreck
        return Leg(at, heading, 0).along(wreck), Leg(at, heading + 90, 0).along(wreck)

    def _shot(self, sensor: Sensor, seen: bool, extent: tuple[int, int, int], *views: View) -> Shot:
        (north, east), (true_north, true_east) = self.tag[0], self._hull.true_position
        # A contact is marked in the vehicle's own coordinates, with their error.
        wreck = self._seabed.wreck
        mark = round(wreck[0] - true_north + north), round(wreck[1] - true_east + east)
        contacts: list[Point] = [mark] if seen and self._reports_contacts else []
        return Shot(sensor, self.tag, contacts, extent, views)
