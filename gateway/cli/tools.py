"""Commands that need no daemon."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.options import Json
from gateway.cli.output import print_json, print_table, say

ConfigOption = Annotated[
    Path | None, typer.Option(help="A configuration, for the plugins in its plugin_dirs.")
]
Folder = Annotated[Path, typer.Option("--dir", help="The folder to write to.")]


class Kind(StrEnum):
    VEHICLE = "vehicle"
    INTERLOCK = "interlock"
    LOGGER = "logger"
    SERVICE = "service"


def sim(
    type: str,
    tcp: Annotated[
        int | None,
        typer.Option(min=0, max=65535, help="Serve on this loopback port; 0 takes a free one."),
    ] = None,
    udp: Annotated[
        int | None, typer.Option(min=0, max=65535, help="The same, with datagrams.")
    ] = None,
    option: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="As in the query of sim://.")
    ] = None,
    config: ConfigOption = None,
) -> None:
    """Run a simulator on a pseudo-terminal or a port, and print the `link` that reaches it."""
    from gateway.check.main import find_plugins
    from gateway.links.standalone import serve_simulator
    from gateway.sdk.hooks import resolve

    if tcp is not None and udp is not None:
        raise typer.BadParameter("choose --tcp or --udp, not both")
    query = {name: value for name, _, value in (word.partition("=") for word in option or ())}
    driver = resolve(find_plugins(config).find("vehicles", type)[1].target)
    serve_simulator(driver, query, tcp, udp, lambda link: say(f'link = "{link}"'))


def ports(json: Json = False) -> None:
    """List the serial ports by their stable names, and whether each can be opened."""
    from gateway.links.survey import survey_ports

    found = survey_ports()
    if json:
        print_json({"ports": [each._asdict() for each in found]})
    elif found:
        rows = [(each.link, each.device, each.description, each.problem or "yes") for each in found]
        print_table(("link", "device", "what it is", "can be opened"), rows)
    else:
        say("no serial port was found; plug the adapter in, and see whether `dmesg` names it")


def plugins(config: ConfigOption = None, json: Json = False) -> None:
    """List the plugins and where each comes from."""
    from gateway.check.main import find_plugins

    catalogue = find_plugins(config)
    rows = [
        (kind[:-1], name, provided.origin.kind, provided.origin.location)
        for kind, names in catalogue.provided.items()
        for name, provided in names.items()
    ]
    headings = ("kind", "name", "origin", "location")
    if json:
        entries = [dict(zip(headings, row, strict=True)) for row in rows]
        print_json({"plugins": entries, "broken": catalogue.broken})
        return
    print_table(headings, rows)
    for fault in catalogue.broken:
        say(f"warning: a plugin did not load: {fault}")


def new(kind: Kind, name: str, folder: Folder = Path()) -> None:
    """Write a working plugin and a test for it."""
    from gateway.scaffold import write_plugin

    print(write_plugin(kind.value, name, folder))


def keys(
    names: Annotated[
        list[str], typer.Argument(help="One for the gateway, and one for each client.")
    ],
    folder: Folder = Path(),
) -> None:
    """Make key pairs for the bus."""
    from gateway.bus.keys import create_key_pair

    for name in names:
        public, secret = create_key_pair(folder, name)
        say(f"{name}: public key in {public}, secret key in {secret}")
