"""The page. It has no script and loads nothing, so it can be mailed, and opened anywhere."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TextIO

from gateway.recording.export import iso_time
from gateway.recording.report.account import Account
from gateway.recording.report.figures import MOST_MARKS, draw_map, draw_speed, text
from gateway.recording.report.story import Holding, Moment, Stop, Story

OLD_POSE_S = 0.3
MOST_HOLES = 20
HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>
body { font: 15px/1.4 system-ui, sans-serif; color: #1b1f24; background: #fff;
  max-width: 62em; margin: 1em auto; padding: 0 1em; overflow-wrap: anywhere }
h2 { border-top: 2px solid #1b1f24; margin-top: 2em; padding-top: .4em }
.table { overflow-x: auto }
table { border-collapse: collapse; width: 100%; overflow-wrap: break-word }
th, td { text-align: left; vertical-align: top; padding: .25em .8em .25em 0;
  border-bottom: 1px solid #d8dde3 }
small { color: #57606a; white-space: nowrap }
strong, .warning { color: #b3261e }
svg { width: 100%; border: 1px solid #d8dde3; font-size: 12px; break-inside: avoid }
path { fill: none }
.track { stroke: #0b57d0; stroke-width: 2; stroke-linejoin: round; stroke-linecap: round }
.keep-in { fill: #1a7f3714; stroke: #1a7f37; stroke-width: 2; fill-rule: evenodd }
.keep-out { fill: #b3261e30; stroke: #b3261e; stroke-dasharray: 6 3; fill-rule: evenodd }
.stop { stroke: #b3261e; stroke-width: 1.5 } circle.stop { fill: #fff }
.held { fill: #0b57d018; stroke: #0b57d055 } .grid { stroke: #d8dde3 } .axis { stroke: #1b1f24 }
</style>
"""


def write_page(account: Account, output: TextIO) -> None:
    output.writelines(f"{part}\n" for part in _page(account))


def _page(account: Account) -> Iterator[str]:
    (first, last), names = account.span, [each.path.name for each in account.recordings]
    title = text(names[0] + (f" to {names[-1]}" if names[1:] else ""))
    yield f"{HEAD}<title>{title}</title>\n<h1>{title}</h1>"
    yield (
        f"<p>{iso_time(first.t)} to {iso_time(last.t)}, {last.at - first.at:.1f} s. Times are UTC. "
        "Positions and speeds are the vehicles' own reports.</p>"
    )
    yield from (f'<p class="warning">{text(each)}</p>' for each in _doubts(account))
    yield _table(
        ("Vehicle", "Held by", "Stops", "Not seen to hold", "Longest to hold"),
        (_overview(number, story) for number, story in enumerate(account.stories)),
    )
    for number, story in enumerate(account.stories):
        yield f'<h2 id="vehicle-{number}">{text(story.name)}</h2>'
        yield from _vehicle(account, story)
    yield "</html>"


def _doubts(account: Account) -> Iterator[str]:
    for recording in account.recordings:
        if recording.damage:
            yield recording.damage.replace(str(recording.path), recording.path.name, 1) + "."
    if account.clock_steps:
        disorder = ", or the files are not oldest first" if account.recordings[1:] else ""
        yield f"Its dates jump: the clock was set, or events were lost{disorder}."
    for before, after, restarted in account.holes[:MOST_HOLES]:
        cause = "The daemon was restarted" if restarted else "A file, or some events, are missing"
        yield f"{cause} between {before.at:.0f} and {after.at:.0f} s, so a stop may be absent."
    if account.holes[MOST_HOLES:]:
        yield f"There are {len(account.holes) - MOST_HOLES} more such holes."
    if account.gaps:
        yield (
            f"The recorder missed events {len(account.gaps)} times, first at "
            f"{account.gaps[0][0].at:.1f} s, so a stop or its end may be absent."
        )


def _overview(number: int, story: Story) -> list[str]:
    times = [stop.held_after for stop in story.stops if stop.held_after is not None]
    unseen = len(story.stops) - len(times)
    return [
        f'<a href="#vehicle-{number}">{text(story.name)}</a>',
        text(", ".join(dict.fromkeys(each.client for each in story.holdings)) or "nobody"),
        str(len(story.stops)),
        f"<strong>{unseen}</strong>" if unseen else "0",
        f"{max(times):.2f} s" if times else "",
    ]


def _vehicle(account: Account, story: Story) -> Iterator[str]:
    samples, span = account.trail_of(story).samples, (account.span[0].at, account.span[1].at)
    if track := draw_map(samples, story.fences, story.stops):
        yield f"<h3>Track</h3>\n{track}\n<p>{_legend(story)}</p>"
    else:
        yield "<p>It reported no position.</p>"
    if speed := draw_speed(samples, span, story.holdings, story.stops):
        yield f"<h3>Speed</h3>\n{speed}\n<p>It is shaded while held. Red lines are stops.</p>"
    if story.stops:
        yield "<h3>Stops</h3>"
        headings = "", "When", "Kind", "Cause", "Speed then", "Held after", "Ran on", "Outcome"
        yield _table(headings, (_stop(*each) for each in enumerate(story.stops, 1)))
    if story.holdings:
        yield "<h3>Who held it</h3>"
        yield _table(("Client", "From", "To", "How it ended"), map(_holding, story.holdings))
    if story.incidents:
        yield "<h3>Link, alarms and resets</h3>"
        yield _table(("When", "What"), ((_when(at), text(what)) for at, what in story.incidents))


def _legend(story: Story) -> str:
    words = "Circles are stops."
    if len(story.stops) > MOST_MARKS:
        words = f"Circles are the last {MOST_MARKS} stops."
    if not story.notes:
        return f"{words} The recording does not say whether it had a fence."
    if any(note.fences != story.fences for note in story.notes):
        words += " <strong>The fence was not the same throughout; this is the last.</strong>"
    if not story.fences:
        return f"{words} It had no fence."
    return f"{words} The fence keeps it in green, and out of dashed red."


def _stop(number: int, stop: Stop) -> list[str]:
    speed = stop.pose and stop.pose.speed
    age = stop.began.at - stop.pose.at if stop.pose else 0.0
    doubt = f"<br><strong>by a pose {age:.1f}&nbsp;s old</strong>" if age > OLD_POSE_S else ""
    named = not stop.by or stop.by in stop.cause
    return [
        str(number),
        _when(stop.began),
        text(stop.kind),
        text(stop.cause if named else f"{stop.cause} ({stop.by})"),
        "" if speed is None else f"{speed:.2f}&nbsp;m/s{doubt}",
        "<strong>not seen</strong>" if stop.held_after is None else f"{stop.held_after:.2f}&nbsp;s",
        "" if stop.ran_on is None else f"{stop.ran_on:.3f}&nbsp;m{doubt}",
        "<br>".join(map(text, [*stop.remarks, stop.outcome])),
    ]


def _holding(held: Holding) -> list[str]:
    return [
        text(held.client),
        ("before " if held.was_held_already else "") + _when(held.began),
        _when(held.ended) if held.ended else "the end",
        text(held.how),
    ]


def _when(moment: Moment) -> str:
    return f"{moment.at:.2f}&nbsp;s<br><small>{iso_time(moment.t).partition('T')[2][:-1]}</small>"


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """The cells are HTML already."""
    lines = ["".join(f"<th>{each}</th>" for each in headings)]
    lines += ("".join(f"<td>{cell}</td>" for cell in row) for row in rows)
    return '<div class="table"><table>\n<tr>' + "</tr>\n<tr>".join(lines) + "</tr>\n</table></div>"
