"""`gateway stop` and `gateway estop`: whether each stop was written, and then whether it worked."""

import sys
import time
from collections.abc import Iterator
from typing import Any

from gateway.cli.output import print_json, say
from gateway.client import Client, GatewayError, UnknownVehicle

WATCH_FOR_S = 5.0
POLL_S = 0.1
OUTCOMES = {
    "stopped": "seen to stop",
    "stop_sent": "cannot show whether it stopped; the stop went out several times",
    "stopping": "NOT SEEN TO STOP yet; the gateway goes on sending the stop",
    "commanded": "MOVING AGAIN on a new command",
}

Reports = dict[str, dict[str, Any]]


def send_stop(
    client: Client,
    op: str,
    vehicle: str | None,
    reason: str | None,
    as_json: bool,
    wait: float | None = None,
) -> None:
    """A stop that is not seen to work is a failure only if `wait` was given."""
    try:
        result = client.request(op, vehicle=vehicle, reason=reason)
    except UnknownVehicle as error:
        if str(vehicle).lower() not in ("all", "*"):
            raise UnknownVehicle(f"{error}\n`gateway {op}` alone stops every vehicle") from None
        result = client.request(op, reason=reason)
    reports: Reports = result["vehicles"]
    silent = [_describe_site(site, result.get("reasons", {})) for site in result.get("silent", ())]
    twins = [f"WARNING: {text}" for text in result.get("twins", {}).values()]
    for line in [
        *(describe_stop(name, op, each) for name, each in reports.items()),
        *silent,
        *twins,
    ]:
        if not as_json:
            say(line)
    sys.stdout.flush()
    for name in _watch(client, reports, WATCH_FOR_S if wait is None else wait):
        if not as_json:
            say(f"{name}: {OUTCOMES[reports[name]['motion']]}")
            sys.stdout.flush()
    if as_json:
        print_json(result)
    unseen = wait and any(
        each.get("motion") in ("stopping", "commanded") for each in reports.values()
    )
    if silent or unseen or any(_missed(each) or _unsaved(each) for each in reports.values()):
        sys.exit(1)


def _missed(report: dict[str, Any]) -> bool:
    return not (report["written"] or report.get("declined"))


def _unsaved(report: dict[str, Any]) -> bool:
    return report.get("latch_saved") is False


def _describe_site(site: str, reasons: dict[str, str]) -> str:
    if site in reasons:
        return f"site {site} is NOT CONFIRMED: {reasons[site]}"
    return f"site {site} DID NOT ANSWER"


def describe_stop(name: str, op: str, report: dict[str, Any]) -> str:
    missed = "NOT WRITTEN" if _missed(report) else "has nothing to send"
    outcome = (
        f"{name}: {op.replace('estop', 'e-stop')} {'written' if report['written'] else missed}"
    )
    unsaved = "the latch is NOT SAVED and will not survive a restart" * _unsaved(report)
    return "; ".join(filter(None, [outcome, report["detail"], unsaved]))


def _watch(client: Client, reports: Reports, seconds: float) -> Iterator[str]:
    """Keep each report's `motion` up to date, and yield its vehicle once that is final.

    It asks again rather than use the request's `wait`, so that one slow vehicle hides no other.
    """
    deadline = time.monotonic() + seconds
    watched = [name for name, each in reports.items() if each.get("motion") in OUTCOMES]
    while watched:
        late = time.monotonic() >= deadline
        for name in [name for name in watched if late or reports[name]["motion"] != "stopping"]:
            watched.remove(name)
            if reports[name]["motion"] in OUTCOMES:
                yield name
        if watched:
            time.sleep(POLL_S)
            try:
                for name, motion in _motions(client, watched):
                    reports[name]["motion"] = motion
            except GatewayError:
                deadline = 0.0


def _motions(client: Client, names: list[str]) -> Iterator[tuple[str, str]]:
    listing = client.request("vehicles")
    found = {each["name"]: each.get("motion") for each in listing["vehicles"]}
    for name in names:
        if name in found:
            yield name, found[name]
        elif name.partition(".")[0] in listing.get("reasons", ()):  # The list may be too long.
            yield name, client.state(name)["motion"]
