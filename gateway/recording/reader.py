"""Reading a recording in order, so that a cut or damaged one yields all before the damage."""

import binascii
import contextlib
import os
import struct
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import msgspec
from mcap.opcode import Opcode
from mcap.records import Channel, McapRecord, Metadata
from mcap.writer import MCAP0_MAGIC

from gateway.bus.events import Event
from gateway.errors import GatewayError
from gateway.recording import chunks
from gateway.recording.index import Index, Span
from gateway.recording.records import HEAD, CutShort, front_to_back, parse, read_record, split
from gateway.recording.timeline import Timeline
from gateway.text import suggest

FORMAT = 1
METADATA_NAME = "vehicle-gateway"
VEHICLE_METADATA_NAME = "vehicle-gateway.vehicle"
MAX_DEPTH = 64
"""Of a message. Printing and exporting it both recurse."""
READ_WHOLE_BYTES = 16 << 20
"""Up to this size it takes only a moment to read it all, and so to find any damage."""

Skip = Callable[[Index, Span], bool]
_MESSAGE = struct.Struct("<xQHIQ8x")
_decode_json = msgspec.json.Decoder(dict[str, Any]).decode


class Recording:
    def __init__(self, path: Path, on_progress: Callable[[int], None] = lambda _: None) -> None:
        self.path, self._on_progress = path, on_progress
        self.metadata: dict[str, str] = {}
        self.vehicles: list[dict[str, str]] = []
        """What the recorder noted of each, such as its fence, as far as reading has come."""
        self.damage: str | None = None
        """Set once reading has reached it."""
        self.index: Index | None = None
        """Set if the last reading went by it."""
        self._good_up_to = 0
        try:
            with path.open("rb") as file:
                start = file.read(len(MCAP0_MAGIC))
        except OSError as error:
            raise GatewayError(f"cannot read {path}: {error.strerror}") from None
        if not MCAP0_MAGIC.startswith(start):
            raise GatewayError(f"{path} is not an MCAP recording")

    def records(self) -> Iterator[McapRecord]:
        with self._reading() as file:
            for run in self._runs(file, None):
                yield from filter(None, map(parse, split(run)))

    def events(
        self, wanted: Callable[[str, float], bool] = lambda *_: True, skip: Skip | None = None
    ) -> Iterator[Event]:
        """The events whose topic and time are wanted, as they were on the bus.

        In a long file with an index, `skip` is asked about each chunk before that is read.
        """
        message, channel, unpack = int(Opcode.MESSAGE), int(Opcode.CHANNEL), _MESSAGE.unpack_from
        with self._reading() as file:
            self.index = self._find_index(file) if skip else None
            topics = dict(self.index.topics) if self.index else {}
            for run in self._runs(file, skip):
                at, size = 0, len(run)
                while at < size:
                    if run[at] == message:
                        length, id, seq, nanoseconds = unpack(run, at)
                        start, at = at + _MESSAGE.size, at + HEAD.size + length
                        if not start <= at <= size:
                            raise ValueError("a message does not fit its chunk")
                        topic, t = topics.get(id), nanoseconds / 1e9
                        if topic is not None and wanted(topic, t):
                            yield Event(topic, t, seq, self._decode(topic, run[start:at]))
                        continue
                    start, at = at, at + HEAD.size + HEAD.unpack_from(run, at)[1]
                    record = parse(run[start:at]) if run[start] == channel else None
                    if isinstance(record, Channel) and record.message_encoding == "json":
                        topics[record.id] = record.topic

    @contextlib.contextmanager
    def _reading(self) -> Iterator[BinaryIO]:
        with self.path.open("rb") as file:
            self._good_up_to, self.vehicles = 0, []
            try:
                yield file
            except (GatewayError, OSError):
                raise
            except Exception as error:  # Damage can make the parser raise anything.
                at_end = file.tell() >= os.fstat(file.fileno()).st_size
                cut = isinstance(error, CutShort) or at_end
                what = "is cut short, or still being written," if cut else "is damaged"
                self.damage = (
                    f"{self.path} {what} after byte {self._good_up_to}; all before that was read"
                )

    def _find_index(self, file: BinaryIO) -> Index | None:
        if os.fstat(file.fileno()).st_size > READ_WHOLE_BYTES:
            with contextlib.suppress(Exception):
                return Index(file)
        return None

    def _runs(self, file: BinaryIO, skip: Skip | None) -> Iterator[bytes]:
        """Records end to end: those of a chunk, or one that stands alone."""
        file.seek(0)
        records = self._indexed(file, self.index, skip) if self.index and skip else None
        for record in records or front_to_back(file):
            if record[0] == Opcode.CHUNK:
                yield chunks.unpack(record)
                self._on_progress(self._good_up_to)
            elif record[0] != Opcode.MESSAGE_INDEX:
                if record[0] == Opcode.METADATA and isinstance(found := parse(record), Metadata):
                    self._take_metadata(found)
                yield record
            self._good_up_to = file.tell()

    def _indexed(self, file: BinaryIO, index: Index, skip: Skip) -> Iterator[bytes]:
        metadata = sorted(index.metadata_offsets, reverse=True)
        for span in index.spans():
            while metadata and metadata[-1] < span.offset:
                yield self._record_at(file, metadata.pop(), Opcode.METADATA)
            self._good_up_to = span.offset
            if not skip(index, span):
                yield self._record_at(file, span.offset, Opcode.CHUNK)

    def _record_at(self, file: BinaryIO, offset: int, opcode: int) -> bytes:
        self._good_up_to = file.seek(offset)
        if (record := read_record(file))[0] != opcode:
            raise ValueError("it is not what the index says")
        return record

    def _decode(self, topic: str, payload: bytes) -> dict[str, Any]:
        try:
            data = _decode_json(payload)
            if payload.count(b"[") + payload.count(b"{") > MAX_DEPTH:
                _require_shallow(data)
            if "/wire/" in topic:
                data["bytes"] = binascii.a2b_base64(data["bytes"])
        except (msgspec.DecodeError, ValueError, LookupError, TypeError, RecursionError) as error:
            raise GatewayError(
                f"{self.path}: a message on {topic} is unreadable: {error}"
            ) from None
        return data

    def _take_metadata(self, record: Metadata) -> None:
        if record.name == VEHICLE_METADATA_NAME:
            self.vehicles.append(record.metadata)
        if record.name != METADATA_NAME:
            return
        self.metadata = metadata = record.metadata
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
