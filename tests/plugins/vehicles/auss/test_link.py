import pytest

from gateway.errors import Refused
from gateway.sdk import Deframer
from gateway.testing.rig import Rig
from plugins.vehicles.auss import protocol
from plugins.vehicles.auss.driver import Auss

from .helper import FIGURE_2, dive, hull, images, lose, packet, run, texts


def searching(**sim):
    rig = dive(**sim)
    search = rig.command("sonar_search", **FIGURE_2)
    rig.run_until(lambda: hull(rig).position[0] > 300, 900)
    return rig, search


def codes(rig, since=0):
    return [text[:3] for text in texts(rig)[since:]]


def test_a_packet_byte_for_byte():
    assert protocol.pack(protocol.SURFACE, 0x0102, "DEP,ONN,500,20;") == (
        b"~~~\x00\x20\x01\x02\x01\x02\x0d\x03\x00\x10DEP,ONN,500,20;\r\x00\x00\x33"
    )


def test_no_single_flipped_bit_passes_and_the_next_packet_is_read():
    good = protocol.pack(protocol.SURFACE, 7, "DEP,ONN,500,20;")
    for bit in range(8 * len(good)):
        bad = (int.from_bytes(good) ^ 1 << bit).to_bytes(len(good))
        frames = list(Deframer(protocol.AcousticPackets()).feed(bad + good))
        assert None in frames and list(filter(None, frames)) == [good]


@pytest.mark.parametrize("text", ["XYZ,[];", "STA,[1,2];", "MSG,[1,2];", "MSG," + "[" * 1900, ""])
def test_a_report_that_cannot_be_read_is_counted(text):
    rig = Rig(Auss, sim=None)
    rig.feed(packet(text, source=2))
    assert rig.vehicle.line.receiver.bad_frames == 1 and not rig.vehicle.line.up


def test_a_status_report_written_by_hand():
    rig = Rig(Auss, sim=None)
    status = '[100,-50,1000,80,90,5,"heading+depth","",0,false,null,true,1540,"",5,0,0,0,[]]'
    rig.feed(packet(f"STA,{status};", serial=0, source=2))
    expected = {"north": 30.48, "east": -15.24, "down": 304.8, "heading": 90, "speed": 1.524}
    assert rig.latest("pose") == pytest.approx({**expected, "lat": None, "lon": None})


@pytest.mark.parametrize(
    "text",
    [
        f'MSG,[{2**64},"hello"];',
        f'STA,[0,0,9,80,90,5,"","",0,false,null,true,1540,"",5,0,0,0,[[1,"done",{2**64},false]]];',
        'STA,[1e308,0,9,80,90,5,"","",0,false,null,true,1540,"",5,0,0,0,[]];',
        'IMG,[{"sensor":"camera","number":1,"north_ft":0,"east_ft":0,"altitude_ft":9,"heading":0,'
        f'"contacts":[],"packets":{2**64}}},0,""];',
    ],
    ids=["message", "receipt", "place", "image"],
)
def test_a_report_with_an_absurd_number_changes_nothing(text):
    rig = Rig(Auss, sim=None)
    rig.feed(packet(text, source=2))
    state = rig.request("state")
    assert (state["bad_frames"], state["link"], state["telemetry"]) == (1, "down", {})


def test_corrupt_packets_are_dropped_and_counted_at_both_ends():
    rig = dive(corrupt=0.3, seed=2)
    for _ in range(10):
        run(rig, "go", range_ft=50, bearing=90)
    assert hull(rig).position[1] == pytest.approx(500, abs=20)
    assert rig.vehicle.line.receiver.bad_frames and rig.latest("status")["bad_packets"]


@pytest.mark.parametrize(("floor_ft", "travel_s"), [(600, 0.1), (20_000, 3.98)])
def test_a_command_takes_its_airtime_and_the_sounds_travel(floor_ft, travel_s):
    rig = dive(floor_ft=floor_ft)
    rig.command("doppler", on=False)
    rig.run_until(lambda: not hull(rig).doppler)
    sent = rig.sent[0]
    to_modem, on_air = len(sent.data) * 10 / 9600, len(sent.data) * 8 / 1200
    assert rig.now - sent.t == pytest.approx(to_modem + on_air + travel_s, abs=1e-6)


def test_a_picture_occupies_the_uplink_at_its_bit_rate():
    def seconds(**link):
        rig = dive()
        run(rig, "acoustic_link", **link)
        start = rig.now
        run(rig, "picture", ccd="low_8bit")
        rig.run_until(lambda: images(rig, "camera"), 900)
        return rig.now - start

    pixel_bits = 128 * 128 * 8
    assert 1 < seconds() / (pixel_bits / 4800) < 2.5
    assert 1 < seconds(channel_1_bps=1200, dual=True) / (pixel_bits / 1200) < 2.5


def test_status_follows_the_vehicle():
    rig = dive()
    rig.command("delay", seconds=30)
    second = rig.command("go", range_ft=200)
    rig.finish(second, 200)
    events = [e for e in rig.published("command") if e["command"] == second["command"]]
    assert list(dict.fromkeys((e["status"], e["detail"]) for e in events)) == [
        *[("queued", ""), ("sent", ""), ("accepted", "queued"), ("accepted", "running")],
        *[("accepted", "finished"), ("done", "finished")],
    ]


def test_a_lost_acknowledgement_does_not_run_a_movement_twice():
    rig = dive()
    lose(rig, "up", lambda _: len(rig.sent) in (1, 2, 3))
    run(rig, "go", range_ft=100, bearing=360)
    rig.run(200)
    assert codes(rig) == ["GGO"] * 4
    assert hull(rig).position == pytest.approx((100, 0), abs=3)


def test_a_lost_reply_is_asked_for_again():
    rig = dive()
    lose(rig, "up", lambda data: b"MSG" in data and len(rig.sent) < 2)
    assert run(rig, "emergency_battery") == "28 V"
    assert texts(rig) == ["MVU,18;", ""]


def test_commands_keep_their_order_through_heavy_loss():
    rig = dive({"tries": 40}, loss=0.4, seed=3)
    moves = [rig.command("go", range_ft=60, bearing=bearing) for bearing in (360, 90, 360, 90)]
    assert [rig.finish(move, 2000)["status"] for move in moves] == ["done"] * 4
    assert hull(rig).position == pytest.approx((120, 120), abs=6)
    assert rig.latest("acoustics")["repeats"]


def test_a_movement_that_is_never_acknowledged_ends_in_a_stop():
    rig = dive({"tries": 3})
    lose(rig, "up", lambda _: "STO" not in codes(rig))
    status = rig.finish(rig.command("go", range_ft=5000), 100)
    assert status["status"] == "timed_out" and "may have been heard" in status["detail"]
    rig.run(60)
    assert codes(rig)[:4] == ["GGO", "GGO", "GGO", "STO"] and not rig.simulator.moving


@pytest.mark.parametrize("floor_ft", [600, 2600, 20_000])
def test_the_surface_speaks_in_the_pauses_of_a_full_uplink(floor_ft):
    rig, _ = searching(floor_ft=floor_ft)
    before = len(rig.sent), rig.simulator.ship.modem.collisions
    for _ in range(5):
        run(rig, "sensor_clock")
        rig.run(7)
    assert (len(rig.sent) - 5, rig.simulator.ship.modem.collisions) == before


def test_the_vehicle_is_deaf_while_it_transmits():
    rig, _ = searching()
    for serial in range(2000, 2010):
        rig.far_end.write(packet("MVU,18;", serial))
        rig.run(7.3)
    assert rig.simulator.ship.modem.collisions
    assert 0 < len(rig.simulator.computer._queue) < 10


@pytest.mark.parametrize(("op", "code"), [("stop", "STO"), ("estop", "ESP")])
def test_a_stop_goes_at_once_and_is_repeated_until_heard(op, code):
    rig, _ = searching()
    rig.command("go", range_ft=100)
    since, asked_at = len(rig.sent), rig.now
    lose(rig, "down", lambda _: len(rig.sent) <= since + 15)
    assert rig.request(op)["written"] and rig.sent[since].t == asked_at
    assert rig.latest("acoustics")["stop_unheard"]
    rig.run(400)
    assert codes(rig, since) == [code] * 16
    assert not rig.simulator.moving and not rig.latest("acoustics")["stop_unheard"]


def test_a_command_after_a_stop_waits_for_it_and_is_not_swept_away():
    rig, _ = searching()
    since = len(rig.sent)
    lose(rig, "down", lambda _: len(rig.sent) <= since + 2)
    rig.request("stop")
    run(rig, "go", north_ft=0, east_ft=0)
    assert codes(rig, since) == ["STO"] * 4 + ["GGO"]


def test_a_stop_does_not_replace_an_unheard_emergency_stop():
    rig, _ = searching()
    lose(rig, "down", lambda _: len(rig.sent) < 4)
    rig.request("estop")
    rig.request("reset")
    rig.request("stop")
    rig.run(60)
    assert rig.latest("status")["mode"] == "floating"


def test_a_flood_of_stops_does_not_pile_up_in_the_modem():
    rig = dive()
    for _ in range(50):
        rig.request("stop")
    assert sum(len(sent.data) for sent in rig.sent) * 8 / 1200 < rig.now - rig.sent[0].t + 3


@pytest.mark.long
def test_the_supervisors_stop_gets_through_at_any_moment_of_a_turn():
    for delay_s in range(7):
        rig, _ = searching()
        rig.run(delay_s)
        for _ in range(3):
            rig.far_end.write(rig.driver.stop_bytes())
            rig.run(0.35)
        rig.run(40)
        assert not rig.simulator.moving


def test_pause_and_the_sensor_utilities_pass_our_queue():
    rig, _ = searching()
    since = len(rig.sent)
    lose(rig, "down", lambda _: len(rig.sent) == since + 1)
    move = rig.command("go", range_ft=100)
    rig.command("picture")
    rig.run_until(lambda: len(rig.sent) > since)
    rig.command("sensor_clock")
    rig.command("pause")
    rig.run(60)
    assert codes(rig, since) == ["GGO", "PAU", "SPU", "PIC"]
    assert "a pause overtook it" in rig.status(move)["detail"]


def test_a_new_gateway_disturbs_nothing_and_is_not_taken_for_a_repeat():
    old = dive()
    run(old, "go", range_ft=100)
    old.unplug()
    new = Rig(Auss, sim=None, clock=old.clock)
    old.far_end.arrive, new.on_sent = new.feed, old.far_end.simulation.receive
    new.run(30)
    assert not new.sent
    new.acquire()
    run(new, "go", range_ft=100)
    assert hull(old).position[0] == pytest.approx(200, abs=5)


def test_serials_go_round():
    rig = Rig(Auss)
    rig.unplug()
    rig.far_end.write(packet("MVU,18;", serial=64_533))
    rig.run(10)
    rig.plug()
    rig.run(10)
    rig.acquire()
    for _ in range(4):
        run(rig, "go", range_ft=50)
    assert [int.from_bytes(sent.data[7:9]) for sent in rig.sent] == [65_534, 65_535, 1, 2]
    assert hull(rig).position[0] == pytest.approx(200, abs=8)


def test_slow_status_reports_keep_the_link_up_and_the_ends_of_commands_prompt():
    rig = dive()
    run(rig, "status_reports", period_s=600, detail="long")
    rig.run(1500)
    assert rig.vehicle.line.up and len(rig.published("telemetry/status")) < 12
    assert rig.finish(rig.command("go", range_ft=500), 200)["status"] == "done"
    assert rig.latest("engineering")["battery"] == pytest.approx(124, abs=1)


def test_queries_cannot_fill_the_vehicles_queue():
    rig, _ = searching()
    with pytest.raises(Refused, match="queries are waiting"):
        for _ in range(5):
            rig.request("command", name="mission_time")


def test_a_search_outlives_the_lease():
    rig, search = searching()
    rig.fall_silent()
    rig.run(200)
    assert not rig.vehicle.leased and rig.simulator.moving and not rig.status(search)["final"]
