"""Which of the gateway's events mean that `cmd_vel` must pass through zero."""

from gateway.sdk.bus import Event

HARMLESS = frozenset({"warning", "stopped", "stop_unconfirmed"})


def topics(vehicle: str) -> list[str]:
    return [f"{vehicle}/safety/", f"{vehicle}/link/", "gateway/gap/"]


class News:
    def __init__(self, own_name: str) -> None:
        self._own_name = own_name
        self._seq: int | None = None
        self._own_ending: str | None = None
        self._worker_ended = False
        self.lease_awaited = False
        """We have asked for the lease. Its event will show that no earlier one is still to come."""

    def cause(self, event: Event) -> str | None:
        """Why this event bars the stream, if it does."""
        data = event.data
        if event.subject == "link":
            self._worker_ended |= "frames" not in data
            return None if data["link"] == "up" else f"the link was down: {data['reason']}"
        if event.subject != "safety":
            return "the gateway's events were interrupted"
        restarted = self._worker_ended and event.seq == 1
        missed = self._seq is not None and event.seq != self._seq + 1 and not restarted
        self._seq = event.seq
        cause = None if self._is_harmless(event) else f"{data['event']}: {data['reason']}"
        return "a safety event was missed" if missed else cause

    def _is_harmless(self, event: Event) -> bool:
        kind, reason = event.data["event"], event.data["reason"]
        ours = event.data.get("client") == self._own_name
        if kind == "acquired" and ours and self.lease_awaited:
            self.lease_awaited = self._worker_ended = False
            return True
        if kind == "expired" or (kind == "released" and ours):
            self._own_ending = reason  # The stop that this causes gives the same reason.
            return True
        own_stop = kind == "stop" and reason == self._own_ending and "client" not in event.data
        return own_stop or kind in HARMLESS
