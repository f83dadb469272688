"""A target for a vehicle: its real driver on a `Rig`, with the fuzzer at the far end.

The seeds are sessions recorded from the simulator. The clock is virtual, so on replay the driver
asks what it asked then, and a mutated answer reaches it in the middle of the dialogue.
"""

import contextlib
import functools
import logging
from typing import NamedTuple

import msgpack

from gateway.errors import RequestError
from gateway.sdk.framing import Deframer
from gateway.testing import Rig
from tests.assurance.fuzzing import script
from tests.assurance.fuzzing.script import FRAME, NOISE, ORDER, Step
from tests.assurance.fuzzing.target import Target

OPS = ("acquire", "release", "stop", "estop", "reset", "replug")
MOST_UNREAD_BYTES = 8192
"""Twice the longest frame of any protocol."""
MOST_STEPS = 1000


class Scene(NamedTuple):
    driver: type
    session: tuple
    """Seconds to wait, one of `OPS`, or a command as its name and its arguments."""
    sim: dict = {}
    options: dict = {}
    interlocks: dict = {}


class ForgetfulRig(Rig):
    """Packs each event, as a worker does, and keeps none."""

    def _record(self, topic, body):
        msgpack.packb(body)


@contextlib.contextmanager
def no_logged_faults():
    """An interlock that raises is logged, and taken as refusing. Here it is a finding."""
    faults, handler = [], logging.Handler()
    handler.emit = lambda record: faults.append(record.exc_info and record.exc_info[1])
    logging.getLogger("gateway").addHandler(handler)
    try:
        yield
    finally:
        logging.getLogger("gateway").removeHandler(handler)
    for fault in filter(None, faults):
        raise fault


class Wire(Target):
    scenes: tuple[Scene, ...]
    longest_s = 30.0
    """Virtual seconds of one input."""
    afterwards_s = 1.0
    """For the timers that the last frame has set."""
    name_bytes = 1
    """How much of the start of a frame's content says what kind it is."""

    def seal(self, content):
        """A frame that passes the framing's checks, whatever the content."""
        raise NotImplementedError

    def unseal(self, frame):
        raise NotImplementedError

    def mutate_content(self, content, mutator):
        return mutator.binary(content)

    def rare_frames(self):
        """The contents of frames that no simulator sends in these sessions."""
        return []

    def make_rig(self, scene, kind=ForgetfulRig, sim=None):
        return kind(
            scene.driver, scene.options, sim=sim, interlocks=scene.interlocks, setpoint_timeout=2.0
        )

    def seeds(self):
        seeds = [script.pack(*each) for each in enumerate(self._sessions)]
        first = self._sessions[0][: [step.kind for step in self._sessions[0]].index(FRAME) + 1]
        return seeds + [script.pack(0, [*first, Step(FRAME, 1, c)]) for c in self.rare_frames()]

    def run(self, data):
        number, steps = script.unpack(data)
        return self.play(self.make_rig(self.scenes[number % len(self.scenes)]), steps)

    def stream(self):
        rigs = [self.make_rig(scene) for scene in self.scenes]

        def feed(data):
            number, steps = script.unpack(data)
            return self.play(rigs[number % len(rigs)], steps)

        return feed

    def play(self, rig, steps):
        """Returns whether the driver took every frame."""
        receiver, ends_at = rig.vehicle.line.receiver, rig.now + self.longest_s
        with no_logged_faults():
            for kind, after_ms, content in steps[:MOST_STEPS]:
                rig.run(max(0.0, min(after_ms / 1000, ends_at - rig.now)))
                if kind == ORDER:
                    with contextlib.suppress(RequestError):
                        _give(rig, self._orders[sum(content[:1]) % len(self._orders)])
                elif content:
                    rig.feed(self.seal(content) if kind == FRAME else content)
                    assert len(receiver._deframer._rest) <= MOST_UNREAD_BYTES
            rig.run(self.afterwards_s)
            # The worker does these unasked, or for any client, whatever has been heard.
            rig.driver.stop_bytes()
            rig.request("state")
            rig.post("stop")
        rig.sent.clear()
        return receiver.frames and not receiver.bad_frames

    def mutate(self, data, mutator):
        scene, steps = script.unpack(data)
        roll, at = mutator.random(), mutator.randrange(len(steps) + 1)
        if roll < 0.6 and any(step.kind == FRAME for step in steps):
            self._mutate_frames(steps, mutator)
        elif roll < 0.68 or at == len(steps):
            donated = script.unpack(mutator.choice(mutator.donors))[1] or [Step(NOISE, 0, b"")]
            start = mutator.randrange(len(donated))
            steps[at:at] = donated[start : start + mutator.choice((1, 1, 3, 10))]
        elif roll < 0.75:
            steps.insert(at, Step(ORDER, 0, bytes([mutator.randrange(len(self._orders))])))
        elif roll < 0.87:
            del steps[at : at + mutator.choice((1, 3, 10, len(steps)))]
        elif roll < 0.91:
            steps[at] = steps[at]._replace(after_ms=int(2 ** mutator.uniform(0, 16)) - 1)
        elif roll < 0.99:
            kind, after_ms, content = steps[at]
            damaged = mutator.havoc(self.seal(content) if kind == FRAME else content)
            cut = mutator.randrange(len(damaged) + 1)
            steps[at : at + 1] = Step(NOISE, after_ms, damaged[:cut]), Step(NOISE, 0, damaged[cut:])
        else:
            scene = mutator.randrange(len(self.scenes))
        return script.pack(scene, steps)

    def _mutate_frames(self, steps, mutator):
        """A rare kind is chosen as often as a common one, and a fault may last."""
        by_name = {}
        for at, step in enumerate(steps):
            if step.kind == FRAME:
                by_name.setdefault(step.content[: self.name_bytes], []).append(at)
        places = mutator.choice(list(by_name.values()))
        first = mutator.randrange(len(places))
        old = steps[places[first]].content
        new = self.mutate_content(old, mutator)
        changed = [at for at, (a, b) in enumerate(zip(old, new, strict=False)) if a != b]
        steps[places[first]] = steps[places[first]]._replace(content=new)
        for at in places[first + 1 :] if mutator.random() < 0.3 else ():
            content = new
            if len(old) == len(new) == len(steps[at].content):
                content = bytearray(steps[at].content)
                for index in changed:
                    content[index] = new[index]
            steps[at] = steps[at]._replace(content=bytes(content))

    @functools.cached_property
    def _orders(self):
        commands = [each for scene in self.scenes for each in scene.session if type(each) is tuple]
        return [*OPS, *commands]

    @functools.cached_property
    def _sessions(self):
        return [self.record(scene)[1] for scene in self.scenes]

    def record(self, scene):
        """The rig that ran it against the simulator, and the steps that replay it."""
        rig, timed = self.make_rig(scene, Rig, scene.sim), []
        arrive, deframer = rig.far_end.arrive, Deframer(self.framing)

        def note(data):
            timed.extend((rig.now, FRAME, self.unseal(frame)) for frame in deframer.feed(data))
            arrive(data)

        rig.far_end.arrive = note
        for order in scene.session:
            if isinstance(order, int | float):
                rig.run(order)
            else:
                timed.append((rig.now, ORDER, bytes([self._orders.index(order)])))
                _give(rig, order)
        steps, before = [], 0
        for at, kind, content in [*timed, (rig.now, NOISE, b"")]:
            steps.append(Step(kind, round(at * 1000) - before, content))
            before = round(at * 1000)
        return rig, steps


def _give(rig, order):
    if order == "acquire":
        rig.acquire(take=True, ttl=60)
    elif order == "release":
        rig.fall_silent()
        rig.post("release", lease=rig.lease or "")
    elif order == "replug":
        rig.unplug()
        rig.plug()
    elif order in OPS:
        rig.post(order)
    else:
        rig.command(order[0], **order[1])
