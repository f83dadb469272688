"""Commands that move and stop vehicles."""

from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.options import client_command, read_seconds
from gateway.cli.output import print_json, say
from gateway.errors import RequestError

if TYPE_CHECKING:
    from gateway.client import Client

AnyVehicle = Annotated[str | None, typer.Argument(help="All of them when left out.")]
Reason = Annotated[str | None, typer.Option(help="Why, for the record.")]
Wait = Annotated[
    float | None,
    typer.Option(
        parser=read_seconds,
        metavar="SECONDS",
        help="Seconds to watch, and fail unless it is seen to stop. 0 returns at once. "
        "Without it, watch for 5 s and only report.",
    ),
]
Take = Annotated[bool, typer.Option("--take", help="Stop the vehicle and take it from its holder.")]


@client_command
def send(
    client: "Client",
    json: bool,
    vehicle: str,
    command: str,
    args: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME=VALUE]...", help="Text may be NAME=@FILE.")
    ] = None,
    seconds: Annotated[
        float,
        typer.Option(
            "--for",
            parser=read_seconds,
            metavar="SECONDS",
            help="How long to repeat a setpoint: 2, 2s, 500ms.",
        ),
    ] = 1.0,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Confirm a hazardous command.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check it, and send nothing.")] = False,
    take: Take = False,
    detach: Annotated[
        bool, typer.Option("--detach", help="Leave an action running, if it can outlive its lease.")
    ] = False,
) -> None:
    """Send one command and follow it to its end."""
    from gateway.cli.sending import Sending

    if dry_run and take:
        raise typer.BadParameter("--take stops the vehicle, so it cannot be part of a dry run")
    op = command.lower().replace("-", "").replace("_", "")
    if op in ("stop", "estop") and not dry_run and not _is_its_own(client, vehicle, command):
        from gateway.cli.stopping import send_stop

        send_stop(client, op, vehicle, " ".join(args or ()) or None, json)
        return
    Sending(client, vehicle, command, args or [], json).run(seconds, yes, dry_run, take, detach)


def _is_its_own(client: "Client", vehicle: str, command: str) -> bool:
    try:
        return command in client.describe(vehicle)["commands"]
    except RequestError:  # Its worker may be down, and that must not keep a stop from it.
        return False


@client_command
def shell(
    client: "Client",
    json: bool,
    vehicle: str,
    yes: Annotated[
        bool, typer.Option("--yes", "-y", help="Confirm every hazardous command.")
    ] = False,
    take: Take = False,
) -> None:
    """Hold one lease at a prompt. Actions run on while you type the next."""
    from gateway.cli.shell.prompt import Shell

    Shell(client, vehicle, yes, json).run(take)


@client_command
def drive(
    client: "Client",
    json: bool,
    vehicle: str,
    effort: Annotated[
        float,
        typer.Option(min=0, help="Of full effort, or m/s where the vehicle has only `velocity`."),
    ] = 0.3,
    take: Take = False,
) -> None:
    """Drive with the keyboard, for as long as a key is held."""
    from gateway.cli.keyboard import drive_by_keyboard

    drive_by_keyboard(client, vehicle, effort, take, json)


@client_command
def stop(
    client: "Client",
    json: bool,
    vehicle: AnyVehicle = None,
    reason: Reason = None,
    wait: Wait = None,
) -> None:
    """Stop now. A new command can move it again."""
    from gateway.cli.stopping import send_stop

    send_stop(client, "stop", vehicle, reason, json, wait)


@client_command
def estop(
    client: "Client",
    json: bool,
    vehicle: AnyVehicle = None,
    reason: Reason = None,
    wait: Wait = None,
) -> None:
    """Stop now, and refuse every command until a reset."""
    from gateway.cli.stopping import send_stop

    send_stop(client, "estop", vehicle, reason, json, wait)


@client_command
def reset(client: "Client", json: bool, vehicle: str) -> None:
    """Clear an e-stop. Nothing moves until a new command."""
    result = client.request("reset", vehicle=vehicle)
    if json:
        print_json(result)
    else:
        stays = "" if result["latch_saved"] else ", but its latch file could not be removed"
        say(f"{vehicle}: reset{stays}")
