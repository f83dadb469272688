"""Reading a recording front to back, so that a cut or damaged one yields all before the damage."""

import base64
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import msgspec
from mcap.exceptions import EndOfFile
from mcap.opcode import Opcode
from mcap.records import Channel, Chunk, Footer, McapRecord, Message, Metadata
from mcap.stream_reader import StreamReader
from mcap.writer import MCAP0_MAGIC

from gateway.bus.events import Event
from gateway.errors import GatewayError
from gateway.recording.chunks import records_in
from gateway.recording.timeline import Timeline
from gateway.text import suggest

FORMAT = 1
METADATA_NAME = "vehicle-gateway"
MAX_RECORD_BYTES = 64 << 20
MAX_DEPTH = 64
"""Of a message. Printing and exporting it both recurse."""


class Recording:
    def __init__(self, path: Path, on_progress: Callable[[int], None] = lambda _: None) -> None:
        self.path, self._on_progress = path, on_progress
        self.metadata: dict[str, str] = {}
        self.damage: str | None = None
        """Set once reading has reached it."""
        try:
            with path.open("rb") as file:
                start = file.read(len(MCAP0_MAGIC))
        except OSError as error:
            raise GatewayError(f"cannot read {path}: {error.strerror}") from None
        if not MCAP0_MAGIC.startswith(start):
            raise GatewayError(f"{path} is not an MCAP recording")

    def records(self) -> Iterator[McapRecord]:
        with self.path.open("rb") as file:
            reader = StreamReader(
                file, emit_chunks=True, validate_crcs=True, record_size_limit=MAX_RECORD_BYTES
            )
            good_up_to = 0
            try:
                for record in reader.records:
                    if isinstance(record, Chunk):
                        yield from records_in(record)
                        self._on_progress(good_up_to)
                    else:
                        if isinstance(record, Metadata) and record.name == METADATA_NAME:
                            self._take_metadata(record.metadata)
                        yield record
                    good_up_to = file.tell()
                    # The library passes over an unknown record, which here is a damaged one.
                    if not isinstance(record, Footer) and (following := file.peek(1)):
                        Opcode(following[0])
            except (GatewayError, OSError):
                raise
            except Exception as error:  # Damage can make the parser raise anything.
                at_end = file.tell() >= os.fstat(file.fileno()).st_size
                cut = isinstance(error, EndOfFile) or at_end
                what = "is cut short, or still being written," if cut else "is damaged"
                self.damage = (
                    f"{self.path} {what} after byte {good_up_to}; all before that was read"
                )

    def messages(self) -> Iterator[tuple[str, Message]]:
        topics: dict[int, str] = {}
        for record in self.records():
            if isinstance(record, Message):
                if record.channel_id in topics:
                    yield topics[record.channel_id], record
            elif isinstance(record, Channel) and record.message_encoding == "json":
                topics[record.id] = record.topic

    def events(self, wanted: Callable[[str, float], bool] = lambda *_: True) -> Iterator[Event]:
        """The events whose topic and time are wanted, as they were on the bus."""
        for topic, message in self.messages():
            t = message.log_time / 1e9
            if wanted(topic, t):
                yield Event(topic, t, message.sequence, self._decode(topic, message.data))

    def _decode(self, topic: str, payload: bytes) -> dict[str, Any]:
        try:
            data = msgspec.json.decode(payload, type=dict[str, Any])
            if payload.count(b"[") + payload.count(b"{") > MAX_DEPTH:
                _require_shallow(data)
            if "/wire/" in topic:
                data["bytes"] = base64.b64decode(data["bytes"])
        except (msgspec.DecodeError, ValueError, LookupError, TypeError, RecursionError) as error:
            raise GatewayError(
                f"{self.path}: a message on {topic} is unreadable: {error}"
            ) from None
        return data

    def _take_metadata(self, metadata: dict[str, str]) -> None:
        self.metadata = metadata
        if metadata.get("format") != str(FORMAT):
            raise GatewayError(
                f"{self.path} has format {metadata.get('format')}, and this gateway reads "
                f"{FORMAT}; use the version that wrote it, {metadata.get('version')}"
            )


def _require_shallow(value: object, depth: int = 1) -> None:
    if isinstance(value, dict | list):
        if depth > MAX_DEPTH:
            raise ValueError(f"it nests more than {MAX_DEPTH} deep")
        for item in value.values() if isinstance(value, dict) else value:
            _require_shallow(item, depth + 1)


def received_bytes(
    path: Path, vehicle: str, overhear: Callable[[bytes], None] | None = None
) -> Iterator[tuple[float, bytes]]:
    """What a vehicle sent, and when. Raises at the end if there was damage, or nothing.

    `overhear` gets what was sent to it, as the reading passes that.
    """
    recording, senders, timeline, now = Recording(path), set[str](), Timeline(), 0.0

    def wanted(topic: str, t: float) -> bool:
        nonlocal now
        now = timeline.steady(t, topic)
        if topic.endswith("/wire/rx/"):
            senders.add(topic.partition("/")[0])
        return topic == f"{vehicle}/wire/rx/" or (bool(overhear) and topic == f"{vehicle}/wire/tx/")

    for event in recording.events(wanted):
        if overhear and event.topic.endswith("/tx/"):
            overhear(event.data["bytes"])
        else:
            yield now, event.data["bytes"]
    if vehicle not in senders:
        raise GatewayError(
            f"it has no bytes from {vehicle}; set ?vehicle=; {suggest(vehicle, senders)}"
        )
    if recording.damage:
        raise GatewayError(recording.damage)
