"""The Source Counter's stream outputs, and the example that does its own MUSIC with them."""

import numpy as np
import pytest
import yaml
from gnuradio import blocks as stock

import eee
from eee import blocks
from graphs import Graph, tags_of
from support import ROOT, simulate

X = simulate([-20, {"angle": 35, "start": 20480}], 41000, snr_db=20)


def kept(graph, counter, port):
    sink = stock.vector_sink_c(25) if port else stock.vector_sink_i()
    graph.connect((counter, port), sink)
    return sink


@pytest.mark.parametrize("most", [3, 10**7])
def test_the_counts_are_a_stream_with_each_windows_place(most):
    graph = Graph()
    counts = kept(graph, graph.feed(X, blocks.source_counter()), 0)
    graph.run(most)
    assert list(counts.data()) == [1] * 5 + [2] * 5
    assert [tag["offset"] for _, tag in tags_of(counts, "window")] == list(range(0, 40960, 4096))


def test_with_nothing_to_clean_the_covariance_is_the_covariance_blocks():
    graph, x = Graph(), X.copy()
    x[2, 5000] = np.nan
    counter = graph.feed(x, blocks.source_counter(method="mdl"))
    counts, cleaned, plain = (
        kept(graph, counter, 0),
        kept(graph, counter, 1),
        stock.vector_sink_c(25),
    )
    graph.connect(graph.feed(x, blocks.covariance()), plain)
    graph.run()
    assert counts.data()[1] == -1
    np.testing.assert_allclose(cleaned.data(), np.nan_to_num(plain.data()) * counted(counts), 1e-4)


def counted(counts):
    return np.repeat(np.array(counts.data()) >= 0, 25)


def test_the_examples_music_finds_the_sources_under_impulses_and_unequal_noise():
    example = yaml.safe_load((ROOT / "examples/own_music.grc").read_text("utf-8"))
    [embedded] = [each for each in example["blocks"] if each["id"] == "epy_block"]
    names = {}
    exec(embedded["parameters"]["_source_code"], names)
    sources = [eee.Source(-40, 5, "qpsk", 0.2, 0.1), eee.Source(10, 0, "fm", -0.2, 0.05)]
    x = simulate(sources, 2**15, epsilon=0.002, eta=1000, noise_spread_db=4, dc_db=5)
    graph, music, spectra = Graph(), names["blk"](), stock.vector_sink_f(181)
    graph.connect(graph.join(graph.feed(x, blocks.source_counter()), music, 2), spectra)
    graph.run()
    last = np.reshape(spectra.data(), (-1, 181))[-1]
    peaks = [i - 90 for i in range(1, 180) if last[i - 1] < last[i] > max(last[i + 1], -20)]
    assert peaks == pytest.approx([-40, 10], abs=1)
