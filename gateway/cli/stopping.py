"""`gateway stop` and `gateway estop`, which fail unless every stop was written."""

import sys

from gateway.cli.output import print_json, say
from gateway.client import Client


def send_stop(
    client: Client, op: str, vehicle: str | None, reason: str | None, as_json: bool
) -> None:
    result, what = client.request(op, vehicle=vehicle, reason=reason), op.replace("estop", "e-stop")
    lines, failed = [], False
    for name, report in result["vehicles"].items():
        missed = not (report["written"] or report.get("declined"))
        unsaved = report.get("latch_saved") is False
        outcome = (
            "written" if report["written"] else "NOT WRITTEN" if missed else "has nothing to send"
        )
        notes = [
            report["detail"],
            "the latch is NOT SAVED and will not survive a restart" * unsaved,
        ]
        lines.append("; ".join(filter(None, [f"{name}: {what} {outcome}", *notes])))
        failed = failed or missed or unsaved
    lines += [f"site {site} DID NOT ANSWER" for site in result.get("silent", ())]
    if as_json:
        print_json(result)
    else:
        for line in lines:
            say(line)
    if failed or result.get("silent"):
        sys.exit(1)
