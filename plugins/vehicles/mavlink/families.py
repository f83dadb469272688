"""What differs between kinds of vehicle. The mode numbers are ArduPilot's."""

from dataclasses import dataclass

from .protocol import ARDUPILOT, NO_AUTOPILOT


@dataclass(frozen=True)
class Family:
    """Vehicles that share a firmware, and so their modes and their reading of the sticks."""

    modes: dict[int, str]
    stick_modes: tuple[str, ...]
    """Modes that obey `drive`. Neutral sticks stop them."""
    resting_modes: tuple[str, ...]
    """Modes that go nowhere and obey nothing."""
    hold_mode: str
    """Ends a mission, and needs no position."""
    dives: bool = False

    def number(self, mode: str) -> int:
        return next(number for number, name in self.modes.items() if name == mode)

    def drives_itself(self, mode: str) -> bool:
        """Whether only a change of mode can stop it. A mode that we do not know counts."""
        return mode != "guided" and mode not in self.stick_modes + self.resting_modes


ROVER = Family(
    modes={
        0: "manual", 1: "acro", 3: "steering", 4: "hold", 5: "loiter", 6: "follow", 7: "simple",
        8: "dock", 9: "circle", 10: "auto", 11: "rtl", 12: "smart_rtl", 15: "guided",
        16: "initialising",
    },
    # In `simple` the sticks give a compass direction, which is not what `drive` means.
    stick_modes=("manual", "acro", "steering"),
    resting_modes=("hold", "loiter", "initialising"),
    hold_mode="hold",
)  # fmt: skip

SUB = Family(
    modes={
        0: "stabilize", 1: "acro", 2: "alt_hold", 3: "auto", 4: "guided", 7: "circle",
        9: "surface", 16: "poshold", 19: "manual", 20: "motor_detect", 21: "surftrak",
    },
    stick_modes=("manual", "stabilize", "acro", "alt_hold", "poshold", "surftrak"),
    resting_modes=(),
    hold_mode="alt_hold",
    dives=True,
)  # fmt: skip

_AIRCRAFT = (1, 2, 3, 4, 7, 8, 9, 13, 14, 15, 16, 17, *range(19, 26), 28, 29, 35, 43, 47)
# By MAV_TYPE. Ground stations, cameras, gimbals and companion computers are not here.
_KINDS = {10: "rover", 11: "boat", 12: "sub", 0: "other", 5: "other"}
_KINDS |= dict.fromkeys(_AIRCRAFT, "aircraft")
_FAMILIES = {"rover": ROVER, "boat": ROVER, "sub": SUB}


def vehicle_kind(mav_type: int, autopilot: int) -> str | None:
    """What sent a heartbeat, or None if it was not a vehicle's autopilot."""
    return None if autopilot == NO_AUTOPILOT else _KINDS.get(mav_type)


def family_of(kind: str, autopilot: int) -> Family | None:
    """None for a vehicle that is monitored only."""
    return _FAMILIES.get(kind) if autopilot == ARDUPILOT else None
