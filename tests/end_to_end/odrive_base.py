"""A two-wheel base behind a serial CAN adapter. It knows CANSimple only from the DBC file."""

import cmath
import contextlib
import os
import select
import threading
import time
import tty
from dataclasses import dataclass

from tests.plugins.vehicles.odrive import dbc

TURNS_PER_METRE, TRACK = 2.0, 0.4
BRAKING, COASTING = 2.0, 0.3
"""In m/s². It rolls far, so a driver that let go too soon would leave a fence."""
REPORT_EVERY_S = 0.02


@dataclass
class Axis:
    state: str = "IDLE"
    error: str = "NONE"
    mode: str = "POSITION_CONTROL"
    input_vel: float = 5.0
    """Left over from some earlier program."""
    speed: float = 0.0
    turns: float = 0.0

    @property
    def wanted(self):
        driven = (self.state, self.mode) == ("CLOSED_LOOP_CONTROL", "VELOCITY_CONTROL")
        return self.input_vel if driven else None


class Base:
    """It has no watchdog, so only the gateway's frames can stop it."""

    def __init__(self, path):
        self.path, self.axes = path, [Axis(), Axis()]
        self.place, self.heading, self.furthest, self.fastest_asked = 0j, 0.0, 0.0, 0.0
        self._heard, self._lock = [], threading.Lock()
        dbc.database("0.6")
        self.plug()

    @property
    def moving(self):
        return any(axis.speed or axis.wanted for axis in self.axes)

    def heard(self, start=0):
        """Every frame that has been written so far."""
        with self._lock:
            self._read()
            return self._heard[start:]

    def plug(self):
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.path.symlink_to(os.ttyname(self._slave))
        self._rest, self._on_bus, self._plugged = b"", False, True
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def unplug(self):
        self._plugged = False
        self._thread.join()
        self.path.unlink()
        os.close(self._master)
        os.close(self._slave)

    def say(self, data):
        with contextlib.suppress(BlockingIOError):
            os.write(self._master, data)

    def _run(self):
        last = time.monotonic()
        while self._plugged:
            select.select([self._master], [], [], REPORT_EVERY_S / 4)
            with self._lock:
                self._read()
                if (elapsed := time.monotonic() - last) >= REPORT_EVERY_S:
                    last += elapsed
                    self._roll(elapsed)
                    if self._on_bus:
                        self._report()

    def _read(self):
        with contextlib.suppress(BlockingIOError):
            while True:
                *lines, self._rest = (self._rest + os.read(self._master, 4096)).split(b"\r")
                for line in lines:
                    if not line.startswith(b"t"):
                        self._on_bus = line == b"O"
                        self.say(b"\r")
                    elif self._on_bus:
                        self._obey(dbc.decode(line))

    def _obey(self, frame):
        self._heard.append(frame)
        axis, signals = self.axes[frame.node], frame.signals
        axis.input_vel = signals.get("Input_Vel", axis.input_vel)
        axis.mode = signals.get("Control_Mode", axis.mode)
        if frame.name == "Clear_Errors":
            axis.error = "NONE"
        if axis.error == "NONE":
            axis.state = signals.get("Axis_Requested_State", axis.state)
        self.fastest_asked = max(self.fastest_asked, abs(axis.wanted or 0))

    def _roll(self, seconds):
        for axis in self.axes:
            most = (COASTING if axis.wanted is None else BRAKING) * TURNS_PER_METRE * seconds
            axis.speed = min(max(axis.wanted or 0.0, axis.speed - most), axis.speed + most)
            axis.turns += axis.speed * seconds
        left, right = (axis.speed * seconds / TURNS_PER_METRE for axis in self.axes)
        self.heading += (left - right) / TRACK
        self.place += cmath.rect((left + right) / 2, self.heading)
        self.furthest = max(self.furthest, abs(self.place.real), abs(self.place.imag))

    def _report(self):
        for node, axis in enumerate(self.axes):
            self.say(dbc.encode(node, "Heartbeat", Axis_Error=axis.error, Axis_State=axis.state))
            estimates = {"Pos_Estimate": axis.turns, "Vel_Estimate": axis.speed}
            self.say(dbc.encode(node, "Get_Encoder_Estimates", **estimates))
