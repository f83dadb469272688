"""The bus over NATS: the subjects, headers and rules that the bridge and the clients share."""

from gateway.sdk.broker import Broker, connect_nats, import_nats, tls_context

__all__ = ["Broker", "connect_nats", "import_nats", "tls_context"]

EVERY_SITE = "gateway.request"
PRESENCE = "gateway.presence"
SITE_HEADER = "Gateway-Site"
KNOWN_HEADER = "Gateway-Known"
"""The sites that the answering one has heard of, so that a client can tell who is missing."""
INSTANCE_HEADER = "Gateway-Instance"
"""A bridge's host and a word that is new at each start, since a cloned disk repeats all else."""
TWINS_HEADER = "Gateway-Twins"
"""How many other gateways the answering one hears under its own site name."""
LEAVING_HEADER = "Gateway-Leaving"
SITE_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$"
INSTANCE_PATTERN = r"[A-Za-z0-9_-]{1,64}"
SAFE_FOR_TWINS = ("hello", "vehicles", "stop", "estop", "release", "cancel")
"""The ops that can neither move the wrong vehicle nor pass one's readings off as another's."""


def request_subject(site: str) -> str:
    return f"gateway.{site}.request"


def event_subject(site: str, topic: str) -> str:
    return f"gateway.{site}.event.{topic.strip('/').replace('/', '.')}"


def describe_twins(site: str) -> str:
    return (
        f"more than one gateway uses the site name {site}, so over NATS their vehicles can only "
        "be listed and stopped; give each its own `site` under [services.nats]"
    )
