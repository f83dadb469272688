"""The `nmea` vehicle: a receiver that is only listened to."""

import math
from collections.abc import Callable
from typing import Annotated, Any

from gateway.sdk import (
    Degrees,
    Driver,
    Latitude,
    Lazy,
    LocalFrame,
    Longitude,
    Metres,
    Options,
    Pose,
    Telemetry,
    unit,
)

from . import protocol
from .epochs import Epochs
from .protocol import Sentence, unless_odd

REMEMBER_S = 3.0  # How long a heading or a speed goes on appearing beside newer positions.
MAX_KNOTS = 999  # Some receivers send 999.9 for no speed.
MAX_DEPTH_M = 12_000
# By GGA's number. A position that is estimated or typed in is not a fix.
QUALITIES = (
    "none", "gps", "dgps", "pps", "rtk", "rtk_float", "estimated", "manual", "simulated", "sbas",
)  # fmt: skip
VOID_QUALITIES = ("none", "estimated", "manual")
MODES, VOID_MODES = "ADEFMNPRS", ("N", "E", "M")
# By GNS's letter, the best first.
MODE_QUALITIES = {
    "R": "rtk", "F": "rtk_float", "D": "dgps", "P": "pps", "A": "gps", "S": "simulated",
    "E": "estimated", "M": "manual", "N": "none",
}  # fmt: skip
NEAR_DEGREES = 0.5


class NmeaOptions(Options):
    origin: tuple[Latitude, Longitude] | None = None
    """Where north and east are zero. The default is the first fix."""
    require_checksum: bool = True
    silence_timeout: Annotated[float, unit("s", 0.1)] = 5.0


class Fix(Telemetry):
    """How good the position is. What the receiver has not lately said is null."""

    valid: bool
    quality: str | None
    satellites: int | None
    hdop: float | None
    altitude: Annotated[float, unit("m", about="above mean sea level")] | None
    course: Annotated[float, unit("deg", about="over the ground, from true north")] | None
    time: Annotated[str, unit("", about="UTC, as hh:mm:ss")] | None


class Depth(Telemetry):
    """An echo sounder's reading."""

    depth: Annotated[Metres, unit("m", about="below the transducer")] | None
    offset: (
        Annotated[float, unit("m", about="positive to the waterline, negative to the keel")] | None
    )


class Nmea(Driver):
    """NMEA 0183 position receiver, compass or echo sounder. It is sent nothing."""

    options: NmeaOptions
    baud = 4800
    framing = protocol.Sentences()
    telemetry = (Pose, Fix, Depth)
    simulator = Lazy(__package__, "simulator:NmeaSimulator")
    notes = "This plugin only listens."

    def start(self) -> None:
        self.silence_timeout = self.options.silence_timeout
        self._frame = LocalFrame(*self.options.origin) if self.options.origin else None
        self._latest: dict[str, tuple[float, Any]] = {}
        self._gives_positions = False
        self.pose_origin = self.options.origin or "first fix"
        self._epochs = Epochs()
        # Each reads all its fields before it keeps any, so one that is refused changes nothing.
        self._readers: dict[str, Callable[[Sentence], None]] = {
            "GGA": self._read_gga,
            "GNS": self._read_gns,
            "RMC": self._read_rmc,
            "GLL": self._read_gll,
            "VTG": self._read_vtg,
            "HDT": self._read_hdt,
            "THS": self._read_ths,
            "HDG": self._read_hdg,
            "DPT": self._read_dpt,
            "DBT": self._read_dbt,
        }

    def on_frame(self, frame: bytes) -> None:
        if sentence := protocol.decode(frame, self._readers, self.options.require_checksum):
            self._readers[sentence.kind](sentence)
        self.heard()

    def _read_gga(self, sentence: Sentence) -> None:
        sentence.require("altitude")
        quality = QUALITIES[int(sentence.letter("gps_qual", "0123456789") or 0)]
        self._read_fix(sentence, quality, "horizontal_dil")

    def _read_gns(self, sentence: Sentence) -> None:
        sentence.require("altitude")
        modes = set(sentence.text("mode_indicator") or "N")  # One for each constellation.
        if modes - set(MODE_QUALITIES):
            raise ValueError("GNS has a bad mode")
        best = next(quality for mode, quality in MODE_QUALITIES.items() if mode in modes)
        self._read_fix(sentence, best, "hdop")

    def _read_fix(self, sentence: Sentence, quality: str, hdop: str) -> None:
        position = None if quality in VOID_QUALITIES else self._position(sentence)
        satellites = unless_odd(sentence.number, "num_sats", 0, 999)
        altitude = unless_odd(sentence.number, "altitude", -20_000, 100_000)
        self._keep(
            time=sentence.time(),
            quality=quality,
            satellites=None if satellites is None else int(satellites),
            hdop=unless_odd(sentence.number, hdop, 0, 10_000),
            altitude=altitude if position else None,
        )
        self._report(position, sentence)

    def _read_rmc(self, sentence: Sentence) -> None:
        sentence.require("datestamp")
        # A talker that leaves out the variation's side has its mode in that place.
        void = sentence.text("mag_var_dir") in ("N", "M")
        position = None if void else self._position_unless_void(sentence, "mode_indicator")
        knots = unless_odd(sentence.number, "spd_over_grnd", 0, MAX_KNOTS)
        self._keep(
            time=sentence.time(),
            speed=None if knots is None or not position else knots * protocol.KNOT_M_S,
            course=unless_odd(sentence.number, "true_course", 0, 360) if position else None,
            variation=unless_odd(sentence.easterly, "mag_variation", "mag_var_dir"),
        )
        self._report(position, sentence)

    def _read_gll(self, sentence: Sentence) -> None:
        sentence.require("lon_dir")
        position = self._position_unless_void(sentence, "faa_mode")
        self._keep(time=sentence.time())
        self._report(position, sentence)

    def _position_unless_void(self, sentence: Sentence, mode: str) -> tuple[float, float] | None:
        status = sentence.letter("status", "AV")
        # The oldest form of GLL ends at the longitude, with no status.
        oldest = sentence.kind == "GLL" and not status and not sentence.text("timestamp")
        if (status == "A" or oldest) and sentence.letter(mode, MODES) not in VOID_MODES:
            return self._position(sentence)
        return None

    def _position(self, sentence: Sentence) -> tuple[float, float] | None:
        position, before = sentence.position(), self._recent("padded_position")
        if position and not sentence.is_unpadded:
            self._keep(padded_position=position)
        elif position and before and math.dist(position, before) > NEAR_DEGREES:
            raise ValueError(f"{sentence.kind} has lost a digit of its position")
        return position

    def _read_vtg(self, sentence: Sentence) -> None:
        sentence.letter("spd_over_grnd_kts_sym", "N")
        knots = unless_odd(sentence.number, "spd_over_grnd_kts", 0, MAX_KNOTS)
        course = unless_odd(sentence.number, "true_track", 0, 360)
        if sentence.letter("faa_mode", MODES) in VOID_MODES:
            knots = course = None
        self._keep(speed=None if knots is None else knots * protocol.KNOT_M_S, course=course)

    def _read_ths(self, sentence: Sentence) -> None:
        measured = sentence.letter("mode", "AEMSV") in ("A", "S")
        self._keep(true_heading=sentence.number("heading", 0, 360) if measured else None)
        self._report_heading()

    def _read_hdt(self, sentence: Sentence) -> None:
        sentence.letter("hdg_true", "T")
        self._keep(true_heading=sentence.number("heading", 0, 360))
        self._report_heading()

    def _read_hdg(self, sentence: Sentence) -> None:
        reading = sentence.number("heading", 0, 360)
        deviation = sentence.easterly("deviation", "dev_dir") or 0.0
        variation = unless_odd(sentence.easterly, "variation", "var_dir")
        variation = self._recent("variation") if variation is None else variation
        known = reading is not None and variation is not None  # Magnetic north is not north.
        self._keep(compass_heading=(reading or 0.0) + deviation + variation if known else None)
        self._report_heading()

    def _read_dpt(self, sentence: Sentence) -> None:
        depth = sentence.number("depth", 0, MAX_DEPTH_M)
        self._keep(offset=unless_odd(sentence.number, "offset", -100, 100))
        self.publish(Depth(depth, self._recent("offset")))

    def _read_dbt(self, sentence: Sentence) -> None:
        sentence.letter("unit_meters", "M")
        depth = sentence.number("depth_meters", 0, MAX_DEPTH_M)
        feet = unless_odd(sentence.number, "depth_feet", 0, MAX_DEPTH_M / protocol.FOOT_M)
        if depth is None and feet is not None:
            depth = feet * protocol.FOOT_M
        self.publish(Depth(depth, self._recent("offset")))

    def _keep(self, **values: object) -> None:
        self._latest |= {name: (self.now, value) for name, value in values.items()}

    def _recent(self, name: str) -> Any:
        at, value = self._latest.get(name, (self.now, None))
        return value if self.now - at <= REMEMBER_S else None

    def _heading(self) -> Degrees | None:
        headings = self._recent("true_heading"), self._recent("compass_heading")
        return next((round(angle, 6) % 360 for angle in headings if angle is not None), None)

    def _report_heading(self) -> None:
        # With a receiver, only a new position makes a `pose`: an old one must never look fresh.
        if not self._gives_positions:
            self.publish(Pose(heading=self._heading()))

    def _report(self, position: tuple[float, float] | None, sentence: Sentence) -> None:
        age = self._epochs.age(sentence, position, self.now)
        self._gives_positions = True
        pose = Pose(heading=self._heading())
        if position:
            self._frame = self._frame or LocalFrame(*position)
            pose.north, pose.east = self._frame.to_metres(*position)
            pose.lat, pose.lon = position
            pose.speed = self._recent("speed")
        self.publish(pose, age=age)
        details = {name: self._recent(name) for name in Fix.__struct_fields__[1:]}
        self.publish(Fix(valid=position is not None, **details), age=age)
