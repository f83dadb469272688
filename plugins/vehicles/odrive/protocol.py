"""CANSimple: a frame's id is a node and a command, and its values are little-endian."""

import struct

from gateway import sdk

HEARTBEAT, SET_STATE, ESTIMATES, SET_MODE, SET_SPEED, CLEAR_ERRORS = 1, 7, 9, 11, 13, 24
WRITES = {SET_STATE: "<I4x", SET_MODE: "<II", SET_SPEED: "<f4x", CLEAR_ERRORS: "x"}
IDLE, CLOSED_LOOP, VELOCITY_CONTROL, PASSTHROUGH = 1, 8, 2, 1
WATCHDOG_EXPIRED = {"0.5": 0x800, "0.6": 0x1000000}  # In 0.6, 0x800 is an overcurrent.
HINTS = {code: f" (the watchdog, in firmware {name})" for name, code in WATCHDOG_EXPIRED.items()}


def frame(node: int, command: int, *values: float) -> bytes:
    return sdk.CanFrame(node << 5 | command, struct.pack(WRITES[command], *values)).to_bytes()
