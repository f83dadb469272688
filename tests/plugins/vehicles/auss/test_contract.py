from gateway.testing.contract import VehicleContract
from plugins.vehicles.auss.driver import Auss


class TestAuss(VehicleContract):
    driver = Auss
    patience = 100.0  # After an emergency stop it coasts.
    motion = ("go", {"range_ft": 9000, "bearing": 90})


class TestAussWhileItsSonarFillsTheLink(TestAuss):
    motion = ("sonar_search", {"heading": 360, "legs": 2, "leg_length_ft": 9000})
