"""What to do about each fault of the low level (section 10 asks for such a list)."""

from .protocol import Fault

REMEDIES = {
    Fault.RANGE_LIMIT: "send clear_fault, then jog the joint slowly back into its range",
    Fault.SPEED_LIMIT: "have the joint's drive, brake and gains checked before clear_fault",
    Fault.FOLLOWING_ERROR: "find what holds the joint, or check its gains, before clear_fault",
    Fault.FORCE_LIMIT: (
        "see what the boom touches, send clear_fault, and leave the way that it came: "
        "by backtrack, or by a slow jog if a backtrack made the contact"
    ),
    Fault.SERVO_WARNING: "let the amplifier cool until its warning ends, then send clear_fault",
    Fault.SERVO_NOT_READY: "wait until the amplifier is ready again, then send clear_fault",
    Fault.SILENT_HIGH_LEVEL: "check the link and this computer's load, then send clear_fault",
    Fault.WATCHDOG: "have the low level's computer checked before clear_fault",
    Fault.BAD_SET_POINT: "check that both levels have the same `speeds`, then send clear_fault",
}


def in_words(fault: Fault) -> str:
    return fault.name.lower().replace("_", " ")
