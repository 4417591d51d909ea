import json

import numpy as np
import pmt
import pytest
import sigmf
from gnuradio import blocks as stock

import eee
from eee import blocks
from graphs import Graph, tags_of
from support import BURST_COUNTS, BURSTS, simulate

X = simulate([{"angle": -20, "start": 4096}, {"angle": 35, "start": 8192}], 13000)


@pytest.mark.parametrize(("min_sources", "passed"), [(0, slice(None)), (2, slice(8192, 12288))])
def test_the_gate_passes_every_sample_and_tag(min_sources, passed):
    graph = Graph()
    gate = graph.feed(X, blocks.count_gate(min_sources=min_sources), [(5000, "mine", pmt.PMT_T)])
    sinks, counts = graph.keep(gate), graph.listen(gate, "count")
    graph.run(500)
    expected = np.zeros_like(X)
    expected[:, passed] = X[:, passed]
    np.testing.assert_array_equal([sink.data() for sink in sinks], expected)
    assert tags_of(sinks[3], "count") == [(0, 0), (4096, 1), (8192, 2), (12288, -1)]
    assert tags_of(sinks[0], "mine") == [(5000, True)]
    assert [count for _, count in counts()] == [0, 1, 2]


def test_the_gate_at_a_gap():
    graph = Graph()
    sinks = graph.keep(graph.feed(X, blocks.count_gate(), [(8500, "gap", pmt.from_long(-1))]))
    graph.run()
    assert tags_of(sinks[0], "count")[2:] == [(8192, -1), (8500, 2), (12596, -1)]


@pytest.mark.parametrize("with_spectrum", [True, False])
def test_music_follows_the_count(with_spectrum):
    graph, sink = Graph(), stock.vector_sink_f(360)
    music = graph.feed(X, blocks.music(5, array="line"))
    bearings = graph.listen(music, "bearings")
    if with_spectrum:
        graph.connect(music, sink)
    graph.run()
    assert [np.round(each["bearings"]).tolist() for each in bearings()] == [[], [-20], [-20, 35]]
    peaks = np.reshape(sink.data(), (-1, 360)).argmax(axis=1).tolist()
    assert peaks[:2] == ([0, 140] if with_spectrum else [])


def test_band_counter_matches_the_library():
    x = simulate([{"angle": a, "band_offset": 0.25, "bandwidth": 0.03} for a in (-20, 35)], 8192)
    graph, sink = Graph(), stock.vector_sink_f(8)
    counter = graph.feed(x, blocks.band_counter(5, 8192, bands=8, sample_rate=800))
    graph.connect(counter, sink)
    messages = graph.listen(counter, "counts")
    graph.run()
    [message] = messages()
    assert list(sink.data()) == message["counts"].tolist() == [0, 0, 0, 0, 0, 0, 2, 0]
    assert message["band_offsets"][6] == 200


@pytest.mark.parametrize(
    ("sources", "state", "length"), [([10], "locked", 29500), ([], "no_lock", 30000)]
)
def test_the_aligner_on_a_stream_shorter_than_its_search(sources, state, length):
    x, graph = simulate(sources, 30000), Graph()
    x[2] = np.roll(x[2], 500)
    aligner = graph.feed(x, blocks.channel_aligner())
    status, sinks = graph.listen(aligner, "status"), graph.keep(aligner)
    graph.run()
    assert [each["state"] for each in status()] == [state]
    out = np.array([sink.data() for sink in sinks])
    assert (out.shape[1], eee.count_sources(out).count) == (length, len(sources))


def test_recording_sink_and_count_log(tmp_path, cli):
    graph, source = Graph(), blocks.recording_source(BURSTS)
    graph.join(source, blocks.recording_sink(tmp_path / "copy", 4, 512), 4)
    counter = graph.join(source, blocks.source_counter(4, 512), 4)
    graph.msg_connect(counter, "estimate", blocks.count_log(tmp_path / "log.jsonl"), "estimate")
    graph.run()
    copy = sigmf.sigmffile.fromfile(str(tmp_path / "copy"))
    copy.validate()
    assert [each["eee:count"] for each in copy.get_annotations()] == [0, 1, 2, 1, 0]
    np.testing.assert_array_equal(copy.read_samples().T, eee.open_recording(BURSTS).read())
    logged = (tmp_path / "log.jsonl").read_text()
    assert [json.loads(line)["count"] for line in logged.splitlines()] == BURST_COUNTS
    assert logged == cli("count", BURSTS, "--window", 512, "--json").out


def test_a_repeated_recording_has_a_gap_at_its_start():
    graph, source = Graph(), blocks.recording_source(BURSTS, repeat=True)
    sink = stock.vector_sink_c()
    graph.connect(source, stock.head(8, 60000), sink)
    for channel in (1, 2, 3):
        graph.connect((source, channel), stock.head(8, 60000), stock.null_sink(8))
    graph.run()
    assert tags_of(sink, "gap") == [(24576, -1), (49152, -1)]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: blocks.source_counter(65), "from 2 to 64"),
        (lambda: blocks.source_counter(5, 2**22 + 1), "window"),
        (lambda: blocks.source_counter(method="pdl"), "one of robust"),
        (lambda: blocks.source_counter(publish="often"), "'every' or 'change'"),
        (lambda: blocks.count_gate(hop=5), "unknown option 'hop'"),
        (lambda: blocks.recording_source(BURSTS, 5), "set channels to 4"),
        (lambda: blocks.array_source(snr=3), "snr_db"),
        (lambda: blocks.music(phase_calibration=[0, 1]), "5 angles"),
        (lambda: blocks.band_counter(bands=64), "window of at least 6144"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ValueError, match=message):
        make()
