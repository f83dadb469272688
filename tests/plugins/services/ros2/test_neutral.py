"""After anything interrupts, the stream moves nothing until it has been zero or silent."""

import pytest

from gateway.client import Event
from plugins.services.ros2.news import News
from tests.plugins.services.ros2.bench import Bench, Publisher


def estop_and_reset(bench):
    bench.rig.request("estop", client="pilot")
    bench.rig.request("reset", client="pilot")


def trip(bench):
    bench.rig.driver.trip("a wheel is off")
    bench.rig.run(0.001)


def takeover(bench):
    bench.rig.acquire("pilot", take=True)
    bench.rig.release()


def lost_link(bench):
    bench.rig.unplug()
    bench.rig.plug()


def restart_everything(bench):
    bench.rig.restart()
    bench.start_service()


CAUSES = {
    "stop": lambda bench: bench.rig.request("stop", client="pilot"),
    "trip": trip,
    "estop_and_reset": estop_and_reset,
    "takeover": takeover,
    "lost_link": lost_link,
    "revoked_lease": lambda bench: bench.rig.vehicle.control.abandon("the core froze"),
    "worker_restart": lambda bench: bench.rig.kill_worker(),
    "daemon_restart": restart_everything,
    "service_restart": Bench.start_service,
}


@pytest.mark.parametrize("cause", CAUSES)
@pytest.mark.parametrize("format", [1, 2])
@pytest.mark.parametrize("events", ["heard", "missed"])
@pytest.mark.parametrize("then", ["zero", "silence"])
def test_a_stream_that_runs_through_it_moves_nothing(cause, format, events, then):
    bench = Bench(format=format)
    sender = bench.driven_by()
    bench.deaf = events == "missed"
    CAUSES[cause](bench)
    sender.flow(7, 1.0)
    assert not bench.moves() and bench.holder is None
    bench.deaf = False
    for _ in range(2):  # The first try may be the one that shows that events were missed.
        sender.flow(0.2) if then == "zero" else bench.run(0.6)
        sender.flow(1, 1.0)
    assert bench.moves()


@pytest.mark.parametrize("then", ["zero", "silence"])
def test_one_zero_or_one_pause_is_enough(then):
    bench = Bench(format=2)
    sender = bench.driven_by()
    estop_and_reset(bench)
    sender.flow(1, 1.0)
    sender.send() if then == "zero" else bench.run(0.5)
    bench.driven_by(sender)


@pytest.mark.parametrize("cause", ["stop", "estop_and_reset", "takeover", "service_restart"])
@pytest.mark.parametrize("events", ["heard", "missed"])
def test_the_gaps_of_a_slow_stream_are_not_silence(cause, events):
    bench = Bench()
    sender = Publisher(bench)
    sender.flow(3, 1.0, period=1)
    assert len(bench.moves()) == 3 and bench.holder is None
    bench.deaf = events == "missed"
    CAUSES[cause](bench)
    bench.run(0.02)
    bench.deaf = False
    sender.flow(10, 1.0, period=1)
    assert not bench.moves()


def test_a_zero_during_an_estop_does_not_carry_a_stream_through_the_reset():
    bench = Bench()
    sender = bench.driven_by()
    bench.rig.request("estop")
    sender.flow(0.5)
    sender.flow(0.5, 1.0)
    bench.rig.request("reset")
    sender.flow(2, 1.0)
    assert not bench.moves()


def test_a_command_that_waited_here_through_a_stop_is_void():
    bench = Bench()
    Publisher(bench).send(1.0)
    bench.run(0.02)
    CAUSES["stop"](bench)
    bench.run(1)
    assert not bench.moves()


def test_a_zero_that_was_sent_before_the_stop_does_not_count():
    bench = Bench()
    sender = bench.driven_by()
    held = [sender.make(), sender.make(1.0)]
    CAUSES["stop"](bench)
    bench.run(0.1)
    bench.stream.close("another stop", bench.rig.now)
    for heard in held:
        bench.hear(heard)
    sender.flow(1, 1.0)
    assert not bench.moves()


def test_with_no_events_at_all_nothing_moves():
    bench = Bench()
    bench.deaf = True
    Publisher(bench).flow(2, 1.0)
    assert not bench.moves() and bench.holder is None
    assert "events" in bench.status.values["refusal"]


@pytest.mark.parametrize("count", [15, 500])
def test_slow_discovery_at_our_start_is_not_silence(count):
    bench = Bench()
    sender = Publisher(bench, count=count)
    sender.flow(2, 1.0, into=[])
    sender.flow(7, 1.0)
    assert not bench.moves()


def test_a_new_publisher_may_move_although_its_first_messages_were_lost():
    bench = Bench()
    bench.run(5)
    for lost in (0.3, 2.0):  # The second one's numbers go on from beyond the first's.
        sender = Publisher(bench, skew=1e6 - 1e3 * lost)
        sender.flow(lost, 1.0, into=[])
        bench.driven_by(sender)
        bench.run(3)


@pytest.mark.parametrize("ids", [(None, None), (b"a", b"b")], ids=["by_number", "by_id"])
@pytest.mark.parametrize("lead", [-500, 0, 1, 2, 500])
@pytest.mark.parametrize("cause", ["stop", "service_restart"])
def test_one_publishers_zeros_do_not_free_another(ids, lead, cause):
    bench = Bench()
    idle, mover = Publisher(bench, count=900, id=ids[0]), Publisher(bench, id=ids[1])
    mover.count = 900 + lead

    def both(seconds, x):
        for _ in range(seconds * 10):
            idle.flow(0.04, period=0.04)
            mover.flow(0.06, x, period=0.06)

    both(1, 0.0)
    both(1, 1.0)
    assert bench.moves()
    CAUSES[cause](bench)
    both(3, 1.0)
    assert not bench.moves()


def test_without_numbers_only_a_zero_frees_a_stream():
    bench = Bench()
    sender = Publisher(bench, numbered=False)
    sender.flow(1, 1.0)
    bench.run(6)
    sender.flow(1, 1.0)
    assert not bench.moves()
    sender.send()
    bench.run(2)
    bench.driven_by(sender)


@pytest.mark.parametrize(("lead", "most"), [(500, 0), (2, 1)])
def test_a_flowing_stream_that_is_found_after_an_idle_one_does_not_pass_for_it(lead, most):
    bench = Bench()
    idle = Publisher(bench, count=900)
    idle.flow(1)
    mover = Publisher(bench, count=idle.count + lead)
    for _ in range(30):
        mover.flow(0.06, 1.0, period=0.06)
        idle.flow(0.04, period=0.04)
    assert len(bench.moves()) <= most


def test_a_stream_that_began_long_ago_behind_an_outage_moves_nothing():
    bench = Bench()
    bench.run(20)
    sender = Publisher(bench)
    sender.flow(10, 1.0, into=[])
    sender.flow(2, 1.0)
    assert not bench.moves()


@pytest.mark.parametrize(
    "event",
    [
        Event("gateway/gap/", 0, 1, {}),
        Event("cart/link/", 0, 1, {"link": "down", "reason": "a fade", "frames": 1}),
    ],
    ids=lambda event: event.subject,
)
def test_a_bar_stops_the_vehicle_at_once(event):
    bench = Bench()
    sender = bench.driven_by()
    bench.pilot.note(event)
    bench.step()
    assert bench.rig.motion_state == "stopping"
    sender.flow(1, 1.0)
    assert not bench.moves()


@pytest.mark.parametrize("told", [True, False])
def test_a_new_workers_numbering_is_a_missed_event_only_if_its_restart_was_missed(told):
    news = News("ros2")
    news.cause(Event("cart/safety/", 0, 9, {"event": "stopped", "reason": ""}))
    if told:
        news.cause(Event("cart/link/", 0, 1, {"link": "down", "reason": "the worker ended"}))
    news.lease_awaited = True
    acquired = Event("cart/safety/", 0, 1, {"event": "acquired", "reason": "", "client": "ros2"})
    assert (news.cause(acquired) is None) == told
