"""A `LaserScan` as `ranges`: clockwise from the robot's nose, and measured from its middle."""

import math

import numpy as np

from gateway import sdk

from .options import RobotOptions
from .protocol import Scan, require_within

# All of these are our own.
MOST_BEAMS = 50_000
FARTHEST_M = 10_000.0
FINEST_DEG = 0.49
"""Closer beams are merged, and the nearest return among them stands for all."""
BRIDGED_DEG = 2.0
"""Every lidar drops a beam now and then. Its neighbours cover a gap this wide."""
WIDEST_DEG = 45.0


def check_scan(scan: Scan) -> None:
    beams, odd_bytes = divmod(len(scan.ranges), 4)
    if odd_bytes or not 0 < beams <= MOST_BEAMS:
        raise ValueError(f"it has {len(scan.ranges) / 4:g} beams")
    require_within(2 * math.tau, angle_min=scan.angle_min)
    require_within(1.1 * math.tau, sweep=scan.angle_increment * max(1, beams - 1))
    if beams > 1 and abs(scan.angle_increment) < 1e-6:
        raise ValueError("its beams all point one way")
    if not 0 <= scan.range_min < scan.range_max <= FARTHEST_M:
        raise ValueError(f"its range is {scan.range_min:g} to {scan.range_max:g} m")


def sweep_time(scan: Scan) -> float:
    """Its stamp is that of the first beam, so even the quickest delivery is this old."""
    return scan.scan_time if 0 < scan.scan_time <= 1 else 0.0


def read_ranges(scan: Scan, options: RobotOptions) -> sdk.Ranges:
    """A beam that has failed is left out, since a direction with no beam is unseen."""
    with np.errstate(invalid="ignore"):  # A signalling NaN.
        metres = np.frombuffer(scan.ranges, "<f4").astype(float)
    too_close = metres == -math.inf
    metres[(metres <= 0) | (metres < scan.range_min)] = math.nan
    metres[too_close] = 0.0
    metres[metres > scan.range_max] = math.inf

    spacing = abs(math.degrees(scan.angle_increment))
    merged = min(len(metres), math.ceil(FINEST_DEG / max(spacing, 1e-6)))
    firsts = np.arange(0, len(metres), merged)
    middles = (firsts + np.minimum(firsts + merged, len(metres)) - 1) / 2
    metres = np.fmin.reduceat(metres, firsts)
    seen = ~np.isnan(metres)
    metres, angles = metres[seen], scan.angle_min + scan.angle_increment * middles[seen]

    # Points are forward + right * 1j, so that their angles run clockwise.
    sense = 1 if options.scan_upside_down else -1
    ways = np.exp(1j * (math.radians(options.scan_bearing) + sense * angles))
    sensor = complex(options.scan_forward, options.scan_right)
    lengths = np.clip(metres, 1e-6, scan.range_max)
    points = sensor + lengths * ways
    distances = np.abs(points)
    # What is nearer to the middle than to the sensor looks wider from there.
    widths = spacing * merged * np.maximum(1.0, lengths / np.maximum(distances, 1e-6))
    return sdk.Ranges(
        bearings=np.round(np.angle(points, deg=True), 3).tolist(),
        distances=[
            None if clear else distance
            for clear, distance in zip(np.isinf(metres), distances.round(3).tolist(), strict=True)
        ],
        widths=tuple((np.minimum(widths, WIDEST_DEG) + BRIDGED_DEG).round(3).tolist()),
        reaches=tuple(np.abs(sensor + scan.range_max * ways).round(3).tolist()),
    )
