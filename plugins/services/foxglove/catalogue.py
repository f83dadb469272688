"""The channels that viewers can choose from, each with its last message."""

from dataclasses import dataclass
from typing import Any

import msgspec

from gateway.sdk.channels import Channel

MAX_CHANNELS = 4000


@dataclass
class Listed:
    id: int
    channel: Channel
    latest: tuple[int, dict[str, Any]] | None = None
    """Its time in nanoseconds, and its data."""

    @property
    def is_bulk(self) -> bool:
        """It flows all the time, so a slow viewer loses it first."""
        return self.channel.topic.split("/")[1] not in ("safety", "alarm", "restart")

    def advertisement(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "topic": self.channel.topic,
            "encoding": "json",
            "schemaName": self.channel.schema_name,
            "schemaEncoding": "jsonschema",
            "schema": msgspec.json.encode(self.channel.schema).decode(),
        }


class Catalogue:
    def __init__(self) -> None:
        self.listed: list[Listed] = []
        self.by_topic: dict[str, Listed] = {}

    def add(self, channel: Channel) -> None:
        if channel.topic not in self.by_topic and len(self.listed) < MAX_CHANNELS:
            self.listed.append(Listed(len(self.listed) + 1, channel))
            self.by_topic[channel.topic] = self.listed[-1]

    def find(self, id: int) -> Listed | None:
        return self.listed[id - 1] if 0 < id <= len(self.listed) else None
