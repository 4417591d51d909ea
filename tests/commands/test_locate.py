"""`gr-eee locate`, from samples and from logs, and the simulator's drive."""

import json
import socket
import threading
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import eee
from drives import degrees, legs, miss, road
from eee.cli import locate, main
from eee.io.outputs.kinds import TRANSMISSIONS
from graphs import emulator
from support import BURSTS, ROOT

HOME = (-33.9, -70.6)
PLACES = [150 + 80j, -120 + 300j]
CORNERS = [0, 400j, 200 + 400j]


def typed(point):
    return "{:.7f},{:.7f}".format(*degrees(point, HOME))


def printed(done):
    return [SimpleNamespace(**json.loads(line)) for line in done.out.splitlines()]


def assert_found(found, within=25):
    assert len(found) == len(PLACES)
    for place in PLACES:
        assert min(miss(each, place, HOME) for each in found) < within


def write_log(path, rows):
    Path(path).write_text("".join(TRANSMISSIONS.json_line(row) + "\n" for row in rows), "utf-8")


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    """Two transmitters on one carrier."""
    path = tmp_path_factory.mktemp("drive") / "drive"
    route, transmitters = map(typed, CORNERS), map(typed, PLACES)
    assert main(["simulate", str(path), "--route", *route, "--transmitters", *transmitters]) == 0
    return path


def test_a_recording_to_every_output_and_its_log_to_the_same_places(cli, drive):
    both_files = sorted(drive.parent.iterdir())
    outputs = ["--map", "a.geojson", "--plot", "a.png", "--log", "a.csv"]
    found = printed(cli("locate", *both_files, "--json", *outputs))
    assert_found(found)
    assert [each.frequency for each in found] == pytest.approx([433.9325e6] * 2, abs=200)
    features = json.loads(Path("a.geojson").read_text("utf-8"))["features"]
    assert features[0]["properties"]["radius"] == found[0].radius
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    logged = printed(cli("locate", "a.csv", "--json"))
    assert_found(logged)
    assert [each.bearings for each in logged] == [each.bearings for each in found]
    assert [each.frequency for each in logged] == pytest.approx(
        [each.frequency for each in found], abs=1
    )
    assert "2 transmitters, 2 placed" in cli("locate", "a.csv").out
    assert "exists" in cli("locate", "a.csv", "--map", "a.geojson", status=1).err


def test_the_library_agrees(cli, drive):
    found = [vars(each) for each in eee.locate(drive)]
    assert found == [vars(each) for each in printed(cli("locate", drive, "--json"))]


def test_a_recording_across_the_180th_meridian_at_70_degrees_north(cli):
    route = ["--route", "70,179.995", "70,-179.995", "--speed", 25]
    cli("simulate", "arctic", *route, "--transmitters", "70.001,-179.999")
    [found] = printed(cli("locate", "arctic", "--json", "--plot", "a.png"))
    assert miss(found, 0, (70.001, -179.999)) < found.radius < 25


def test_two_drives_place_what_neither_can(cli):
    """Each goes straight towards it, and their clocks overlap."""
    write_log("east.jsonl", legs(road([0, 300j]), [1000j]))
    write_log("south.jsonl", legs(road([900 + 1000j, 600 + 1000j]), [1000j]))
    for name in ("east.jsonl", "south.jsonl"):
        assert "1 transmitter, 0 placed" in cli("locate", name).out
    [found] = printed(cli("locate", "east.jsonl", "south.jsonl", "--json"))
    assert miss(found, 1000j) < found.radius < 150


def test_a_log_of_bearings(cli, drive):
    band = ["--band-offset", 12.5e3, "--bandwidth", 12.5e3]
    cli("bearings", drive, *band, "--log", "b.jsonl")
    assert_found(printed(cli("locate", "b.jsonl", "--json")))


def test_fixed_stations_log_their_typed_places(cli):
    for name, point, heading in (("west", 0, 0), ("east", 1000j, 30)):
        bearing = np.angle(800 + 400j - point, deg=True) - heading
        scene = ["--array", "kraken", "--sample-rate", 1e6, "--frequency", 433e6]
        source = f"angle={bearing},waveform=nfm,band_offset=100e3"
        cli("simulate", name, "--sources", source, *scene)
        latitude, longitude = degrees(point)
        place = ["--latitude", latitude, "--longitude", longitude, "--heading", heading]
        cli("survey", name, "--log", f"{name}.jsonl", *place)
    [found] = printed(cli("locate", "west.jsonl", "east.jsonl", "--json"))
    assert miss(found, 800 + 400j) < 30
    [alone] = printed(cli("locate", "east", "--json", *place))
    assert (alone.latitude, alone.longitude, alone.radius) == (None, None, None)
    assert alone.true_bearing == pytest.approx(323.1, abs=1)
    assert "To place 1, go north-east or south-west" in cli("locate", "east.jsonl").out


@pytest.mark.parametrize("name", ["transmissions_1_gps.csv", "bearings_1_gps.csv"])
def test_released_logs_open(cli, name):
    assert printed(cli("locate", ROOT / "tests/release/stored" / name, "--json", "--heading", 0))


def test_what_is_missing_is_named(cli):
    rows = list(legs(road([0, 300j]), [200]))
    for missing, cure in (("latitude", "--gps"), ("heading", "--heading"), ("bearing", "--array")):
        write_log("a.jsonl", [{**row, missing: None} for row in rows])
        assert cure in cli("locate", "a.jsonl", status=1).err
    write_log("a.jsonl", [{**rows[0], "heading": None}, *rows[1:]])
    assert "left out 1 bearing with no heading" in cli("locate", "a.jsonl").err
    assert "no position" in cli("locate", BURSTS, "--array", "line", status=1).err
    cli("count", BURSTS, "--log", "counts.csv")
    assert "holds no bearings" in cli("locate", "counts.csv", status=1).err


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (("a.json", "--map", "a.gpx"), 2, ".geojson or .kml"),
        (("a.json", "--map", "a.json", "--overwrite"), 1, "is the input"),
        (("a.json", "--log", "b.csv"), 2, "--log keeps"),
        (("a.json", BURSTS, "--latitude", 1, "--longitude", 2), 2, "one spot"),
        (("missing.jsonl",), 1, "cannot read"),
    ],
)
def test_refusals(cli, arguments, status, words):
    write_log("a.json", legs(road([0, 300j]), [200]))
    assert words in cli("locate", *arguments, status=status).err


@contextmanager
def parked_gpsd():
    """Its address. It gives a fix, and no course."""
    stopping = threading.Event()

    def serve(server):
        with suppress(OSError), server.accept()[0] as client:
            while not stopping.wait(0.05):
                client.sendall(b'{"class": "TPV", "mode": 3, "lat": 60.5, "lon": 5.25}\n')

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, args=(server,), daemon=True).start()
        try:
            yield f"127.0.0.1:{server.getsockname()[1]}"
        finally:
            stopping.set()


def test_a_receiver_with_a_gps(cli, monkeypatch):
    monkeypatch.setattr(locate, "_NEWS_INTERVAL", 0)
    with emulator() as server, parked_gpsd() as gpsd:
        live = [server.url, "--array", "line", "--duration", 1.5]
        assert "give --gps" in cli("locate", *live, status=2).err
        said = cli("locate", *live, "--gps", gpsd, "--heading", 90, "--map", "a.kml").out
    assert "GPS: 60.50000, 5.25000, heading 90°" in said
    assert "2 transmitters, 0 placed" in said
    assert "bearing 70°" in said and "bearing 125°" in said
    assert "5.2500000,60.5000000" in Path("a.kml").read_text("utf-8")
    assert [path.name for path in Path().iterdir()] == ["a.kml"]


def test_a_drive_with_no_gaps_and_its_doppler_shift():
    route = [degrees(0), degrees(60)]
    beacon = dict(zip(("latitude", "longitude"), degrees(5000), strict=True))
    beacon |= {"waveform": "tone", "band_offset": 1e3, "snr_db": 60, "bandwidth": None}
    chunks = list(eee.Drive([beacon], route, speed=30, listen=1, shadowed=0, sample_rate=8e3))
    assert [each.gap for each in chunks] == [False, False]
    samples = np.concatenate([each.samples[0] for each in chunks])
    peak = np.fft.fftfreq(len(samples), 1 / 8e3)[np.abs(np.fft.fft(samples)).argmax()]
    assert peak == pytest.approx(1e3 + 30 * 433.92e6 / 3e8, abs=0.6)
    assert 10 * np.log10(np.mean(np.abs(samples) ** 2)) == pytest.approx(60 - 34, abs=1)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--route", "1,2", "1,2.001"), "needs transmitters"),
        (("--transmitters", "1,2", "--route", "1,2"), "two different corners"),
        (("--transmitters", "1,2", "--route", "1,2", "40,2"), "200 km"),
        (("--transmitters", "1;2"), "LATITUDE,LONGITUDE"),
        (("--transmitters", "1,2,angle=3"), "may have"),
        (("--drive", "--skew", 1), "--skew is not for a drive"),
    ],
)
def test_the_simulator_refuses(cli, arguments, words):
    assert words in cli("simulate", "out", *arguments, status=2).err
    assert not list(Path().iterdir())


def test_a_forgotten_unit_shows_in_the_array_and_in_a_warning(cli, drive):
    right = cli("locate", drive)
    assert "array: a ring, radius 0.2 m" in right.out
    assert "poor_fit" not in right.err
    wrong = cli("locate", drive, "--array", "circle:radius=0.2", "--log", "a.csv")
    assert "array: a ring, radius 0.138 m (0.20 wavelengths)" in wrong.out
    assert "the places may be wrong" in wrong.err
    assert "the places may be wrong" in cli("locate", "a.csv").err
    band = ["--band-offset", 12.5e3, "--bandwidth", 12.5e3]
    for name in ("b.csv", "b.jsonl"):
        cli("bearings", drive, *band, "--array", "circle:radius=0.1", "--log", name)
        assert "the places may be wrong" in cli("locate", name).err


@pytest.mark.parametrize("command", [["survey"], ["extract", "kept"], ["locate"]])
def test_every_command_with_bearings_tells_of_an_array_that_is_too_wide(cli, drive, command):
    done = cli(command[0], drive, *command[1:], "--array", "circle:radius=20", "--duration", 2)
    assert "array: a ring, radius 13.8 m (20.00 wavelengths)" in done.out
    assert "above 0.5 bearings can be ambiguous" in done.err


def test_flags_that_a_log_cannot_obey_are_named(cli):
    write_log("a.jsonl", legs(road([0, 300j]), [150 + 80j]))
    flags = ["--array", "circle:radius=0.2m", "--frequency", 433e6, "--duration", 1]
    assert "ignored --array, --frequency, --duration:" in cli("locate", "a.jsonl", *flags).err
    assert "ignored" not in cli("locate", "a.jsonl", "--array", "line").err
