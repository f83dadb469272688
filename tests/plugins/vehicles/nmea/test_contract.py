from gateway.testing import ListenerContract
from plugins.vehicles.nmea.driver import Nmea


class TestNmea(ListenerContract):
    driver = Nmea
