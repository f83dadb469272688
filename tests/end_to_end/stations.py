"""Stock pymavlink and MAVSDK as ground stations, on loopback."""

import contextlib
import socket
import time

from mavsdk import ComponentType, Configuration, Mavsdk
from pymavlink import mavutil
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from tests.support import PATIENCE_S, free_port

STATION_SYSTEM = 201


def shown(link, scheme="udp"):
    """A configuration with the vehicle `rover` on `link`, and the address for its station."""
    port = free_port(socket.SOCK_STREAM if scheme == "tcpin" else socket.SOCK_DGRAM)
    config = (
        f'[services.ground_station]\nvehicle = "rover"\nlink = "{scheme}://127.0.0.1:{port}"\n'
        f'[vehicles.rover]\ntype = "mavlink"\nlink = "{link}"\n'
    )
    return config, f"127.0.0.1:{port}"


class Pymavlink:
    """`seen` is all that it has read."""

    def __init__(self, device):
        self.port = mavutil.mavlink_connection(device, source_system=STATION_SYSTEM)
        # Left alone, mavutil would pick its version through the environment of the whole process.
        self.port.first_byte = False
        self.mav = self.port.mav = mavlink.MAVLink(self.port, STATION_SYSTEM, 190)
        self.mav.robust_parsing = True
        self.seen = []

    def close(self):
        self.port.close()

    def beat(self):
        self.mav.heartbeat_send(mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 4)

    def expect(self, kind, wanted=lambda message: True, **fields):
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline:
            if (message := self.port.recv_match(blocking=True, timeout=0.1)) is None:
                continue
            self.seen.append(message)
            fits = message.get_type() == kind and wanted(message)
            if fits and all(getattr(message, name) == value for name, value in fields.items()):
                return message
        raise AssertionError(f"no {kind} with {fields} came")

    def all(self, kind):
        return [message for message in self.seen if message.get_type() == kind]

    def order(self, command, *values, system=0, component=0):
        self.mav.command_long_send(system, component, command, 0, *values, *[0] * (7 - len(values)))

    def result(self, command):
        in_progress = mavlink.MAV_RESULT_IN_PROGRESS
        return self.expect(
            "COMMAND_ACK", lambda ack: ack.result != in_progress, command=command
        ).result

    def command(self, command, *values, **target):
        self.order(command, *values, **target)
        return self.result(command)

    def parameters(self):
        """In the order of their indexes."""
        self.mav.param_request_list_send(0, 0)
        values = {}
        while True:
            value = self.expect("PARAM_VALUE", lambda value: value.param_index != 0xFFFF)
            values[value.param_index] = value
            if len(values) == value.param_count:
                return [values[index] for index in range(len(values))]

    def mission(self, kind=0):
        self.mav.mission_request_list_send(0, 0, kind)
        items = []
        for number in range(self.expect("MISSION_COUNT", mission_type=kind).count):
            self.mav.mission_request_int_send(0, 0, number, kind)
            items.append(self.expect("MISSION_ITEM_INT", seq=number, mission_type=kind))
        self.mav.mission_ack_send(0, 0, 0, kind)
        return items


@contextlib.contextmanager
def mavsdk_at(url):
    """The vehicle, as MAVSDK's `System`."""
    sdk = Mavsdk(Configuration.create_with_component_type(ComponentType.GROUND_STATION))
    try:
        sdk.add_any_connection_with_handle(url)
        system = sdk.first_autopilot(PATIENCE_S)
        assert system, "MAVSDK found no autopilot"
        yield system
    finally:
        sdk.destroy()


def sent_to_vehicle(wire):
    """The frames so far in a subscription to `wire/tx`."""
    data = b"".join(event.data["bytes"] for event in iter(lambda: wire.get(0), None))
    return mavlink.MAVLink(None).parse_buffer(data) or []
