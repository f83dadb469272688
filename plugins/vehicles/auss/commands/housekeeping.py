"""Weights, power, the link and the flight recorder."""

from typing import Any

from .flight import ON
from .form import TIME, moves, reads, sets
from .slots import Choice, Codes, Number, Rates, TimeOfDay, flag, numbered

RECORDER_CODES = (
    *("DE", "AL", "HE", "HR", "VF", "VS", "RO", "PI", "PR", "NS", "EW", "AN", "ST"),  # Measured.
    *("BV", "BC", "BL", "BN"),  # The battery.
    *("WN", "WE", "XN", "XE", "HC", "DC", "AC", "CT", "EA", "RM", "LM", "PC", "VM"),  # Commanded.
    *("AA", "BB", "CC", "DD"),  # Special parameters.
)
"""Table A-1."""

_CHANNEL_RATES = {1200: 1200, 2400: 2400}


def _not_power_off(args: Any) -> None:
    if (args.cell_warning_mv, args.cell_shutoff_mv, args.total_warning_v) == (2000, 2000, 180):
        raise ValueError("2000, 2000 and 180 turn the vehicle off; if that is meant, use power_off")


def _not_the_index(args: Any) -> None:
    if args.half_seconds == 91:
        raise ValueError("half_seconds: the vehicle reads 91 as recorder_index; use 90 or 92")


FORMS = (
    moves(
        "drop_ascent_weights",
        "Drop the ascent weights. The vehicle surfaces, and nothing can stop it.",
        "ASC,DOP,DOP",
        hazardous=True,
    ),
    moves("drop_descent_weight", "Drop the descent weight.", "DES,DRP,DRP", hazardous=True),
    moves(
        "power_off",
        "Open the main power relay. Two minutes later the ascent weights drop.",
        "MBC,2000,2000,180",
        hazardous=True,
    ),
    sets(
        "battery_limits",
        "Set the main battery's warning and shutoff voltages.",
        "MBC",
        Number("cell_warning_mv", 1200, 2000, "mV"),
        Number("cell_shutoff_mv", 1000, 2000, "mV"),
        Number("total_warning_v", 80, 180, "V"),
        rule=_not_power_off,
    ),
    moves("doppler", "Switch the Doppler sonar.", "DOP", ON),
    moves("gyro", "Switch the gyrocompass.", "GYR", ON),
    sets("logger_power", "Switch the sensor logger.", "NAV", ON),
    sets(
        "camera_power",
        "Switch the CCD camera and its cooler.",
        "TEL",
        Choice("mode", {"off": "OFF", "on": "ONN", "cooled": "CLD"}),
    ),
    sets("set_clock", "Set the real-time clock.", "CLK", *TIME),
    sets(
        "status_reports",
        "Set how often the vehicle reports, and in what detail.",
        "STA",
        Number("period_s", 5, 9999, "s"),
        numbered("detail", "short long", "short", first=1),
    ),
    sets(
        "acoustic_link",
        "Set up the acoustic link. Independent channels add their rates.",
        "SAC",
        Number("downlink_repeats", 0, 4, default=0),
        Choice("channel_1_bps", _CHANNEL_RATES, 2400, unit="bit/s"),
        Choice("channel_2_bps", _CHANNEL_RATES, 2400, unit="bit/s"),
        Number("auxiliary_1", 0, 255, default=0),
        Number("auxiliary_2", 0, 255, default=0),
        flag("dual", False),
        numbered("navigation", "none transpond ping automatic", "none"),
    ),
    sets("clear_recorder", "Erase the flight recorder.", "FRD,CL", hazardous=True),
    sets(
        "send_recorder",
        "Send recorded data, as flight_record telemetry.",
        "FRD",
        TimeOfDay("start", "00:00:00"),
        TimeOfDay("stop", "24:00:00"),
        Codes(RECORDER_CODES),
    ),
    reads("recorder_index", "Report the flight recorder's write index.", "FRS,AP91"),
    sets(
        "recorder_rate",
        "Set how often every parameter is recorded.",
        "FRS",
        Number("half_seconds", 0, 3600, "half seconds", about="0 for the defaults", prefix="AP"),
        rule=_not_the_index,
    ),
    sets("recorder_rates", "Set how often some are recorded.", "FRS", Rates(RECORDER_CODES)),
)
