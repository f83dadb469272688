"""A fix is as old as the receiver's own time says."""

import pytest

from tests.plugins.vehicles.nmea.test_sentences import hear, line


def gga(time, minutes=7.038):
    return f"GPGGA,{time},48{minutes:06.3f},N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,"


def age_after(sentences):
    """They come a second apart."""
    rig = hear()
    for sentence in sentences:
        rig.run(1)
        rig.feed(line(sentence))
    return rig.vehicle.latest("vehicle", "pose").age


@pytest.mark.parametrize(
    ("sentences", "age"),
    [
        ([gga("123519")] * 6, 5),
        ([gga("123518", 7.0), *[gga("123519")] * 6], 5),
        ([gga("123518", 7.0), *(gga("123519", 7 + step / 100) for step in range(6))], 5),
        ([gga(f"12350{step // 2}.{step % 2 * 5}0", 7 + step / 100) for step in range(11)], 5),
        ([*[gga("123519")] * 5, "LCGLL,4807.038,N,01131.000,E"], 4),
        ([gga("123519"), gga("123520"), gga("123519"), gga("123520"), gga("123519")], 4),
    ],
    ids=["one fix", "then one fix", "a stuck clock", "a backlog", "with no time", "two fixes"],
)
def test_it_is_stale(sentences, age):
    assert age_after(sentences) == pytest.approx(age, abs=0.02)


@pytest.mark.parametrize(
    "sentences",
    [
        [gga("235958"), gga("235959"), gga("000000"), gga("000001")],
        [gga("123519", 7 + step / 100) for step in range(6)],
        [gga("123519"), *(gga(f"12350{second}") for second in range(5))],
        [gga("123519"), gga("183519"), *(gga(f"12352{second}") for second in range(1, 6))],
        [*[gga("123519")] * 5, gga("123524")],
    ],
    ids=["midnight", "no clock", "set back", "one garbled time", "it resumes"],
)
def test_it_is_fresh(sentences):
    assert age_after(sentences) < 0.02
