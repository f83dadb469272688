"""Writing events to MCAP, a chunk at a time, so that a crash loses only the last moment."""

import contextlib
import os
import time
from pathlib import Path
from typing import Annotated, Any

import msgspec
from mcap.writer import Writer

from gateway.sdk import Options, channels, unit
from gateway.sdk.bus import Event, GatewayError, Logger

from . import files

FORMAT = 1
VEHICLE_METADATA = f"{files.LIBRARY}.vehicle"


class McapOptions(Options):
    dir: Path = Path("logs")
    max_size_mb: Annotated[float, unit("MB", 0.001, about="start a new file at this size")] = 256
    max_age: Annotated[float, unit("s", 1, about="start a new file at this age")] = 3600
    keep_days: Annotated[float, unit("days", 0.001)] | None = None
    keep_mb: Annotated[float, unit("MB", 0.001)] | None = None


class McapLogger(Logger):
    options: McapOptions
    _writer: Writer | None = None

    def start(self) -> str:
        self._client = self.connect()
        self._date = files.cautious_date()
        self._notes: dict[str, dict[str, str]] = {}
        self._noted: set[str] = set()
        """The vehicles whose present worker has been asked for its fence."""
        self._open()
        return f"recording in {self.options.dir}"

    def record(self, event: Event) -> None:
        nanoseconds = round(event.t * 1e6) * 1000
        if event.topic not in self._channels:
            described: dict[str, Any] = {}
            if event.subject.startswith("telemetry/"):
                with contextlib.suppress(GatewayError):
                    described = self._client.describe(event.source)
            self._add_channel(channels.channel_of(event, described))
        if event.seq == 1 and event.subject == "link":
            self._noted.discard(event.source)
        elif event.source not in self._noted and _is_in_use(event):
            self._note_vehicle(event)
        self._add(event.topic, nanoseconds, event.seq, event.data)
        if fix := channels.location_fix(event, nanoseconds):
            channel = channels.location_channel(event.source)
            if channel.topic not in self._channels:
                self._add_channel(channel)
            self._add(channel.topic, nanoseconds, event.seq, fix)

    def flush(self) -> None:
        assert self._writer
        self._writer.flush()  # type: ignore[no-untyped-call]
        os.fsync(self._file.fileno())
        full = self._file.tell() >= self.options.max_size_mb * 1e6
        old = time.monotonic() - self._opened_at >= self.options.max_age
        if full or old or not self._path.exists():
            self._finish()
            self._open()

    def close(self) -> None:
        self._client.close()
        self._finish()

    def _open(self) -> None:
        options, prefix = self.options, self.name
        self._opened_at = time.monotonic()
        files.prune(options.dir, prefix, options.keep_days, options.keep_mb, self._date())
        self._path, self._file = files.create(options.dir, prefix)
        self._channels: dict[str, int] = {}
        self._writer = Writer(self._file, enable_data_crcs=True)
        self._writer.start(library=files.LIBRARY)
        self._writer.add_metadata(files.LIBRARY, {"format": str(FORMAT), "version": self.version})
        for note in self._notes.values():
            self._writer.add_metadata(VEHICLE_METADATA, note)
        self._empty_size = self._file.tell()

    def _finish(self) -> None:
        writer, self._writer = self._writer, None
        if writer is None:
            return
        try:
            with self._file:
                writer.finish()  # type: ignore[no-untyped-call]
                self._file.flush()
                os.fsync(self._file.fileno())
        except OSError:
            # On a full disk, each new try would leave another empty file.
            if self._path.stat().st_size <= self._empty_size:
                self._path.unlink()
            raise

    def _note_vehicle(self, event: Event) -> None:
        """What a report needs, and no event holds."""
        assert self._writer
        self._noted.add(event.source)
        with contextlib.suppress(GatewayError):
            described = self._client.describe(event.source)
            movers = [name for name, each in described["commands"].items() if each.get("moves")]
            facts = {"t": event.t, "interlocks": described["interlocks"], "moves": movers}
            note = {"vehicle": event.source, "facts": msgspec.json.encode(facts).decode()}
            self._notes[event.source] = note
            self._writer.add_metadata(VEHICLE_METADATA, note)

    def _add_channel(self, channel: channels.Channel) -> None:
        assert self._writer
        schema = msgspec.json.encode(channel.schema)
        schema_id = self._writer.register_schema(channel.schema_name, "jsonschema", schema)
        self._channels[channel.topic] = self._writer.register_channel(
            channel.topic, "json", schema_id
        )

    def _add(self, topic: str, nanoseconds: int, seq: int, data: dict[str, Any]) -> None:
        assert self._writer
        payload = msgspec.json.encode(data)  # NaN becomes null, and bytes base64.
        self._writer.add_message(
            self._channels[topic], nanoseconds, payload, nanoseconds, seq % 2**32
        )


def _is_in_use(event: Event) -> bool:
    if event.subject == "safety":
        return event.data.get("event") == "acquired"
    return event.subject == "telemetry/pose"
