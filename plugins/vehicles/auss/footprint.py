"""Where an image lies on the ground, from the position and heading that it is tagged with."""

from .geometry import METRES_PER_FT, offset
from .protocol import Band, Point

PLAN_SIZE = 256, 128
"""Of a scan, once it is drawn on the ground."""


def picture_name(band: Band) -> str:
    return f"{band.sensor}-{band.number}"


def size_of(band: Band) -> tuple[int, int]:
    """Of the published picture."""
    if band.sensor == "forward_sonar":
        return PLAN_SIZE
    return len(band.panels) * max(panel.width for panel in band.panels), band.height


def in_metres(point: Point) -> tuple[float, float]:
    return round(point[0] * METRES_PER_FT, 2), round(point[1] * METRES_PER_FT, 2)


def corners_ft(band: Band) -> list[Point] | None:
    """Clockwise from the top left, which is ahead and to port. A histogram has none."""
    here = band.north_ft, band.east_ft
    if band.sensor == "camera":
        side, length = band.view[0] / 2, band.view[1]
        top, bottom = (offset(here, band.heading, way * length / 2) for way in (1, -1))
    elif band.sensor == "side_sonar":
        side, top, bottom = band.view[0], here, (here[0] - band.view[1], here[1] - band.view[2])
    else:
        side, top, bottom = band.view[2], offset(here, band.heading, band.view[2]), here
    ends = (top, -side), (top, side), (bottom, side), (bottom, -side)
    return [offset(end, band.heading + 90, abeam) for end, abeam in ends] if side else None


def corners_m(band: Band) -> list[tuple[float, float]] | None:
    corners = corners_ft(band)
    return corners and [in_metres(corner) for corner in corners]


def locate(band: Band, x: float, y: float) -> Point:
    """The ground under a pixel. Raises `ValueError` if there is none."""
    corners, (width, height) = corners_ft(band), size_of(band)
    if corners is None:
        raise ValueError("picture: it is not of the ground")
    if not (x < width and y < height):
        raise ValueError(f"x and y: the picture is {width} by {height} pixels")
    origin, right, _, down = corners
    across, along = (x + 0.5) / width, (y + 0.5) / height
    north, east = (
        origin[axis] + across * (right[axis] - origin[axis]) + along * (down[axis] - origin[axis])
        for axis in (0, 1)
    )
    return north, east
