"""MAVLink frames, as the driver reads them and as the `ground_station` service does."""

import hashlib
import tempfile
from pathlib import Path

from fastcrc.crc16 import mcrf4xx

from plugins.interlocks.spatial.geofence import Geofence
from plugins.services.ground_station import codec, mirror
from plugins.vehicles.mavlink import protocol
from plugins.vehicles.mavlink.driver import Mavlink
from plugins.vehicles.mavlink.messages import BY_ID, BY_NAME
from tests.assurance.fuzzing.wire import MOST_UNREAD_BYTES, ForgetfulRig, Scene, Wire
from tests.plugins.vehicles.mavlink.mission_files import HOME, ORIGIN, at_speed, jump, waypoints

KEY = bytes(32)
VERSION_1, SIGNED = 1, 2
"""Flags. A content is the id, these, the number, system, component, link, stamp and payload."""
HEAD_BYTES = 13
IDS = sorted(BY_ID)
RARE = (
    "statustext", "radio_status", "distance_sensor", "obstacle_distance", "ekf_status_report",
    "rc_channels", "setup_signing", "autopilot_version", "command_long", "param_set",
    "file_transfer_protocol", "mission_item",
)  # fmt: skip

PLACED = {"origin": ORIGIN, "top_speed": 2}
FENCE = {Geofence: {"polygon": [(-99, -99), (99, -99), (99, 99), (-99, 99)], "deceleration": 1}}
MISSION = ("upload_mission", {"text": waypoints([at_speed(2), (3, 0), (5, 2), jump(2, 1), HOME])})
START = (0.2, "acquire", 0.4)


def armed(mode):
    return (*START, ("set_mode", {"mode": mode}), 0.1, ("arm", {}), 0.45)


SESSIONS = (
    (0.1,),
    (*armed("guided"), ("velocity", {"forward": 0.3}), 0.3, "stop", 2.5),
    (*armed("manual"), ("drive", {"forward": 0.2}), 0.3, "estop", 1.5),
    (*armed("guided"), ("goto", {"north": 4, "east": 1}), 1.5, ("set_mode", {"mode": "rtl"}), 1),
    (*armed("guided"), MISSION, 0.6, ("run_mission", {"speed": 1}), 2),
    (*START, ("upload_fence", {}), 0.8, ("download_mission", {"kind": "fence"}), 0.4),
    (
        *START, ("list_parameters", {}), 1.3, ("set_parameter", {"name": "WP_SPEED", "value": 1}),
        0.2, ("request_message", {"name": "home_position"}), 0.2,
    ),
)  # fmt: skip


class StationRig(ForgetfulRig):
    """The service's codec reads the same bytes, and makes frames of what the driver reports."""

    def __init__(self, *args, **settings):
        self._reader, self._writer, self._reports = codec.Reader(), codec.Writer(), []
        super().__init__(*args, **settings)

    def feed(self, data):
        super().feed(data)
        self._reader.feed(data)
        assert len(self._reader._unread) <= MOST_UNREAD_BYTES
        # Not in `_record`, where the driver's receiver would take an error for a bad frame.
        reports, self._reports = self._reports, []
        for name, fields in reports:
            self._writer.frame(mirror.as_offered(name, fields), 1, 1)

    def _record(self, topic, body):
        super()._record(topic, body)
        name = topic.decode().split("/")[-2].partition("_from_")[0]
        if b"/telemetry/" in topic and name in codec.KINDS:
            self._reports.append((name, body["data"]))


class Frames(Wire):
    scenes = (
        *(Scene(Mavlink, session, {"model": "rover"}, PLACED, FENCE) for session in SESSIONS),
        Scene(Mavlink, SESSIONS[1], {"model": "boat", "version": 1}),
        Scene(Mavlink, SESSIONS[2], {"model": "sub", "depth": 5}),
        Scene(Mavlink, (*armed("guided"), ("goto", {"north": 3, "east": 0, "depth": 2}), 1),
              {"model": "sub"}),
        Scene(Mavlink, (1.1,), {"wall": 5}),
        Scene(Mavlink, START, options={"signing_key": "key"}),
    )  # fmt: skip
    framing = Mavlink.framing
    longest = 32_768
    longest_s = 20.0
    name_bytes = 2

    def __init__(self):
        self._folder = tempfile.TemporaryDirectory()
        Path(self._folder.name, "key").write_text(KEY.hex())

    def make_rig(self, scene, kind=StationRig, sim=None):
        if "signing_key" in scene.options:
            scene = scene._replace(options={"signing_key": str(Path(self._folder.name, "key"))})
        return super().make_rig(scene, kind, sim)

    def seal(self, content):
        head, payload = content[:HEAD_BYTES].ljust(HEAD_BYTES, b"\1"), content[HEAD_BYTES:][:255]
        number, flags = int.from_bytes(head[:2]), head[2]
        message = BY_ID.get(number) or BY_ID[IDS[number % len(IDS)]]
        old, signed = flags & VERSION_1 and message.id < 256, bool(flags & SIGNED)
        if old:
            payload = payload[: message.size].ljust(message.version_1_size, b"\0")
            header = bytes([protocol.VERSION_1, len(payload), *head[3:6], message.id])
        else:
            header = bytes([protocol.VERSION_2, len(payload), signed, 0, *head[3:6]])
            header += message.id.to_bytes(3, "little")
        body = header + payload
        frame = body + mcrf4xx(body[1:] + message.crc_extra).to_bytes(2, "little")
        if signed and not old:
            frame += head[6:] + hashlib.sha256(KEY + frame + head[6:]).digest()[:6]
        return frame

    def unseal(self, frame):
        system, component, message, payload = protocol.split(frame)
        if frame[0] == protocol.VERSION_1:
            flags, number = VERSION_1, frame[2]
        else:
            flags, number = SIGNED * frame[2], frame[4]
        stamp = frame[-13:-6] if flags == SIGNED else bytes(7)
        head = message.id.to_bytes(2) + bytes([flags, number, system, component]) + stamp
        return head + payload.ljust(message.size, b"\0")

    def mutate_content(self, content, mutator):
        head, payload = content[:HEAD_BYTES], content[HEAD_BYTES:]
        if (roll := mutator.random()) < 0.05:
            return mutator.choice(IDS).to_bytes(2) + head[2:] + mutator.randbytes(255)
        return mutator.binary(head) + payload if roll < 0.15 else head + mutator.binary(payload)

    def rare_frames(self):
        sender, messages = protocol.Sender(1, 1), map(BY_NAME.get, RARE)
        return [self.unseal(sender.wrap(each, b"\1" * each.size)) for each in messages]


TARGET = Frames()
