"""Telegrams from EDITH's low level."""

import zlib

from plugins.vehicles.edith import protocol
from plugins.vehicles.edith.driver import Edith
from tests.assurance.fuzzing.wire import Scene, Wire

START = (0.15, "acquire")
TEACHING = (("teach", {"name": "job"}), 0.1, ("record", {}), 0.1, ("repeat", {}), 0.2)
DOCKING = (("insert", {"text": "dock DHD"}), 0.1, ("repeat", {}), 0.2)


class Telegrams(Wire):
    scenes = (
        Scene(Edith, (*START, ("jog", {"Z1": 0.5}), 0.2, "stop", 0.4, ("trace", {}), 0.1)),
        Scene(Edith, (*START, ("move_joints", {"Z1": 50.02}), 0.7, ("backtrack", {}), 0.1)),
        Scene(Edith, (*START, ("jog_world", {"north": 0.1}), 0.2, "estop", 0.2, "reset")),
        Scene(Edith, (*START, ("move_to", {"north": 6.5, "east": 1.7}), 0.2)),
        Scene(Edith, (*START, ("reconfigure", {"joint": "Z1", "rate": 1}), 0.15)),
        Scene(Edith, (*START, ("dock", {"unit": "DHD"}), 0.2, ("jog_tool", {"right": 0.1}), 0.1)),
        Scene(
            Edith, (*START, ("set_loop", {"joint": "Z2", "kp": 50}), 0.1, ("parameters", {}), 0.1)
        ),
        Scene(Edith, (*START, ("dock", {"unit": "AHU"}), 0.2, ("move_joints", {"G01": 0.1}), 0.1)),
        Scene(Edith, (*START, ("output", {"number": 1, "on": True}), 0.1, *TEACHING)),
        Scene(Edith, (*START, *TEACHING[:2], *DOCKING)),
    )
    framing = Edith.framing
    longest = 32_768
    longest_s = 8.0
    afterwards_s = 0.4

    def seal(self, content):
        kind, payload = content[:1] or b"\0", content[1:256]
        body = protocol.SYNC + bytes([protocol.VERSION, *kind, len(payload)]) + payload
        return body + zlib.crc32(body).to_bytes(4)

    def unseal(self, frame):
        return frame[3:4] + frame[5:-4]


TARGET = Telegrams()
