"""The basic modes, the movements and the searches."""

from typing import Any

from .form import moves, sets
from .slots import Choice, Either, Number, flag, numbered

CCD_FORMATS = (
    "low_4bit low_6bit low_8bit high_4bit high_6bit high_8bit low_max_compression"
    " low_med_compression low_min_compression high_max_compression high_med_compression"
    " high_min_compression"
)
STROBES = "none port starboard both auto"
KEEP_DEPTH = 999
ON = Choice("on", {True: "ONN", False: "OFF"}, True)

_KEEP = "0 keeps the present one"
_NORTH = "360 is north; 0 keeps the present heading"
_HEADING = Number("heading", 0, 360, "deg", 0, _NORTH)
_DEPTH = Number("depth_ft", 0, 20_000, "ft", 0, _KEEP)
_MIN_ALTITUDE = Number("min_altitude_ft", 0, 600, "ft", 20)
_OBSTACLE = Number("obstacle_ft", 0, 600, "ft", 0, "0 lets the vehicle choose")
_THRUST = Number("thrust_percent", 0, 100, "%", 75)
_SPEED = Number("speed_tenths_kt", 0, 100, "0.1 kt", prefix="V")
_PITCH = Number("max_pitch", 0, 30, "deg", 15)
_RETURN = flag("return_to_heading", False)
_STANDOFF = Number("standoff_ft", 0, 100, "ft", 0)
_LEGS = Number("legs", -99, 99, about="a positive count turns right first")
_RANGE = Choice("range_ft", {feet: feet for feet in (125, 250, 500, 1000, 2000)}, 500, unit="ft")
_NAVIGATION_STOPS = flag("navigation_stops", False)
_CAMERAS = (
    flag("film", False),
    numbered("ccd", f"none {CCD_FORMATS}", "high_max_compression"),
    numbered("strobes", STROBES, "auto"),
)


def _nineteen_times(code: str) -> str:
    return ",".join([code] * 19)


def _coverage(name: str) -> Number:
    return Number(f"{name}_coverage_percent", 10, 200, "%", 100, "over 100 overlaps")


def _gain(name: str) -> Number:
    return Number(f"{name}_percent", 0, 100, "%", 50)


def _one_kind_of_destination(args: Any) -> None:
    if (args.north_ft is None) != (args.east_ft is None):
        raise ValueError("give range_ft and bearing, or north_ft and east_ft")


def _one_timed_leg(args: Any) -> None:
    if args.leg_minutes and abs(args.legs) > 1:
        raise ValueError("legs: a search by leg_minutes has one leg; for more, give leg_length_ft")


FORMS = (
    moves(
        "altitude",
        "Hold a height above the bottom. It needs the Doppler.",
        "ALT",
        ON,
        Number("altitude_ft", 0, 600, "ft", 0, _KEEP),
        _MIN_ALTITUDE,
    ),
    moves("depth", "Hold a depth.", "DEP", ON, _DEPTH, _MIN_ALTITUDE),
    moves(
        "heading",
        "Hold a heading. A bias thrust drives the vehicle until it is stopped.",
        "HEA",
        _HEADING,
        Number("bias_thrust_percent", -100, 100, "%", 0),
        ON,
    ),
    moves(
        "hover",
        "Face the point that lies standoff_ft away on this heading, and keep that distance.",
        "HOV",
        ON,
        _HEADING,
        _STANDOFF,
    ),
    moves(
        "trim",
        "Hold a pitch with the vertical thrusters, or set it with the trim weight.",
        "TRM",
        Choice("mode", {"dynamic": "ONN", "off": "OFF", "static": "ADJ"}),
        Number("pitch", -45, 45, "deg", 0),
    ),
    sets(
        "stop",
        "Stop and empty the queue, keeping a paused search. Done once the vehicle is at rest.",
        _nineteen_times("STO"),
    ),
    sets(
        "free_float",
        "The vehicle's emergency stop, without the gateway's latch: drop everything and float.",
        _nineteen_times("ESP"),
    ),
    moves(
        "dead_reckon",
        "Thrust on a heading for a time, with no correction for the current.",
        "GDR",
        _HEADING,
        _DEPTH,
        Number("minutes", 0, 99, "min", 0),
        Number("seconds", 0, 59, "s", 0),
        _THRUST,
        _PITCH,
        _OBSTACLE,
        _RETURN,
    ),
    moves(
        "go",
        "Go to a point by Doppler navigation; at 3 knots unless a thrust or a speed is given.",
        "GGO",
        Either(
            Number("range_ft", 0, 99_999, "ft"),
            Number("north_ft", -99_998, 99_998, "ft", prefix="N", style="+d"),
        ),
        Either(
            Number("bearing", 0, 360, "deg", about=_NORTH),
            Number("east_ft", -99_998, 99_998, "ft", prefix="E", style="+d"),
            neither="0",
        ),
        _RETURN,
        Either(_DEPTH, Number("altitude_ft", 0, 300, "ft", about=_KEEP, prefix="A"), neither="0"),
        Number("trajectory_ft", -300, 300, "ft", 0, "how far above the higher end to travel"),
        _OBSTACLE,
        Either(_THRUST, _SPEED, neither="V30"),
        _PITCH,
        _STANDOFF,
        rule=_one_kind_of_destination,
    ),
    moves(
        "manual_thrust",
        "Drive each thruster and the elevator directly.",
        "MAN",
        *(
            Number(f"{motor}_percent", -100, 100, "%", 0)
            for motor in ("port", "starboard", "aft_vertical", "forward_vertical")
        ),
        Number("seconds", 0, 999, "s"),
        Number("elevator", -15, 15, "deg", 0),
        hazardous=True,
    ),
    moves(
        "sonar_search",
        "Run a ladder with the side-looking sonar, from where the vehicle then is.",
        "SLS",
        _HEADING,
        _LEGS,
        Either(
            Number("leg_length_ft", 0, 99_999, "ft"),
            Number("leg_minutes", 1, 60, "min", about="a single timed leg", prefix="-"),
        ),
        _RANGE,
        Number(
            "altitude_ft",
            0,
            300,
            "ft",
            0,
            f"{_KEEP}; {KEEP_DEPTH} keeps the depth instead",
            also=KEEP_DEPTH,
        ),
        _coverage("beam"),
        _coverage("lane"),
        _gain("port_gain"),
        _gain("starboard_gain"),
        _gain("port_foreground_gain"),
        _gain("starboard_foreground_gain"),
        _OBSTACLE,
        _THRUST,
        _NAVIGATION_STOPS,
        Number("max_pitch", -30, 30, "deg", 15),
        rule=_one_timed_leg,
    ),
    sets("pause", "Break off a sonar search, and open a second queue.", _nineteen_times("PAU")),
    moves(
        "resume",
        "Go to a point on the paused leg, and take up the search and its queue from there.",
        "RES",
        Number("north_ft", -99_999, 99_999, "ft"),
        Number("east_ft", -99_999, 99_999, "ft"),
    ),
    moves(
        "mosaic",
        "Photograph a ladder; at up to 1.5 knots unless a thrust or a speed is given.",
        "MOS",
        _HEADING,
        *_CAMERAS,
        Number("leg_length_ft", 0, 9999, "ft"),
        _LEGS,
        _coverage("forward"),
        _coverage("side"),
        Number("altitude_ft", 0, 255, "ft", 40, _KEEP),
        _OBSTACLE,
        Either(_THRUST, _SPEED, neither="V15"),
        _NAVIGATION_STOPS,
    ),
    moves("continue", "Go on from a navigation stop.", "CON,CON,CON"),
    sets(
        "picture",
        "Take one picture or a series.",
        "PIC",
        *_CAMERAS,
        Number("interval_minutes", 0, 9, "min", 0),
        Number("interval_seconds", 0, 59, "s", 0),
        Number("count", 0, 400, default=1),
    ),
    sets(
        "scan",
        "Start scanning a sector with the forward-looking sonar.",
        "SCA",
        Number("left", -90, 90, "deg", -45),
        Number("right", -90, 90, "deg", 45),
        _RANGE,
        _gain("gain"),
        _gain("foreground_gain"),
        Number("count", 0, 99, default=1),
    ),
    sets(
        "delay",
        "Wait before the next command in the queue.",
        "DLY",
        Number("minutes", 0, 600, "min", 0),
        Number("seconds", 0, 59, "s", 0),
    ),
)
