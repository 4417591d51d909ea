import numpy as np
import pmt
import pytest

import eee
from eee import blocks
from graphs import Graph, tags_of
from transmitters import RATE, fm, heard, sinr_db

N = 40000
TIME = np.arange(N)


def run(x, outputs, tags=(), **options):
    graph = Graph()
    separator = graph.feed(x, blocks.source_separator(5, outputs, **options), tags)
    sinks, messages = graph.keep(separator, outputs), graph.listen(separator, "sources")
    graph.run()
    separator.raise_if_failed()
    return np.array([sink.data() for sink in sinks]), sinks, messages()


def test_a_source_keeps_its_output_through_a_pause_and_its_edges_are_tagged():
    signals = [10 * fm(N, 1) * ((TIME < 10000) | (TIME >= 30000)), 20 * fm(N, 2) * (TIME >= 14000)]
    x = eee.Array.line(5).steering([-20, 35]) @ signals + heard([np.zeros(N)])
    tags = [(0, "rx_rate", pmt.from_double(RATE)), (0, "rx_freq", pmt.from_double(433e6))]
    shifted = x * np.exp(2j * np.pi * 0.2 * TIME)
    options = {"band_offset": 0.2 * RATE, "bandwidth": 12.5e3, "decimation": 2, "array": "line"}
    rows, sinks, messages = run(shifted, 3, tags, **options)
    assert rows.shape == (3, N // 2)
    assert min(sinr_db(rows[k], signals[k][::2]) for k in range(2)) > 22
    assert not rows[2].any()
    assert tags_of(sinks[0], "start") == [(0, 1), (pytest.approx(15000, abs=50), 1)]
    assert tags_of(sinks[1], "start") == [(pytest.approx(7000, abs=50), 2)]
    (paused, _), ended = tags_of(sinks[0], "stop")
    assert 5000 <= paused <= 5550  # up to 22 ms late
    assert ended == (N // 2 - 1, 1)
    assert tags_of(sinks[1], "rx_rate") == [(0, RATE / 2)]
    assert tags_of(sinks[1], "rx_freq") == [(0, 433.01e6)]
    last = messages[-2]
    assert (last["count"], list(last["sources"])) == (2, [1, 2, 0])
    assert last["bearings"] == pytest.approx([-20, 35, np.nan], abs=1, nan_ok=True)
    assert last["sinr_db"] == pytest.approx([33, 39, np.nan], abs=3, nan_ok=True)


def test_one_output_nulls_the_second_source_and_outlasts_a_gap():
    signals = [20 * fm(N, 1), 10 * fm(N, 2)]
    gap = [(20000, "gap", pmt.from_long(700))]
    [row], [sink], _ = run(heard(signals), 1, gap, sample_rate=RATE)
    assert sinr_db(row, signals[0]) > 25
    assert tags_of(sink, "gap") == [(20000, 700)]


def test_a_band_that_does_not_fit_is_refused():
    with pytest.raises(ValueError, match="decimate by at most 96"):
        blocks.source_separator(sample_rate=2.4e6, bandwidth=25e3, decimation=100)
    separator = blocks.source_separator(sample_rate=2.4e6, bandwidth=25e3, decimation=50)
    separator.set_band_offset(1e6)
    with pytest.raises(ValueError, match="outside the sampled band"):
        separator.set_band_offset(2e6)
