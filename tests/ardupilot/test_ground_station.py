"""Stock clients through `ground_station` to real ArduPilot, judged by the simulator's own truth."""

import contextlib

import pytest
from mavsdk.plugins.action.action import Action, ActionError, ActionResult
from mavsdk.plugins.info.info import Info
from mavsdk.plugins.mission_raw.mission_raw import MissionRaw
from mavsdk.plugins.param.param import Param
from mavsdk.plugins.telemetry.telemetry import Telemetry

from tests.ardupilot.firmware import HOME
from tests.end_to_end.stations import Pymavlink, mavlink, mavsdk_at, shown
from tests.support import wait_until

pytestmark = pytest.mark.timeout(300)


@pytest.fixture
def show(start_daemon):
    def start(firmware):
        config, address = shown(firmware.radio.link)
        start_daemon(config, top="format = 2").wait_for_link("rover")
        return address

    return start


def start_mission(firmware, speed):
    """As a pilot would, so that nothing but the station's request can stop it."""
    firmware.arm()
    firmware.set_mode("auto")
    wait_until(lambda: firmware.speed > speed, "it to get going")


def test_mavsdk_reads_a_rover_and_ends_its_mission(start_firmware, show):
    firmware = start_firmware("rover")
    firmware.upload_mission((300, 0), (300, 300))
    with mavsdk_at(f"udpin://{show(firmware)}") as system:
        telemetry, parameters, action = Telemetry(system), Param(system), Action(system)
        wait_until(lambda: telemetry.position().latitude_deg == pytest.approx(HOME[0]))
        assert Info(system).get_version().flight_sw_major == 4
        assert parameters.get_param_int("SYSID_MYGCS") == 255
        every = parameters.get_all_params()
        assert len(every.int_params) + len(every.float_params) > 1000
        first = pytest.approx((HOME[0] + 0.0027) * 1e7, abs=100)  # 300 m north, to a metre.
        assert [item.x for item in MissionRaw(system).download_mission()[1:]] == [first, first]
        with pytest.raises(ActionError) as refusal:
            action.arm()
        assert refusal.value.result == ActionResult.COMMAND_DENIED

        start_mission(firmware, 2)
        action.hold()
        assert firmware.mode == "hold"
        assert firmware.watch(3) < 0.6


def test_pymavlink_connects_as_a_station_does_and_holds_a_boat(start_firmware, show):
    firmware = start_firmware("boat", WP_SPEED=2)
    firmware.upload_mission((300, 0))
    with contextlib.closing(Pymavlink(f"udpin:{show(firmware)}")) as station:
        station.expect("HEARTBEAT", type=mavlink.MAV_TYPE_SURFACE_BOAT)
        station.order(mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_HOME_POSITION)
        assert station.expect("HOME_POSITION").latitude == pytest.approx(HOME[0] * 1e7, abs=100)
        listed = {each.param_id: each.param_value for each in station.parameters()}
        assert (listed["WP_SPEED"], listed["FRAME_CLASS"]) == (2, 2)
        assert [len(station.mission(kind)) for kind in range(3)] == [2, 0, 0]
        firmware.set(WP_SPEED=2.5)  # From another port.
        station.expect("PARAM_VALUE", param_id="WP_SPEED", param_value=2.5)

        start_mission(firmware, 1.5)
        station.mav.set_mode_send(1, mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, 5)
        assert station.result(mavlink.MAVLINK_MSG_ID_SET_MODE) == mavlink.MAV_RESULT_ACCEPTED
        assert firmware.mode == "hold"
        wait_until(lambda: firmware.speed < 0.2, "it to come to rest")


def test_pymavlink_ends_a_subs_mission(start_firmware, show):
    firmware = start_firmware("sub", FS_GCS_ENABLE=0, FS_PILOT_INPUT=0)
    firmware.upload_mission((300, 0))
    with contextlib.closing(Pymavlink(f"udpin:{show(firmware)}")) as station:
        station.expect("HEARTBEAT", type=mavlink.MAV_TYPE_SUBMARINE)
        assert "SURFACE_DEPTH" in [each.param_id for each in station.parameters()]
        start_mission(firmware, 0.3)
        assert station.command(mavlink.MAV_CMD_DO_SET_MODE, 1, 4) == mavlink.MAV_RESULT_DENIED
        assert station.command(mavlink.MAV_CMD_DO_SET_MODE, 1, 16) == mavlink.MAV_RESULT_ACCEPTED
        assert firmware.mode == "alt_hold"
        assert firmware.watch(3) < 0.6
