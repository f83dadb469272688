"""Reports on the acoustic link."""

from plugins.interlocks.spatial.geofence import Geofence
from plugins.vehicles.auss import protocol
from plugins.vehicles.auss.driver import Auss
from tests.assurance.fuzzing.wire import Scene, Wire

ORIGIN = {"origin": (32.7, -117.3)}
FENCE = {"polygon": [(-9e3, -9e3), (9e3, -9e3), (9e3, 9e3), (-9e3, 9e3)], "deceleration": 0.05}
GO = ("go", {"range_ft": 300, "bearing": 90})
SEARCH = ("sonar_search", {"heading": 360, "legs": 2, "leg_length_ft": 600, "range_ft": 125})
RESUME = ("resume", {"north_ft": 0, "east_ft": 0})
LONG_REPORTS = ("status_reports", {"period_s": 10, "detail": "long"})
SCAN = ("scan", {"left": -10, "right": 10})
COMPRESS = ("port_sonar", {"packing": "med_compression", "resolution": "high"})
MARK = ("mark", {"label": "a", "picture": "forward_sonar-1", "x": 128, "y": 9})
START = (5, "acquire")


class Reports(Wire):
    scenes = (
        Scene(Auss, (*START, GO, 25, "stop", 50), options=ORIGIN),
        Scene(Auss, (*START, LONG_REPORTS, ("master_clock", {}), 30, "estop", 20)),
        Scene(Auss, (*START, ("picture", {}), 30)),
        Scene(Auss, (*START, ("send_recorder", {"codes": ["DE"]}), 25, ("stop", {}), 20)),
        Scene(Auss, (*START, SEARCH, 20, ("pause", {}), 20, RESUME, 20), options=ORIGIN),
        Scene(Auss, (*START, SCAN, 25, ("mend", {}), MARK, 10)),
        Scene(Auss, (*START, COMPRESS, 8, SEARCH, 25, ("mend", {"first": 1}), 20)),
        Scene(
            Auss,
            (*START, ("goto", {"north": 30, "east": 9}), 12, GO, 8),
            interlocks={Geofence: FENCE | {"max_pose_age": 60}},
        ),
    )
    framing = Auss.framing
    longest = 65_536
    longest_s = 200.0
    afterwards_s = 10.0
    name_bytes = 3

    def seal(self, content):
        text = content[:2000].decode("ascii", errors="ignore")
        return protocol.pack(protocol.VEHICLE, protocol.UNNUMBERED, text)

    def unseal(self, frame):
        return protocol.unpack(frame).text.encode()

    def mutate_content(self, content, mutator):
        if mutator.random() < 0.1:
            return mutator.text(content)
        return content[:4] + mutator.document(content[4:-1]) + b";"


TARGET = Reports()
