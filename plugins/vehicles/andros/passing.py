"""Passing a switchbox's packets on to a vehicle, for the length of one lease."""

import contextlib
from typing import Any

from gateway.sdk.bus import GatewayError, Hold

from . import controls, protocol

TOOL_PULSE_S = 0.2
"""The tool is a timed action, so it is asked for again and again while its switch is closed."""
PACKETS_A_PULSE = 2
LOW = {"range": "low"}


class Passing:
    """`offered` is the commands that may be sent, beside `drive`."""

    def __init__(self, hold: Hold, offered: set[str]) -> None:
        self._hold, self._offered = hold, offered
        self._last: Any = None
        self._settings: controls.Asked = {}
        self._live: dict[str, Any] = {}
        self._tool_packets: int | None = None
        """How long its switch has been closed. None until it has been seen open."""

    def pass_on(self, packet: protocol.Packet, forward: float, turn: float) -> None:
        # Settings first, so that it never drives in a range that an earlier client chose.
        for name, args in controls.settings(packet).items():
            if name in self._offered and self._settings.get(name) != args:
                self._send(name, args)
                self._settings[name] = args
        braked = "brake_release" not in packet.switches
        self._send("drive", {} if braked else {"forward": forward, "turn": turn})
        asked = controls.setpoints(packet)
        for name in self._live.keys() - asked.keys():
            self._hold.cancel(self._live.pop(name))
        for name in asked.keys() & self._offered:
            self._live[name] = self._send(name, asked[name])
        self._work_tool("tool" in packet.switches)

    def leave(self) -> None:
        """The next client must not inherit the box's speed."""
        if self._settings.get("speed_range", LOW) != LOW:
            with contextlib.suppress(GatewayError):
                self._hold.command("speed_range", LOW)

    def _work_tool(self, closed: bool) -> None:
        if not closed:
            self._tool_packets = 0
        elif self._tool_packets is not None and "tool" in self._offered:
            if self._tool_packets % PACKETS_A_PULSE == 0:
                self._send("tool", {"seconds": TOOL_PULSE_S}, confirm=True)
            self._tool_packets += 1

    def _send(self, name: str, args: dict[str, Any], confirm: bool = False) -> Any:
        """Each repeats the last, whatever that was, so that none can follow a stop."""
        self._last = self._hold.command(name, args, repeats=self._last, confirm=confirm)
        return self._last
