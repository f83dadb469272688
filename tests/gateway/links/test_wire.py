import pytest

from gateway import sdk
from gateway.errors import ConfigError
from gateway.testing import Rig


class Counter(sdk.Simulator):
    """Each end sends its count each second, and notes what it hears."""

    framing = sdk.Lines(max_length=9)

    def start(self):
        self.heard_at = []
        self.every(1.0, lambda: self.write(b"%d\n" % round(self.now)))

    def on_frame(self, frame):
        self.heard_at.append((int(frame), round(self.now, 1)))


class Counting(sdk.Driver):
    baud, framing, simulator = 1_000_000, Counter.framing, Counter
    start, on_frame = Counter.start, Counter.on_frame


def heard(seconds=6.5, act=lambda rig: None, **sim):
    """What the vehicle heard, and what the driver heard."""
    rig = Rig(Counting, sim=sim)
    act(rig)
    rig.run(seconds)
    return rig.simulator.heard_at, rig.driver.heard_at


def on_time(*counts):
    return [(count, count) for count in counts]


ALL = on_time(1, 2, 3, 4, 5, 6)
STALLED = [(1, 3.5), (2, 3.5), (3, 3.5), *on_time(4, 5, 6)]


@pytest.mark.parametrize(
    ("sim", "up", "down"),
    [
        ({}, ALL, ALL),
        ({"delay": 0.3}, [(n, n + 0.3) for n, _ in ALL], [(n, n + 0.3) for n, _ in ALL]),
        ({"duplicate": 1}, sorted(ALL * 2), sorted(ALL * 2)),
        ({"fade": "up", "fade_at": 1.5, "fade_for": 2}, on_time(1, 4, 5, 6), ALL),
        ({"fade": "down", "fade_for": 1.5, "fade_every": 3.5}, ALL, on_time(2, 3, 5, 6)),
        ({"stall_for": 3.5}, STALLED, STALLED),
        ({"stall": "up", "stall_at": 0.5, "stall_for": 3}, STALLED, ALL),
    ],
)
def test_each_option_does_what_it_says(sim, up, down):
    assert heard(**sim) == (up, down)


def test_a_test_can_begin_a_fade_or_a_stall():
    assert heard(act=lambda rig: rig.fade(2.5, "up")) == (ALL[2:], ALL)
    assert heard(act=lambda rig: rig.stall(3.5, "down")) == (ALL, STALLED)
    with pytest.raises(ValueError, match="up, down or both"):
        heard(act=lambda rig: rig.fade(1, "uplink"))


def test_jitter_keeps_the_order_and_repeats_with_its_seed():
    up, _ = heard(50, jitter=3, seed=1)
    assert [count for count, _ in up] == list(range(1, len(up) + 1))
    delays = [at - count for count, at in up]
    assert 0 <= min(delays) < 1 and 2 < max(delays) < 3.1
    assert heard(50, jitter=3, seed=1)[0] == up != heard(50, jitter=3, seed=2)[0]


@pytest.mark.parametrize(
    ("sim", "message"),
    [
        ({"fade_at": 3}, "fade_for: is needed"),
        ({"stall_for": 3, "stall_every": 2}, "must be longer"),
        ({"fade": "uplink", "fade_for": 1}, "up"),
        ({"dealy": 1}, "did you mean 'delay'"),
    ],
)
def test_a_bad_option_names_its_cause(sim, message):
    with pytest.raises(ConfigError, match=message):
        heard(**sim)


class Delay(sdk.Options):
    delay: str = ""


class Dawdler(Counter):
    options: Delay


def test_a_simulators_own_option_of_the_same_name_stays_its_own():
    rig = Rig(type("Dawdling", (Counting,), {"simulator": Dawdler}), sim={"delay": "long"})
    assert rig.simulator.options.delay == "long"
