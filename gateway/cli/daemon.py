"""Running and checking the daemon."""

import re
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.bundled import bundled
from gateway.cli.installation import require_plugins
from gateway.cli.options import client_command
from gateway.cli.output import print_json, say
from gateway.cli.shortcuts import run_daemon
from gateway.errors import GatewayError

if TYPE_CHECKING:
    from gateway.client import Client

Config = Annotated[Path, typer.Argument(help="The TOML configuration file.")]

TRY_NEXT = """
The demo is running. Open the console: {console}

Or, in another terminal, try:
{setup}
  gateway vehicles
  gateway describe andros
  gateway drive andros
  gateway send rover set_mode mode=guided
  gateway send rover arm --yes
  gateway send rover goto north=10 east=20
  gateway send rover goto north=100 east=0
  gateway watch gps/telemetry/pose --count 3
  gateway send auss goto north=20 east=10
  gateway send fars transfer pieces=ke_140,charge
  gateway send edith move_to north=7.2 east=1.2
  gateway send asv velocity forward=1.5 yaw_rate=5 --for 16
  gateway estop

Press Ctrl-C here to end it.
"""


class LogFormat(StrEnum):
    TEXT = "text"
    JSON = "json"


def run(
    config: Config,
    log_format: Annotated[
        LogFormat | None, typer.Option(help="Overrides the configuration.")
    ] = None,
) -> None:
    """Run the daemon."""
    run_daemon(config, log_format)


def demo(
    port: Annotated[
        int,
        typer.Option(
            min=0,
            max=65533,
            help="The first of three ports: requests, events, console. 0 takes free ones.",
        ),
    ] = 6870,
) -> None:
    """Run every simulated vehicle, with no hardware and no configuration."""
    import shutil
    import sys
    import tempfile

    from gateway.bus.sockets import DEFAULT_REQUESTS

    def on_ready(endpoint: str, notes: dict[str, str]) -> None:
        setup = "" if endpoint == DEFAULT_REQUESTS else f"\n  export GATEWAY_URL={endpoint}"
        if shutil.which("gateway") is None:
            setup += f'\n  export PATH="{Path(sys.executable).parent}:$PATH"'
        console = notes.get("services.console") or "the console did not start; see the log above"
        print(TRY_NEXT.format(setup=setup, console=console), flush=True)

    text = (bundled("configs") / "demo.toml").read_text()
    for offset in (2, 1, 0) if port >= 6870 else (0, 1, 2):
        text = text.replace(f':{6870 + offset}"', f':{port and port + offset}"')
    with tempfile.TemporaryDirectory(prefix="gateway-demo-") as folder:
        Path(folder, "demo.toml").write_text(text)
        try:
            run_daemon(Path(folder, "demo.toml"), on_ready=on_ready)
        except GatewayError as error:
            advice = re.sub(r"change \w+ under \[bus]", "choose others with --port", str(error))
            raise type(error)(advice) from None


def check(config: Config) -> None:
    """Check a configuration and its plugins, without opening any link."""
    require_plugins()
    from gateway.config.tables import GAINS_OF_FORMAT_2
    from gateway.core.planner import make_plan

    plan = make_plan(config)
    for warning in plan.warnings:
        say(f"warning: {warning}")
    for label, unit in plan.units.items():
        link = f" on {unit.link}" if hasattr(unit, "link") else ""
        guards = ", ".join(getattr(unit, "interlocks", ()))
        say(f"{label}: {unit.plugin.type}{link}" + (f", with {guards}" if guards else ""))
        for line in plan.protection.get(label, ()):
            say(f"  {line}")
    if plan.format < 2:
        say("This file is in format 1. With `format = 2` above its first table, it would gain:")
        for gain in GAINS_OF_FORMAT_2:
            say(f"  {gain}")
    say("The configuration is valid.")


@client_command
def reload(client: "Client", json: bool) -> None:
    """Make the running daemon read its configuration and plugins again."""
    changes = client.reload()
    if json:
        print_json(changes)
        return
    for warning in changes.pop("warnings"):
        say(f"warning: {warning}")
    for change, names in changes.items():
        if names:
            when = " (until the lease, its actions and any stop end)" if change == "pending" else ""
            say(f"{change}{when}: {', '.join(names)}")
