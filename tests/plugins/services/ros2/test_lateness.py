import pytest

from tests.plugins.services.ros2.bench import Bench, Publisher


@pytest.mark.parametrize("skew", [100.0, 1.8e9])
@pytest.mark.parametrize("stamp_lag", [None, 0.0, -60.0, 60.0])
def test_clocks_need_not_agree(skew, stamp_lag):
    bench = Bench()
    bench.driven_by(Publisher(bench, skew=skew), stamp_lag=stamp_lag)
    assert bench.stream.counts["late"] == 0


@pytest.mark.parametrize("lag", [0.7, 5, 3600])
def test_a_stream_whose_stamps_fall_behind_is_dropped(lag):
    bench = Bench()
    sender = bench.driven_by(stamp_lag=0)
    sender.flow(3, 1.0, stamp_lag=lag)
    assert not bench.moves() and bench.holder is None and bench.stream.counts["late"]


def test_commands_that_were_always_stale_when_published_are_dropped():
    bench = Bench()
    sender = Publisher(bench)
    sender.flow(0.5, stamp_lag=2)
    sender.flow(1, 1.0, stamp_lag=2)
    assert not bench.moves() and bench.status.message == "a command was 2.00 s old"


def test_a_relay_that_repeats_one_stamp_does_not_keep_it_moving():
    bench = Bench()
    sender = Publisher(bench)
    for step in range(30):
        sender.flow(0.1, 1.0, stamp_lag=100 + step / 10)
    assert len(bench.moves()) <= 6 and bench.holder is None


@pytest.mark.parametrize("stalled", ["network", "service"])
@pytest.mark.parametrize("known", [True, False], ids=["known", "never_heard_before"])
def test_a_backlog_moves_nothing_even_with_a_zero_in_it(stalled, known):
    bench, backlog = Bench(), []
    sender = bench.driven_by() if known else Publisher(bench)
    bench.frozen = stalled == "service"
    sender.flow(1, 1.0, into=backlog)
    sender.flow(0.2, into=backlog)
    sender.flow(1, 1.0, into=backlog)
    bench.frozen = False
    for heard in backlog:
        bench.hear(heard)
        bench.step()
        bench.rig.run(0.001)
    sender.flow(3, 1.0)
    assert not bench.moves()


def test_a_first_command_that_waited_through_our_own_stall_is_dropped():
    bench = Bench()
    heard, bench.frozen = Publisher(bench).make(1.0), True
    bench.run(3)
    bench.frozen = False
    bench.hear(heard)
    bench.run(1)
    assert not bench.moves()


@pytest.mark.parametrize("seconds", [0.5, 1, 30])
@pytest.mark.parametrize("id", [None, b"a"])
def test_an_outage_is_not_the_senders_silence(seconds, id):
    bench = Bench()
    bench.run(10)
    sender = bench.driven_by(Publisher(bench, id=id))
    sender.flow(seconds, 1.0, into=[])
    sender.flow(7, 1.0)
    assert not bench.moves() and bench.holder is None


def test_a_few_lost_messages_do_no_harm():
    bench = Bench()
    sender = bench.driven_by()
    sender.flow(0.2, 1.0, into=[])
    bench.driven_by(sender)
    assert bench.requests.count("acquire") == 1


def test_a_command_that_grows_old_on_its_way_to_the_gateway_is_refused_there():
    bench = Bench({"max_delay": 0.1})
    bench.driven_by().send(1.0)
    bench.rig.run(0.2)
    bench.run(0.1)
    assert not bench.moves() and bench.pilot.refused == 1
