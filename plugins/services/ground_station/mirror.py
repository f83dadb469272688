"""Which of the vehicle's messages a station sees."""

from .codec import KINDS, Fields, Message, build, mavlink

# Halves of someone else's dialogue. A station would take them for answers to its own requests,
# or as questions that it should answer.
DIALOGUES = frozenset({
    "command_ack", "command_long", "command_int",
    "param_value", "param_error", "param_ext_value", "param_ext_ack",
    "mission_count", "mission_item", "mission_item_int", "mission_ack",
    "mission_request", "mission_request_int", "mission_request_list",
    "fence_point", "rally_point", "file_transfer_protocol", "log_entry", "log_data",
    "serial_control", "terrain_request", "timesync", "ping", "setup_signing",
})  # fmt: skip


def is_telemetry(name: str, fields: Fields) -> bool:
    """The driver's own reports, such as `pose`, are not MAVLink's."""
    return name in KINDS and name not in DIALOGUES and not fields.get("target_system")


def as_offered(name: str, fields: Fields) -> Message:
    """Unchanged, but that the autopilot's FTP cannot be had over this link."""
    if name == "autopilot_version":
        capabilities = fields["capabilities"] & ~mavlink.MAV_PROTOCOL_CAPABILITY_FTP
        fields = {**fields, "capabilities": capabilities}
    return build(name, fields)
