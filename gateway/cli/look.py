"""Commands that only look."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gateway.bus.events import GAP
from gateway.cli.following import follow
from gateway.cli.options import client_command
from gateway.cli.output import event_line, print_json, print_table, say
from gateway.errors import ConfigError, UnknownCommand
from gateway.text import suggest

if TYPE_CHECKING:
    from gateway.client import Client

VEHICLE_TOPICS = ("telemetry", "command", "safety", "alarm", "link", "wire")


@client_command
def vehicles(client: "Client", json: bool) -> None:
    """List the vehicles and their state. `status` and `list` do the same."""
    listing = client.request("vehicles")
    if json:
        print_json(listing)
        return
    rows = [
        (
            each["name"],
            each["type"],
            "up" if each["link"] == "up" else f"down: {each['link_reason']}",
            "LATCHED" if each["estop"] else "-",
            each["holder"] or "-",
            (each.get("motion") or "-").replace("stopping", "STOPPING"),
            each["last_stop"] or "-",
        )
        for each in listing["vehicles"]
    ]
    print_table(("name", "type", "link", "e-stop", "holder", "motion", "last stop"), rows)
    for each in listing["vehicles"]:
        for alarm in each.get("alarms", ()):
            say(f"ALARM on {each['name']}: {alarm['text']}")
    for alarm in listing.get("alarms", ()):
        say(f"ALARM: {alarm['text']}")
    for site in listing.get("silent", ()):
        reason = listing.get("reasons", {}).get(site)
        say(f"site {site} is not listed: {reason}" if reason else f"site {site} did not answer")


@client_command
def describe(
    client: "Client",
    json: bool,
    vehicle: str,
    command: Annotated[str | None, typer.Argument(help="Show only this command.")] = None,
) -> None:
    """Show a vehicle's commands and telemetry."""
    print_description(client.describe(vehicle), vehicle, command, json)


def print_description(
    description: dict[str, Any], vehicle: str, command: str | None, json: bool
) -> None:
    commands = description["commands"]
    if command:
        commands = {command: find_command(description, vehicle, command)}
    if json:
        print_json(commands[command] if command else description)
        return
    rows = [
        (
            name,
            [each["kind"], "hazardous"] if each["hazardous"] else each["kind"],
            [each["summary"], *_fields(each["args"])],
        )
        for name, each in commands.items()
    ]
    print_table(("command", "kind", "what it does, and its arguments"), rows)
    if command:
        return
    telemetry = [
        (name, ", ".join(schema.get("properties", ())))
        for name, schema in description["telemetry"].items()
    ]
    print()
    print_table(("telemetry", "fields"), telemetry)
    if description["interlocks"]:
        say(f"interlocks: {', '.join(description['interlocks'])}")
    if description["notes"]:
        say(f"note: {description['notes']}")


def find_command(
    description: dict[str, Any], vehicle: str, name: str, also: Sequence[str] = ()
) -> dict[str, Any]:
    commands: dict[str, dict[str, Any]] = description["commands"]
    if name not in commands:
        advice = f"{suggest(name, [*commands, *also])} {description['notes']}".strip()
        raise UnknownCommand(f"{vehicle} has no command '{name}'; {advice}")
    return commands[name]


def _fields(schema: dict[str, Any]) -> list[str]:
    from gateway.sdk.declare import allowed_values, without_null

    lines = []
    for name, field in schema.get("properties", {}).items():
        field = without_null(field)
        items = allowed_values(field.get("items") or {})
        facts = [
            allowed_values(field) or field.get("unit") or field.get("type"),
            items and f"each {items}",
            field.get("description"),
        ]
        if name in schema.get("required", ()):
            facts.append("required")
        elif field.get("default") is not None:
            facts.append(f"default {field['default']}")
        lines.append(f"  {name}: {'; '.join(filter(None, facts))}")
    return lines


@client_command
def watch(
    client: "Client",
    json: bool,
    prefix: Annotated[
        str, typer.Argument(help="The start of a topic, such as rover/telemetry.")
    ] = "",
    count: Annotated[int | None, typer.Option(min=1, help="End after this many events.")] = None,
) -> None:
    """Print events as they happen. Raw bytes are left out unless the prefix names `wire`."""
    names = ["gateway", *(each.name for each in client.vehicles())]
    source = prefix.partition("/")[0]
    if not any(name.startswith(source) for name in names) and ".gateway" not in source:
        client.state(source)  # For its error, which names the nearest vehicle.
    kind = prefix.partition("/")[2].partition("/")[0]
    if source in names[1:] and not any(each.startswith(kind) for each in VEHICLE_TOPICS):
        raise ConfigError(f"{source} has no topic '{kind}'; {suggest(kind, VEHICLE_TOPICS)}")
    start = f"{prefix}/" if prefix in names else prefix
    with client.subscribe(start, GAP) as events:
        heard = (e for e in follow(client, events) if e.topic.startswith(start))
        shown = (e for e in heard if "/wire" in prefix or not e.subject.startswith("wire/"))
        for number, event in enumerate(shown, 1):
            print(event_line(event, json), flush=True)
            if number == count:
                return
