"""Events for `gateway watch`, with a warning wherever silence or a gap would mislead."""

import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING

from gateway.bus.events import GAP, Event, Numbering
from gateway.errors import GatewayError
from gateway.text import printable

if TYPE_CHECKING:
    from gateway.client import Client
    from gateway.client.blocking import Subscription

QUIET_S = 2.0


def follow(client: "Client", events: "Subscription") -> Iterator[Event]:
    numbering, away = Numbering(), False
    while True:
        event = events.get(QUIET_S)
        if event is None:
            away = _is_away(client, was_away=away)
            continue
        away = False
        if event.topic == GAP:
            numbering = Numbering()
            _warn(f"gap: {event.data['reason']}")
        elif missed := numbering.missed_before(event):
            _warn(f"gap: {missed} events on {event.topic} were missed")
        yield event


def _is_away(client: "Client", was_away: bool) -> bool:
    try:
        client.request("vehicles")
    except GatewayError as error:
        if not was_away:
            _warn(f"{error} Still watching.")
        return True
    return False


def _warn(text: str) -> None:
    print(f"gateway: warning: {printable(text)}", file=sys.stderr, flush=True)
