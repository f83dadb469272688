"""The two drawings, as SVG."""

import math
from collections.abc import Callable, Iterable, Sequence
from html import escape

from gateway.recording.report.notes import Guard
from gateway.recording.report.story import Holding, Stop
from gateway.recording.report.trail import Point, Sample, pair
from gateway.sdk.geo import LocalFrame
from gateway.text import printable

WIDTH, MAP_HEIGHT, CHART_HEIGHT, MARGIN = 900, 480, 200, 44
LEAST_SPAN_M = 2.0
FENCE_SHOWN_TIMES = 12
"""A fence that is larger than the track by more than this is shown only in part."""
MOST_MARKS = 200
LABEL_ROOM = 20


def text(words: object) -> str:
    return escape(printable(str(words)))


def draw_map(samples: Sequence[Sample], fences: Sequence[Guard], stops: Sequence[Stop]) -> str:
    """Empty if there is no position. North is up."""
    place, frame = _placing(samples, fences)
    places = [place(each) for each in samples]
    if not (track := [each for each in places if each]):
        return ""
    zones = [
        (zone.keep, [_ring(ring, frame) for ring in zone.rings])
        for fence in fences
        if (fence.frame == "degrees") == (frame is not None)
        for zone in fence.zones
    ]
    corners = [corner for _, rings in zones for ring in rings for corner in ring]
    project, scale = _view(track, corners)
    parts = [
        f'<path class="keep-{keep}" d="'
        + "".join(_line(map(project, ring)) + "Z" for ring in rings if ring)
        + '"/>'
        for keep, rings in zones
    ]
    drawn = [each and project(each) for each in places]
    parts.append(f'<path class="track" d="{_broken_line(samples, drawn)}"/>')
    for name, (x, y) in (("start", project(track[0])), ("end", project(track[-1]))):
        parts.append(f'<circle class="end" cx="{x:.1f}" cy="{y:.1f}" r="4"/>')
        side = (-6, "end") if name == "start" else (6, "start")
        parts.append(_label(x + side[0], y + 16, name, side[1]))
    labels: list[tuple[Point, list[int]]] = []
    for number, stop in _marked(stops):
        if where := stop.pose and place(stop.pose):
            x, y = project(where)
            circle = f'<circle class="stop" cx="{x:.1f}" cy="{y:.1f}" r="5">'
            parts.append(f"{circle}{_tip(number, stop)}</circle>")
            near = next((each for at, each in labels if math.dist(at, (x, y)) < LABEL_ROOM), None)
            if near is None:
                labels.append(((x, y), near := []))
            near.append(number)
    for (x, y), numbers in labels:
        words = ", ".join(map(str, numbers[:4])) + "…" * (len(numbers) > 4)
        parts.append(_label(x + 8, y - 6, words))
    metres = _round_step(WIDTH / 5 / scale)
    parts.append(f'<path class="axis" d="M16 {MAP_HEIGHT - 18}v6h{metres * scale:.1f}v-6"/>')
    parts += [_label(20, MAP_HEIGHT - 18, f"{metres:g} m"), _label(16, 22, "↑ north")]
    return _svg(MAP_HEIGHT, "The track", parts)


def draw_speed(
    samples: Sequence[Sample], span: Point, holdings: Sequence[Holding], stops: Sequence[Stop]
) -> str:
    """Empty if there is no speed."""
    speeds = [each.speed for each in samples if each.speed is not None]
    if not speeds:
        return ""
    step = _round_step(max(*speeds, 0.1) / 2)
    top = step * math.ceil(max(*speeds, 0.1) / step)
    seconds, floor = max(span[1] - span[0], 1e-3), CHART_HEIGHT - 34

    def x(at: float) -> float:
        return MARGIN + (at - span[0]) / seconds * (WIDTH - MARGIN - 16)

    def y(speed: float) -> float:
        return floor - speed / top * (floor - 36)

    parts = [_label(4, 14, "m/s")]
    parts.append(_label(WIDTH - 4, CHART_HEIGHT - 2, "seconds from the start", "end"))
    for held in holdings[-MOST_MARKS:]:
        left, right = x(held.began.at), x(held.ended.at if held.ended else span[1])
        parts.append(
            f'<rect class="held" x="{left:.1f}" y="20" width="{max(right - left, 1):.1f}" '
            f'height="{floor - 20}"><title>held by {text(held.client)}</title></rect>'
        )
        if right - left > 8 * len(held.client):
            parts.append(_label(left + 3, 32, held.client))
    for speed in _ticks(0, top, step):
        parts.append(f'<path class="grid" d="M{MARGIN} {y(speed):.1f}H{WIDTH - 16}"/>')
        parts.append(_label(MARGIN - 6, y(speed) + 4, f"{speed:g}", "end"))
    for at in _ticks(*span, _round_step(seconds / 5)):
        parts.append(f'<path class="axis" d="M{x(at):.1f} {floor}v4"/>')
        parts.append(_label(x(at), floor + 17, f"{at:.10g}", "middle"))
    labelled_at = -math.inf
    for number, stop in _marked(stops):
        left = x(stop.began.at)
        parts.append(f'<path class="stop" d="M{left:.1f} 18V{floor}">{_tip(number, stop)}</path>')
        if left - labelled_at > 9 * len(str(number)):
            parts.append(_label(labelled_at := left, 14, number, "middle"))
    drawn = [None if each.speed is None else (x(each.at), y(each.speed)) for each in samples]
    parts.append(f'<path class="track" d="{_broken_line(samples, drawn)}"/>')
    return _svg(CHART_HEIGHT, "The speed over time", parts)


def _placing(
    samples: Sequence[Sample], fences: Sequence[Guard]
) -> tuple[Callable[[Sample], Point | None], LocalFrame | None]:
    """In the terms of the fence; with none, in degrees, whose origin no restart can move."""
    origin = next((each.degrees for each in samples if each.degrees), None)
    in_metres = any(each.frame == "metres" for each in fences) and any(s.metres for s in samples)
    if origin is None or in_metres:
        return lambda sample: sample.metres, None
    frame = LocalFrame(*origin)
    return lambda sample: sample.degrees and frame.to_metres(*sample.degrees), frame


def _ring(corners: Iterable[Point], frame: LocalFrame | None) -> list[Point]:
    sound = filter(None, (pair(*corner) for corner in corners))
    return [frame.to_metres(*corner) if frame else corner for corner in sound]


def _view(track: list[Point], corners: list[Point]) -> tuple[Callable[[Point], Point], float]:
    """From north and east to the drawing, and its units to a metre."""

    def fit(points: list[Point]) -> tuple[Point, float]:
        (south, north), (west, east) = (
            (min(axis), max(axis)) for axis in zip(*points, strict=True)
        )
        scale = min(
            (MAP_HEIGHT - 2 * MARGIN) / max(north - south, LEAST_SPAN_M),
            (WIDTH - 2 * MARGIN) / max(east - west, LEAST_SPAN_M),
        )
        return ((south + north) / 2, (west + east) / 2), scale

    (middle, scale), with_fence = fit(track), fit(track + corners)
    moved = any(math.dist(each, track[0]) > LEAST_SPAN_M for each in track)
    if scale <= FENCE_SHOWN_TIMES * with_fence[1] or not moved:
        middle, scale = with_fence

    def project(at: Point) -> Point:
        return WIDTH / 2 + (at[1] - middle[1]) * scale, MAP_HEIGHT / 2 - (at[0] - middle[0]) * scale

    return project, scale


def _marked(stops: Sequence[Stop]) -> list[tuple[int, Stop]]:
    return list(enumerate(stops, 1))[-MOST_MARKS:]


def _round_step(most: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is no more than this."""
    power = 10.0 ** math.floor(math.log10(most))
    return next((power * times for times in (5, 2) if power * times <= most), power)


def _ticks(low: float, high: float, step: float) -> list[float]:
    return [step * n for n in range(math.ceil(low / step), math.floor(high / step + 1e-9) + 1)]


def _line(points: Iterable[Point]) -> str:
    return "M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in points)


def _broken_line(samples: Sequence[Sample], points: Sequence[Point | None]) -> str:
    runs: list[list[Point]] = [[]]
    for sample, point in zip(samples, points, strict=True):
        if sample.after_a_break or point is None:
            runs.append([])
        if point:
            runs[-1].append(point)
    return "".join(_line(run) + "h0" for run in runs if run)  # With `h0`, one point is a dot.


def _label(x: float, y: float, words: object, anchor: str = "start") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{text(words)}</text>'


def _tip(number: int, stop: Stop) -> str:
    return f"<title>{number}. {text(stop.kind)}: {text(stop.cause)}</title>"


def _svg(height: int, name: str, parts: list[str]) -> str:
    opening = f'<svg viewBox="0 0 {WIDTH} {height}" role="img" aria-label="{name}">'
    return "\n".join([opening, *parts, "</svg>"])
