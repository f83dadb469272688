"""Who else is on the broker: other sites, and twins, which are gateways with this site's name."""

import re
import secrets
import socket
import time
from collections.abc import Mapping

from gateway.sdk import fleet

MAX_KNOWN_SITES = 2000
MAX_TWINS = 100
ANNOUNCE_EVERY_TICKS = 10
TWIN_LASTS_TICKS = 10
UNNAMED_TWIN_LASTS_TICKS = 25
"""A bridge of the first release announces itself only every 10 s, even to a twin."""


class Presence:
    """A twin is another process heard while this one runs, so a restart never looks like one."""

    def __init__(self, site: str, forget_after: float) -> None:
        self._site, self._forget_after = site, forget_after
        host = re.sub(r"[^A-Za-z0-9_-]", "-", socket.gethostname())[:32]
        self.instance = f"{host}-{secrets.token_hex(4)}"
        self._heard: dict[str, float] = {}
        self._ticks = 0
        self.twins: dict[str, int] = {}
        """The ticks for which each will still be believed in."""

    def known_sites(self) -> set[str]:
        since = time.monotonic() - self._forget_after
        self._heard = {site: at for site, at in self._heard.items() if at > since}
        return set(self._heard)

    def hear(self, site: str, headers: Mapping[str, str]) -> bool:
        """Returns whether to announce this site at once, for a newcomer's sake."""
        instance = headers.get(fleet.INSTANCE_HEADER, "unnamed")
        if not re.fullmatch(fleet.SITE_PATTERN, site):
            return False
        new = site not in self._heard and len(self._heard) < MAX_KNOWN_SITES
        if new or site in self._heard:
            self._heard[site] = time.monotonic()
        if site != self._site or instance == self.instance:
            return new
        if fleet.LEAVING_HEADER in headers:
            self.twins.pop(instance, None)
            return False
        new = instance not in self.twins and len(self.twins) < MAX_TWINS
        if (new or instance in self.twins) and re.fullmatch(fleet.INSTANCE_PATTERN, instance):
            named = fleet.INSTANCE_HEADER in headers
            self.twins[instance] = TWIN_LASTS_TICKS if named else UNNAMED_TWIN_LASTS_TICKS
            return new
        return False

    def tick(self) -> bool:
        """Returns whether an announcement is due. Call it each second that the broker is there:
        a twin's silence in an outage shows nothing."""
        self._ticks += 1
        self.twins = {instance: left - 1 for instance, left in self.twins.items() if left}
        return bool(self.twins) or self._ticks % ANNOUNCE_EVERY_TICKS == 0
