"""Turning events into Prometheus metrics."""

import time
from typing import Any, TypeVar
from wsgiref.simple_server import WSGIServer

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, start_http_server

from gateway.sdk import Options
from gateway.sdk.bus import Event, GatewayError, Logger, split_address

LATENCY_BUCKETS_S = (0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.5, 2, 10)
STALE_S = 5.0

MetricT = TypeVar("MetricT", Counter, Gauge, Histogram)
Series = tuple[Counter | Gauge | Histogram, tuple[str, ...]]


class MetricsOptions(Options):
    listen: str = "127.0.0.1:6873"

    def __post_init__(self) -> None:
        split_address(self.listen)


class Metrics(Logger):
    options: MetricsOptions
    subjects = ("command/", "safety/", "link/")
    _server: WSGIServer | None = None

    def start(self) -> str:
        registry = CollectorRegistry()

        def counter(name: str, about: str, *labels: str) -> Counter:
            return Counter(f"gateway_{name}", about, labels, registry=registry)

        def gauge(name: str, about: str, label: str = "vehicle") -> Gauge:
            return Gauge(f"gateway_{name}", about, [label], registry=registry)

        self._traffic = {
            "frames": counter("frames", "Good frames received.", "vehicle"),
            "bad_frames": counter("bad_frames", "Damaged frames and runs of noise.", "vehicle"),
            "frames_sent": counter("frames_sent", "Frames written.", "vehicle"),
        }
        self._commands = counter("commands", "Commands admitted.", "vehicle", "name")
        self._refusals = counter("refusals", "Requests refused, of any op.", "code")
        self._refused_commands = counter("refused_commands", "Commands refused.", "vehicle", "code")
        self._safety = counter("safety_events", "Stops, trips, lease changes.", "vehicle", "event")
        self._restarts = counter("restarts", "Processes that had to be restarted.", "name")
        self._missed = counter("missed_events", "Events that this logger missed.")
        self._link = gauge("link_up", "1 while the link is up.")
        self._estop = gauge("estop", "1 while an e-stop is latched.")
        self._helper = gauge("helper_up", "1 while a logger or service does its job.", "name")
        self._alarms = gauge("alarms", "Active alarms of a vehicle, logger or service.", "name")
        self._latency = Histogram(
            "gateway_command_latency_seconds",
            "From a command's arrival at the core to its bytes on the wire.",
            ["vehicle"],
            buckets=LATENCY_BUCKETS_S,
            registry=registry,
        )
        self._totals: dict[Series, int] = {}
        self._series: set[Series] = set()
        """Those whose first label is the name of a vehicle, logger or service."""
        self._heartbeat_at = time.monotonic()
        host, port = split_address(self.options.listen)
        self._server, self._thread = start_http_server(port, host, registry)
        return f"http://{self.options.listen.rpartition(':')[0]}:{self._server.server_port}/metrics"

    def record(self, event: Event) -> None:
        vehicle, data = event.source, event.data
        match event.subject:
            case "link":
                for field in self._traffic.keys() & data.keys():
                    self._of(self._traffic[field], vehicle)
                    self._follow(self._traffic[field], vehicle, data[field])
            case "command":
                if data["status"] == "refused":
                    self._of(self._refused_commands, vehicle, data["code"]).inc()
                if "args" in data:
                    self._of(self._commands, vehicle, data["name"]).inc()
                if "latency" in data:
                    self._of(self._latency, vehicle).observe(data["latency"])
            case "safety":
                self._of(self._safety, vehicle, data["event"]).inc()
            case "restart":
                self._of(self._restarts, data["name"]).inc()
            case "gap":
                self._missed.inc(data["missed"] or 0)  # None if the number is not known.
            case "heartbeat":
                self._on_heartbeat(data)

    def flush(self) -> None:
        if not self._thread.is_alive():
            raise GatewayError("the thread that serves the metrics has ended")
        if time.monotonic() - self._heartbeat_at > STALE_S:
            # The gateway is not being heard, so how things stand is not known.
            self._drop({each for each in self._series if isinstance(each[0], Gauge)})

    def close(self) -> None:
        if self._server:
            self._server.shutdown()
            self._server.server_close()

    def _on_heartbeat(self, data: dict[str, Any]) -> None:
        self._heartbeat_at = time.monotonic()
        for code, total in data["refusals"].items():
            self._follow(self._refusals, code, total)
        for entry in data["vehicles"]:
            self._of(self._link, entry["name"]).set(entry["link"] == "up")
            self._of(self._estop, entry["name"]).set(entry["estop"])
            self._of(self._alarms, entry["name"]).set(len(entry["alarms"]))
        for name, works in data["helpers"].items():
            self._of(self._helper, name).set(works)
            own = [alarm for alarm in data["alarms"] if alarm["name"].startswith(f"{name}.")]
            self._of(self._alarms, name).set(len(own))
        present = {*data["helpers"], *(entry["name"] for entry in data["vehicles"])}
        self._drop(
            {(metric, labels) for metric, labels in self._series if labels[0] not in present}
        )

    def _of(self, metric: MetricT, *labels: str) -> MetricT:
        self._series.add((metric, labels))
        return metric.labels(*labels)

    def _drop(self, series: set[Series]) -> None:
        self._series -= series
        for metric, labels in series:
            metric.remove(*labels)
            self._totals.pop((metric, labels), None)

    def _follow(self, counter: Counter, label: str, total: int) -> None:
        """A total that falls has started again from zero."""
        key = counter, (label,)
        before, self._totals[key] = self._totals.get(key, 0), total
        counter.labels(label).inc(total - before if total >= before else total)
