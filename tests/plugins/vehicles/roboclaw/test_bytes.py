"""The driver and the simulator, each against Basicmicro's own library."""

import pytest
from basicmicro import Basicmicro

from gateway.testing import Rig
from plugins.vehicles.roboclaw.driver import RoboClaw
from tests.plugins.vehicles.roboclaw.test_contract import CART


class Port:
    """What the library takes for a serial port. It reaches a rig's simulator."""

    is_open, timeout = True, 1

    def __init__(self, rig):
        self._rig, self._unsent, self._unread, self.written = rig, b"", b"", b""
        rig.far_end.arrive = self._arrive

    def _arrive(self, data):
        self._unread += data

    def write(self, data):
        self._unsent += bytes(data)
        self.written += bytes(data)
        return len(data)

    def read(self, count=1):
        self._rig.far_end.write(self._unsent)
        self._rig.run(0.02 * bool(self._unsent))
        data, self._unread, self._unsent = self._unread[:count], self._unread[count:], b""
        return data

    def reset_input_buffer(self):
        self._unread = b""

    flushInput = reset_input_buffer

    def close(self):
        pass


def library(**sim):
    rig = Rig(RoboClaw, CART | {"address": [0x80, 0x81]}, sim=sim)
    rig.unplug()
    theirs = Basicmicro("unused", 38400)
    theirs._port, theirs._connected = Port(rig), True
    return theirs, rig


def their_bytes(call, *args):
    theirs, _ = library()
    getattr(theirs, call)(*args)
    return theirs._port.written


def driving(options=None, **drive):
    rig = Rig(RoboClaw, CART | (options or {}))
    rig.run(0.2)
    rig.acquire()
    rig.hold(0.3, "drive", **drive)
    return rig


def writes(rig):
    return list(dict.fromkeys(data for _, data in rig.sent if len(data) > 2))


def test_half_duty_opposed():
    rig = driving({"closed_loop": False}, turn=0.5)
    assert writes(rig)[1] == bytes.fromhex("80 22 40 00 c0 00 e0 df")


def test_each_packet_is_the_librarys():
    rig = driving({"address": [0x80, 0x81], "timeout": 0.7}, forward=-0.5, turn=0.25)
    rig.request("stop")
    calls = [("SetTimeout", 0.7), ("SpeedM1M2", -500, -1500), ("DutyM1M2", 0, 0)]
    assert writes(rig) == [
        their_bytes(call, at, *args) for call, *args in calls for at in (128, 129)
    ]
    reads = [("GetEncoders", 0x80), ("GetEncoders", 0x81), ("ReadMainBatteryVoltage", 0x80)]
    assert {data for _, data in rig.sent if len(data) == 2} == {
        their_bytes(*call) for call in reads
    }


def test_the_library_drives_and_reads_the_simulator():
    theirs, rig = library(counts=-7)
    assert theirs.ReadMainBatteryVoltage(0x80) == (True, 124)
    assert theirs.GetEncoders(0x81) == (True, 2**32 - 7, 2**32 - 7)
    assert theirs.SpeedM1M2(0x81, 300, -300)
    rig.run(5)
    assert [axle.speeds for axle in rig.simulator.axles] == [[0, 0], [300, -300]]
    assert theirs.SetTimeout(0x81, 0.5)
    rig.run(1)
    assert not rig.simulator.moving


def test_until_it_is_commanded_it_is_only_read():
    rig = Rig(RoboClaw, CART)
    rig.run(1)
    rig.acquire()
    rig.run(2)
    assert not writes(rig) and rig.latest("battery")["voltage"] == 12.4


def test_the_controllers_timeout_stops_it_when_the_cable_is_cut_even_after_it_restarted():
    rig = driving(forward=1)
    rig.simulator.controllers[0x80].timeout = 0
    rig.hold(1.1, "drive", forward=1)
    rig.unplug()
    rig.run(1)
    assert not rig.simulator.moving


def deaf_to(rig, command):
    obey = rig.simulator.on_frame
    rig.simulator.on_frame = lambda frame: frame[1] == command or obey(frame)


def test_no_motion_goes_out_unless_the_timeout_was_taken():
    rig = Rig(RoboClaw, CART)
    deaf_to(rig, 14)
    rig.run(0.2)
    rig.acquire()
    rig.hold(0.4, "drive", forward=1)
    assert {data[1] for data in writes(rig)} == {14}


def test_polls_do_not_keep_it_going_while_a_stop_is_lost():
    rig = driving(forward=1)
    deaf_to(rig, 34)
    rig.release()
    rig.run(1.2)
    assert (rig.simulator.moving, rig.motion_state) == (False, "stopping")


def test_a_controller_that_falls_silent_stops_the_other():
    rig = driving({"address": [0x80, 0x81]}, forward=0.5)
    del rig.simulator.controllers[0x80]
    rig.run_until(lambda: not rig.vehicle.line.up, 3)
    rig.run(1)
    assert (rig.simulator.axles[1].speeds, rig.motion_state) == ([0, 0], "stopping")


@pytest.mark.parametrize("seed", range(10))
def test_it_drives_and_stops_on_a_rough_line(seed):
    rough = {"seed": seed, "loss": 0.05, "corrupt": 0.05, "duplicate": 0.05, "jitter": 0.01}
    rig = Rig(RoboClaw, CART | {"address": [0x80, 0x81]}, sim=rough, setpoint_timeout=1)
    rig.run(1)
    rig.acquire()
    rig.hold(3, "drive", forward=0.5, turn=0.05)
    rig.fade(2.5)
    rig.request("estop")
    rig.run_until(lambda: rig.motion_state == "stopped", 20)
    pose, truth = rig.latest("pose"), rig.simulator.place
    assert not rig.simulator.moving and truth.north > 0.8
    assert (pose["north"], pose["east"]) == pytest.approx((truth.north, truth.east), abs=0.2)


def test_a_lost_copy_of_a_stop_that_was_acknowledged_ends_no_polling():
    rig = driving(forward=1)
    rig.request("stop")
    rig.run_until(lambda: rig.motion_state == "stopped")
    deaf_to(rig, 34)
    rig.driver.stop()  # As the last repeat does, if it crosses the evidence.
    rig.run(3)
    assert rig.vehicle.line.up
