"""How the simulated rover reads MANUAL_CONTROL, as ArduRover 4.5 does. Its radio is at rest."""

import math

RADIO_CALIBRATION = {"RCMAP_ROLL": 1.0, "RCMAP_THROTTLE": 3.0} | {
    f"RC{channel}_{name}": value
    for channel in (1, 2, 3, 4)
    for name, value in {"MIN": 1000.0, "TRIM": 1500.0, "MAX": 2000.0, "REVERSED": 0.0}.items()
}


def read_stick(axis: int, parameters: dict[str, float], mapped_by: str) -> float:
    """From -1 to 1. The axis spans the channel's range, but only its trim is rest."""
    channel = f"RC{parameters[mapped_by]:g}_"
    if axis == 32767 or channel + "TRIM" not in parameters:
        return 0.0
    low, trim, high = (parameters[channel + name] for name in ("MIN", "TRIM", "MAX"))
    off_trim = min(max(low + (high - low) * (axis + 1000) // 2000, low), high) - trim
    dead = parameters.get(channel + "DZ", 0.0)
    travel = (high - trim if off_trim > 0 else trim - low) - dead
    effort = math.copysign(max(0.0, abs(off_trim) - dead), off_trim) / travel if travel > 0 else 0.0
    return -effort if parameters[channel + "REVERSED"] else effort
