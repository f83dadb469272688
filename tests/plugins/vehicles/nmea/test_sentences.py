import functools
import operator
import random

import pytest

from gateway.errors import UnknownCommand
from gateway.testing import Rig
from plugins.vehicles.nmea.driver import Nmea

GGA = "GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,"
RMC = "GNRMC,123519.50,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W"
GLL = "IIGLL,4807.038,N,01131.000,E,123519,A,A"
GNS = "GNGNS,123519.00,4807.038,N,01131.000,E,AN,10,0.8,545.4,46.9,,,V"
PLACE = pytest.approx((48.1173, 11.516667), abs=1e-6)


def line(body, start="$"):
    return f"{start}{body}*{functools.reduce(operator.xor, body.encode()):02X}\r\n".encode()


def hear(*sentences, **options):
    rig = Rig(Nmea, options, sim=None)
    for sentence in sentences:
        rig.feed(line(sentence) if isinstance(sentence, str) else sentence)
    return rig


def place(rig):
    return rig.latest("pose")["lat"], rig.latest("pose")["lon"]


def counts(rig):
    state = rig.request("state")
    return state["frames"], state["bad_frames"]


@pytest.mark.parametrize("sentence", [GGA, GNS, RMC, GLL, "LCGLL,4807.038,N,01131.000,E"])
def test_any_one_sentence_from_any_talker_gives_the_position(sentence):
    assert place(hear(sentence)) == PLACE


def test_fix_and_speed():
    rig = hear(GGA, RMC)
    assert rig.latest("fix") == {
        "valid": True, "quality": "gps", "satellites": 8, "hdop": 0.9, "altitude": 545.4,
        "course": 84.4, "time": "12:35:19.50",
    }  # fmt: skip
    assert rig.latest("pose")["speed"] == pytest.approx(11.5236, abs=1e-4)
    assert rig.latest("pose")["heading"] is None, "a course is not a heading"


def test_metres_are_from_the_origin_or_else_from_the_first_fix():
    south_west = "GPGLL,4800.000,S,12300.000,W,123519,A"
    pose = hear(south_west, origin=[-47.999, -123.001]).latest("pose")
    assert (pose["north"], pose["east"]) == pytest.approx((-111.19, 74.63), abs=0.01)
    pose = hear(south_west).latest("pose")
    assert (pose["north"], pose["east"]) == (0, 0)


@pytest.mark.parametrize(
    "void",
    [
        GGA.replace("E,1,", "E,0,"),
        GGA.replace("E,1,", "E,6,"),
        RMC.replace(",A,", ",V,"),
        RMC + ",N",
        RMC.replace("003.1,W", "0,N"),
        GNS.replace("AN", "NN"),
        GNS.replace("AN", "EN"),
        GLL.replace(",A,A", ",V,N"),
        "GPGGA,123519,0000.000,N,00000.000,E,1,08,0.9,545.4,M,46.9,M,,",
        "GPGGA,,,,,,0,00,,,,,,,",
        "GPRMC,235946.005,V,8960.000000,N,00000.000000,E,0.000,0.00,050180,,,N",
    ],
)
def test_a_void_fix_is_null(void):
    rig = hear(RMC, void)
    assert set(rig.latest("pose").values()) == {None}
    assert not rig.latest("fix")["valid"]
    assert counts(rig) == (2, 0)


@pytest.mark.parametrize(
    "bad",
    [
        line(GGA).replace(b"4807", b"4907"),
        f"${GGA}\r\n".encode(),
        GGA.replace("4807.038", "487.038"),
        GGA.replace("4807.038", "4867.038"),
        GGA.replace("4807.038", "9107.038"),
        GGA.replace("4807.038", "nan"),
        GGA.replace(",N,", ",E,"),
        GGA.replace("01131.000", "11.5167"),
        GGA.replace("01131.000", "111.5167"),
        GGA.replace("4807.038", "04807.038"),
        GGA.replace("E,1,", "E,x,"),
        RMC + ",X",
        GNS.replace("AN", "A?"),
        GGA.replace("123519", "\x1b[2J"),
        "GPGGA,123519,4807.038,N",
        "GPHDT,400.0,T",
        "SDDPT,-3,0",
        b"\xff\xfe\x00\r\n",
    ],
)
def test_a_garbled_sentence_is_counted_and_changes_nothing(bad):
    rig = hear(bad)
    assert counts(rig) == (0, 1)
    assert not rig.request("state")["telemetry"]


def test_no_garbling_under_a_valid_checksum_raises_or_leaves_the_globe():
    chance, rig = random.Random(1), hear()
    bodies = [GGA, RMC, GLL, "GPVTG,1,T,2,M,3,N,4,K,A", "SDHDG,1,2,E,3,W", "SDDBT,1,f,2,M,3,F"]
    for _ in range(3000):
        body = list(chance.choice(bodies))
        at = chance.randrange(len(body))
        body[at : at + chance.randrange(4)] = chance.choices(",.-09eNSA ", k=chance.randrange(3))
        rig.feed(line("".join(body)))
    assert min(counts(rig)) > 500
    for pose in rig.published("telemetry/pose"):
        assert pose["lat"] is None or (abs(pose["lat"]) <= 90 and abs(pose["lon"]) <= 180)


@pytest.mark.parametrize(
    "noise",
    [bytes(range(256)) + bytes(224), b"\xb5b" + b"$GP,\\!" * 80, b"x" * 480, b"\\" * 481, b""],
)
@pytest.mark.parametrize("ending", [b"\r\n", b"\r", b"\n", b"", b"\x00"])
@pytest.mark.parametrize("size", [1, 2000])
def test_a_sentence_is_read_after_any_packet_and_with_any_ending(noise, ending, size):
    gga = line("GPGGA,101500.00,4810.0000,N,01130.0000,E,1,08,1.0,10.0,M,40.0,M,,").strip()
    data = (noise + gga + ending) * 2
    rig = hear(*(data[at : at + size] for at in range(0, len(data), size)))
    assert place(rig) == pytest.approx((48.1667, 11.5), abs=1e-4)
    assert len(rig.published("telemetry/pose")) == 2


@pytest.mark.parametrize(
    ("sentence", "report", "voided"),
    [
        *((RMC.replace("003.1,W", odd), "pose", "heading") for odd in ("999.9,E", "-3.1,W", "0,A")),
        (RMC.replace("022.4", "fast"), "pose", "speed"),
        (RMC.replace("022.4", "999.9"), "pose", "speed"),
        (RMC.replace("084.4", "-12.0"), "fix", "course"),
        (GGA.replace("545.4", "1e999"), "fix", "altitude"),
        (GGA.replace("0.9", "-1"), "fix", "hdop"),
        (GGA.replace(",08,", ",many,"), "fix", "satellites"),
        (GNS.replace("123519.00", "12:35"), "fix", "time"),
    ],
)
def test_an_odd_side_field_voids_that_field_alone(sentence, report, voided):
    rig = hear(sentence, "HCHDG,100.0,,,,", sentence)
    assert (place(rig), counts(rig), rig.latest(report)[voided]) == (PLACE, (3, 0), None)


def test_degrees_need_no_leading_zeros_unless_a_digit_may_have_been_lost():
    unpadded = RMC.replace("01131", "1131")
    assert place(hear(unpadded)) == place(hear(GGA, unpadded)) == PLACE
    assert place(hear("GPGLL,830.00,N,915.00,W")) == (8.5, -9.25)
    assert counts(hear(GGA, RMC.replace("01131", "0131"))) == (1, 1)
    assert counts(hear(f"${unpadded}\r\n".encode(), require_checksum=False)) == (0, 1)


def test_gns_gives_the_best_of_its_constellations():
    fix = hear(GNS.replace("AN", "NARN")).latest("fix")
    assert (fix["quality"], fix["satellites"], fix["hdop"], fix["altitude"]) == (
        "rtk",
        10,
        0.8,
        545.4,
    )


def test_a_checksum_can_be_done_without():
    assert place(hear(f"${GGA}\r\n".encode(), require_checksum=False)) == PLACE


def test_unknown_proprietary_and_ais_sentences_are_normal():
    ais = line("AIVDM,1,1,,B,177KQJ5000G?tO`K>RA1wUbN0TKH,0", "!")
    rig = hear("GPXYZ,1,2", "PMTK010,001", "PGRMC,A,1", ais, b"\\s:box*00\\" + line(GGA))
    assert counts(rig) == (5, 0)
    assert len(rig.published("telemetry/pose")) == 1


@pytest.mark.parametrize("before", [b"\xb5b\x01$\x07\x00", line(RMC)[:30]])
def test_a_sentence_is_found_after_a_binary_packet_or_a_broken_one(before):
    rig = hear(before + line(GGA))
    assert (place(rig), counts(rig)) == (PLACE, (1, 1))


def test_an_endless_line_is_one_bad_frame_and_is_not_kept():
    rig = hear(b"$GPGGA,", *[b"9" * 4096] * 100)
    assert len(rig.vehicle.line.receiver._deframer._rest) < 600
    rig.feed(b"\r\n" + line(GGA))
    assert (place(rig), counts(rig)) == (PLACE, (1, 1))


@pytest.mark.parametrize(
    ("sentences", "heading"),
    [
        (["HEHDT,274.07,T"], 274.07),
        (["GNTHS,77.52,A"], 77.52),
        (["GNTHS,77.52,A", "GNTHS,77.52,V"], None),
        (["GNTHS,77.52,E"], None),
        ([RMC, "HCHDG,100.0,,,999.9,E", RMC], 96.9),
        (["HCHDG,359.0,1.0,W,4.0,E"], 2.0),
        (["HCHDG,100.0,,,,"], None),
        ([RMC, "HCHDG,100.0,,,,", RMC], 96.9),
        (["HEHDT,10.0,T", "HCHDG,100.0,,,0.0,E"], 10.0),
    ],
)
def test_heading_is_from_true_north(sentences, heading):
    assert hear(*sentences).latest("pose")["heading"] == heading


def test_nothing_old_looks_fresh():
    rig = hear(RMC, "HEHDT,10.0,T")
    assert len(rig.published("telemetry/pose")) == 1
    rig.run(4)
    rig.feed(line(GLL))
    assert (rig.latest("pose")["heading"], rig.latest("pose")["speed"]) == (None, None)


def test_depth():
    rig = hear("SDDBT,10.0,f,,M,,F", "SDDPT,6.0,-0.4,", "SDDPT,,")
    assert rig.published("telemetry/depth") == [
        {"depth": 3.048, "offset": None},
        {"depth": 6.0, "offset": -0.4},
        {"depth": None, "offset": None},
    ]


def test_the_link_is_up_while_sentences_come():
    rig = hear(b"noise\r\n", silence_timeout=2)
    assert not rig.vehicle.line.up
    rig.feed(line(GGA))
    assert rig.vehicle.line.up
    rig.run(2.1)
    assert not rig.vehicle.line.up


def test_it_is_sent_nothing():
    rig = hear(GGA)
    rig.acquire()
    with pytest.raises(UnknownCommand, match="only listens"):
        rig.command("drive")
    assert not rig.request("estop")["written"]
    assert not rig.sent


def test_the_simulator_circles_and_its_sentences_say_so():
    rig = Rig(Nmea, {"origin": [-45, -70]}, sim={"radius": 10, "ground_speed": 2})
    rig.run(8.9)  # At 8 s it has turned through 1.6 radians.
    pose = rig.latest("pose")
    assert [pose[name] for name in ("north", "east", "heading", "speed")] == pytest.approx(
        [9.996, 10.292, 91.67, 2], abs=0.02
    )
    rig.simulator.fix = False
    rig.run(1)
    assert place(rig) == (None, None)
    assert counts(rig)[1] == 0
