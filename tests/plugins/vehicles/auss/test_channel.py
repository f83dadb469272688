"""Appendix B, line for line."""

import pytest

from .helper import SHORT_SEARCH, dive, failure, run


def overhear(rig):
    lines, channel = [], rig.simulator.ship.channel
    channel.to_sensors.listeners.insert(0, lines.append)
    channel.to_main.listeners.insert(0, lines.append)
    return lines


def answers(*lines):
    rig = dive()
    heard = []
    rig.simulator.ship.channel.to_main.listeners.insert(0, heard.append)
    for line in lines:
        rig.simulator.ship.channel.to_sensors.send(line)
        rig.run(2)
    return [line for line in heard if line != "RMS"]


@pytest.mark.parametrize(
    ("line", "answer"),
    [
        ("OAD,000100", "ER0"),
        ("ABG,1", "ER1"),
        ("SCT,1,2", "ER2"),
        ("SPU,1,1,1,0,0,0,0,0,0,0", "ER2"),
        ("OAD,", "ER3"),
        ("OAD,1x", "ER3"),
        ("OAD,256", "ER3"),
        ("XYZ", "ER4"),
        ("ABGG", "ER5"),
        ("", "ER6"),
        ("AB", "ER7"),
        ("OAD,+00100", "ACK,OAD"),
        ("RSS", "SSR,2,0,0"),
    ],
)
def test_answers(line, answer):
    assert answers(line) == [answer]


def test_aborts_pauses_and_continues_are_acknowledged():
    tokens = "ABA ABO ABT ABF ABS ABG PAA PAO PAT PAF PAS PAG COA COO COT COF COS COG"
    assert answers(*tokens.split()) == [f"ACK,{token}" for token in tokens.split()]


def test_completions():
    assert answers("STV", "TEL,1", "RSS") == ["ACK,STV", "FIN,STV", "ACK,TEL", "SSR,1,0,0"]
    series = "TVD,1,0,4,30,0,0,1"
    assert answers(series) == ["ACK,TVD"]
    assert answers(series, "TVX") == ["ACK,TVD", "ACK,TVX", "FIN,TVD"]
    assert answers(series, "PAT", "TVX")[-1] == "ACK,TVX"
    assert answers(series, "PAG", "TVX", "COT")[-1] == "FIN,TVD"
    assert answers(series, "ABT", "TVX")[-1] == "ACK,TVX"


def test_a_mosaic_picture():
    rig = dive(altitude_ft=40)
    lines = overhear(rig)
    run(rig, "mosaic", legs=1, leg_length_ft=0, obstacle_ft=600)
    assert [line for line in lines if not line.startswith("MSR")] == [
        *("OAD,255", "ACK,OAD", "TVM,0,10,4,40", "ACK,TVM", "TVS", "ACK,TVS", "RMS", "FIN,TVS"),
        *(f"FI{step},TVS" for step in "01234567X"),
        *("ABT", "ACK,ABT", "ABO", "ACK,ABO"),
    ]


def test_a_sonar_search():
    rig = dive()
    lines = overhear(rig)
    run(rig, "sonar_search", **SHORT_SEARCH)
    run(rig, "stop")
    assert "SLS,125,125,100,100,100,50,50,50,50" in lines
    acknowledged = [line[4:] for line in lines if line.startswith("ACK") and line != "ACK,OAU"]
    assert acknowledged == ["OAA", "SLS", "PAS", "COS", "PAS", "COS", "PAS", "ABS", "ABO", "ABG"]
    assert {"PVR", "VPR", "RNV", "RMS", "MSR", "OAU"} < {line[:3] for line in lines}


def test_an_error_on_the_channel_fails_the_command_at_the_surface():
    rig = dive()
    wire = rig.simulator.ship.channel.to_sensors
    send = wire.send
    wire.send = lambda *fields: send(*fields[:-1])
    assert "answered TVI with ER2" in failure(rig, "picture")


def test_the_traffic_can_be_copied_to_the_surface():
    rig = dive()
    run(rig, "channel_traffic", mode="on")
    run(rig, "camera_power", mode="off")
    rig.run(10)
    assert {"TEL,0", "ACK,TEL"} < {
        message["text"] for message in rig.published("telemetry/message")
    }
