"""The console's settings."""

from gateway.sdk.bus import check_urls
from gateway.sdk.web import WebOptions


class ConsoleOptions(WebOptions):
    listen: str = "127.0.0.1:6872"
    connect: str | None = None
    """Another gateway, or a `nats://` fleet, to show in place of this gateway."""

    def __post_init__(self) -> None:
        if self.connect:
            check_urls(self.connect)
        super().__post_init__()
