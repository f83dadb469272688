"""Making one reply of the answers of many gateways, with none left out."""

from collections.abc import Collection, Iterator
from typing import Any

from gateway.client.transport import Message
from gateway.sdk import fleet


class Answers:
    """To one request. Gateways that share a site name, which is a mistake, are called twins."""

    def __init__(self) -> None:
        self.by_site: dict[str, dict[str, Message]] = {}
        """For each site, the reply of each of its gateways."""
        self._expected: dict[str, int] = {}

    def add(self, headers: dict[str, str], reply: Message) -> None:
        site = headers[fleet.SITE_HEADER]
        replies = self.by_site.setdefault(site, {})
        # A bridge of the first release does not say which it is.
        replies[headers.get(fleet.INSTANCE_HEADER) or f"unnamed-{len(replies) + 1}"] = reply
        told = headers.get(fleet.TWINS_HEADER, "")
        count = 1 + int(told) if told.isdecimal() else 1
        self._expected[site] = max(self._expected.get(site, 0), count, len(replies))

    @property
    def twins(self) -> list[str]:
        return sorted(site for site, count in self._expected.items() if count > 1)

    def missing(self, sites: Collection[str]) -> set[str]:
        """Those of `sites` from which an answer is still due."""
        return {
            site for site in sites if len(self.by_site.get(site, ())) < self._expected.get(site, 1)
        }

    def merge(self, op: str, sites: Collection[str]) -> Message:
        """The result of `hello`, `vehicles` or a stop that was meant for all of `sites`."""
        merged: Message
        if op == "hello":
            hellos = {site + mark: result for site, mark, result in self._results()}
            merged = {"protocol": 1, "sites": hellos}
        elif op == "vehicles":
            merged = self._listing()
        else:
            merged = {
                "vehicles": {
                    f"{site}.{name}{mark}": report
                    for site, mark, result in self._results()
                    for name, report in result["vehicles"].items()
                }
            }
        reasons = self._failures()
        silent = sorted(self.missing(sites) | reasons.keys())
        twins = {site: fleet.describe_twins(site) for site in self.twins}
        return {**merged, "silent": silent, "reasons": reasons, "twins": twins}

    def _results(self) -> Iterator[tuple[str, str, Message]]:
        """With a mark that keeps the names of twins' vehicles apart."""
        twins = self.twins
        for site, replies in sorted(self.by_site.items()):
            for instance, reply in sorted(replies.items()):
                if reply["ok"]:
                    yield site, f"@{instance}" if site in twins else "", reply["result"]

    def _listing(self) -> Message:
        vehicles: list[Message] = []
        alarms: list[Message] = []
        for site, mark, result in self._results():
            for each in result["vehicles"]:
                entry = {**each, "name": f"{site}.{each['name']}{mark}"}
                if mark:
                    entry["alarms"] = [*each.get("alarms", ()), _twin_alarm(site)]
                vehicles.append(entry)
            for alarm in result.get("alarms", ()):
                alarms.append({**alarm, "text": f"site {site}{mark}: {alarm['text']}"})
        return {"vehicles": vehicles, "alarms": alarms}

    def _failures(self) -> dict[str, str]:
        failures = {}
        for site, replies in self.by_site.items():
            # A stop by name is complete if only one of the twins has such a vehicle.
            texts = [
                reply["error"]["message"]
                for reply in replies.values()
                if not reply["ok"] and reply["error"]["code"] != "unknown_vehicle"
            ]
            if self.missing([site]):
                count = f"{len(replies)} of the {self._expected[site]}"
                texts.append(f"only {count} gateways that share its name answered")
            if texts:
                failures[site] = "; ".join(texts)
        return failures


def _twin_alarm(site: str) -> dict[str, Any]:
    text = fleet.describe_twins(site)
    return {"name": "shared_site", "severity": "warning", "text": text, "active": True}
