"""`gateway log`: reading recordings."""

import contextlib
import sys
from collections.abc import Iterator, Sequence
from enum import StrEnum
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated, Any

import typer

from gateway.cli.options import Json
from gateway.cli.output import event_line, print_json, print_table, say
from gateway.errors import ConfigError, GatewayError
from gateway.text import printable, suggest

if TYPE_CHECKING:
    from gateway.recording.reader import Recording

app = typer.Typer(no_args_is_help=True, help="Read, export, report on and repair recordings.")

LONG_FILE_BYTES = 5 << 20
_TIME = "Seconds from the start, Unix seconds, or a date such as 2026-05-01T14:30:00Z."
Files = Annotated[list[Path], typer.Argument(help="MCAP recordings, oldest first.")]
Since = Annotated[str | None, typer.Option(help=_TIME)]
Until = Annotated[str | None, typer.Option(help="The same, for the end.")]


class Format(StrEnum):
    CSV = "csv"
    GEOJSON = "geojson"


@app.command()
def info(
    file: Path,
    json: Json = False,
    whole: Annotated[
        bool, typer.Option("--whole", help="Read all of a long file, to find any damage.")
    ] = False,
) -> None:
    """Show a recording's time span and topics, and any gap or damage."""
    from gateway.recording.census import Census
    from gateway.recording.export import iso_time

    with _reading([file]) as (recording,):
        census = Census(recording, whole=whole)
    start, end, checked = census.first, census.last, recording.index is None
    if json:
        facts = {"start": start, "end": end, "missed": census.missed, "damage": recording.damage}
        facts |= {"seconds": census.seconds, "clock_steps": census.timeline.steps}
        print_json({**recording.metadata, **facts, "checked": checked, "topics": census.counts})
        return
    if start is not None and end is not None:
        say(f"{iso_time(start)} to {iso_time(end)} ({census.seconds:.1f} s)")
    if census.timeline.steps:
        say("the clock was set during it, or events were lost, so its dates jump")
    say(f"{census.counts.total()} events, {census.missed} missed")
    if not checked:
        say("these are from its index; --whole also checks every event for damage")
    print_table(("topic", "events"), sorted(census.counts.items()))


@app.command()
def cat(
    files: Files,
    topic: Annotated[
        list[str] | None, typer.Option(help="The start of a topic; * stands for any vehicle.")
    ] = None,
    since: Since = None,
    until: Until = None,
    json: Json = False,
) -> None:
    """Print events."""
    from gateway.recording.selection import Selection

    prefixes = tuple(topic or [""])

    def wanted(name: str) -> bool:
        return name.startswith(prefixes) or f"*/{name.partition('/')[2]}".startswith(prefixes)

    with _reading(files, bar=not sys.stdout.isatty()) as recordings:
        selection = Selection(recordings, wanted, since, until)
        sys.stdout.writelines(f"{event_line(event, json)}\n" for event in selection.events())
    if topic and not any(map(wanted, selection.topics)):
        raise GatewayError(
            f"no topic begins with '{topic[0]}'; {suggest(topic[0], selection.topics)}"
        )


@app.command()
def export(
    files: Files,
    topic: Annotated[str, typer.Option(help="One topic, such as rover/telemetry/pose.")],
    output: Annotated[Path | None, typer.Option(help="A new file; else standard output.")] = None,
    format: Annotated[Format | None, typer.Option(help="By default, from the file's name.")] = None,
    since: Since = None,
    until: Until = None,
) -> None:
    """Write one topic as CSV, or a track as GeoJSON."""
    from gateway.recording.export import write_csv, write_geojson
    from gateway.recording.selection import Selection

    suffix = output.suffix.lower() if output else ""
    is_map = suffix in (".geojson", ".json")
    if not (format or is_map or suffix in ("", ".csv", ".txt")):
        raise ConfigError(f"cannot write {suffix}; name it .csv or .geojson, or give --format")
    write = write_geojson if format == Format.GEOJSON or (is_map and not format) else write_csv
    name = topic.strip("/") + "/"
    with _reading(files, bar=bool(output) or not sys.stdout.isatty()) as recordings:
        selection = Selection(recordings, name.__eq__, since, until)
        if next(selection.events(), None) is None:
            advice = (
                "in that time"
                if name in selection.topics
                else f"at all; {suggest(name, selection.topics)}"
            )
            raise GatewayError(f"there are no events on {name} {advice}")
        with _new_file(output, "x") if output else contextlib.nullcontext(sys.stdout) as stream:
            count = write(selection.events, stream)  # type: ignore[arg-type]
    if output:
        say(f"wrote {count} events to {output}")


@app.command()
def report(
    files: Files,
    output: Annotated[
        Path | None, typer.Option(help="A new file; else the first recording's name, with .html.")
    ] = None,
    vehicle: Annotated[list[str] | None, typer.Option(help="Only this one.")] = None,
    since: Since = None,
    until: Until = None,
) -> None:
    """Write one HTML page: the track and fence, the speed, who held it, and each stop."""
    from gateway.recording.report.account import Account
    from gateway.recording.report.page import write_page

    output = output or Path(files[0].with_suffix(".html").name)
    with _reading(files) as recordings, _new_file(output, "x") as stream:
        write_page(Account(recordings, vehicle or (), since, until), stream)  # type: ignore[arg-type]
    say(f"wrote {output}")


@app.command()
def recover(file: Path, output: Annotated[Path, typer.Option(help="A new file.")]) -> None:
    """Save what can be read of a cut or damaged recording as a finished one."""
    from gateway.recording.recover import recover

    with _reading([file]) as (recording,), _new_file(output, "xb") as stream:
        count = recover(recording, stream)  # type: ignore[arg-type]
    say(f"wrote {count} events to {output}")


@contextlib.contextmanager
def _reading(files: Sequence[Path], bar: bool = True) -> Iterator[list["Recording"]]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    from gateway.recording.reader import Recording

    console = Console(stderr=True)
    hidden = not (bar and console.is_terminal)
    with Progress(console=console, transient=True, disable=hidden, redirect_stdout=False) as bars:

        def with_bar(path: Path) -> Recording:
            size = path.stat().st_size if path.is_file() else 0
            task = bars.add_task(
                escape(printable(path.name)), total=size, visible=size > LONG_FILE_BYTES
            )
            return Recording(path, lambda done: bars.update(task, completed=done))

        recordings = [with_bar(path) for path in files]
        yield recordings
    sys.stdout.flush()
    for recording in recordings:
        if recording.damage:
            print(f"gateway: warning: {printable(recording.damage)}", file=sys.stderr)


@contextlib.contextmanager
def _new_file(path: Path, mode: str) -> Iterator[IO[Any]]:
    try:
        file = path.open(mode) if "b" in mode else path.open(mode, encoding="utf-8", newline="")
    except FileExistsError:
        raise ConfigError(f"{path} exists already, and is never overwritten") from None
    try:
        with file:
            yield file
    except BaseException:
        path.unlink()  # Half a file would pass for a whole one.
        raise
