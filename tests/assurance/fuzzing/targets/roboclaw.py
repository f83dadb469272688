"""A RoboClaw's replies, whose checksum covers the request that the driver has just made."""

from gateway.sdk import Framing
from plugins.vehicles.roboclaw.driver import RoboClaw
from plugins.vehicles.roboclaw.protocol import crc
from tests.assurance.fuzzing.wire import Scene, Wire

CART = {"counts_per_metre": 2000, "track": 0.3, "top_speed": 1.0}
SESSION = (0.33, "acquire", ("drive", {"forward": 0.5, "turn": 0.1}), 1.0, "estop", 1.0)


class Replies(Wire):
    scenes = (
        Scene(RoboClaw, SESSION, {"delay": 0.003}, CART),
        Scene(RoboClaw, SESSION, {"delay": 0.003}, CART | {"address": [0x80, 0x81]}),
    )
    framing = Framing()
    name_bytes = 0

    def play(self, rig, steps):
        self._sent = rig.sent
        return super().play(rig, steps)

    def seal(self, content):
        request = self._sent[-1].data if self._sent else b""
        return content + crc(request + content) if len(content) > 1 else content

    def unseal(self, frame):
        return frame[:-2] or frame

    _sent = ()


TARGET = Replies()
