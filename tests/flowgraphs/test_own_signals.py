"""Mixture Noise and Array Channel, and the simulator's blocks and examples."""

import shutil
import sys
from unittest.mock import Mock, call

import numpy as np
import pytest
import yaml
from gnuradio import blocks as stock

import eee
from eee import blocks
from eee.simulate.own_signals import OwnSignals
from graphs import Graph, tags_of
from grc_files import compile_grc, environment
from support import ROOT, run, simulate, wait_until

LENGTH = 20_011
SIGNALS = simulate([], LENGTH, seed=9, channels=2)
SOURCES = [-20, {"angle": 35, "snr_db": 3, "echoes": [(80, 0.5j, 2.5)]}]
FAULTS = {"skew": 1, "epsilon": 0.01, "drift": 1e-5, "gain_step_db": 2, "gain_ramp_db": 1}


def through(signals, block, channels=5):
    graph = Graph()
    sinks = graph.keep(graph.feed(signals, block), channels)
    graph.run()
    block.raise_if_failed()
    return np.array([sink.data() for sink in sinks]), sinks[0]


def test_every_sample_is_steered_and_gets_the_simulators_noise():
    block = blocks.array_channel(4, [-20, 35], snr_db=20, epsilon=0.1, seed=3, sample_rate=1e6)
    heard, sink = through(SIGNALS, block, 4)
    noise = simulate([], LENGTH, seed=3, channels=4, epsilon=0.1)
    expected = 10 * eee.Array.line(4).steering([-20, 35]) @ SIGNALS + noise
    np.testing.assert_allclose(heard, expected, atol=1e-4)
    assert tags_of(sink, "rx_rate") == [(0, 1e6)]


@pytest.mark.parametrize("motion", [{}, {"doppler": 1e-4, "turn_rate": 1e-3}])
def test_samples_do_not_depend_on_how_the_streams_are_cut(motion):
    scene = eee.Scene(SOURCES, **FAULTS, **motion)
    whole, air = OwnSignals(scene)(SIGNALS), OwnSignals(scene)
    pieces = [air(piece) for piece in np.split(SIGNALS, [1, 38, 7999, 8001, 17_003], axis=1)]
    np.testing.assert_allclose(np.hstack(pieces), whole, atol=1e-3)
    heard, _ = through(SIGNALS, blocks.array_channel(5, SOURCES, **FAULTS, **motion))
    np.testing.assert_allclose(heard, whole, atol=1e-3)


def test_a_source_moves_without_a_hole_in_its_signal():
    air = OwnSignals(eee.Scene([0], snr_db=80, skew=1))
    air(np.ones((1, 500), np.complex64))
    air.change(sources=[30])
    expected = eee.Array.line(5).steering(30) * np.ones(100)
    np.testing.assert_allclose(air(np.ones((1, 100), np.complex64)) / 1e4, expected, atol=1e-3)


def test_it_is_adjusted_as_it_runs():
    graph, channel = Graph(), blocks.array_channel(5, [-20, 35])
    counter = graph.join(graph.feed(SIGNALS, channel, repeat=True), blocks.source_counter())
    with graph.running():
        wait_until(lambda: counter.last_estimate and counter.last_estimate.count == 2)
        channel.set_sources([35, 35])
        wait_until(lambda: counter.last_estimate.count == 1)
        with pytest.raises(ValueError, match="each of the 2 signals"):
            channel.set_sources([35])
        channel.set(snr_db=-100)
        wait_until(lambda: counter.last_estimate.count == 0)


@pytest.mark.parametrize(
    ("sources", "words"), [([], "an angle for each"), ([{"angle": 0, "stop": 1}], "your own")]
)
def test_sources_that_make_no_sense_here_are_refused(sources, words):
    with pytest.raises(ValueError, match=words):
        blocks.array_channel(5, sources)


@pytest.mark.parametrize(("channels", "joint"), [(1, False), (2, False), (2, True)])
def test_mixture_noise_has_the_mixtures_moments(channels, joint):
    graph, noise = Graph(), blocks.mixture_noise(channels, 0.1, 5, joint, amplitude=2)
    noise.set_eta(20)
    with pytest.raises(ValueError, match="epsilon"):
        noise.set(amplitude=7, epsilon=2)
    heads = [stock.head(8, 200_000) for _ in range(channels)]
    sinks = [graph.keep(head, 1)[0] for head in heads]
    for port, head in enumerate(heads):
        graph.connect((noise, port), head)
    graph.run()
    powers = abs(np.array([sink.data()[:100_000] for sink in sinks]) / 2) ** 2
    assert powers.mean() == pytest.approx(0.9 + 0.1 * 20, rel=0.04)
    assert (powers**2).mean() == pytest.approx(2 * (0.9 + 0.1 * 400), rel=0.1)
    if channels > 1:
        assert (np.corrcoef(powers)[0, 1] > 0.3) == joint


def test_the_busy_band_is_named_in_the_block_and_on_the_command_line(cli):
    graph, source = Graph(), blocks.array_source(sources="busy433", length=9000)
    sinks = graph.keep(source)
    graph.run()
    assert tags_of(sinks[0], "rx_freq") + tags_of(sinks[0], "rx_rate") == [
        (0, 433.92e6),
        (0, 2.4e6),
    ]
    cli("simulate", "band", "--sources", "busy433", "--length", "9000")
    [chunk] = recording = eee.open_recording("band")
    np.testing.assert_allclose(
        recording.array.at(433.92e6).positions, eee.Array.circle(5).positions, atol=1e-6
    )
    assert (chunk.frequency, chunk.sample_rate) == (433.92e6, 2.4e6)
    np.testing.assert_array_equal(chunk.samples, [sink.data() for sink in sinks])


def test_echoes_and_motion_on_the_command_line(cli):
    cli("simulate", "car", "--sources", "20,echo=70:0.5:2", "--doppler", "1e-4", "--length", "900")
    expected = simulate([{"angle": 20, "echoes": [(70, 0.5, 2)]}], 900, doppler=1e-4)
    np.testing.assert_array_equal(next(iter(eee.open_recording("car"))).samples, expected)


def test_real_time_asks_for_a_sample_rate(tmp_path):
    for rate in ({}, {"sample_rate": 1}):
        with pytest.raises(ValueError, match="needs a sample_rate in Hz"):
            blocks.array_source(real_time=True, **rate)
    flowgraph = tmp_path / "slow.grc"
    text = (ROOT / "examples/simulated_array.grc").read_text("utf-8")
    flowgraph.write_text(text.replace("sample_rate: 100e3", "sample_rate: '1'"), "utf-8")
    command = sys.executable, shutil.which("grcc"), "-o", tmp_path, flowgraph
    done = run(*command, status=1, env=environment(tmp_path))
    assert "Real Time needs a Sample Rate in Hz" in done.stdout + done.stderr


def test_the_example_counts_gnu_radios_own_modulators(tmp_path):
    program = compile_grc(ROOT / "examples/own_signals.grc", tmp_path)
    script = '[{}, [[{}, ["3"]], [{"angle": -40}, ["2"]], [{"angle": 20, "epsilon": 0.01}, ["3"]]]]'
    driver = ROOT / "tests/flowgraphs/drive_example.py"
    done = run(sys.executable, driver, program, script, env=environment(tmp_path))
    assert done.stdout.endswith("closed\n")


@pytest.mark.parametrize("setting", ["dithering", "biastee"])
def test_four_receivers_turns_dithering_off_or_names_the_driver(setting, capsys):
    flowgraph = yaml.safe_load((ROOT / "examples/four_receivers.grc").read_text("utf-8"))
    [code] = [each["parameters"]["code"] for each in flowgraph["blocks"] if each["id"] == "snippet"]
    radio = Mock(get_setting_info=lambda: [Mock(key=setting)])
    exec(code, {"self": Mock(frequency=1e8, **{f"receiver_{i}": radio for i in range(4)})})
    done = [call.write_setting("dithering", False), call.set_frequency(0, 1e8)] * 4
    assert radio.mock_calls == (done if setting == "dithering" else [])
    assert ("rtlsdr_set_dithering" in capsys.readouterr().out) == (setting != "dithering")
