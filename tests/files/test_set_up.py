"""Receivers and arrays as people really wire and describe them."""

import json
import runpy

import numpy as np
import pmt
import pytest
import yaml

import eee
from eee import blocks
from eee.core.geometry import as_array
from graphs import Graph, emulator
from grc_files import compile_grc
from support import BURSTS, outside, simulate, wait_until

ONE_METRE = 299792458.0
RING = "circle:0.35"


def miswired():
    """A ring of four that hears 70°: on ports 3, 1, 4 and 2 of five, with I and Q exchanged."""
    x = simulate([], channels=5, seed=1)
    x[[3, 1, 4, 2]] = simulate([70], array=RING, channels=4)
    return (x.imag + 1j * x.real).astype(np.complex64)


def test_the_commands_take_the_wiring(cli):
    np.save("x.npy", miswired())
    said = cli("bearings", "x.npy", "--array", RING, "--use-channels", "3,1,4,2", "--json").out
    assert json.loads(said)["bearings"] == pytest.approx([250], abs=0.5)
    cli("record", "x.npy", "mended", "--use-channels", "3, 1, 4, 2", "--swap-iq")
    said = cli("bearings", "mended", "--array", RING, "--json").out
    assert json.loads(said)["bearings"] == pytest.approx([70], abs=0.5)
    assert "from 0 to 4" in cli("count", "x.npy", "--use-channels", "1,5", status=1).err
    for wrong in ("1", "1,1,2", "1-4", "0,-1"):
        assert "use_channels" in cli("count", "x.npy", "--use-channels", wrong, status=2).err


@pytest.mark.parametrize("channels", [None, 4, 5])
def test_the_recording_source_takes_the_wiring(tmp_path, channels):
    np.save(path := tmp_path / "x.npy", miswired())
    graph = Graph()
    source = blocks.recording_source(path, channels, use_channels=[3, 1, 4, 2], swap_iq=True)
    sinks = graph.keep(source, 4)
    graph.run()
    assert np.array_equal([sink.data() for sink in sinks], simulate([70], array=RING, channels=4))


def test_a_receiver_takes_the_wiring():
    with emulator(real_time=False) as server:
        with eee.open_receiver(server.url, use_channels=[3, 2, 1, 0]) as live:
            found = eee.find_bearings(next(live).samples, "line")
        assert found.angles == pytest.approx([-35, 20], abs=0.5)
        graph = Graph()
        source = blocks.kraken_source(server.url, use_channels="3,2,1,0", swap_iq=True)
        messages = graph.listen(graph.join(source, blocks.music(4), 4), "bearings")
        with graph.running():
            wait_until(messages)
        assert messages()[0]["bearings"] == pytest.approx([-20, 35], abs=0.5)
        source._receiver.close()
        with pytest.raises(ValueError, match="names channel 7"):
            eee.open_receiver(server.url, use_channels=[0, 7])


CABLES = np.exp(1j * np.radians([0, 40, -70, 110, -25]))[:, None]


def test_a_splitter_needs_no_array(cli):
    through_splitter = CABLES * simulate([0], 8192, snr_db=30)  # a line's broadside is in phase
    np.save("split.npy", through_splitter)
    cli("calibrate-array", "split.npy", "a.json", "--splitter")
    x = CABLES * simulate([200], array="kraken")
    found = eee.find_bearings(x, "kraken", array_calibration="a.json")
    assert (found.angles, found.flags) == (pytest.approx([200], abs=0.5), ())
    cli("calibrate-array", "split.npy", "b.json", "--splitter", "--angle", 0, status=2)
    for wrong in ({}, {"angle": 0}, {"array": "line"}, {"angle": 0, "splitter": True}):
        with pytest.raises(ValueError, match="either"):
            eee.calibrate_array(through_splitter, **wrong)


@pytest.mark.parametrize(
    "request_",
    [pmt.intern("splitter"), pmt.to_pmt({"splitter": True, "samples": 4096})],
    ids=["symbol", "dictionary"],
)
def test_the_block_calibrates_through_a_splitter(request_):
    graph, music = Graph(), blocks.music(array="kraken", max_rate=20)
    graph.feed(CABLES * simulate([0], 2**14, snr_db=30), music, repeat=True)
    with graph.running():
        music.to_basic_block()._post(pmt.intern("calibrate_array"), request_)
        wait_until(lambda: music._finder.solver.calibration)
    assert music._finder.solver.calibration.phases == pytest.approx([0, 40, -70, 110, -25], abs=1)


@pytest.mark.parametrize(("version", "advice"), [("1", None), (2, "upgrade"), (None, ": run")])
def test_a_calibrations_version(tmp_path, version, advice):
    eee.ArrayCalibration([0, 1], [0, 2], [0, 0]).save(path := tmp_path / "a.json")
    path.write_text(json.dumps({**json.loads(path.read_text()), "version": version}))
    if advice is None:
        assert eee.ArrayCalibration.load(path).phases.tolist() == [0, 2]
    else:
        with pytest.raises(ValueError, match=advice):
            eee.ArrayCalibration.load(path)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("x (m),y (m)\n0,0.2\n0.19,0.06\n-0.1,-0.15\n", "utf-8"),
        ("Our array;;\r\n\r\nNo.;X [cm];Y [cm]\r\n3;-10;-15\r\n1;0;20\r\n2;19,0;6\r\n;;", "cp1252"),
        ("y_mm\tx_mm\tnote\n200\t0\tfront\n60\t190\t\n−150\t−100\t\n", "utf-8"),
        ('sep=,\nname,x,y,z\nA,"0,0 m","0,2 m",\nB,"0,19",6e-2,0\nC,"-0,1","-0,15",0', "utf-8-sig"),
        ("Größe\r\nx (mm)\ty (mm)\r\n0\t200\r\n190\t60\r\n-100\t-150\r\n", "utf-16"),
        ("antenna,x,y\n,mm,mm\n1,0,200\n2,190,60\n3,-100,-150\nTotal,90,110", "ascii"),
        ("# x, y\n0cm   20\n19   6\n# the last\n-10  -15\n", "ascii"),
        ("0, 0.2 m, 0\n0.19, .06, 0\n-0.1, -0.15, 0\n", "ascii"),
    ],
)
def test_a_table_of_positions(tmp_path, text, encoding):
    (path := tmp_path / "Array.CSV").write_bytes(text.encode(encoding))
    array = as_array(str(path))
    assert array.in_metres
    np.testing.assert_allclose(array.positions, [(0, 0.2), (0.19, 0.06), (-0.1, -0.15)])


def test_a_table_with_no_unit_is_in_wavelengths_and_says_so(cli):
    np.save("x.npy", simulate([70], array=RING))
    np.savetxt("ring.csv", as_array(RING).positions, delimiter=",")
    said = cli("bearings", "x.npy", "--array", "ring.csv", "--json")
    assert json.loads(said.out)["bearings"] == pytest.approx([70], abs=0.5)
    assert said.err.count("read in wavelengths") == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "a row of x and y"),
        ("0,0,0\n1,0.2,0\n2,0.4,0", "which of its 3 columns"),
        ("x,y\n0,0\n1,\n2,0", "line 3 has ''"),
        ("x,y\n0,?\n1,0\n2,0", "line 2 has '\\?'"),
        ("channel,x\n0,0\n1,0.2", "line 1 lacks"),
        ("n/a,0\n1,0\n2,0", "line 1 lacks"),
        ('x_mm,y_mm\n0,0\n"1,200",0', "could be thousands"),
        ("x (ft),y (ft)\n0,0\n1,0", "not in ft"),
        ("x (m),y (wavelengths)\n0,0\n1,1", "units differ"),
        ("x;y\n1,200;0\n0.5;0", "both points and commas"),
        ("channel,x,y\n1,0,0\n1,1,0", "more than one row"),
    ],
)
def test_a_table_that_is_unclear(tmp_path, text, cause):
    (path := tmp_path / "a.csv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        as_array(path)


def settings(tmp_path, **content):
    (path := tmp_path / "doa_settings.json").write_text(json.dumps(content))
    return path


@pytest.mark.parametrize(("frequency", "radius"), [(9e8, 0.1275), (1e9, 0.051), (5.8e9, 0.0204)])
def test_the_wideband_model_switches_its_ring(tmp_path, frequency, radius):
    array = as_array(settings(tmp_path, topology="WIDEBAND", array_radius_mm=50))
    expected = as_array(f"circle:radius={radius}m").at(frequency)
    np.testing.assert_allclose(array.at(frequency).positions, expected.positions)


@pytest.mark.parametrize(("mode", "expected"), [("FORWARD", 15), ("BACKWARD", 145)])
def test_an_upright_panel(tmp_path, caplog, mode, expected):
    panel = "0,400,0; 0,0,0; 0,-400,0; 0,200,300; 0,-200,300"
    path = settings(
        tmp_path, topology="PATCH3D", custom_positions=panel, custom_mode=mode, array_offset_deg=10
    )
    x = simulate([25], array="-0.4,0; 0,0; 0.4,0; -0.2,0; 0.2,0")
    found = eee.find_bearings(x, path, frequency=ONE_METRE)
    assert found.angles == pytest.approx([expected], abs=0.5)
    assert "differ in height" in caplog.text


def test_the_suites_line_warns_of_its_order(tmp_path, caplog):
    as_array(settings(tmp_path, topology="ULA", element_spacing_mm=400))
    assert "antenna 0 on the right" in caplog.text


def raised(array, *directions, snr_db=20):
    """Sources at (bearing, elevation), worked out by hand."""
    rng, (bearings, ups) = np.random.default_rng(0), np.radians(directions).T
    towards = np.cos(ups) * [np.sin(bearings), np.cos(bearings)]
    steering = np.exp(2j * np.pi * np.array(as_array(array).positions) @ towards)
    signals = rng.standard_normal((len(ups), 2048, 2)) @ [1, 1j] * 10 ** (snr_db / 20) / 2**0.5
    return steering @ signals + simulate([], 2048, array=array)


@pytest.mark.parametrize(
    ("array", "directions"),
    [
        ("kraken", [(70, 60)]),
        ("kraken", [(359.9, 25)]),
        ("circle:0.5", [(200, 78)]),
        ("kraken", [(40, 0), (250, 50)]),
        ("0,0; 0.4,0.1; 0.1,0.45; -0.3,0.2", [(300, 60)]),
    ],
)
def test_a_flat_array_fits_the_elevation(array, directions):
    found = eee.find_bearings(raised(array, *directions), array, points=100)
    bearings, elevations = np.transpose(directions)
    assert found.angles == pytest.approx(bearings, abs=0.3)
    assert found.elevations == pytest.approx(elevations, abs=0.5)
    assert (found.flags, found.errors.max() < 0.3) == ((), True)
    assert np.abs((found.grid[found.spectrum.argmax()] - bearings + 180) % 360 - 180).min() < 4


def test_an_elevation_is_reported_only_where_it_can_be_told(cli):
    np.save("x.npy", raised("kraken", (70, 60)))
    assert "elevation 60°" in cli("bearings", "x.npy", "--array", "kraken", "--window", 2048).out
    assert np.isnan(eee.find_bearings(simulate(), "line").elevations).all()
    miswired = eee.find_bearings(simulate([20], array="kraken")[[2, 3, 0, 1, 4]], "kraken")
    assert np.isnan(miswired.elevations).all()


@pytest.mark.parametrize(
    ("sources", "change", "problem"),
    [
        ([{"angle": 10, "snr_db": 19}], "open", "of what the others hear in channel 2:"),
        ([{"angle": 10, "snr_db": 3}], "open", "of what the others hear in channel 2:"),
        ([], "faint", "of what the others hear in channel 2:"),
        ([10], "swapped", "exchanged in channel 2,"),
        ([-40, 5, 30], "swapped", "exchanged in channel 2,"),
        ([{"angle": 10, "waveform": "tone", "band_offset": 0.1}], "swapped", "in channel 2,"),
        ([10], "scaled", "of what the others hear in channel 2:"),
    ],
)
def test_check_finds_a_channel_that_is_wired_wrongly(sources, change, problem):
    x = simulate(sources, 20000)
    assert not eee.check_channels(x, 100).problems
    noise = simulate([], 20000, seed=1)[2]
    wrong = {"open": noise, "faint": noise / 9, "swapped": 1j * x[2].conj(), "scaled": x[2] / 9}
    x[2] = wrong[change]
    [found] = eee.check_channels(x, 100).problems
    assert problem in found


def test_a_real_valued_signal_is_not_taken_for_exchanged_i_and_q():
    bits = np.sign(np.random.default_rng(0).standard_normal(20000))
    x = simulate([], 20000) + 10 * eee.Array.line(5).steering(20) * bits
    assert not eee.check_channels(x, 100).problems


@pytest.mark.parametrize("delays", [(0, 0, 1, 0, 0), (0, 2, 0, -2, 0), (0, 0, 3, 0, 0)])
def test_check_advises_aligning_whenever_the_count_needs_it(delays):
    x = np.array([np.roll(*each) for each in zip(simulate([10], 20000), delays, strict=True)])
    health = eee.check_channels(x, 100)
    advised = ["align" in problem for problem in health.problems]
    assert health.delays.tolist() == list(delays)
    assert advised == [True] or (not advised and eee.count_sources(x[:, :4096]).count == 1)


def test_check_tells_the_delays_that_the_count_takes_out_and_not_an_echos():
    source = eee.Source(40, 20, "ofdm", 3e5, 6e5)
    for terrain, seed, delay in (("hilly", 3, 0), ("urban", 3, 37)):
        scene = eee.Scene([source], array="kraken", sample_rate=2.4e6, terrain=terrain)
        x = eee.Simulator(scene, seed=seed).read(2**17)
        x[2] = np.roll(x[2], delay)
        health, counter = eee.check_channels(x), eee.Counter(5)
        counter.push(x)
        if delay:
            assert health.delays.tolist() == counter.receiver.delays.tolist()
            assert "aligns the channels by itself" in health.problems[0]
        else:
            assert not health.problems
            assert "an echo can look so" in health.remarks[0]


def test_check_does_not_advise_aligning_a_skew(cli):
    said = cli("check", outside("EEE_RECORDINGS", "renew8/mimo_60_145_try_2.mat")).out
    assert "--align" not in said
    assert "a sample or two apart" in said


@pytest.mark.parametrize(("keys", "gaps"), [(("rx_rate", "rx_freq"), 1), (("rx_freq",), 0)])
def test_a_soapy_overflow_with_no_clock_is_a_gap(keys, gaps):
    tags = [(at, key, pmt.from_double(1e6)) for at in (0, 1500) for key in keys]
    graph = Graph()
    estimates = graph.listen(graph.feed(simulate(), blocks.source_counter(5, 1000), tags))
    graph.run()
    after_gaps = [each["offset"] for each in estimates() if "after_gap" in (each["flags"] or ())]
    assert after_gaps == [1500] * gaps


def test_companion_takes_the_channels_as_people_type_them(tmp_path):
    def block(name, kind, **parameters):
        states = {"coordinate": [8, 8], "rotation": 0, "state": "enabled"}
        return {"name": name, "id": kind, "parameters": parameters, "states": states}

    options = {"id": "wired", "generate_options": "no_gui", "run_options": "run"}
    flowgraph = {
        "options": block("", "", output_language="python", **options),
        "blocks": [
            block(
                "a", "eee_recording_source", path=str(BURSTS), channels="4", use_channels="3,1,0"
            ),
            block("b", "eee_source_counter", channels="3"),
        ],
        "connections": [["a", port, "b", port] for port in "012"],
        "metadata": {"file_format": 1},
    }
    del flowgraph["options"]["name"], flowgraph["options"]["id"]
    (tmp_path / "wired.grc").write_text(yaml.safe_dump(flowgraph))
    program = compile_grc(tmp_path / "wired.grc", tmp_path)
    assert runpy.run_path(str(program))["wired"]().a.channels == 3
