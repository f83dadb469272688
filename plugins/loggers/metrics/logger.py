"""Turning events into Prometheus metrics."""

from wsgiref.simple_server import WSGIServer

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, start_http_server

from gateway.sdk import Options
from gateway.sdk.bus import Event, Logger, split_address

LATENCY_BUCKETS_S = (0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.5, 2, 10)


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

        def gauge(name: str, about: str) -> Gauge:
            return Gauge(f"gateway_{name}", about, ["vehicle"], registry=registry)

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
        self._latency = Histogram(
            "gateway_command_latency_seconds",
            "From a command's arrival at the core to its bytes on the wire.",
            ["vehicle"],
            buckets=LATENCY_BUCKETS_S,
            registry=registry,
        )
        self._totals: dict[Counter, int] = {}
        host, port = split_address(self.options.listen)
        self._server, _ = start_http_server(port, host, registry)
        return f"http://{self.options.listen.rpartition(':')[0]}:{self._server.server_port}/metrics"

    def record(self, event: Event) -> None:
        vehicle, data = event.source, event.data
        match event.subject:
            case "link":
                for field in self._traffic.keys() & data.keys():
                    self._follow(self._traffic[field].labels(vehicle), data[field])
            case "command":
                if data["status"] == "refused":
                    self._refused_commands.labels(vehicle, data["code"]).inc()
                if "args" in data:
                    self._commands.labels(vehicle, data["name"]).inc()
                if "latency" in data:
                    self._latency.labels(vehicle).observe(data["latency"])
            case "safety":
                self._safety.labels(vehicle, data["event"]).inc()
            case "restart":
                self._restarts.labels(data["name"]).inc()
            case "gap":
                self._missed.inc(data["missed"])
            case "heartbeat":
                for code, total in data["refusals"].items():
                    self._follow(self._refusals.labels(code), total)
                for entry in data["vehicles"]:
                    self._link.labels(entry["name"]).set(entry["link"] == "up")
                    self._estop.labels(entry["name"]).set(entry["estop"])

    def close(self) -> None:
        if self._server:
            self._server.shutdown()
            self._server.server_close()

    def _follow(self, counter: Counter, total: int) -> None:
        """A total that falls has started again from zero."""
        before, self._totals[counter] = self._totals.get(counter, 0), total
        counter.inc(total - before if total >= before else total)
