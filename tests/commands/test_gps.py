"""Position and heading: gpsd's reports, the real gpsd, and a drive past a transmitter."""

import csv
import json
import os
import shutil
import signal
import socket
import subprocess
from contextlib import closing, contextmanager
from functools import reduce
from operator import xor
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pmt
import pytest
import sigmf

import eee
from eee import blocks
from eee.io.gps import NO_FIX, Gps
from eee.io.outputs.mapping import Sighting, Station
from eee.io.outputs.mapping_server import MappingServer
from graphs import Graph
from support import ROOT, simulate, wait_until

DEGREE = 111_320  # metres of latitude; at 60° north, one of longitude is half as long
SEEN = [Sighting(40, 1, 10, -30, (), 0, 1.7e9, 0, "free")]


def report(lat=60.0, speed=10.0, track=90.0, **others):
    return {
        "class": "TPV",
        "mode": 3,
        "lat": lat,
        "lon": -3,
        "speed": speed,
        "track": track,
    } | others


def test_the_heading_is_the_course_held_while_standing_still():
    gps, headings = Gps(clock=lambda: 0), []
    for speed, track in ((0.3, 200), (9, 80), (0.4, 310), (2, 360)):
        gps.take(report(speed=speed, track=track))
        headings.append(gps.position["heading"])
    assert headings == [None, 80, 80, 0]
    parked = Gps(heading=-90, clock=lambda: 0)
    parked.take(report(speed=0))
    assert parked.position == {"latitude": 60, "longitude": -3, "heading": 270}


def test_no_position_without_a_fresh_fix():
    now = [100.0]
    gps = Gps(clock=lambda: now[0])
    assert gps.position == NO_FIX
    gps.take(report(time="a", device="roof"))
    gps.take({"class": "TPV", "mode": 1, "device": "boot"})
    now[0] += 2
    assert gps.position["latitude"] == 60
    gps.take(report(time="a", device="roof"))  # a receiver that hangs repeats itself
    now[0] += 1
    assert gps.position == NO_FIX
    for fault in ({"lat": 91}, {"lat": None}, {"lon": float("nan")}):
        with pytest.raises(ValueError, match="must be"):
            gps.take(report(**fault))
    gps.take(report())
    gps.take(report(mode=1))  # gpsd may go on giving the last position
    assert gps.position == NO_FIX


def test_a_true_heading_is_preferred_to_the_course_until_it_goes_stale():
    now = [0.0]
    gps = Gps(clock=lambda: now[0])
    gps.take({"class": "ATT", "device": "compass", "heading": 270.0})
    assert gps.position == NO_FIX
    gps.take(report(track=90, device="roof"))  # reversing
    gps.take({"class": "ATT", "device": "compass", "pitch": 2.0})
    gps.take({"class": "ATT", "device": "another", "heading": 260.0})
    assert gps.position == {"latitude": 60, "longitude": -3, "heading": 270}
    gps.take({"class": "ATT", "device": "compass", "heading": 275.0})  # between two fixes
    assert gps.position["heading"] == 275
    now[0] += 3
    gps.take(report(track=90, device="roof"))
    assert gps.position["heading"] == 90


def test_one_device_is_followed_until_it_goes_stale():
    now, seen = [0.0], []
    gps = Gps(clock=lambda: now[0])
    for second in range(6):
        now[0] = second
        if second < 2:
            gps.take(report(60, track=90, device="roof", time=second))
        gps.take(report(61, track=80, device="phone", time=second))
        seen.append((gps.position["latitude"], gps.position["heading"]))
    assert seen == [(60, 90)] * 4 + [(61, 80)] * 2


def test_no_bearing_is_served_from_a_place_that_is_not_known():
    with closing(MappingServer("", 0, Station(**NO_FIX))) as server:

        def served(sightings, **position):
            server.publish(sightings, **position)
            answer = ElementTree.fromstring(server.document("/doa.xml"))
            keys = "TIME", "LOCATION/LATITUDE", "LOCATION/HEADING"
            return *(float(answer.findtext(key)) for key in keys), answer.findtext("CONF") != "0"

        assert served(SEEN, **NO_FIX) == (0, 0, 0, False)
        assert served(SEEN, latitude=60, longitude=-3) == (1.7e12, 60, 0, False)
        assert served(SEEN, latitude=61, heading=90) == (1.7e12, 61, 90, True)
        assert served([SEEN[0]._replace(time=1.8e9)], **NO_FIX) == (1.7e12, 61, 90, True)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


def sentence(second, east, north, course):
    """NMEA's RMC, so many metres from 60° N, 10° E."""
    minutes = 60 * north / DEGREE, 120 * east / DEGREE
    text = (
        f"GPRMC,12{second // 60:02}{second % 60:02}.00,A,60{minutes[0]:08.5f},N,"
        f"010{minutes[1]:08.5f},E,30.0,{course:.1f},090325,,,A"
    )
    return f"${text}*{reduce(xor, text.encode()):02X}\r\n"


@contextmanager
def gpsd(folder):
    """The real one. Its car drives 300 m east and 300 m north, and starts again."""
    if not shutil.which("gpsfake"):
        pytest.skip("gpsd's gpsfake is not installed")
    route = [(30 * i, 0, 90) for i in range(10)] + [(300, 30 * i, 0) for i in range(10)]
    lines = (sentence(i, *route[i % len(route)]) for i in range(3600))
    (folder / "route.nmea").write_text("".join(lines))
    port = free_port()
    command = ["gpsfake", "-q", "-n", "-c", "0.03", "-P", str(port), folder / "route.nmea"]
    with subprocess.Popen(command, start_new_session=True) as process:
        try:
            with closing(Gps(port=port)) as gps:
                gps.start()
                wait_until(lambda: gps.position != NO_FIX or process.poll() is not None)
            assert process.poll() is None
            yield port, process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGTERM)


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    with gpsd(tmp_path_factory.mktemp("gpsd")) as (port, _):
        yield port


def metres(row):
    return np.array([(float(row["longitude"]) - 10) / 2, float(row["latitude"]) - 60]) * DEGREE


def test_a_drive_past_a_transmitter_finds_it(cli, port, monkeypatch):
    """The receiver hears each window from where the command's own GPS says that the car is."""
    transmitter, places, latest = np.array([120, 200]), set(), [NO_FIX]
    real = Gps.position.fget

    def chunks(gps):
        while len(places) < 14:
            wait_until(lambda: latest.append(real(gps)) or latest[-1] not in (NO_FIX, seen[-1]))
            seen.append(latest[-1])
            places.add(latest[-1]["latitude"] + latest[-1]["longitude"])
            angle = np.degrees(np.arctan2(*transmitter - metres(seen[-1]))) - seen[-1]["heading"]
            yield eee.Chunk(simulate([angle], array="kraken", seed=len(seen)))

    seen, made = [NO_FIX], []
    monkeypatch.setattr(Gps, "position", property(lambda gps: made.append(gps) or seen[-1]))
    monkeypatch.setattr(Gps, "wait", lambda gps, _: made.append(gps))
    monkeypatch.setattr("eee.cli.inputs.Input._open", lambda *_: chunks(made[0]))
    cli("bearings", "car", "--array", "kraken", "--gps", f"127.0.0.1:{port}", "--log", "a.csv")
    rows = list(csv.DictReader(Path("a.csv").read_text().splitlines()))
    assert {row["heading"] for row in rows} == {"90.0", "0.0"}
    true = np.radians([float(row["bearings"]) + float(row["heading"]) for row in rows])
    across = np.column_stack([np.cos(true), -np.sin(true)])
    distances = (across * [metres(row) for row in rows]).sum(axis=1)
    assert np.linalg.lstsq(across, distances, rcond=None)[0] == pytest.approx(transmitter, abs=3)


def test_a_recording_holds_its_position(cli, port):
    np.save("x.npy", simulate())
    take = "record", "x.npy", "take", "--gps", f"127.0.0.1:{port}", "--overwrite"
    meta = Path("take.sigmf-meta")
    wait_until(lambda: cli(*take) and "geolocation" in meta.read_text())
    sigmf.sigmffile.fromfile("take").validate()
    [capture] = json.loads(meta.read_text())["captures"]
    assert capture["core:geolocation"]["coordinates"] == pytest.approx([10, 60], abs=0.01)
    assert capture["spatial:aperture_azimuth"] in (0, 90)


def test_the_sink_starts_a_capture_at_each_move(tmp_path):
    sink = blocks.recording_sink(tmp_path / "take")
    for position in ({"latitude": 60.0, "longitude": 10.0}, {"heading": 90.0}, {}, dict(NO_FIX)):
        sink._handle_station(pmt.to_pmt(position))
        sink._take(eee.Chunk(simulate(length=32)))
    sink.stop()
    captures = json.loads((tmp_path / "take.sigmf-meta").read_text())["captures"]
    assert [
        (each["core:sample_start"], "core:geolocation" in each, "spatial:aperture_azimuth" in each)
        for each in captures
    ] == [(0, True, False), (32, True, True), (96, False, False)]


def test_the_stored_drive_keeps_its_route_in_a_copy_and_in_a_log(cli):
    cli("record", ROOT / "tests/release/stored/recording_drive", "copy", "--window", 32)
    done = cli("bearings", "copy", "--array", "line", "--window", 32, "--json")
    assert [
        (row.get("longitude"), row.get("heading"), "after_gap" in row["count_flags"])
        for row in map(json.loads, done.out.splitlines())
    ] == [(None, None, False), (10, 90, False), (10.0002, 85, False)]


def test_the_block_follows_gpsd_and_says_when_it_has_gone(tmp_path):
    with gpsd(tmp_path) as (port, process):
        graph, gps, log = Graph(), blocks.gps_position(port=port), tmp_path / "a.jsonl"
        messages, writer = graph.listen(gps, "station"), blocks.count_log(log)
        graph.msg_connect(gps, "station", writer, "station")

        def last_row():
            writer.to_basic_block()._post(pmt.intern("estimate"), pmt.to_pmt({"emitter": 1}))
            lines = log.read_text().split("\n") if log.exists() else []
            return json.loads(lines[-2]) if len(lines) > 1 else {}

        with graph.running():
            wait_until(lambda: last_row().get("latitude") == pytest.approx(60, abs=0.01))
            os.killpg(process.pid, signal.SIGTERM)
            wait_until(lambda: messages()[-1] == NO_FIX and last_row()["latitude"] is None)
        assert {each["heading"] for each in messages()} <= {None, 0, 90}


def test_without_gpsd_the_run_goes_on_and_says_so(cli):
    np.save("x.npy", simulate())
    bearings = "bearings", "x.npy", "--array", "line", "--gps", f"127.0.0.1:{free_port()}"
    assert json.loads(cli(*bearings, "--json").out).items() >= NO_FIX.items()
    assert "leave out --latitude" in cli(*bearings, "--latitude", 5, status=2).err
    assert "put INPUT first" in cli("bearings", "--gps", "kraken://127.0.0.1", status=2).err
