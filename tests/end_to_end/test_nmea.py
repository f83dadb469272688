import pytest

from tests.plugins.vehicles.mavlink.recordings import replay_in_daemon
from tests.plugins.vehicles.nmea.recordings import LAST_POSITIONS, assert_agrees
from tests.support import wait_until

pytestmark = pytest.mark.long


def test_a_receiver_on_a_serial_port_is_heard_and_sent_nothing(start_daemon, wire):
    daemon = start_daemon(f'[vehicles.gps]\ntype = "nmea"\nlink = "{wire.path}"')
    client = daemon.client()

    def pose():
        wire.write(b"$GPGLL,5250.8729,N,00518.5074,E,095004,A,A*43\r\n")
        return client.telemetry("gps", "pose")

    assert wait_until(pose)["lat"] == pytest.approx(52.8478817)
    assert not client.stop("gps")["gps"].written
    assert wire.data == b""


def test_the_recordings_replay_through_the_daemon(start_daemon):
    for name, state in replay_in_daemon(start_daemon, "nmea", LAST_POSITIONS):
        assert_agrees(name, state)
