"""ArduPilot's own simulator, with a second port on which pymavlink reads the truth."""

import math
import socket
import struct
import subprocess
import threading
import time

from pymavlink import mavutil

from tests.end_to_end.radio import Radio
from tests.support import free_port, wait_until

HOME = (-35.363261, 149.16523)
METRES_NORTH, METRES_EAST = 110_947, 90_883
"""To a degree at HOME, on the WGS 84 ellipsoid."""
STREAMS = {"SIM_STATE": 108, "EKF_STATUS_REPORT": 193, "RC_CHANNELS": 65}
ABSOLUTE_POSITION = 0x10
# Arming needs accelerometers that look calibrated, which a value of exactly 0 or 1 does not.
CALIBRATED = {
    f"INS_ACC{number}{kind}_{axis}": value
    for number in ("", "2")
    for kind, value in (("OFFS", 0.001), ("SCAL", 1.001))
    for axis in "XYZ"
}
ROVER = CALIBRATED | {
    **{f"{channel}_MIN": 1000 for channel in ("RC1", "RC3", "SERVO1", "SERVO3")},
    **{f"{channel}_MAX": 2000 for channel in ("RC1", "RC3", "SERVO1", "SERVO3")},
    "ATC_SPEED_P": 0.1, "ATC_STR_RAT_FF": 0.75, "CRUISE_SPEED": 5, "CRUISE_THROTTLE": 30,
    "WP_SPEED": 5,
}  # fmt: skip
SKID_STEERING = {
    "SERVO1_FUNCTION": 73, "SERVO3_FUNCTION": 74, "ATC_STR_RAT_FF": 0.2, "CRUISE_SPEED": 3,
    "CRUISE_THROTTLE": 75, "WP_SPEED": 3,
}  # fmt: skip
MODELS = {
    "rover": ("ardurover", "rover", ROVER),
    "skid": ("ardurover", "rover-skid", ROVER | SKID_STEERING),
    "boat": ("ardurover", "motorboat", ROVER | {"FRAME_CLASS": 2}),
    "sub": ("ardusub", "vectored", CALIBRATED | {"BARO_EXT_BUS": 1, "FRAME_CONFIG": 1}),
}


def degrees(north, east):
    return HOME[0] + north / METRES_NORTH, HOME[1] + east / METRES_EAST


def require_own_network():
    only_loopback = [name for _, name in socket.if_nameindex()] == ["lo"]
    assert only_loopback, "ArduPilot listens on every address: run this through `make`"


class Firmware:
    def __init__(self, programs, kind, folder, parameters, *, radio_port=0):
        """ArduPilot trusts its port 0, so a test of signing puts the radio on port 1."""
        program, model, usual = MODELS[kind]
        folder.mkdir()
        lines = (f"{name} {value}\n" for name, value in (usual | parameters).items())
        (folder / "defaults.parm").write_text("".join(lines))
        ports, self._radio_port = (free_port(), free_port()), free_port(socket.SOCK_DGRAM)
        self._process = subprocess.Popen(
            [
                programs / program, "--model", model, "--defaults", "defaults.parm",
                "--home", f"{HOME[0]},{HOME[1]},0,0", "--speedup", "10",
                "--rc-in-port", str(self._radio_port),
                f"--serial{radio_port}=tcp:{ports[0]}",
                f"--serial{1 - radio_port}=tcp:{ports[1]}", "--serial2=none",
                *(f"--serial{number}=none" for number in (5, 6, 7, 8)),
            ],
            cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL,
        )  # fmt: skip
        self._latest, self._values, self._ending = {}, {}, threading.Event()
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self.track, self.speeds = [], []
        """Each true place and speed, ten times a second."""
        self._ports, self.radio, self._reports = ports, None, 0

    def boot(self):
        self.radio = wait_until(lambda: _attempt(Radio, self._ports[0]), "its first port")
        address = f"tcp:127.0.0.1:{self._ports[1]}"
        self._port = wait_until(
            lambda: _attempt(mavutil.mavlink_connection, address, source_system=250, retries=0)
        )
        self._listener.start()
        wait_until(lambda: "HEARTBEAT" in self._latest, "a heartbeat")
        for name, message in STREAMS.items():
            self._insist(lambda n=name: n in self._latest, self._order, 511, message, 100_000)
        wait_until(lambda: self._latest["EKF_STATUS_REPORT"].flags & ABSOLUTE_POSITION, "a fix")
        self.watch(15)  # Its estimators agree a little later.
        self.set(SIM_SPEEDUP=1)

    def end(self):
        self._ending.set()
        if self._listener.is_alive():
            self._listener.join()
        if self.radio:
            self.radio.close()
        self._process.kill()
        self._process.wait()

    @property
    def place(self):
        state = self._latest["SIM_STATE"]
        lat, lon = state.lat_int / 1e7, state.lon_int / 1e7
        return (lat - HOME[0]) * METRES_NORTH, (lon - HOME[1]) * METRES_EAST

    @property
    def speed(self):
        return math.hypot(self._latest["SIM_STATE"].vn, self._latest["SIM_STATE"].ve)

    @property
    def heading(self):
        return math.degrees(self._latest["SIM_STATE"].yaw) % 360

    @property
    def armed(self):
        return bool(self._latest["HEARTBEAT"].base_mode & 128)

    @property
    def depth(self):
        return -self._latest["SIM_STATE"].alt

    @property
    def mode(self):
        return mavutil.mode_string_v10(self._latest["HEARTBEAT"]).lower()

    def watch(self, seconds):
        """The furthest that it truly moves in this much of its own time."""
        start, until, furthest = self.place, self._reports + 10 * seconds, 0.0

        def over():
            nonlocal furthest
            furthest = max(furthest, math.dist(start, self.place))
            return self._reports >= until

        wait_until(over, "its time to pass", timeout=60 + 2 * seconds)
        return furthest

    def set(self, **parameters):
        for name, value in parameters.items():
            self._values.pop(name, None)
            self._insist(
                lambda n=name, v=value: abs(self._values.get(n, math.inf) - v) < 1e-4,
                self._port.param_set_send, name, value,
            )  # fmt: skip

    def move_throttle(self, pulse):
        """On the pilot's radio, which starts with every stick in the middle."""
        with socket.socket(type=socket.SOCK_DGRAM) as radio:
            pulses = struct.pack("<8H", 0, 0, pulse, *[0] * 5)  # Zero leaves a channel alone.
            self._insist(
                lambda: self._latest["RC_CHANNELS"].chan3_raw == pulse,
                radio.sendto, pulses, ("127.0.0.1", self._radio_port),
            )  # fmt: skip

    def ask_for_mode(self, mode):
        """As a pilot or another station would."""
        self._order(176, 1, self._port.mode_mapping()[mode.upper()])

    def change_speed(self, speed):
        self._order(178, 1, speed, -1)

    def set_mode(self, mode):
        self._insist(lambda: self.mode == mode, self.ask_for_mode, mode)

    @property
    def station(self):
        """pymavlink's sender on the second port, which stands for another ground station."""
        return self._port.mav

    def latest(self, message):
        return self._latest.get(message)

    def stream(self, message, number):
        self._insist(lambda: message in self._latest, self._order, 511, number, 100_000)

    def parameter(self, name):
        self._values.pop(name, None)
        self._insist(lambda: name in self._values, self._port.param_fetch_one, name)
        return self._values[name]

    def arm(self):
        self._insist(lambda: self._latest["HEARTBEAT"].base_mode & 128, self._order, 400, 1)

    def dive_to(self, depth):
        self._port.mav.set_position_target_local_ned_send(0, 1, 1, 1, 0xDF8, 0, 0, depth, *[0] * 8)
        wait_until(lambda: self.depth > depth - 0.5, "the dive", timeout=120)

    def upload_mission(self, *places):
        """North and east of each waypoint."""
        mav, items = self._port.mav, [(0, 0), *places]
        self._latest.pop("MISSION_ACK", None)
        mav.mission_count_send(1, 1, len(items))
        for number, (north, east) in enumerate(items):
            wait_until(
                lambda n=number: getattr(self._latest.get("MISSION_REQUEST"), "seq", -1) == n
            )
            lat, lon = degrees(north, east)
            mav.mission_item_int_send(
                1, 1, number, 3, 16, 0, 1, 0, 0, 0, 0, round(lat * 1e7), round(lon * 1e7), 0
            )
        wait_until(lambda: "MISSION_ACK" in self._latest, "the mission to be taken")

    def _order(self, command, *parameters):
        self._port.mav.command_long_send(
            1, 1, command, 0, *parameters, *[0] * (7 - len(parameters))
        )

    def _insist(self, holds, send, *args):
        sent_at = -math.inf

        def done():
            nonlocal sent_at
            if not holds() and time.monotonic() > sent_at + 0.5:
                sent_at = time.monotonic()
                send(*args)
            return holds()

        wait_until(done, f"the autopilot to take {args}")

    def _listen(self):
        while not self._ending.is_set():
            message = _attempt(self._port.recv_match, blocking=True, timeout=0.1)
            if message and message.get_srcSystem() == 1:
                self._latest[message.get_type()] = message
                if message.get_type() == "SIM_STATE":
                    self.track.append(self.place)
                    self.speeds.append(self.speed)
                    self._reports += 1
                if message.get_type() == "PARAM_VALUE":
                    self._values[message.param_id] = message.param_value


def _attempt(function, *args, **options):
    try:
        return function(*args, **options)
    except OSError:
        return None
