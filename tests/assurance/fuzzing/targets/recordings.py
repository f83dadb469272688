"""Recordings, as `gateway log` reads, prints, exports and recovers them, and as replay does."""

import contextlib
import io
import json
import struct
import tempfile
import zlib
from pathlib import Path

import lz4.frame
import zstandard
from mcap.opcode import Opcode
from mcap.writer import MCAP0_MAGIC, CompressionType, Writer

from gateway.cli import log
from gateway.cli.output import event_line
from gateway.errors import GatewayError
from gateway.recording.export import write_csv, write_geojson
from gateway.recording.reader import METADATA_NAME, VEHICLE_METADATA_NAME, Recording, received_bytes
from gateway.recording.recover import recover
from gateway.recording.report.account import Account
from gateway.recording.report.page import write_page
from gateway.recording.selection import Selection
from tests.assurance.fuzzing.mutator import stretched
from tests.assurance.fuzzing.target import Target

BETWEEN = b"\xf7\xf3\xf5"
"""An input is one of the forms below, then records without their lengths; or else a whole file."""
WHOLE_FILE, UNCHUNKED = 0, 1
COMPRESSORS = {2: ("", bytes), 3: ("zstd", zstandard.compress), 4: ("lz4", lz4.frame.compress)}
MESSAGE_HEAD_BYTES = 23
EVENTS = (
    ("rover/telemetry/pose/", {"lat": 48.5, "lon": -123.25, "speed": None}),
    ("rover/telemetry/pose/", {"lat": 48.6, "lon": -123.25, "t": {"list": [1, "=2"]}}),
    ("rover/safety/", {"event": "estop", "reason": "why", "client": "a"}),
    ("rover/command/", {"name": "drive", "kind": "setpoint", "args": {"forward": 1}}),
    ("gateway/heartbeat/", {"vehicles": [{"name": "rover", "holder": "a", "motion": "stopped"}]}),
    ("rover/safety/", {"event": "stopped", "reason": "at rest"}),
    ("rover/wire/rx/", {"bytes": "AAEC"}),
    ("gateway/gap/", {"topic": "rover/safety/", "missed": 3}),
)


def written(**settings):
    writer = Writer(output := io.BytesIO(), enable_data_crcs=True, **settings)
    writer.start()
    writer.add_metadata(METADATA_NAME, {"format": "1", "version": "1.0"})
    fence = {"frame": "degrees", "zones": [{"keep": "in", "rings": [[[48, -124], [49, -123]]]}]}
    facts = json.dumps({"t": 1, "interlocks": {"geofence": fence}, "moves": ["drive"]})
    writer.add_metadata(VEHICLE_METADATA_NAME, {"vehicle": "rover", "facts": facts})
    schema = writer.register_schema("any", "jsonschema", b"{}")
    channels = {topic: writer.register_channel(topic, "json", schema) for topic in dict(EVENTS)}
    for number, (topic, data) in enumerate(EVENTS, 1):
        at = (1_700_000_000 + number) * 10**9
        writer.add_message(channels[topic], at, json.dumps(data).encode(), at, number)
    writer.finish()
    return output.getvalue()


def records_of(file):
    at = len(MCAP0_MAGIC)
    while file[at] != Opcode.DATA_END:
        end = at + 9 + int.from_bytes(file[at + 1 : at + 9], "little")
        yield file[at : at + 1] + file[at + 9 : end]
        at = end


def record(content):
    return content[:1] + struct.pack("<Q", len(content[1:])) + content[1:]


def chunk(content, name, compress):
    data = compress(content)
    head = struct.pack("<BQQQII", Opcode.CHUNK, 0, 0, len(content), zlib.crc32(content), len(name))
    return record(head + name.encode() + struct.pack("<Q", len(data)) + data)


def as_file(data):
    form = sum(data[:1]) % (2 + len(COMPRESSORS))
    if form == WHOLE_FILE:
        return data[1:]
    records = [record(stretched(each, 100_000)) for each in data[1:].split(BETWEEN)]
    if form != UNCHUNKED:
        records[3:] = [chunk(b"".join(records[3:]), *COMPRESSORS[form])]
    ends = record(bytes([Opcode.DATA_END]) + bytes(4)), record(bytes([Opcode.FOOTER]) + bytes(20))
    return b"".join([MCAP0_MAGIC, *records, *ends, MCAP0_MAGIC])


class Recordings(Target):
    def __init__(self):
        self._folder = tempfile.TemporaryDirectory()
        self._path = Path(self._folder.name, "fuzzed.mcap")

    def seeds(self):
        records = BETWEEN.join(records_of(written(use_chunking=False)))
        return [
            *(bytes([WHOLE_FILE]) + written(compression=each) for each in CompressionType),
            *(bytes([form]) + records for form in (UNCHUNKED, *COMPRESSORS)),
        ]

    def mutate(self, data, mutator):
        records, roll = data[1:].split(BETWEEN), mutator.random()
        at = mutator.randrange(len(records))
        head, payload = records[at][:MESSAGE_HEAD_BYTES], records[at][MESSAGE_HEAD_BYTES:]
        if roll < 0.1 and len(records) > 1:
            records[at : at + 1] = mutator.choice(([], [records[at], mutator.choice(records)]))
        elif roll < 0.8 and head[:1] == bytes([Opcode.MESSAGE]):
            records[at] = head + mutator.document(payload)
        else:
            records[at] = mutator.binary(records[at])
        return data[:1] + BETWEEN.join(records)

    def run(self, data):
        """Returns whether every use of it worked, and found no damage."""
        self._path.write_bytes(as_file(data))
        sound = True
        for use in (self._info, self._cat, self._export, self._report, self._recover, self._replay):
            try:
                with contextlib.redirect_stdout(io.StringIO()):
                    use(recording := Recording(self._path))
                sound = sound and not recording.damage
            except GatewayError:
                sound = False
        return sound

    def _info(self, _):
        with contextlib.redirect_stderr(io.StringIO()):
            log.info(self._path, json=True)

    def _cat(self, recording):
        for event in Selection([recording], bool, "0", None).events():
            print(event_line(event, as_json=False), event_line(event, as_json=True))

    def _export(self, recording):
        write_csv(recording.events, io.StringIO())
        write_geojson(recording.events, io.StringIO())

    def _report(self, recording):
        write_page(Account([recording], (), None, None), io.StringIO())

    def _recover(self, recording):
        recover(recording, io.BytesIO())

    def _replay(self, _):
        list(received_bytes(self._path, "rover"))


TARGET = Recordings()
