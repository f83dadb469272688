"""The rotating floor's two speeds and its brake (section 5.2)."""

from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from gateway.sdk import Driver, Telemetry

from . import stored
from .arm import ArmEffort

FILE, VERSION = "floor.json", 1
SLOW_SHARE = 0.2  # Our own: the report gives neither speed.

Speed = Literal["slow", "fast"]
Brake = Literal["set", "released"]


class Floor(Telemetry):
    """The settings of the rotating floor."""

    speed: Speed
    brake: Brake


class Settings(Struct, frozen=True, forbid_unknown_fields=True):
    version: int = VERSION
    speed: Speed = "fast"
    brake: Brake = "released"


class FloorControl:
    """The settings are stored, so that a restart neither frees the floor nor speeds it up."""

    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        found = stored.load(driver.store, FILE, Settings, VERSION, "the floor is free to turn")
        self.settings = found or Settings()
        self._publish()

    def change(self, settings: Settings) -> None:
        self.settings = settings
        stored.save(self._driver.store, FILE, settings)
        self._publish()

    def limit(self, effort: ArmEffort) -> ArmEffort:
        share = SLOW_SHARE if self.settings.speed == "slow" else 1.0
        return replace(effort, floor=0.0 if self.settings.brake == "set" else effort.floor * share)

    def _publish(self) -> None:
        report = Floor(self.settings.speed, self.settings.brake)
        self._driver.publish_state(report, needs_link=False)
