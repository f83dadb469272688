"""The `fars_station` vehicle: the gateway is the resupply vehicle's operator station."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Annotated

from msgspec.structs import replace

from gateway.sdk import (
    Args,
    BadArgs,
    Driver,
    Evidence,
    Failed,
    Job,
    Lazy,
    Options,
    Refused,
    StopOrder,
    Waypoint,
    action,
    query,
    setpoint,
    unit,
)

from . import arm as geometry
from . import messages, protocol, reports
from .arm import ArmEffort
from .equipment import Equipment, Model
from .floor import Brake, Floor, FloorControl, Settings, Speed
from .memory import DEFAULT_LAYOUT, DEFAULT_LOAD, Layout, Load, Memory, fill
from .protocol import Inventory, Message
from .resupply import Resupply
from .timing import PEER_TIMEOUT_S, PIECE_S, PeerTimeout, PieceTime, in_progress

JamAtPiece = Annotated[int, unit("", 1, None, "this piece jams at the port, once")] | None
PullAwayAtPiece = Annotated[int, unit("", 1, None, "the receiver pulls away at this piece")] | None


class StationOptions(Options):
    carousels: Layout = DEFAULT_LAYOUT
    load: Load | None = None
    """What is aboard the first time. After that the stored memory holds."""
    peer_timeout: PeerTimeout = PEER_TIMEOUT_S
    model_speed: Annotated[float, unit("times the real equipment", 0.1, 1000)] = 1.0
    jam_at_piece: JamAtPiece = None
    piece_time: PieceTime = PIECE_S
    """The receiver's."""
    proximity_switch: bool = False
    pull_away_at_piece: PullAwayAtPiece = None

    @property
    def slowest_piece_s(self) -> float:
        """A receiver must keep to the pace of slow equipment."""
        return max(self.piece_time, PIECE_S / self.model_speed)


class SingleStep(Args):
    on: bool


class FloorSpeed(Args):
    mode: Speed


class FloorBrake(Args):
    state: Brake


class FarsStation(Driver):
    """FARS resupply vehicle, as its operator's station, over a model of its equipment."""

    options: StationOptions
    baud = protocol.BAUD
    telemetry = (*reports.TELEMETRY, Floor)
    simulator = Lazy(__package__, "simulator:ReceiverSimulator")
    notes = "To dock: unstow, then arm until the range is under 0.025 m, then dock, then serve."

    def start(self) -> None:
        options = self.options
        self._running: list[str] = []
        self._standing_by = False
        """An action has failed by itself, and no stop has come since."""
        self.floor, self._effort = FloorControl(self), ArmEffort()
        self._memory = Memory(self.store, options.carousels, options.load or DEFAULT_LOAD)
        self.resupply = Resupply(
            self, self, self._memory, self.equip, options.peer_timeout, options.slowest_piece_s
        )
        if options.proximity_switch:
            self.resupply.watch_proximity_switch()
        self.framing = self.resupply.link.framing
        self.resupply.show()

    def equip(self, arm_moved: Callable[[], None]) -> Equipment:
        """A subclass returns other equipment here."""
        options = self.options
        return Model(
            self,
            self._memory,
            arm_moved,
            options.model_speed,
            options.jam_at_piece,
            options.pull_away_at_piece,
        )

    @property
    def attending(self) -> bool:
        # The receiver's messages pass no lease or interlock, so they act only within an action
        # that has passed them, and that every stop ends.
        # A jam ends `serve` too, and that is just when the receiver may need to break away.
        return bool(self._running or self._standing_by) and self.leased and not self.estopped

    @property
    def serving(self) -> bool:
        return self.attending and "serve" in self._running

    def on_frame(self, frame: bytes) -> None:
        self.resupply.link.on_frame(frame)

    def on_bad_frame(self) -> None:
        self.resupply.link.on_bad_frame()

    def on_link(self, up: bool) -> None:
        self._standing_by &= up

    def on_lease(self, held: bool) -> None:
        self._standing_by &= held
        # Even with on_lease_lost = "continue": these two move equipment on the receiver's word.
        waiting = {"serve", "undock"}.intersection(self._running)
        if waiting and not held and self.resupply.function != "breakaway":
            self.trip(f"{min(waiting)} cannot go on without a lease")
        self.resupply.show()

    def stop(self) -> None:
        self._standing_by, self._effort = False, ArmEffort()
        self.resupply.stop()

    def stop_bytes(self) -> bytes:
        return protocol.encode(Message("FE"))

    def insist_on_stop(self, stop: StopOrder) -> None:
        if "serve" in stop.commands:
            self.resupply.link.send(Message("FE"), stop=True)

    def stop_evidence(self, stop: StopOrder) -> Evidence:
        if self.resupply.equipment.moving:
            return Evidence("moving", "its equipment is running")
        if "serve" in stop.commands:
            return Evidence("unobservable", "its equipment is still, but no receiver answers FE")
        return Evidence("stopped", "its equipment is still")

    def path(self, name: str, args: Args) -> list[Waypoint]:
        return []

    def check(self, name: str, args: Args) -> None:
        if reason := self._objection(name):
            raise Refused(reason)
        if isinstance(args, ArmEffort) and args.floor and self.floor.settings.brake == "set":
            raise Refused("the floor's brake is set, so the floor cannot turn")
        if isinstance(args, Load):
            try:
                fill(self.options.carousels, args)
            except ValueError as error:
                raise BadArgs(str(error)) from None

    def _objection(self, name: str) -> str | None:
        resupply, record = self.resupply, self._memory.record
        shell, latches, door = (record.devices[each] for each in ("clam_shell", "latches", "door"))
        distance, away = geometry.range_m(record.joints), geometry.out_of_stow(record.joints)
        match name:
            case "breakaway" | "inventory" | "messages" | "single_step":
                return None
            case "floor_speed" | "floor_brake":
                return None
            case "halt":
                return None if self._running or resupply.function else "nothing is in progress"
            case "resume":
                return None if resupply.sequencer.halted else "nothing is halted"
            case "serve" if "serve" in self._running:
                return "the station is serving already"
            case _ if resupply.function:
                return in_progress(resupply.function)
            case "arm" | "stow" if resupply.latched:
                return "the arm is latched to the receiver; undock first"
            case "arm" | "dock" if shell != "open":
                return "the arm is stowed; unstow first"
            case "dock" if resupply.linked:
                return "the station is docked already"
            case "dock" if distance is None or distance > geometry.LATCHES_WITHIN_M:
                found = (
                    "out of the sensors' range" if distance is None else f"{distance:.3f} m away"
                )
                return f"the port is {found}; bring the arm within {geometry.LATCHES_WITHIN_M} m"
            case "serve" if (latches, door) != ("closed", "open"):
                return "the station is not docked; dock first"
            case "undock" if not resupply.latched:
                return "the station is not docked"
            case "stow" if away:
                return f"bring these joints back to zero first: {', '.join(away)}"
            case "restock" if shell != "closed":
                return "stow the arm first"
            case "restock" if record.in_transit:
                return "pieces are out of their cells; take_inventory puts them back"
        return None

    @contextlib.contextmanager
    def _in_action(self, job: Job) -> Iterator[None]:
        self.resupply.failure = None
        self._running.append(job.name)
        job.accepted()
        try:
            yield
        except Failed:
            self._standing_by = self.resupply.latched
            raise
        finally:
            self._running.remove(job.name)
            if not self._running:
                self.resupply.sequencer.halted = False
            self.resupply.show()

    async def _follow(self, job: Job, over: Callable[[], object]) -> None:
        """Report each state until no function is awake and the action is over."""
        resupply = self.resupply

        def doing() -> str:
            sequencer = resupply.sequencer
            words = ": ".join(filter(None, (sequencer.function, sequencer.state)))
            return f"{words or 'waiting for the receiver'}{' (halted)' * sequencer.halted}"

        def ended() -> object:
            return not resupply.function and (resupply.failure or over())

        resupply.show()
        while not ended():
            job.progress(detail=(shown := doing()))
            await self.until(lambda: ended() or doing() != shown)
        if failure := resupply.failure:
            record = self._memory.record
            out = [f"a {what.piece} at the {place}" for place, what in record.in_transit.items()]
            raise type(failure)(
                f"{failure}; pieces: {sum(map(bool, record.cells))} in cells, "
                f"{', '.join(out) or 'none in transit'}, {sum(record.delivered.values())} "
                f"delivered, {sum(record.received.values())} received"
            )

    async def _perform(self, function: str, job: Job) -> None:
        with self._in_action(job):
            self.resupply.begin(function)
            await self._follow(job, lambda: True)
            if self.resupply.finished != function:
                raise Failed(f"the receiver's breakaway overtook {job.name}")
            job.progress(detail=f"{function} is complete")

    @action(hazardous=True, channel="function")
    async def unstow(self, job: Job) -> None:
        """Open the clam shell, so that the arm can be driven."""
        await self._perform("unstow", job)

    @setpoint(channel="function")
    def arm(self, wanted: ArmEffort, job: Job) -> None:
        """Drive the arm's five joints. Repeating this stands for the joysticks' deadman switch."""
        self._effort = self.floor.limit(wanted)
        self.resupply.equipment.drive_arm(self._effort)
        job.sent()  # No frame will say so: the arm is on this side of the wire.

    @action(moves=False, alters=True, needs_link=False, protective={"mode": ["slow"]})
    async def floor_speed(self, wanted: FloorSpeed) -> None:
        """Choose how fast full `floor` effort turns the floor."""
        await self._set_floor(replace(self.floor.settings, speed=wanted.mode))

    @action(moves=False, alters=True, needs_link=False, protective={"state": ["set"]})
    async def floor_brake(self, wanted: FloorBrake) -> None:
        """Hold the floor still while the other joints move, or free it."""
        await self._set_floor(replace(self.floor.settings, brake=wanted.state))

    async def _set_floor(self, settings: Settings) -> None:
        """A floor that is turning stops. Only the next setpoint turns it, by the new settings."""
        if self._effort.floor and settings != self.floor.settings:
            self._effort = replace(self._effort, floor=0.0)
            self.resupply.equipment.drive_arm(self._effort)
        self.floor.change(settings)
        await self.store.saved()

    @action(hazardous=True, channel="function")
    async def dock(self, job: Job) -> None:
        """Close the latches, open the door, and greet the receiver until it answers."""
        self._standing_by = False
        await self._perform("dock", job)

    @action
    async def serve(self, job: Job) -> Inventory:
        """Let the receiver start transfers, downloads and a breakaway, until the two part."""
        with self._in_action(job):
            if not self.resupply.linked:
                self.resupply.begin("dock")  # All that is left of it is the greeting.
            await self._follow(job, lambda: not self.resupply.linked)
        job.progress(detail=f"ended by {self.resupply.finished}")
        return self.inventory()

    @action(hazardous=True, channel="function")
    async def undock(self, job: Job) -> None:
        """Ask to undock, or agree to the receiver's request; then open the latches."""
        await self._perform("undock", job)

    @action(channel="function", needs_link=False, protective=True)
    async def breakaway(self, job: Job) -> None:
        """Clear the port and let go at once, whatever is in progress."""
        await self._perform("breakaway", job)

    @action(channel="function")
    async def stow(self, job: Job) -> None:
        """Close the clam shell over the arm, which must be back at zero."""
        await self._perform("stow", job)

    @query(needs_link=False)
    def inventory(self) -> Inventory:
        """What the memory says is aboard, and the empty cells."""
        return self._memory.record.inventory()

    @query(name="messages", needs_link=False)
    def list_messages(self) -> list[messages.Message]:
        """The latest messages on the link, in words."""
        return list(self.resupply.link.log.latest)

    @action(channel="function")
    async def take_inventory(self, job: Job) -> Inventory:
        """Put any piece in transit back in its cell, and turn every carousel once round."""
        await self._perform("inventory", job)
        return self.inventory()

    @action(hazardous=True, moves=False, needs_link=False)
    async def restock(self, wanted: Load) -> Inventory:
        """Record a new load in place of the stored one."""
        record = self._memory.record
        record.carousels = self.options.carousels
        record.cells = fill(record.carousels, wanted)
        record.delivered, record.received = {}, {}
        self._memory.save()
        self.resupply.ordered.clear()
        self.resupply.show()
        await self._memory.saved()
        return self.inventory()

    @action(moves=False, needs_link=False)
    def halt(self) -> None:
        """Let the present state finish, and start no other until `resume`."""
        self.resupply.sequencer.halted = True
        self.resupply.show()

    @action
    def resume(self) -> None:
        """Go on from a halt; in single-step, for one state."""
        self.resupply.sequencer.halted = False
        self.resupply.show()

    @action(moves=False, needs_link=False)
    def single_step(self, wanted: SingleStep) -> None:
        """Halt before each state that moves equipment. Turning it off resumes nothing."""
        self.resupply.sequencer.single_step = wanted.on
        self.resupply.show()
