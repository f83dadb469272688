"""The service: its threads, and what joins ROS to the bus."""

import contextlib
import math
import sys
import threading
import time
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from gateway.sdk import ConfigError, suggest
from gateway.sdk.bus import GatewayError, Service

from . import diagnostics, news, watch
from .lateness import Heard
from .options import RosOptions
from .pilot import Pilot
from .stops import Stops
from .stream import Stream

if TYPE_CHECKING:
    from .node import Nodes

# All of these are our own.
COMMAND_EVERY_S = 0.02
"""However fast `cmd_vel` comes, the gateway is not flooded."""
NEWS_S = 0.005
LOOK_EVERY_S = 0.04
LOOK_WITHIN_S = 0.5
DIAGNOSE_EVERY_S = 0.2
DIAGNOSE_WITHIN_S = 1.0

MAX_ALARM = 2000
NO_TF = "nothing is published on /tf; install ROS's tf2_msgs, or set publish_tf = false"


class RosService(Service):
    """Shows a vehicle as a ROS 2 robot: `cmd_vel` in; odometry and diagnostics out."""

    options: RosOptions

    @classmethod
    def check(cls, options: RosOptions, vehicles: Mapping[str, Mapping[str, Any]]) -> None:
        if options.vehicle not in vehicles:
            raise ConfigError(f"vehicle: there is none such; {suggest(options.vehicle, vehicles)}")
        commands = vehicles[options.vehicle]["commands"]
        if options.command == "drive" and "drive" not in commands:
            raise ConfigError(f"full_speed: {options.vehicle} has no `drive`; leave it out")
        if options.command not in commands and "drive" in commands:
            raise ConfigError(
                f"{options.vehicle} takes only `drive`, which is a share of full effort; set "
                "full_speed (m/s) and full_turn_rate (rad/s) to what it does at full effort"
            )

    def run(self) -> None:
        try:
            from .node import Nodes
        except ImportError as error:
            self._wait_without_ros(error)
            return
        options = self.options
        self._stream, self._heard = Stream(options, time.monotonic()), threading.Event()
        self._mismatch: str | None = None
        stops = Stops(options.vehicle, self._request_once, self._bar)
        with self.connect() as driving, self.connect() as looking:
            # Subscribed before any `cmd_vel` can be heard, so that no stop falls between.
            self._news = driving.subscribe(*news.topics(options.vehicle))
            self._cues = looking.subscribe(*watch.topics(options.vehicle))
            self._pilot = Pilot(self.name, options, self._stream, driving.request, time.monotonic)
            self._watch = watch.Watch(options.vehicle, self._stream, looking.request)
            nodes = Nodes(options, self._hear, stops, driving.hello()["role"] == "admin")
            self._bar("the service has just started")
            if nodes.lacks_tf:
                self._alarm("no_tf", NO_TF)
            threads = [
                threading.Thread(target=self._drive, name="cmd_vel"),
                threading.Thread(target=self._report, args=[nodes], name="telemetry"),
                threading.Thread(target=nodes.serve_stops, args=[self.stopping], name="stops"),
            ]
            for thread in threads:
                thread.start()
            self.ready(f"{options.vehicle} is {options.prefix or '/'} on domain {nodes.domain}")
            try:
                self._spin(nodes)
            finally:
                self.stopping.set()
                for thread in threads:
                    thread.join()
                nodes.close()

    def _wait_without_ros(self, error: ImportError) -> None:
        """Ending would only have it restarted, to the same effect."""
        text = (
            f"ROS 2 cannot be loaded ({error}); run `source /opt/ros/jazzy/setup.bash`, or your "
            "distribution's, and start the gateway from that shell. ROS must be built for the "
            f"gateway's Python, {sys.version_info.major}.{sys.version_info.minor}"
        )
        self._alarm("no_ros", text)
        self.ready()
        self.stopping.wait()

    def _hear(self, heard: Heard) -> None:
        self._stream.hear(heard, time.monotonic())
        self._heard.set()

    def _bar(self, cause: str) -> None:
        self._stream.close(cause, time.monotonic())
        self._heard.set()

    def _spin(self, nodes: "Nodes") -> None:
        looked_at = said_at = -math.inf
        said = None
        while not self.stopping.is_set():
            self._stream.tick(time.monotonic())
            nodes.spin_once()
            if (now := time.monotonic()) - looked_at < DIAGNOSE_EVERY_S:
                continue
            looked_at, topic = now, f"{self.options.prefix}/cmd_vel"
            nodes.offer_reset(self._watch.latch, now)
            mismatch = diagnostics.type_mismatch(topic, self.options.stamped, nodes.publishers())
            self._mismatch = mismatch
            statuses = {
                "vehicle": self._watch.status(now),
                "cmd_vel": diagnostics.of_cmd_vel(self._stream, self._pilot, mismatch, now),
            }
            gist = [(each.level, each.message) for each in statuses.values()]
            if gist != said or now - said_at >= DIAGNOSE_WITHIN_S:
                nodes.diagnose(statuses)
                said, said_at = gist, now

    def _drive(self) -> None:
        pilot = self._pilot
        try:
            while not self.stopping.is_set():
                self._heard.clear()
                while event := self._news.get(NEWS_S if pilot.awaits_news else 0):
                    pilot.note(event)
                passed = pilot.passed
                pilot.step()
                if not pilot.awaits_news:
                    time.sleep(COMMAND_EVERY_S if pilot.passed > passed else NEWS_S)
                    self._heard.wait(COMMAND_EVERY_S)
        finally:
            pilot.let_go()

    def _report(self, nodes: "Nodes") -> None:
        alarmed = None
        while not self.stopping.is_set():
            for report in self._watch.look(time.monotonic()):
                nodes.publish(report)
            if (mismatch := self._mismatch) != alarmed and self._alarm("wrong_type", mismatch):
                alarmed = mismatch
            time.sleep(LOOK_EVERY_S)
            if self._cues.get(LOOK_WITHIN_S):
                while self._cues.get(0):
                    pass

    def _alarm(self, name: str, text: str | None) -> bool:
        with contextlib.suppress(GatewayError):
            self._request_once("alarm", name=name, text=text and text[:MAX_ALARM])
            return True
        return False

    def _request_once(self, op: str, **fields: Any) -> dict[str, Any]:
        """On a connection of its own, so that it waits behind nothing."""
        with self.connect() as client:
            return client.request(op, **fields)
