"""Each end's far side: the other end's own state machine, worked by a willing operator."""

import contextlib
import itertools
from collections.abc import Callable
from typing import Annotated

from gateway.sdk import Failed, Options, Seconds, Simulator, Store, unit

from . import arm, reports
from .equipment import Model
from .memory import DEFAULT_LAYOUT, DEFAULT_LOAD, Count, Load, Memory
from .protocol import Direction, Piece
from .receiver import Receiver, ReceiverOptions
from .resupply import Resupply
from .station import JamAtPiece, PullAwayAtPiece, StationOptions
from .timing import PEER_TIMEOUT_S


class ResupplyOptions(Options):
    ke_140: Count = DEFAULT_LOAD.ke_140
    he_140: Count = DEFAULT_LOAD.he_140
    ke_120: Count = DEFAULT_LOAD.ke_120
    he_120: Count = DEFAULT_LOAD.he_120
    charge: Count = DEFAULT_LOAD.charge
    jam_at_piece: JamAtPiece = None
    pull_away_at_piece: PullAwayAtPiece = None
    redock_after: Seconds = 10.0


class ResupplySimulator(Simulator):
    """A station that starts latched on, serves, agrees to undock, and then docks again."""

    options: ResupplyOptions
    driver_options: ReceiverOptions
    telemetry = reports.TELEMETRY
    serving = attending = True

    def start(self) -> None:
        load = Load(*(getattr(self.options, piece) for piece in Load.__struct_fields__))
        self._memory = Memory(Store(), DEFAULT_LAYOUT, load)
        record = self._memory.record
        record.devices |= {"clam_shell": "open", "latches": "closed", "door": "open"}
        record.joints = arm.Joints(extension=arm.PORT[0] - arm.UPPER_ARM_M - arm.FOREARM_M)
        timeout_s = max(self.driver_options.peer_timeout, PEER_TIMEOUT_S)
        piece_s = self.driver_options.piece_time
        self.resupply = Resupply(self, self, self._memory, self._equip, timeout_s, piece_s)
        if self.options.pull_away_at_piece:
            self.resupply.watch_proximity_switch()
        self.framing = self.resupply.link.framing
        self.spawn(self._operate())

    @property
    def moving(self) -> bool:
        powered = self.resupply.function in ("transfer", "download", "put_away")
        return powered or self.resupply.equipment.moving

    def on_frame(self, frame: bytes) -> None:
        self.resupply.link.on_frame(frame)

    def on_bad_frame(self) -> None:
        self.resupply.link.on_bad_frame()

    def warn(self, message: str) -> None:
        """A real station's warnings would not reach the receiver either."""

    def set_alarm(self, name: str, text: str | None) -> None:
        """Nor would its alarms."""

    def _equip(self, arm_moved: Callable[[], None]) -> Model:
        mishaps = self.options.jam_at_piece, self.options.pull_away_at_piece
        return Model(self, self._memory, arm_moved, 1.0, *mishaps)

    async def _operate(self) -> None:
        resupply = self.resupply

        def needed() -> object:
            wanted = resupply.failure or resupply.undock_request.pending or not resupply.linked
            return wanted and not resupply.function

        while True:
            await self.until(needed)
            resupply.failure = None
            if resupply.undock_request.pending:
                resupply.begin("undock")
            elif not resupply.linked:
                if not resupply.latched:
                    await self.sleep(self.options.redock_after)
                resupply.begin("dock")


class ReceiverSimulatorOptions(Options):
    rounds: Annotated[int, unit("", 0, 125, "two-piece rounds in each order")] = 4
    pause: Annotated[float, unit("s", 0.1, None, "between orders")] = 3.0


class ReceiverSimulator(Simulator):
    """A receiver that, once docked, takes some rounds, gives them back, and so on."""

    options: ReceiverSimulatorOptions
    driver_options: StationOptions
    telemetry = Receiver.TELEMETRY
    attending = True

    def start(self) -> None:
        self.receiver = Receiver(self, self, ReceiverOptions(self.driver_options.slowest_piece_s))
        self.framing = self.receiver.link.framing
        self.spawn(self._operate())

    @property
    def moving(self) -> bool:
        """Its rollers are powered while an accepted order lasts."""
        return self.receiver.tally is not None and self.receiver.tally.accepted

    def on_frame(self, frame: bytes) -> None:
        self.receiver.link.on_frame(frame)

    def on_bad_frame(self) -> None:
        self.receiver.link.on_bad_frame()

    def warn(self, message: str) -> None:
        """A real receiver's warnings would not reach the station either."""

    def set_alarm(self, name: str, text: str | None) -> None:
        """Nor would its alarms."""

    def trip(self, reason: str) -> None:
        self.receiver.stop("CS")

    async def _operate(self) -> None:
        directions: tuple[Direction, ...] = ("transfer", "download")
        for direction in itertools.cycle(directions):
            while not await self._try_order(direction):
                pass

    async def _try_order(self, direction: Direction) -> bool:
        receiver = self.receiver
        await self.until(lambda: receiver.state == "docked" and self.options.rounds)
        await self.sleep(self.options.pause)
        with contextlib.suppress(Failed):
            if receiver.state == "docked":
                pieces = await self._choose(direction)
                if pieces:
                    await receiver.order(direction, pieces, singly=False)
                return True
        return False

    async def _choose(self, direction: Direction) -> list[Piece]:
        stock, most = await self.receiver.inventory(), self.options.rounds
        fronts: list[Piece]
        if direction == "transfer":
            fronts = ["ke_140"] * stock.ke_140
            fronts += ["he_140"] * stock.he_140
            del fronts[min(most, stock.charge) :]
        else:
            fronts = ["ke_140"] * min(most, stock.empty_140, stock.empty_charge)
        return [piece for front in fronts for piece in (front, "charge")]
