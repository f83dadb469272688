import pytest

from gateway.core.subscriptions import MAX_PREFIXES, Subscriptions


@pytest.mark.parametrize(
    "prefix", [b"", b"ro", b"rover/", b"rover/tel", b"rover/telemetry/", b"rover/telemetry/po"]
)
def test_a_prefix_of_telemetry_is_kept_once(prefix):
    subscriptions = Subscriptions()
    assert [subscriptions.add(each) for each in (prefix, prefix, prefix + b"s")] == [1, 0, 0]
    assert subscriptions.prefixes == [prefix]


def test_other_topics_are_not_kept():
    subscriptions = Subscriptions()
    assert not any(map(subscriptions.add, [b"a/safety/", b"gateway/sync/1/", b"a/telemetryx"]))
    assert subscriptions.prefixes == []


def test_too_many_count_as_everything():
    subscriptions = Subscriptions()
    for number in range(2 * MAX_PREFIXES):
        subscriptions.add(b"%d/" % number)
    assert subscriptions.prefixes[MAX_PREFIXES:] == [b""]
