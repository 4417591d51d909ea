import socket
import time
from contextlib import closing
from dataclasses import replace
from http.client import HTTPConnection
from xml.etree import ElementTree

import numpy as np
import pmt
import pytest
from gnuradio import blocks

import eee.blocks
from eee.bearings.finder import BearingFinder
from eee.blocks._survey_messages import report_message
from eee.io.outputs.mapping import Sighting, Station, sightings_of_report, sightings_of_window
from eee.io.outputs.mapping_server import MappingServer
from eee.survey.results import Report, Transmission
from graphs import Graph
from polling import fetch
from support import PATIENCE, simulate, wait_until

METRE = 299792458.0  # Hz


def post(block, port, message):
    block.to_basic_block()._post(pmt.intern(port), message)


def lines(port):
    return [
        line.removesuffix(" ").split(", ") for line in fetch(port, "/DOA_value.html").splitlines()
    ]


def xml(port):
    root = ElementTree.fromstring(fetch(port, "/doa.xml"))
    return {each.tag: each.text for each in root.iter() if not len(each)}


def test_music_follows_rx_freq_and_drives_a_compass():
    sources = [{"angle": 40, "snr_db": 5}, {"angle": 250, "snr_db": 15}]
    x = np.hstack([simulate(sources, array=f"circle:radius={r}") for r in (0.2, 0.4)])
    graph = Graph()
    music = eee.blocks.music(array="circle:radius=0.2m", frequency=METRE)
    graph.feed(x, music, [(4096, "rx_freq", pmt.from_double(2 * METRE))])
    messages, angles = graph.listen(music, "bearings"), graph.listen(music, "angle")
    graph.run()
    assert [each["frequency"] for each in messages()] == [METRE, 2 * METRE]
    for each in messages():
        assert np.all(np.abs(each["bearings"] - [40, 250]) < 4 * each["errors"])
        assert each["snr_db"] == pytest.approx([5, 15], abs=0.5)
        assert (each["flags"], each["bearing_flags"], each["shape"]) == ([], [[], []], "circle")
        assert each["grid"][each["spectrum"].argmax()] in (40, 250)
    assert angles() == [("angle", each["bearings"][1]) for each in messages()]


def test_music_in_metres_with_no_frequency_says_so():
    graph = Graph()
    music = graph.feed(simulate(), eee.blocks.music(array="line:0.15m"))
    graph.run()
    with pytest.raises(ValueError, match="give frequency"):
        music.raise_if_failed()


def test_calibrating_the_array_by_message(tmp_path):
    cables = np.exp(1j * np.radians([0, 40, -70, 110, -25]))[:, None]
    graph = Graph()
    mine = eee.Method("mine", lambda values, _: (values > 3 * values[-1]).sum(), clean=True)
    music = graph.feed(cables * simulate([20], 2**15), eee.blocks.music(method=mine), repeat=True)
    music.set_max_rate(100)
    messages = graph.listen(music, "bearings")
    request = {"angle": 20, "samples": 8192, "path": str(tmp_path / "a.json")}
    with graph.running():
        wait_until(messages)
        assert messages()[0]["flags"] == ["poor_fit"]
        post(music, "calibrate_array", pmt.intern("now"))
        post(music, "calibrate_array", pmt.to_pmt(request))
        wait_until(lambda: abs(messages()[-1]["bearings"][0] - 20) < 0.2)
        post(music, "calibrate_array", pmt.cons(pmt.intern("angle"), pmt.from_double(-5)))
        wait_until(lambda: abs(messages()[-1]["bearings"][0] + 5) < 0.2)
    saved = eee.ArrayCalibration.load(tmp_path / "a.json")
    assert saved.phases == pytest.approx([0, 40, -70, 110, -25], abs=1)


def message_of(sources, array="kraken", order=slice(None)):
    graph, store = Graph(), blocks.message_debug()
    band = {"sample_rate": 1e6, "band_offset": 1e5, "bandwidth": 4e5}
    music = eee.blocks.music(array=array, frequency=433.92e6, **band)
    start = pmt.make_tuple(pmt.from_uint64(1700000000), pmt.from_double(0.5))
    graph.feed(simulate(sources, array=array)[order] / 100, music, [(0, "rx_time", start)])
    graph.msg_connect(music, "bearings", store, "store")
    graph.run()
    return store.get_message(0)


@pytest.fixture
def server():
    graph = Graph()
    block = eee.blocks.bearing_server(
        0, station="Fox, <é>", latitude=52.5, longitude=-1.25, heading=90
    )
    graph.msg_connect(blocks.message_strobe(pmt.make_dict(), 50), "strobe", block, "station")
    with graph.running():
        yield block


def test_the_documents_field_for_field(server):
    assert lines(server.port) == []
    assert [xml(server.port)[key] for key in ("TIME", "CONF", "PWR")] == ["0", "0", "0.0"]
    post(server, "bearings", message_of([40, {"angle": 250, "snr_db": 20}]))
    wait_until(lambda: lines(server.port))
    assert fetch(server.port, "/DOA_value.html?now=1").endswith(" \n")
    for line, angle, snr_db in zip(lines(server.port), (250, 40), (20, 10), strict=True):
        assert len(line) == 377
        assert line[:2] == ["1700000000504", str(angle)]
        assert 10 < float(line[2]) < 25.6
        # The noise is at -40 dBFS, and the band takes 0.4 of it and of each source.
        assert float(line[3]) == pytest.approx(snr_db - 44, abs=0.7)
        assert line[4:10] == ["434020000", "UCA", "4", "Fox <é>", "52.500000", "-1.250000"]
        assert line[10:17] == ["90.00", "90.00", "GPS", *"RRRR"]
        spectrum = np.array(line[17:], float)
        assert (spectrum.argmax(), spectrum.min()) == (360 - angle, 0)
    answer = xml(server.port)
    assert float(answer["DOA"]) == pytest.approx(110, abs=0.2)
    assert float(answer["PWR"]) == pytest.approx(76, abs=0.7)
    assert float(answer["SNR_DB"]) == pytest.approx(20, abs=0.5)
    assert int(answer["CONF"]) > 1000
    expected = {"STATION_ID": "Fox <é>", "TIME": "1700000000504", "FREQUENCY": "434.02"}
    assert expected.items() <= answer.items()


def test_an_old_bearing_keeps_its_time_and_its_place(server):
    post(server, "bearings", message_of([-30], "line"))
    wait_until(lambda: lines(server.port))
    [old] = lines(server.port)
    assert (old[1], old[5], np.argmax(np.array(old[17:], float))) == ("330", "ULA", 30)
    server.set_heading(-10)
    post(server, "bearings", message_of([]))
    assert lines(server.port) == [old]

    post(server, "station", pmt.to_pmt({"latitude": 91.0, "longitude": 3.0}))
    post(server, "station", pmt.cons(pmt.intern("latitude"), pmt.from_double(10)))
    miswired = message_of([20], order=[2, 3, 0, 1, 4])
    wait_until(lambda: post(server, "bearings", miswired) or lines(server.port)[0][8] != old[8])
    [new] = lines(server.port)
    assert (new[2], new[8:11]) == ("0.00", ["10.000000", "-1.250000", "350.00"])


def test_a_survey_gives_one_line_an_emitter(server):
    weak = Transmission(1, 0, 2.0, None, -200e3, 20e3, 433.8011e6, 5, bearing=40, bearing_error=2)
    ended = replace(weak, emitter=2, stop=1.5, frequency=434.30135e6, snr_db=15, bearing=250)
    blind = replace(weak, emitter=3, bearing=None, bearing_error=None)
    report = Report(1.9, 2.0, 1.7e9, 1e6, 434e6, np.zeros((1, 8)), (weak, blind), (ended,))
    post(server, "bearings", report_message(report))
    wait_until(lambda: lines(server.port))
    served = [(line[0], line[1], line[4], len(line)) for line in lines(server.port)]
    assert served == [
        ("1699999999600", "250", "434302500", 377),
        ("1700000000100", "40", "433800000", 377),
    ]
    [exact, _] = sightings_of_report(report, raster=0)
    assert exact.frequency == 434_301_350


def test_a_surveys_power_is_in_dbfs():
    source = {"angle": 40, "snr_db": 10, "band_offset": 2e5, "bandwidth": 5e4}
    x = simulate([source], 2**18, array="kraken", sample_rate=1e6) / 100  # its noise: -40 dBFS
    survey = eee.Survey(5, sample_rate=1e6, array="kraken")
    [sighting] = sightings_of_report(survey.reports(x)[-1])
    assert sighting.power_dbfs == pytest.approx(-30, abs=1)


def test_a_device_clock_is_not_served_as_unix_time():
    finder, before = BearingFinder(5, array="line"), time.time()
    [found] = finder.each_window(eee.Chunk(simulate([40]), time=12.5, sample_rate=1e6))
    ended = Transmission(1, 0, 2.0, 12.5, 0, 20e3, 433.8e6, 5, bearing=40)
    report = Report(1.9, 2.0, 14.4, 1e6, 434e6, np.zeros((1, 8)), (), (ended,))
    for [sighting] in (sightings_of_window(finder.record(found)), sightings_of_report(report)):
        assert before <= sighting.time <= time.time()


def test_a_held_count_serves_no_bearing_from_noise():
    finder = BearingFinder(5, window=1024, array="circle:0.15", hold=20)
    x = np.hstack([simulate([40], 1024, array="circle:0.15"), simulate([], 16 * 1024)])
    records = [finder.record(each) for each in finder.each_window(eee.Chunk(x))]
    assert [each["count"] for each in records] == [1] * 17
    assert [len(sightings_of_window(each)) for each in records] == [1] + [0] * 16


def test_only_the_documents_are_served_and_a_stuck_client_stalls_nothing():
    with closing(MappingServer("", 0, Station())) as server:
        assert server.urls[0].startswith("http://127.0.0.1:")
        with socket.create_connection(("127.0.0.1", server.port)) as stuck:
            stuck.sendall(b"GET /doa.x")
            server.publish([Sighting(359.7, 1, 10, -30, (), 0, 1, 0, "free")])
            assert lines(server.port)[0][1] == "0"
            with closing(HTTPConnection("127.0.0.1", server.port, timeout=PATIENCE)) as client:
                client.request("GET", "/settings.json")
                assert client.getresponse().status == 404
            with pytest.raises(OSError, match="choose another port"):
                MappingServer("", server.port, Station())
            server.close()
            server.open()
            assert xml(server.port)["DOA"] == "0.3"
