"""What the vehicle does by itself once the gateway falls silent, by ArduPilot 4.5's source."""

from collections.abc import Callable
from typing import NamedTuple

ENABLE = "FS_GCS_ENABLE"
ROVER_PARAMETERS = (ENABLE, "FS_ACTION", "FS_GCS_TIMEOUT", "FS_TIMEOUT", "FS_OPTIONS")
SUB_PARAMETERS = (ENABLE, "FS_PILOT_INPUT", "FS_PILOT_TIMEOUT")
_ROVER_ACTIONS = {
    0: ("none", ""),
    1: ("rtl", "drives home by itself, which no interlock then watches"),
    2: ("hold", "holds"),
    3: ("smart_rtl", "retraces its way home by itself, which no interlock then watches"),
    4: ("smart_rtl", "retraces its way home by itself, which no interlock then watches"),
    5: ("disarm", "disarms"),
}
_SUB_ACTIONS = {
    2: ("disarm", "disarms, and then floats up or sinks"),
    3: ("alt_hold", "holds its depth"),
    4: ("surface", "surfaces"),
}
_SUB_HEARTBEAT_S = 2.5
_SUB_DISARMS = 2
_CONTINUES_MISSION = 2
_ALSO_IN_HOLD = 1
_WHEN = "when the lease ends or the link is lost"

Get = Callable[[str], float | None]


class Outcome(NamedTuple):
    action: str
    """Where it ends up: `none`, `disarm`, or a mode."""
    words: str
    expected: bool
    """It only holds, or does nothing, which has a warning of its own."""


def outcome(get: Get, *, dives: bool, watches_us: bool) -> Outcome | None:
    """None until the parameters that decide it are known."""
    if not watches_us:
        return Outcome("none", f"{_WHEN} it does nothing, as it watches another station", True)
    return _sub(get) if dives else _rover(get)


def _rover(get: Get) -> Outcome | None:
    enable, number = get(ENABLE), get("FS_ACTION")
    if enable == 0:
        return Outcome("none", f"{_WHEN} it carries on ({ENABLE} is 0)", True)
    if enable is None or number is None:
        return None
    action, words = _ROVER_ACTIONS.get(round(number), ("unknown", "does what we do not know"))
    if action == "none":
        return Outcome(action, f"{_WHEN} it carries on (FS_ACTION is 0)", False)
    seconds = (get("FS_GCS_TIMEOUT") or 5.0) + (get("FS_TIMEOUT") or 0.0)
    words = f"{seconds:g} s after the lease ends or the link is lost, it {words}"
    words += f" (FS_ACTION is {number:g})"
    if action != "hold" and not round(get("FS_OPTIONS") or 0) & _ALSO_IN_HOLD:
        words += ", unless it is in hold"
    if enable == _CONTINUES_MISSION:
        words += f"; but a mission carries on ({ENABLE} is 2)"
    return Outcome(action, words, action == "hold" and enable != _CONTINUES_MISSION)


def _sub(get: Get) -> Outcome | None:
    enable, sticks = get(ENABLE), get("FS_PILOT_INPUT")
    if enable is None or sticks is None:
        return None
    action, words = _SUB_ACTIONS.get(round(enable), ("none", ""))
    steps = [f"after {_SUB_HEARTBEAT_S:g} s it {words} ({ENABLE} is {enable:g})"] if words else []
    if sticks == _SUB_DISARMS:
        action, words = _SUB_ACTIONS[_SUB_DISARMS]
        seconds = get("FS_PILOT_TIMEOUT") or 3.0
        steps.append(f"after {seconds:g} s with no sticks it {words} (FS_PILOT_INPUT is 2)")
    if action == "disarm":
        steps.append(f"to hold its depth instead, set FS_PILOT_INPUT to 1 and {ENABLE} to 3")
    words = f"{_WHEN}: {'; '.join(steps)}" if steps else f"{_WHEN} it carries on"
    return Outcome(action, words, action in ("none", "alt_hold"))
