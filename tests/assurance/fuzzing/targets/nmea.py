"""NMEA 0183 sentences."""

import functools
import operator

from plugins.vehicles.nmea.driver import Nmea
from tests.assurance.fuzzing.wire import Scene, Wire


class Sentences(Wire):
    scenes = (
        Scene(Nmea, (2,)),
        Scene(Nmea, (1,), options={"origin": (48, -123), "require_checksum": False}),
    )
    framing = Nmea.framing
    name_bytes = 5

    def seal(self, content):
        return b"$%b*%02X\r\n" % (content, functools.reduce(operator.xor, content, 0))

    def unseal(self, frame):
        return frame[1:-3]

    def mutate_content(self, content, mutator):
        return mutator.text(content)

    def rare_frames(self):
        return [
            b"GPGLL,4916.45,N,12311.12,W,225444,A,A",
            b"GNRMC,235959.50,A,4807.038,S,01131.000,E,022.4,084.4,230394,003.1,W,D",
            b"GPVTG,054.7,T,034.4,M,005.5,N,010.2,K,A",
            b"HCHDG,98.3,0.5,E,12.6,W",
            b"GNGNS,123519.00,4807.038,N,1131.000,E,AN,10,0.8,545.4,46.9,,,V",
            b"GNTHS,77.52,A",
            b"HEHDT,274.07,T",
            b"SDDPT,12.4,-0.5,100",
            b"SDDBT,40.6,f,12.4,M,6.7,F",
            b"PUBX,00,081350.00",
        ]


TARGET = Sentences()
