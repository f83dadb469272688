"""One client's hold on a vehicle, and what lasts only as long as it does."""

import secrets
from collections import OrderedDict
from dataclasses import dataclass, field
from typing import Any

from gateway.control.jobs import JobRecord
from gateway.sdk.commands import Caller
from gateway.sdk.interlock import Proposal

CONFIRM_WITHIN_S = 10.0
MAX_KEYS = 4096
MAX_CONFIRMATIONS = 32


@dataclass
class Lease:
    holder: Caller
    ttl: float
    ends_at: float
    outdated: bool = False
    """It was given under settings that a reload has replaced, for protective commands alone."""
    token: str = field(default_factory=lambda: secrets.token_urlsafe(18))
    keyed: OrderedDict[str, tuple[Proposal, JobRecord]] = field(default_factory=OrderedDict)
    _confirmations: OrderedDict[str, tuple[Proposal, float]] = field(default_factory=OrderedDict)

    def admits(self, token: str, caller: Caller) -> bool:
        same_token = secrets.compare_digest(token.encode(), self.token.encode())
        return same_token and caller.key == self.holder.key

    def is_held_by(self, client: str, connection: str) -> bool:
        """A name alone is not enough: two copies of one program have the same."""
        return (client, connection) == (self.holder.name, self.holder.connection)

    def remember(self, key: str, asked: Proposal, job: JobRecord) -> None:
        _add(self.keyed, key, (asked, job), MAX_KEYS)

    def offer_confirmation(self, proposal: Proposal, now: float) -> str:
        token = secrets.token_urlsafe(12)
        _add(self._confirmations, token, (proposal, now + CONFIRM_WITHIN_S), MAX_CONFIRMATIONS)
        return token

    def confirms(self, token: str | None, proposal: Proposal, now: float) -> bool:
        """Whether the token was offered for just this command. Trying it uses it up."""
        offered, until = self._confirmations.pop(token or "", (None, now))
        return offered == proposal and now <= until

    def forget_confirmations(self) -> None:
        self._confirmations.clear()


def _add(entries: OrderedDict[str, Any], key: str, value: object, limit: int) -> None:
    entries[key] = value
    if len(entries) > limit:
        entries.popitem(last=False)
