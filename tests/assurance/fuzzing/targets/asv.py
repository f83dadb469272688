"""States, seals and scans from the ASV's control computer."""

import struct
import zlib

from plugins.vehicles.asv import packets, protocol
from plugins.vehicles.asv.driver import Asv
from tests.assurance.fuzzing.script import FRAME, Step
from tests.assurance.fuzzing.wire import Scene, Wire

BARE, SEALED = b"=", b"T"
"""The first byte of a content. Any other is the kind of a packet."""
SEAL_BYTES = 15  # Without the state's CRC.
VALVE = ("safety_valve", {"leg": "rear_left", "mode": "dump"})


class Exchange(Wire):
    scenes = (
        Scene(Asv, (0.3, "acquire", VALVE, 0.15, "stop", 0.1)),
        Scene(Asv, (0.8, "acquire", ("velocity", {"forward": 0.5}), 0.7, "stop", 0.2)),
    )
    framing = Asv.framing
    longest = 131_072
    longest_s = 4.0

    def seal(self, content):
        kind, payload = content[:1] or BARE, content[1:]
        if kind == BARE:
            return payload
        if kind == SEALED:
            seal, state = payload[:SEAL_BYTES], payload[SEAL_BYTES:]
            return _packet(kind, zlib.crc32(state).to_bytes(4, "little") + seal) + state
        return _packet(kind, payload[: packets.MAX_PAYLOAD_BYTES])

    def unseal(self, frame):
        if not frame.startswith(packets.MARKER):
            return BARE + frame
        kind, payload = frame[5:6], frame[packets.HEADER_BYTES : -4]
        return kind + (payload[4:] if kind == SEALED else payload)

    def mutate_content(self, content, mutator):
        # A scan's numbers are a twentieth of it, and the rest is ranges.
        head = mutator.choice((53, len(content))) if content[:1] == b"S" else len(content)
        return content[:1] + mutator.binary(content[1 : 1 + head]) + content[1 + head :]

    def record(self, scene):
        """A seal and its state are one step, so that the seal can be made to fit."""
        rig, recorded = super().record(scene)
        steps = []
        for step in recorded:
            last = steps[-1].content if steps else b""
            if step.kind == FRAME and last[:1] == SEALED and len(last) == 1 + SEAL_BYTES:
                before = steps.pop()
                step = Step(FRAME, before.after_ms + step.after_ms, last + step.content[1:])
            steps.append(step)
        return rig, steps

    def rare_frames(self):
        """States from a control computer that has no seals."""
        sealed = next(step.content for step in self._sessions[0] if step.content[:1] == SEALED)
        state = sealed[1 + SEAL_BYTES :]
        return [BARE + state, BARE + state[: protocol.HEAD_BYTES - 2] + b"0\xaa"]


def _packet(kind, payload):
    data = struct.pack("<4sBcH", packets.MARKER, packets.VERSION, kind, len(payload)) + payload
    return data + zlib.crc32(data).to_bytes(4, "little")


TARGET = Exchange()
