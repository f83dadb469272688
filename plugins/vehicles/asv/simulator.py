"""A simulated ASV: its control computer, with the scanner, the legs and the ground behind it."""

import zlib
from collections import deque
from collections.abc import Iterator
from typing import Annotated

import numpy as np

from gateway.sdk import Degrees, Metres, MetresPerSecond, Options, Simulator, Telemetry, unit

from . import framing, packets, protocol
from .machine import CYCLE_TICKS, METRES_PER_FT, TICK_S, to_body
from .plan import Plan
from .scanner import Fault, Scanner
from .telemetry import pose_report
from .terrain import Kind, Terrain
from .walker import Walker

VALVE_S = 0.04  # Section 3.3 allows 50 ms.
RECALL_PERIOD_S = 0.02
IDLE_TICKS = 8
"""Between the states and scans of a standing vehicle, which sleeps in between."""
AGREEMENT = 1e-3
MAX_PLAN_JUMP = 0.02
UNGUIDED = ord("0")


class SimulatorOptions(Options):
    terrain: Kind = "flat"
    scanner_fault: Fault | None = None
    scanner_fails_at: Annotated[float, unit("s", 0, about="when `scanner_fault` begins")] = 0.0


class Truth(Telemetry):
    """The true state, and the simulator's judgement of it."""

    north: Metres | None
    east: Metres | None
    heading: Degrees | None
    speed: MetresPerSecond | None
    moving: bool
    stability_margin: Metres
    fault: str | None
    """A fall, a foot on nothing, a foot striking the ground, or a leg past its reach."""


class AsvSimulator(Simulator):
    """It follows each answer that agrees with the plan on board, and otherwise that plan."""

    options: SimulatorOptions
    framing = framing.FromGuidance()
    telemetry = (Truth,)

    def start(self) -> None:
        self.terrain = Terrain(self.options.terrain, self.random.getrandbits(32))
        self.scanner = Scanner(self.terrain, self.random.getrandbits(32))
        self.walker = Walker(self.terrain)
        self.tick = 0
        self.ticks_unanswered = 0
        """Those on which it had to fall back on the plan on board."""
        self._began = self.now
        self._greeted = False
        self._recall: Iterator[packets.Scan] | None = None
        self._plan: Plan | None = None
        self._plan_id = 0
        self._offer: tuple[int, Plan] | None = None
        self._answer: bytes | None = None
        self._trail = deque([self.walker.body.pose], maxlen=CYCLE_TICKS + 1)
        self._scanned_tick = 0
        if self.options.scanner_fault:
            self.after(self.options.scanner_fails_at, self._break_scanner)
        self._timer = self.after(IDLE_TICKS * TICK_S, self._run)

    @property
    def moving(self) -> bool:
        return self._plan is not None

    @property
    def _busy(self) -> bool:
        return bool(self._plan or self._offer)

    @property
    def _ticks_elapsed(self) -> int:
        return int((self.now - self._began) / TICK_S + 1e-6)

    def on_frame(self, frame: bytes) -> None:
        if not self._busy:
            self.tick = self._ticks_elapsed
        if frame == protocol.GREETING:
            self._greet()
        elif frame.startswith(protocol.STATUS):
            self._answer = frame
        else:
            match packets.decode(frame):
                case packets.Halt():
                    self._offer = None
                case packets.Offer(parent_id, plan):
                    if parent_id == self._plan_id and self._joins_on(plan):
                        self._offer = packets.plan_id(frame), plan
                        self._sleep()
                case packets.Valve(leg, mode) if leg < 6 and mode != "intact":
                    self.after(VALVE_S, lambda: self._open_valve(leg, mode))
                case _:
                    raise ValueError("this packet is not one for the vehicle")

    def _joins_on(self, plan: Plan) -> bool:
        pose = self._plan.pose_at(plan.start_tick) if self._plan else self.walker.body.pose
        jump = plan.poses[0] - pose
        jump[3] = np.sin(jump[3] / 2)  # Whole turns do not count.
        able = not self.walker.fault and set(self.walker.valves) == {"intact"}
        return able and plan.start_tick > self.tick and np.abs(jump).max() < MAX_PLAN_JUMP

    def _greet(self) -> None:
        self._greeted = True
        self.write(protocol.GREETING)
        self._scan()
        self._report()
        if self._recall is None:
            self.after(RECALL_PERIOD_S, self._send_recalled)
        self._recall = self.scanner.recall()

    def _send_recalled(self) -> None:
        scan = next(self._recall, None) if self._recall else None
        if scan:
            self.write(packets.encode(scan))
            self.after(RECALL_PERIOD_S, self._send_recalled)
        else:
            self._recall = None

    def _run(self) -> None:
        due = self._ticks_elapsed
        while self.tick < due and self._busy:
            self._advance()
        self.tick = due
        if self.tick - self._scanned_tick >= CYCLE_TICKS:
            self._scan()
        self._report()
        self._sleep()

    def _sleep(self) -> None:
        self._timer.cancel()
        wake_tick = self.tick + (1 if self._busy else IDLE_TICKS)
        self._timer = self.after(max(0.0, self._began + wake_tick * TICK_S - self.now), self._run)

    def _advance(self) -> None:
        if self._plan:
            self.walker.obey(self._order(self._plan), self.tick)
            self._trail.append(self.walker.body.pose)
        self.tick += 1
        if self._offer and self._offer[1].start_tick == self.tick:
            (self._plan_id, self._plan), self._offer = self._offer, None
        if self.walker.fault:
            self._plan = self._offer = None
            self.walker.stand()
        elif self._plan and self.tick >= self._plan.end_tick:
            self._plan = None
            self.walker.stand()

    def _order(self, plan: Plan) -> protocol.Order:
        """An answer has no checksum and no time, so the plan on board is the check on it."""
        expected = protocol.encode_answer(plan.order_at(self.tick, self.walker.supporting))
        answer, self._answer = self._answer, None
        if answer:
            error = protocol.answer_numbers(answer) - protocol.answer_numbers(expected)
            if (np.abs(error) < AGREEMENT).all():
                return protocol.decode_answer(answer)
        self.ticks_unanswered += 1
        return protocol.decode_answer(expected)

    def _open_valve(self, leg: int, mode: str) -> None:
        self._offer = None
        self.walker.open_valve(leg, mode)
        self._report()

    def _break_scanner(self) -> None:
        self.scanner.fault = self.options.scanner_fault

    def _scan(self) -> None:
        self._scanned_tick = self.tick
        last = self.walker.body.pose
        first = self._trail[0] if self.moving else last
        if self._greeted and (scan := self.scanner.sweep(self.tick, first, last)):
            self.write(packets.encode(scan))

    def _report(self) -> None:
        walker = self.walker
        pose, margin = pose_report(walker.body), walker.margin_ft * METRES_PER_FT
        self.publish(
            Truth(
                pose.north, pose.east, pose.heading, pose.speed, self.moving, margin, walker.fault
            )
        )
        if not self._greeted:
            return
        mode = UNGUIDED if walker.fault else protocol.GUIDED
        feet = to_body(walker.body.pose, walker.feet)
        state = protocol.encode_state(
            protocol.State(walker.body, self.tick * TICK_S, mode, feet, tuple(walker.supporting))
        )
        valves = tuple(walker.valves)
        seal = packets.Seal(zlib.crc32(state), self.tick, self._plan_id, self.moving, valves)
        self.write(packets.encode(seal) + state)
