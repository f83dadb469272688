"""The `asv` vehicle: the gateway plays the guidance computer."""

import math
import zlib
from typing import Literal

import numpy as np

from gateway.sdk import (
    Args,
    Driver,
    Evidence,
    Failed,
    Lazy,
    Legs,
    Pose,
    Refused,
    StopOrder,
    Task,
    TimedOut,
    Velocity,
    Waypoint,
    action,
    setpoint,
)

from . import framing, packets, protocol
from .guidance import PLANNING_RADIUS_FT, Outcome, plan_cycle, within_limits
from .machine import CYCLE_TICKS, LEGS, MAX_SPEED_FT_S, METRES_PER_FT, TICK_S, Floats, to_earth
from .mapper import BadScan, Mapper
from .plan import Plan, Start
from .stability import stability_margin_ft
from .telemetry import Guidance, Map, Valves, legs_report, map_report, pose_report

HALT = packets.encode(packets.Halt())
OFFER_STANDS_S = 1.5 * CYCLE_TICKS * TICK_S
HALT_REPEATS_S = (0.02, 0.04)
GREETING_PERIOD_S = 0.5
SILENCE_S = 1.25
SCANNER_TIMEOUT_S = 1.25
PLAN_DELIVERY_S = 0.03
MAX_STRAY_FT = 0.5
MAP_PERIOD_S = 1.0
MAP_RADIUS_FT = 20.0
VALVE_TIMEOUT_S = 0.2
IDLE = Outcome(None, 0.0, "")


class SafetyValve(Args):
    leg: Literal[
        "front_left", "front_right", "middle_left", "middle_right", "rear_left", "rear_right"
    ]
    mode: Literal["dump", "dump_with_block"]


class Asv(Driver):
    """Adaptive Suspension Vehicle: a six-legged walker that always holds a plan to stop."""

    baud = 921_600  # Own. The original had parallel lines.
    framing = framing.FromVehicle()
    silence_timeout = SILENCE_S
    top_speed = MAX_SPEED_FT_S * METRES_PER_FT
    simulator = Lazy(__package__, "simulator:AsvSimulator")
    telemetry = (Pose, Guidance, Legs, Valves, Map)

    def start(self) -> None:
        self._state: protocol.State | None = None
        self._seal: packets.Seal | None = None
        """That of `_state`. A control computer that speaks only appendix G sends none."""
        self._next_seal: packets.Seal | None = None
        self._state_at = -math.inf
        self._greeted = False
        self._wanted: Floats | None = None
        self._planning: Task | None = None
        self._outcome = IDLE
        self._warned = False
        self._valves_opening = 0
        self.mapper = Mapper()
        self._map_changed = False
        self._scanned_at, self._scan_fault = -math.inf, ""
        self._plans: dict[int, Plan] = {}
        """By id: the one that the vehicle follows, and any that it may yet take up."""
        self._planned_to_tick = 0
        self.every(GREETING_PERIOD_S, self._keep_in_touch)
        self.every(MAP_PERIOD_S, self._publish_map)

    # Commands.

    def check(self, name: str, args: Args) -> None:
        if isinstance(args, SafetyValve):
            if self._seal and (mode := self._seal.valves[LEGS.index(args.leg)]) != "intact":
                raise Refused(f"the {args.leg} valve works once, and has been used ({mode})")
        elif args != Velocity() and (hindrance := self._hindrance()):
            raise Refused(hindrance)

    def path(self, name: str, args: Args) -> list[Waypoint]:
        return []  # A valve takes the vehicle nowhere.

    @setpoint
    def velocity(self, wanted: Velocity) -> None:
        """Walk as near to this velocity as leaves a way to stop."""
        # Bounded first, since the largest floats overflow on their way to feet.
        asked = np.array([wanted.forward, -wanted.right, -wanted.yaw_rate])
        asked /= max(1.0, np.abs(asked).max() / 1e6)
        if asked.any():
            self._wanted = within_limits(asked / [METRES_PER_FT, METRES_PER_FT, math.degrees(1)])
            self._consider_planning()
        elif self._wanted is not None:
            self.stop()

    @action(hazardous=True, protective=True)
    async def safety_valve(self, wanted: SafetyValve) -> None:
        """Let one leg go limp (dump) or freeze it (dump_with_block). This cannot be undone."""
        leg = LEGS.index(wanted.leg)
        self._drop_request()
        self._valves_opening += 1
        try:
            seal = await self.ask(
                HALT + packets.encode(packets.Valve(leg, wanted.mode)),
                lambda seal: seal.valves[leg] != "intact",
                VALVE_TIMEOUT_S,
                tries=3,
                what=f"the {wanted.leg} valve to act",
            )
        finally:
            self._valves_opening -= 1
        if seal.valves[leg] != wanted.mode:
            raise Failed(f"the {wanted.leg} valve had already acted as {seal.valves[leg]}")

    def stop(self) -> None:
        """Make no more plans, and withdraw the one not yet begun. The one on board ends at rest."""
        self._drop_request()
        self.write(HALT)
        for delay in HALT_REPEATS_S:  # If it were lost, the plan on offer would begin.
            self.after(delay, self._repeat_halt)

    def stop_bytes(self) -> bytes:
        """They hold no pose and no time, so however old they are, they freeze no leg in the air."""
        return HALT

    def insist_on_stop(self, stop: StopOrder) -> None:
        self.write(HALT)

    def stop_evidence(self, stop: StopOrder) -> Evidence:
        state, seal = self._state, self._seal
        if state is None or self._state_at <= stop.since:
            return Evidence("unclear", "the vehicle has not reported since the stop")
        if seal.walking if seal else np.any(state.body[1:]):
            return Evidence("moving", "it is walking")
        # A plan on offer, ours or an earlier driver's, starts within a cycle or never.
        if self._state_at < stop.since + OFFER_STANDS_S:
            return Evidence("unclear", "it stands, but may yet take up a plan")
        return Evidence("stopped", "it reports that it stands, with no plan to follow")

    def _repeat_halt(self) -> None:
        if self._wanted is None:
            self.write(HALT)

    def _drop_request(self) -> None:
        self._wanted, self._outcome, self._warned = None, IDLE, False
        if self._planning:
            self._planning.cancel()

    def _hindrance(self) -> str:
        """Why no plan may be made now, if there is a reason."""
        if self._state is None or self._state.mode != protocol.GUIDED:
            return "the vehicle's control computer is not in its guided mode"
        if not self._greeted:
            return "the vehicle has not answered the greeting"
        if self._seal is None:
            return "the vehicle's control computer does not say that it can hold a plan to stop"
        if self._valves_opening or set(self._seal.valves) != {"intact"}:
            return "a safety valve has been used, so the vehicle cannot walk"
        if self.now - self._scanned_at > SCANNER_TIMEOUT_S:
            return f"the scanner has failed: {self._scan_fault or 'it sends no usable scans'}"
        return ""

    # The wire.

    def on_open(self) -> None:
        self._greeted = False
        self._keep_in_touch()

    def _keep_in_touch(self) -> None:
        if not self._greeted or self.now - self._state_at > SILENCE_S:
            self._greeted = False
            self.write(protocol.GREETING)

    def _on_greeting(self) -> None:
        """Start afresh: a vehicle that was out of touch may have a new clock and a new origin."""
        if not self._greeted:  # Otherwise these three bytes were part of a damaged frame.
            self._greeted, self.mapper, self._planned_to_tick = True, Mapper(), 0

    def on_frame(self, frame: bytes) -> None:
        if frame == protocol.GREETING:
            self._on_greeting()
        elif not frame.startswith(packets.MARKER):
            self._on_state(frame)
        elif isinstance(packet := packets.decode(frame), packets.Seal):
            self._next_seal = packet
        elif isinstance(packet, packets.Scan):
            self._on_scan(packet)
        else:
            raise ValueError("this packet is not one for guidance")

    def _on_scan(self, scan: packets.Scan) -> None:
        try:
            self._map_changed |= self.mapper.add(scan)
        except BadScan as fault:
            self._scan_fault = str(fault)
            raise
        if not scan.recalled:
            self._scanned_at, self._scan_fault = self.now, ""

    def _on_state(self, frame: bytes) -> None:
        seal, self._next_seal = self._next_seal, None
        before = self._seal
        if (seal or before) and not (seal and seal.state_crc == zlib.crc32(frame)):
            raise ValueError("the state does not match its seal")
        state = protocol.decode_state(frame)
        self._state, self._seal, self._state_at = state, seal, self.now
        self.heard()
        if seal:
            self._plans = {
                plan_id: plan
                for plan_id, plan in self._plans.items()
                if plan.start_tick > seal.tick or (plan_id == seal.plan_id and seal.walking)
            }
            self.deliver(seal)
            self.publish(Valves(dict(zip(LEGS, seal.valves, strict=True))))
        self._answer(state)
        if hindrance := self._hindrance():
            self._give_up(hindrance)
        self._consider_planning()
        self._publish_state(state)

    @property
    def _plan(self) -> Plan | None:
        """The plan that the vehicle says it is following, if it is one of ours."""
        return self._plans.get(self._seal.plan_id) if self._seal else None

    def _answer(self, state: protocol.State) -> None:
        plan, seal = self._plan, self._seal
        if state.mode != protocol.GUIDED:
            self.write(protocol.STATUS)
        elif plan and seal:
            order = plan.order_at(seal.tick, state.supporting)
            self.write(protocol.encode_answer(order))
            if math.dist(order.body.pose[:3], state.body.pose[:3]) > MAX_STRAY_FT:
                self._give_up("the vehicle has strayed from its plan")
        elif not (seal.walking if seal else np.any(state.body[1:])):
            stand = protocol.Body(state.body.pose, np.zeros(3), np.zeros(3))
            self.write(protocol.encode_answer(protocol.Order(stand)))
        # Otherwise it is finishing an earlier driver's plan, which no answer of ours could match.

    def _give_up(self, reason: str) -> None:
        if self._wanted is not None:
            self._drop_request()
            self.trip(reason)

    # Planning.

    def _consider_planning(self) -> None:
        """Plan from one cycle ahead, once it is known which plan will hold until then."""
        state, seal, plan = self._state, self._seal, self._plan
        if self._wanted is None or not state or not seal or seal.tick < self._planned_to_tick:
            return
        age = self.now - self._state_at
        tick = seal.tick + int(age / TICK_S) + CYCLE_TICKS
        if plan:
            start = plan.start_at(tick)
        elif seal.walking or not all(state.supporting):
            self._outcome = Outcome(None, 0.0, "the vehicle is still coming to rest")
            return
        else:
            pose = state.body.pose
            start = Start(tick, pose, np.zeros(3), to_earth(pose, state.feet_ft))
        if self._planning and not self._planning.done:
            return
        self._planned_to_tick = tick
        time_left = (tick - seal.tick) * TICK_S - age - PLAN_DELIVERY_S
        self._planning = self.spawn(self._plan_from(start, self._wanted, seal, time_left))

    async def _plan_from(
        self, start: Start, wanted: Floats, seal: packets.Seal, time_left: float
    ) -> None:
        ground = self.mapper.map.around(start.pose, PLANNING_RADIUS_FT)
        deadline = self.now + time_left
        try:
            outcome = await self.compute(plan_cycle, ground, start, wanted, timeout=time_left)
        except TimedOut:
            outcome = None
        except Exception as error:  # Whatever befell the planner, the last good plan stands.
            self._outcome = IDLE
            self.trip(f"the planner failed: {error!r}")
            return
        if outcome is None or self.now > deadline:
            self._outcome = Outcome(None, 0.0, "the plan came too late")
            return
        self._outcome = outcome
        if outcome.plan:
            frame = packets.encode(packets.Offer(seal.plan_id, outcome.plan))
            offer = packets.decode(frame)  # Rounded as the vehicle will have it.
            assert isinstance(offer, packets.Offer)
            self._plans[packets.plan_id(frame)] = offer.plan
            self.write(frame)
            self._warned = self._warned and outcome.granted < 1
        elif not seal.walking and not self._warned:
            self._warned = True
            self.warn(f"guidance holds the vehicle still: {outcome.reason}")

    # Reports.

    def _publish_state(self, state: protocol.State) -> None:
        self.publish(pose_report(state.body))
        margin = -math.inf
        if state.mode == protocol.GUIDED:
            feet = to_earth(state.body.pose, state.feet_ft)
            self.publish(legs_report(feet, state.supporting))
            down = feet[list(state.supporting)].tolist()
            margin = stability_margin_ft(down, [state.body.pose.tolist()])
        plan, seal = self._plan, self._seal
        distance = None if seal is None or seal.walking else 0.0
        if plan and seal:
            distance = plan.distance_left_ft(seal.tick) * METRES_PER_FT
        self.publish(
            Guidance(
                margin * METRES_PER_FT if math.isfinite(margin) else None,
                distance,
                self._outcome.granted,
                self._hindrance() or self._outcome.reason,
                0.0 - self._outcome.sidestep_ft_s * METRES_PER_FT,
            )
        )

    def _publish_map(self) -> None:
        if self._map_changed and self._state:
            self._map_changed = False
            self.publish(map_report(self.mapper.map.around(self._state.body.pose, MAP_RADIUS_FT)))
