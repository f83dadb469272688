"""CANSimple by the DBC files of `odrive-can`, with nothing of the plugin's."""

import functools
from importlib.metadata import distribution
from typing import NamedTuple

import cantools

FILES = {"0.5": "odrive-cansimple-0.5.6.dbc", "0.6": "odrive-cansimple-0.6.10.dbc"}


class Heard(NamedTuple):
    node: int
    name: str
    signals: dict

    @property
    def moves(self):
        closes_loop = self.signals.get("Axis_Requested_State", "IDLE") != "IDLE"
        return closes_loop or bool(self.signals.get("Input_Vel"))


@functools.cache
def database(firmware):
    file = distribution("odrive-can").locate_file(f"odrive_can/dbc/{FILES[firmware]}")
    return cantools.database.load_file(file)


def encode(node, name, firmware="0.6", **signals):
    """As a serial adapter's line. Signals that are left out are zero."""
    message = database(firmware).get_message_by_name(f"Axis{node}_{name}")
    data = message.encode({signal.name: 0 for signal in message.signals} | signals)
    return f"t{message.frame_id:03X}{len(data)}{data.hex().upper()}\r".encode()


def decode(line, firmware="0.6"):
    text = line.decode().strip()
    data = bytes.fromhex(text[5:])
    assert text[0] == "t" and len(data) == int(text[4]), line
    message = database(firmware).get_message_by_frame_id(int(text[1:4], 16))
    axis, _, name = message.name.partition("_")
    signals = {key: getattr(value, "name", value) for key, value in message.decode(data).items()}
    return Heard(int(axis.removeprefix("Axis")), name, signals)
