"""The tests that every vehicle plugin must pass."""

import contextlib
import copy
import itertools
import random
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar

import pytest

from gateway.control.stopper import NOT_WRITTEN
from gateway.errors import BadArgs, EStopped, LinkDown, NoLease, RequestError
from gateway.links.wire import Direction
from gateway.sdk.driver import Driver
from gateway.sdk.framing import Framing, Messages
from gateway.testing import honesty
from gateway.testing.blocking import forbid_blocking
from gateway.testing.rig import Rig
from gateway.testing.samples import sample_args

FADE_S = 2.5
LONG_FADE_S = 10.0
TOO_FAST = 1.5
"""Times `top_speed`. Ours: it leaves room for an overshoot, and for a noisy pose."""
Motion = tuple[str, Mapping[str, Any]]


class ListenerContract:
    """What any driver must withstand. Subclass it as `Test...` and set `driver`."""

    driver: ClassVar[type[Driver]]
    options: ClassVar[Mapping[str, Any]] = {}
    sim: ClassVar[Mapping[str, Any]] = {}
    format: ClassVar[int] = 1
    """That of the configuration in which it will run."""
    patience: ClassVar[float] = 10.0
    """Virtual seconds within which the vehicle is heard, gets moving or comes to rest."""

    def prepare(self, rig: Rig) -> None:
        """Under a lease, do what must come before motion, such as arming.

        It is called again after each stop, reset and reconnect.
        """

    def make_rig(self, **settings: Any) -> Rig:
        rig = Rig(self.driver, self.options, sim=self.sim, **{"format": self.format, **settings})
        assert rig.simulator is not None, "the kit needs the driver's `simulator`"
        rig.run_until(lambda: rig.vehicle.line.up or rig.now >= self.patience)
        assert rig.vehicle.line.up, "the link never came up; does the driver call `heard`?"
        return rig

    def wait_for_link(self, rig: Rig) -> None:
        rig.run_until(lambda: rig.vehicle.line.up, self.patience)

    def exercise(self, rig: Rig) -> None:
        """Make traffic flow."""
        rig.run(self.patience)

    def test_frames_split_at_any_byte_read_the_same(self) -> None:
        live = self.make_rig()
        self.exercise(live)
        if isinstance(live.driver.framing, Messages):
            assert live.vehicle.line.receiver.frames, "no message was read"
            return
        if live.vehicle.line.receiver.replies.requests:
            readings = [self.read_in_pieces(size) for size in (1_000_000, 1, 7)]
            assert readings[0] == readings[1] == readings[2], "each `exchange` needs its `reply`"
            return
        stream = b"".join(event["bytes"] for event in live.published("wire/rx"))[:20_000]
        results = []
        for size in (len(stream) or 1, 1, 7):
            rig = Rig(self.driver, self.options, sim=None)
            for start in range(0, len(stream), size):
                rig.feed(stream[start : start + size])
            reports = [(e.topic, repr(e.data)) for e in rig.events if "/telemetry/" in e.topic]
            results.append((rig.vehicle.line.receiver.frames, reports))
        assert results[0] == results[1] == results[2], "the driver needs a `framing`"
        unframed = type(live.driver.framing) is Framing and live.vehicle.line.receiver.frames
        assert results[0][0] or not unframed or self.format < 2, (
            "the driver needs a `framing`; on a link that carries whole messages, `Messages()`"
        )

    def read_in_pieces(self, size: int) -> list[tuple[str, str]]:
        """A reply means nothing without its request, so it is cut up on its way."""
        rig = self.make_rig()
        far_end: Any = rig.far_end
        arrive = far_end.arrive
        far_end.arrive = lambda data: [
            arrive(data[start : start + size]) for start in range(0, len(data), size)
        ]
        self.exercise(rig)
        rig.run(1)
        return [(e.topic, repr(e.data)) for e in rig.events if "/telemetry/" in e.topic]

    def test_nothing_blocks(self) -> None:
        with forbid_blocking():
            rig = self.make_rig()
            self.exercise(rig)
            self.try_each_command(rig)
            rig.request("estop")
            rig.unplug()
            rig.plug()
            rig.run(1)

    def try_each_command(self, rig: Rig) -> None:
        """With made-up arguments, so that most of the driver's code has run."""
        for name, command in list(rig.driver.commands.items()):
            with contextlib.suppress(RequestError):
                rig.command(name, **sample_args(command.args))
                rig.run(0.3)

    def test_garbage_is_skipped(self) -> None:
        rig = self.make_rig()
        chance = random.Random(1)
        for _ in range(100):
            rig.feed(chance.randbytes(chance.randrange(1, 200)))
            rig.run(0.01)
        rig.run(self.patience)
        receiver, already = rig.vehicle.line.receiver, len(rig.published("wire/rx"))
        frames = receiver.frames
        self.exercise(rig)
        if len(rig.published("wire/rx")) > already:
            assert receiver.frames > frames, "no good frame was read after the garbage"

    def test_the_link_comes_back(self) -> None:
        rig = self.make_rig()
        rig.unplug()
        assert rig.request("state")["link"] == "down"
        rig.run(self.patience)
        rig.plug()
        self.wait_for_link(rig)
        self.exercise(rig)


class VehicleContract(ListenerContract):
    """The safety rules, judged by the simulator's `moving`. Set `driver` and `motion`."""

    motion: Motion = ("drive", {"forward": 0.5})
    """A setpoint, or an action that keeps the vehicle moving for longer than `patience`."""
    setpoints: ClassVar[Mapping[str, Mapping[str, Any] | None]] = {}
    """Arguments with which each other setpoint moves it; None for one that another class tries.
    Those that are left out are tried with made-up arguments."""

    def start_moving(self, rig: Rig) -> None:
        if not rig.vehicle.leased:
            rig.acquire()
        self.prepare(rig)
        name, args = self.motion
        deadline = rig.now + self.patience
        rig.command(name, **args)
        while not rig.simulator.moving:
            assert rig.now < deadline, f"{name} did not set the simulator moving"
            rig.run(0.1)
            self.repeat(rig)

    def exercise(self, rig: Rig) -> None:
        self.start_moving(rig)

    def repeat(self, rig: Rig) -> None:
        name, args = self.motion
        if rig.driver.commands[name].kind == "setpoint":
            rig.command(name, **args)

    def moving_rig(self) -> Rig:
        rig = self.make_rig(on_lease_lost="stop")
        self.start_moving(rig)
        return rig

    def each_motion(self) -> Iterator["VehicleContract"]:
        """A copy of this kit for `motion`, and one for each other setpoint that moves."""
        yield self
        for name, command in self.make_rig().driver.commands.items():
            if command.kind != "setpoint" or not command.moves or name == self.motion[0]:
                continue
            kit, args = copy.copy(self), self.setpoints.get(name, sample_args(command.args))
            if args is None:
                continue
            kit.motion = name, args
            try:
                kit.moving_rig()
            except (AssertionError, RequestError) as error:
                if name in self.setpoints:
                    raise
                advice = f"{name} was not tried ({error}); give its arguments in `setpoints`"
                warnings.warn(advice, stacklevel=1)
            else:
                yield kit

    def assert_comes_to_rest(self, rig: Rig) -> None:
        rig.run(self.patience)
        self.assert_stays_at_rest(rig)

    def assert_stays_at_rest(self, rig: Rig) -> None:
        deadline = rig.now + self.patience
        rig.clock.advance(deadline, pause=lambda: bool(rig.simulator.moving))
        assert not rig.simulator.moving, f"the vehicle is moving, with no live {self.motion[0]}"

    def test_attaching_moves_nothing(self) -> None:
        rig = self.make_rig()
        self.assert_stays_at_rest(rig)
        rig.acquire()
        self.assert_stays_at_rest(rig)

    def test_motion_needs_a_lease(self) -> None:
        rig = self.make_rig()
        with pytest.raises(NoLease):
            rig.command(self.motion[0], **self.motion[1])
        self.assert_stays_at_rest(rig)

    def test_bad_arguments_move_nothing(self) -> None:
        rig = self.make_rig()
        rig.acquire()
        self.prepare(rig)
        name, args = self.motion
        for field in [*args, "no_such_field"]:
            with pytest.raises(BadArgs):
                rig.command(name, **{**args, field: float("nan")})
        self.assert_stays_at_rest(rig)

    @pytest.mark.parametrize("op", ["stop", "estop"])
    def test_a_stop_is_written_and_holds(self, op: str) -> None:
        rig = self.moving_rig()
        declined = rig.request(op).get("declined")
        rig.run(self.patience)
        written = rig.vehicle.motion.stopper.evidence is not NOT_WRITTEN
        assert written and not declined, f"`{op}` sent nothing"
        self.assert_stays_at_rest(rig)

    @pytest.mark.parametrize("op", ["stop", "estop"])
    def test_a_stop_in_mid_dialogue_holds(self, op: str) -> None:
        """It comes while the command is still being written, waiting its turn, or unanswered."""
        for kit, delay in itertools.product(self.each_motion(), (0.0, 0.02, 0.3)):
            rig = kit.make_rig(on_lease_lost="stop")
            rig.acquire()
            kit.prepare(rig)
            rig.command(kit.motion[0], **kit.motion[1])
            kit.repeat(rig)
            rig.run(delay)
            rig.request(op)
            kit.assert_comes_to_rest(rig)

    @pytest.mark.parametrize("op", ["stop", "estop"])
    def test_a_stop_in_a_fade_holds(self, op: str) -> None:
        for kit in self.each_motion():
            rig = kit.moving_rig()
            rig.fade(FADE_S, "up")
            rig.request(op)
            rig.run(FADE_S + 4 * rig.vehicle.motion.stopper.period)
            kit.assert_comes_to_rest(rig)

    @pytest.mark.parametrize("op", ["stop", "estop"])
    def test_its_own_evidence_of_rest_is_true(self, op: str) -> None:
        """For a driver that defines `stop_evidence`: a lost stop is not called `stopped`."""
        judges_itself = self.driver.stop_evidence is not Driver.stop_evidence
        directions: tuple[Direction, ...] = ("up", "both") if judges_itself else ()
        for direction in directions:
            rig = self.make_rig(on_lease_lost="stop")
            rig.run(1)
            self.start_moving(rig)
            rig.fade(LONG_FADE_S + self.patience, direction)
            rig.request(op)
            rig.run(LONG_FADE_S + self.patience - 0.01)
            claimed = rig.motion_state == "stopped"
            assert not (claimed and rig.simulator.moving), "`stop_evidence` claims a false rest"
            rig.run(LONG_FADE_S + 3 * self.patience)
            assert rig.motion_state != "stopping", "`stop_evidence` never sees the rest"

    def test_a_restart_stops_it(self) -> None:
        """The daemon dies with no chance to send anything, so the next one must."""
        for kit in self.each_motion():
            rig = kit.moving_rig()
            rig.restart()
            kit.wait_for_link(rig)
            kit.assert_comes_to_rest(rig)

    def test_a_new_command_moves_it_after_a_stop(self) -> None:
        rig = self.moving_rig()
        rig.request("stop")
        self.assert_comes_to_rest(rig)
        self.start_moving(rig)

    def test_an_estop_latches_and_a_reset_resumes_nothing(self) -> None:
        rig = self.moving_rig()
        rig.request("estop")
        with pytest.raises(EStopped):
            rig.command(self.motion[0], **self.motion[1])
        self.assert_comes_to_rest(rig)
        rig.request("reset")
        self.assert_stays_at_rest(rig)
        self.start_moving(rig)

    def test_what_is_not_kept_up_ends(self) -> None:
        """A setpoint expires under a live lease; an action ends when it is cancelled."""
        rig = self.moving_rig()
        for job in rig.vehicle.motion.jobs.running("action"):
            rig.request("cancel", lease=rig.lease, command=job.id)
        self.assert_comes_to_rest(rig)
        assert rig.vehicle.leased

    def test_a_lost_lease_stops_it(self) -> None:
        rig = self.moving_rig()
        rig.fall_silent()
        rig.run_until(lambda: not rig.vehicle.leased)
        self.assert_comes_to_rest(rig)

    def test_a_takeover_stops_it(self) -> None:
        rig = self.moving_rig()
        rig.acquire("second", take=True)
        self.assert_comes_to_rest(rig)

    def test_a_reconnect_stops_it(self) -> None:
        rig = self.moving_rig()
        rig.unplug()
        with pytest.raises(LinkDown):
            rig.command(self.motion[0], **self.motion[1])
        assert not rig.request("stop")["written"]
        rig.run(0.3)
        rig.plug()
        self.wait_for_link(rig)
        self.assert_comes_to_rest(rig)

    def test_a_link_that_comes_back_resumes_nothing(self) -> None:
        """The owed stop would soon hide it, so what the hooks wrote is tried again by itself."""
        for kit, unplugged in itertools.product(self.each_motion(), (True, False)):
            rig = kit.moving_rig()
            greetings = _note_writes_within(rig.driver, "on_open", "on_link")
            kit.lose_link(rig, unplugged=unplugged)
            kit.wait_for_link(rig)
            kit.assert_comes_to_rest(rig)
            kit.assert_moves_nothing(rig, greetings)

    def lose_link(self, rig: Rig, *, unplugged: bool) -> None:
        silence = rig.driver.silence_timeout
        if unplugged or not silence:
            rig.unplug()
            rig.run(0.3)
            rig.plug()
            return
        rig.fade(2 * silence, "down")
        until = rig.now + 2 * silence
        with contextlib.suppress(RequestError):
            while rig.vehicle.line.up and rig.now < until:
                self.repeat(rig)
                rig.run(0.1)
        rig.run(max(0.0, until - rig.now))

    def assert_moves_nothing(self, rig: Rig, greetings: list[bytes]) -> None:
        assert rig.far_end is not None
        for data in list(greetings):
            rig.far_end.write(data)
        if greetings:
            rig.clock.advance(rig.now + self.patience, pause=lambda: bool(rig.simulator.moving))
        assert not rig.simulator.moving, "`on_open` or `on_link` writes what moves the vehicle"

    def test_a_positive_turn_is_to_the_right(self) -> None:
        for name, args in (("drive", {"turn": 0.3}), ("velocity", {"yaw_rate": 15.0})):
            for track in self.tracks_of(name, {"forward": 0.5, **args}):
                assert not honesty.turns_left(track), (
                    f"{name} with {args} turns left, by the pose; positive is to the right, and "
                    "`heading` runs clockwise from north"
                )

    def test_top_speed_is_not_far_too_low(self) -> None:
        handling = self.moving_rig().driver.present_handling()
        declared = (handling.top_speed or 0.0) * handling.gain
        for track in self.tracks_of("drive", {"forward": 1.0}) if declared else ():
            speed = honesty.fastest(track)
            assert speed <= TOO_FAST * declared, (
                f"full `drive` gives {speed:.2f} m/s, but a fence plans with a `top_speed` of "
                f"{declared:g}"
            )

    def tracks_of(self, name: str, args: Mapping[str, Any]) -> list[honesty.Track]:
        """Under one setpoint. There are none if it lacks that setpoint, or refuses it."""
        rig, kit = self.make_rig(on_lease_lost="stop"), copy.copy(self)
        command, kit.motion = rig.driver.commands.get(name), (name, args)
        if command is None or command.kind != "setpoint" or self.setpoints.get(name, {}) is None:
            return []
        try:
            kit.start_moving(rig)
            since = rig.now
            rig.hold(min(self.patience, 10.0), name, **args)
        except (AssertionError, RequestError):
            return []
        return honesty.tracks(rig, since)

    def test_the_supervisors_stop_bytes_stop_it(self) -> None:
        rig = self.moving_rig()
        stop_bytes, far_end = rig.driver.stop_bytes(), rig.far_end
        assert stop_bytes, "`stop_bytes` is empty, so a crashed worker would leave it moving"
        assert far_end is not None
        rig.unplug()
        for _ in range(3):
            for piece in rig.vehicle.line.pieces(stop_bytes):
                far_end.write(bytes(piece))
                rig.run(len(piece) * rig.byte_time + 0.02)
        self.assert_comes_to_rest(rig)


def _note_writes_within(driver: Driver, *hooks: str) -> list[bytes]:
    written: list[bytes] = []
    write, depth = driver.write, 0

    def noting(data: bytes, **how: bool) -> None:
        written.extend([bytes(data)] * bool(depth))
        write(data, **how)

    def within(hook: Callable[..., None]) -> Callable[..., None]:
        def call(*args: object) -> None:
            nonlocal depth
            depth += 1
            hook(*args)
            depth -= 1

        return call

    vars(driver).update({name: within(getattr(driver, name)) for name in hooks}, write=noting)
    return written
