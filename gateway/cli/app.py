"""The tree of commands. Each imports what it needs only when it runs."""

from typing import Annotated

import typer

from gateway import __version__
from gateway.cli import act, daemon, log, look, tools

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False)

for panel, commands in {
    "Run": (daemon.demo, daemon.run, daemon.check, daemon.reload),
    "Look": (look.vehicles, look.describe, look.watch),
    "Act": (act.send, act.shell, act.drive, act.stop, act.estop, act.reset),
    "Tools": (tools.ports, tools.sim, tools.plugins, tools.new, tools.keys),
}.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)
app.add_typer(log.app, name="log", rich_help_panel="Tools")
for alias in ("status", "list"):
    app.command(alias, hidden=True)(look.vehicles)


@app.command("help", hidden=True)
def _help(words: Annotated[list[str] | None, typer.Argument()] = None) -> None:
    """Show the help of a command."""
    app([*(words or ()), "--help"], prog_name="gateway")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"gateway {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Command any remotely operated vehicle, safely. Start with `gateway demo`."""
