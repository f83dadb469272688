"""Writing the readable part of a recording as a finished file, which any MCAP tool opens."""

from typing import BinaryIO

from mcap.records import Channel, Header, Message, Metadata, Schema
from mcap.writer import Writer

from gateway.recording.reader import Recording


def recover(recording: Recording, output: BinaryIO) -> int:
    """Returns the number of messages saved."""
    writer, count = Writer(output), 0
    schemas: dict[int, int] = {}
    channels: dict[int, int] = {}
    records = recording.records()
    header = next(records, None)
    writer.start(*((header.profile, header.library) if isinstance(header, Header) else ()))
    for record in records:
        if isinstance(record, Message) and record.channel_id in channels:
            channel = channels[record.channel_id]
            writer.add_message(
                channel, record.log_time, record.data, record.publish_time, record.sequence
            )
            count += 1
        elif isinstance(record, Schema) and record.id not in schemas:
            schemas[record.id] = writer.register_schema(record.name, record.encoding, record.data)
        elif isinstance(record, Channel) and record.id not in channels:
            schema = schemas.get(record.schema_id, 0)
            channels[record.id] = writer.register_channel(
                record.topic, record.message_encoding, schema, record.metadata
            )
        elif isinstance(record, Metadata):
            writer.add_metadata(record.name, record.metadata)
    writer.finish()  # type: ignore[no-untyped-call]
    return count
