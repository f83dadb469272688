"""No metric goes on saying what is no longer known."""

import contextlib
import os
import re
import signal
import time
import urllib.request

import pytest

from gateway.sdk.bus import Event, GatewayError
from plugins.loggers.metrics.logger import Metrics, MetricsOptions
from tests.end_to_end.cart_wire import SAMPLES, cart_on
from tests.support import wait_until

METRICS = '[loggers.metrics]\nlisten = "127.0.0.1:0"\n'


def scraper(note):
    url = re.search(r"http://\S+/metrics", note)[0]
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    return lambda: direct.open(url).read().decode()


@pytest.fixture
def metrics():
    metrics = Metrics("metrics", MetricsOptions(listen="127.0.0.1:0"))
    metrics.scrape = scraper(metrics.start())
    yield metrics
    metrics.close()


@pytest.mark.long
def test_what_is_removed_goes_and_what_is_dead_is_marked(start_daemon, wire, make_wire, tmp_path):
    (tmp_path / "taken").write_text("a file, so that no folder can be made")
    kept = cart_on(wire, "kept") + METRICS
    loggers = '[loggers.audit]\n[loggers.mcap]\ndir = "taken/logs"\n'
    daemon = start_daemon(kept + cart_on(make_wire(), "sold") + loggers, gateway=SAMPLES)
    scrape = scraper(daemon.log)

    def shows(*lines):
        wait_until(lambda: all(line in scrape() for line in lines), str(lines))

    shows('link_up{vehicle="sold"} 1', 'frames_total{vehicle="sold"}')
    daemon.kill_worker("sold")
    shows('restarts_total{name="sold"} 1')
    daemon.wait_for_link("sold")
    daemon.client().stop("sold")
    shows('link_up{vehicle="sold"} 1', 'event="stop",vehicle="sold"')

    daemon.configure(kept + loggers, gateway=SAMPLES)
    daemon.client().reload()
    wait_until(lambda: "sold" not in scrape(), "the vehicle's metrics to go")
    shows('helper_up{name="loggers.audit"} 1', 'helper_up{name="loggers.mcap"} 0')
    daemon.configure(kept, gateway=SAMPLES)
    daemon.client().reload()
    wait_until(lambda: not re.search("audit|mcap", scrape()), "the loggers' metrics to go")
    shows('link_up{vehicle="kept"} 1')

    def is_shown_down():
        if pid := daemon.client().vehicles()[0].pid:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        return 'link_up{vehicle="kept"} 0' in scrape()

    wait_until(is_shown_down)


def test_gauges_go_while_the_gateway_is_not_heard(metrics, monkeypatch):
    cart = {"name": "cart", "link": "up", "estop": False, "alarms": []}
    alarms = [{"name": "services.nats.shared_site"}]
    data = {
        "vehicles": [cart],
        "helpers": {"services.nats": True},
        "alarms": alarms,
        "refusals": {},
    }
    metrics.record(Event("gateway/heartbeat/", 0, 1, data))
    metrics.flush()
    assert 'link_up{vehicle="cart"} 1' in metrics.scrape()
    later = time.monotonic() + 60
    with monkeypatch.context() as patch:
        patch.setattr(time, "monotonic", lambda: later)
        metrics.flush()
    assert "cart" not in metrics.scrape()
    metrics.record(Event("gateway/heartbeat/", 0, 2, data))
    assert 'alarms{name="services.nats"} 1' in metrics.scrape()


def test_a_gap_of_unknown_size_is_no_fault(metrics):
    for missed in (3, None):
        metrics.record(Event("gateway/gap/", 0, 1, {"topic": "", "missed": missed}))
    assert "missed_events_total 3" in metrics.scrape()


def test_the_logger_ends_if_its_server_does(metrics):
    metrics._server.shutdown()
    with pytest.raises(GatewayError, match="thread that serves"):
        wait_until(metrics.flush, timeout=10)
