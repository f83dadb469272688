"""Which telemetry anyone has ever subscribed to, so that workers can leave the rest unmade.

None is forgotten. The proxy does not say whose a cancellation is, so to believe one would let any
subscriber cancel what another hears.
"""

MAX_PREFIXES = 256
EVERYTHING = b""


class Subscriptions:
    def __init__(self) -> None:
        self.prefixes: list[bytes] = []

    def add(self, prefix: bytes) -> bool:
        """Returns whether more is now wanted."""
        subject = prefix.partition(b"/")[2]
        of_telemetry = subject.startswith(b"telemetry/") or b"telemetry/".startswith(subject)
        if not of_telemetry or prefix.startswith(tuple(self.prefixes)):
            return False
        self.prefixes.append(prefix if len(self.prefixes) < MAX_PREFIXES else EVERYTHING)
        return True
