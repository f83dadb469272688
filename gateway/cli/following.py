"""Events for `gateway watch`, with a warning wherever silence or a gap would mislead."""

import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING

from gateway.bus.events import Event, Numbering
from gateway.errors import GatewayError
from gateway.text import printable

if TYPE_CHECKING:
    from gateway.client import Client
    from gateway.client.blocking import Subscription

QUIET_S = 2.0


def follow(client: "Client", events: "Subscription") -> Iterator[Event]:
    numbering, told = Numbering(), set[str]()
    while True:
        event = events.get(QUIET_S)
        if event is None:
            troubles = _troubles(client)
            for text in sorted(troubles - told):
                _warn(f"{text} Still watching.")
            told = troubles
            continue
        if event.subject == "gap":
            numbering, told = Numbering(), set()
            _warn(f"gap: {event.data['reason']}")
        elif missed := numbering.missed_before(event):
            _warn(f"gap: {missed} events on {event.topic} were missed")
        yield event


def _troubles(client: "Client") -> set[str]:
    try:
        listing = client.request("vehicles")
    except GatewayError as error:
        return {str(error)}
    silent = set(listing.get("silent", ())) - set(listing.get("reasons", ()))
    return {f"the site {site} does not answer." for site in silent}


def _warn(text: str) -> None:
    print(f"gateway: warning: {printable(text)}", file=sys.stderr, flush=True)
