"""The sensor processor utilities, A.2.27. `Form` pads each with zeros to eleven fields."""

from collections.abc import Iterator

from .flight import CCD_FORMATS
from .form import TIME, Form, moves, reads, sets
from .slots import Choice, Number, flag, numbered

_DETAIL = numbered("detail", "short long", "short", first=1)
_BITS = Choice("bits_per_pixel", {4: 0, 6: 1, 8: 2}, 4)
_RESOLUTION = numbered("resolution", "low medium high", "medium")
_LARGEST = 32_767
"""B.2.31's bound on the ninth field, for which appendix A gives none."""


def _byte(name: str, about: str | None = None) -> Number:
    return Number(name, 0, 255, default=0, about=about)


def _undefined(count: int) -> list[Number]:
    return [_byte(f"undefined_{number}") for number in range(1, count + 1)]


def _percent(name: str) -> Number:
    return Number(f"{name}_percent", 0, 100, "%")


def _setting(name: str, words: str) -> Choice:
    return numbered(name, f"unchanged default {words}", "unchanged")


def _duration(name: str, unit: str) -> Number:
    return Number(name, 0, 255, unit, 0, "0 leaves it; 1, or over 100, is the default")


_PROCESSING = (
    _RESOLUTION,
    numbered("preprocessing", "none log square z auto_1 auto_2", "none"),
    Number("normalization_limit", 0, 8, default=0),
    *_undefined(1),
)
_TUNING = (_byte("tune_code"), *_undefined(5))
_WINDOW = (_percent("min_range"), _percent("max_range"), _percent("threshold"))
_TARGETS = (
    _byte("detect_code"),
    *_WINDOW,
    _byte("hits_per_ping"),
    _byte("parallel_hits"),
    flag("shadow_required", False),
    Number("undefined_1", 0, 511, default=0),
)


def _side_sonar(side: str, configure: int) -> Iterator[Form]:
    sonar = f"the {side} side-looking sonar"
    packing = numbered(
        "packing", "4bit 6bit 8bit max_compression med_compression min_compression", "4bit"
    )
    yield sets(f"{side}_sonar", f"Configure {sonar}.", f"SPU,6,{configure}", packing, *_PROCESSING)
    yield sets(f"{side}_sonar_tuning", f"Tune {sonar}.", f"SPU,6,{configure + 2}", *_TUNING)
    yield sets(
        f"{side}_sonar_targets", f"Set how {sonar} detects.", f"SPU,6,{configure + 4}", *_TARGETS
    )


FORMS = (
    reads("sensor_clock", "Report the sensor computer's clock.", "SPU,1,1", _DETAIL),
    sets("set_sensor_clock", "Set the sensor computer's clock.", "SPU,1,2", *TIME),
    reads("link_status", "Report the acoustic link's setup.", "SPU,1,3", _DETAIL),
    sets(
        "link_navigation",
        "Set how the vehicle pings and transponds.",
        "SPU,1,4",
        _setting("ping", "off frequency_2_rate_2 frequency_2_rate_1 frequency_1_rate_1"),
        _setting("transponder", "off frequency_1 frequency_2"),
        _byte("pings"),
    ),
    sets(
        "configure_link",
        "Configure the acoustic link. A mistake can cut the vehicle off.",
        "SPU,1,5",
        _setting("receive", "asynchronous synchronous"),
        _setting("repeat_handler", "temporary permanent disabled"),
        _duration("transmit_time", "0.25 s"),
        _duration("carrier_wait", "0.1 s"),
        _duration("sync_wait", "0.1 s"),
        _byte(
            "buffer_size", "2 to 12 is that power of two in bytes; 0 leaves it; else the default"
        ),
        _setting("transmit", "data pings_frequency_1 pings_frequency_2 carrier"),
        _byte("ping_or_carrier_time", "0 leaves it; 1 is the default"),
        hazardous=True,
    ),
    sets(
        "retransmit_picture",
        "Send one of the last four CCD pictures again.",
        "SPU,4,2",
        numbered("what", "picture histogram_2x histogram_4x histogram", "picture"),
        numbered("ccd", CCD_FORMATS, "high_min_compression", first=1),
        Number("image", 0, 3, default=0),
    ),
    sets(
        "enhance_contrast",
        "Stretch the pictures' contrast.",
        "SPU,4,3",
        flag("on"),
        Number("low_cutoff", 0, 255, "0.1 %", 0),
        Number("high_cutoff", 0, 255, "0.1 %", 0),
        *_undefined(1),
    ),
    sets(
        "video_levels",
        "Set the CCD's gain and offset.",
        "SPU,4,4",
        Number("gain_percent", 0, 101, "%", 101, "101 is the default"),
        Number("offset_percent", 0, 101, "%", 101, "101 is the default"),
    ),
    reads(
        "forward_sonar_status",
        "Report on the obstacle or the forward-looking sonar.",
        "SPU,5,1",
        numbered("device", "obstacle forward", "forward", first=1),
    ),
    sets("forward_sonar", "Configure the forward-looking sonar.", "SPU,5,2", _BITS, *_PROCESSING),
    sets(
        "obstacle_detection",
        "Set what counts as an obstacle.",
        "SPU,5,3",
        *_WINDOW,
        _byte("hits"),
        *_undefined(2),
    ),
    sets("obstacle_tuning", "Tune the obstacle sonar.", "SPU,5,4", *_TUNING),
    sets("obstacle_targets", "Set how the obstacle sonar detects.", "SPU,5,5", *_TARGETS),
    reads("side_sonar_status", "Report on the side-looking sonars.", "SPU,6,1", _DETAIL),
    *_side_sonar("port", 2),
    *_side_sonar("starboard", 3),
    sets("sync_image_clock", "Set the image computer's clock from the sensor one.", "SPU,7,0"),
    sets(
        "obstacle_sonar",
        "Configure the obstacle sonar.",
        "SPU,7,1,7",
        _BITS,
        _RESOLUTION,
        "0,0",
        _percent("gain"),
        _percent("time_varying_gain"),
    ),
    sets(
        "alternate_modem",
        "Switch the link to a test modem, or back.",
        "SPU,7,11",
        numbered("mode", "report normal auxiliary"),
        hazardous=True,
    ),
    sets("ccd_mode", "Set the CCD's mode.", "SPU,7,21", numbered("mode", "normal bias dark test")),
    sets("ccd_shift", "Shift the CCD's 14 bits to the left.", "SPU,7,22", _byte("shifts")),
    sets("film_camera_power", "Switch the 35 mm camera.", "SPU,7,29", flag("on", true=255)),
    moves(
        "search_speed",
        "Cap or fix the speed of a sonar search.",
        "SPU,7,31",
        Number("speed_tenths_ft_s", 0, 255, "0.1 ft/s", 0),
        numbered("mode", "automatic ceiling fixed"),
    ),
    sets(
        "sonar_sound_speed",
        "Set the speed of sound that the sonars use.",
        "SPU,7,32,0,0,0,0,0,0",
        Number("speed_ft_s", 0, _LARGEST, "ft/s"),
    ),
    moves(
        "quiet_search",
        "Search at a set speed, without sending the sonar's data.",
        "SPU,7,39",
        flag("on", true=255),
        Number("speed_tenths_ft_s", 0, 99, "0.1 ft/s", 50),
    ),
    sets(
        "fake_obstacle_range",
        "Make the obstacle sonar look ahead while the vehicle is still.",
        "SPU,7,53,0,0,0,0,0,0",
        Number("range_ft", 0, _LARGEST, "ft"),
    ),
    sets(
        "fake_obstacle",
        "Raise an obstacle interrupt after a time.",
        "SPU,7,54",
        Number("minutes", 0, 255, "min", 0),
        Number("seconds", 0, 59, "s", 0),
        hazardous=True,
    ),
)
