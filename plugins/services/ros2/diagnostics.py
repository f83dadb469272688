"""What `/diagnostics` says of the vehicle and of `cmd_vel`."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from .pilot import Pilot
from .reports import Reports
from .stream import Stream

OK, WARN, ERROR, STALE = range(4)
RECENT_S = 0.5
UNMENDED_S = 10.0
"""How long a drop is shown if nothing has passed since."""


class Status(NamedTuple):
    level: int
    message: str
    values: dict[str, str]


def of_vehicle(state: Mapping[str, Any], reports: Reports) -> Status:
    alarms = state["alarms"]
    troubles = [
        *((ERROR, each["text"]) for each in alarms if each["severity"] == "critical"),
        *([(ERROR, f"e-stopped: {state['last_stop']}")] if state["estop"] else []),
        *([(ERROR, f"link down: {state['link_reason']}")] if state["link"] != "up" else []),
        *((WARN, each["text"]) for each in alarms),
    ]
    values = {
        **{key: state.get(key) or "" for key in ("link", "holder", "motion", "latch", "last_stop")},
        "estop": str(state["estop"]).lower(),
        "alarms": ", ".join(each["name"] for each in alarms),
        **{f"alarm {each['name']}": each["text"] for each in alarms},
        "invalid": str(reports.invalid),
    }
    if "t" in state:
        values |= {f"{name}_age": f"{state['t'] - t:.1f}" for name, t in reports.observed.items()}
    level, message = troubles[0] if troubles else (OK, state["motion"])
    return Status(level, message, values)


def unanswered(why: str) -> Status:
    return Status(STALE, f"the gateway does not answer: {why}", {})


def of_cmd_vel(stream: Stream, pilot: Pilot, mismatch: str | None, now: float) -> Status:
    dropped_at, why = stream.dropped
    if mismatch:
        level, message = ERROR, mismatch
    elif now - dropped_at < (RECENT_S if pilot.passed_at > dropped_at else UNMENDED_S):
        level, message = WARN, why
    elif pilot.clamped:
        level, message = WARN, f"clamped by {pilot.clamped}"
    elif pilot.refusal:
        level, message = WARN, f"refused: {pilot.refusal}"
    else:
        level, message = OK, "driving" if pilot.holds else "idle"
    counts = {**stream.counts, "passed": pilot.passed, "refused": pilot.refused}
    words = {"refusal": pilot.refusal, "interlock": pilot.interlock, "clamped": pilot.clamped}
    return Status(level, message, {name: str(count) for name, count in counts.items()} | words)


def type_mismatch(topic: str, stamped: bool, publishers: Mapping[str, str]) -> str | None:
    """`publishers` maps each type on the topic to a node that sends it. ROS itself says nothing."""
    wanted = "TwistStamped" if stamped else "Twist"
    for kind, node in sorted(publishers.items()):
        if (name := kind.rpartition("/")[2]) != wanted:
            twin = name in ("Twist", "TwistStamped")
            advice = f", or set stamped = {str(not stamped).lower()}" if twin else ""
            return f"{node} sends {name} on {topic}, which is lost; send {wanted}{advice}"
    return None
