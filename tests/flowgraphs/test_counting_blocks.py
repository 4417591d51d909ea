import gc
import threading
import weakref

import numpy as np
import pmt
import pytest
from gnuradio import blocks as stock

import eee
from eee import blocks
from graphs import Graph, tags_of
from support import BURST_COUNTS, BURSTS, outside, simulate, wait_until

X = simulate([-20, {"angle": 35, "start": 20480}], 41000, epsilon=0.002)


def counted(samples, *arguments, tags=(), most=None, **options):
    graph = Graph()
    counter = graph.feed(samples, blocks.source_counter(len(samples), *arguments, **options), tags)
    estimates, counts = graph.listen(counter), graph.listen(counter, "count")
    graph.run(most or 10**7)
    counter.raise_if_failed()
    return estimates(), counts()


@pytest.mark.parametrize(
    ("window", "hop"), [(4096, None), (4096, 1000), (100, 9000), (41000, None), (2, 4000)]
)
@pytest.mark.parametrize("most", [37, None])
def test_messages_equal_the_librarys_estimates(window, hop, most):
    messages, counts = counted(X, window, hop=hop, most=most)
    expected = eee.Counter(5, window, hop=hop).push(X)
    assert counts == [("count", each.count) for each in expected]
    for message, estimate in zip(messages, expected, strict=True):
        assert message.keys() == {*vars(estimate), "receiver"}
        for key in ("eigenvalues", "raw_eigenvalues", "scores", "noise_power", "offset"):
            np.testing.assert_allclose(message[key], getattr(estimate, key), rtol=1e-6)
        assert tuple(message["flags"]) == estimate.flags


@pytest.mark.parametrize(("channels", "window"), [(2, 2**22), (64, 512)])
def test_the_largest_window_and_the_most_channels(channels, window):
    graph = Graph()
    counter = graph.join(
        blocks.array_source(channels, [10], length=window),
        blocks.source_counter(channels, window),
        channels,
    )
    graph.run()
    assert counter.last_estimate.count == 1


def test_bad_windows_are_silent_on_the_count_port():
    x = X[:, :12288].copy()
    x[2, 5000] = np.nan
    estimates, counts = counted(x)
    assert ([each["count"] for each in estimates], counts) == ([1, -1, 1], [("count", 1)] * 2)


def test_publishing_less_often():
    assert counted(X, publish="change")[1] == [("count", 1), ("count", 2)]
    assert counted(X, max_rate=1e-3)[1] == [("count", 1)]


@pytest.mark.parametrize("through_covariance", [False, True])
def test_uhd_tags(through_covariance):
    def at(seconds):
        return pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(0.25))

    tags = [
        (0, "rx_time", at(100)),
        (0, "rx_rate", pmt.from_double(4096)),
        (0, "rx_freq", pmt.from_double(1e8)),
        (9000, "rx_time", at(200)),
        (15000, "rx_freq", pmt.from_double(2e8)),
        (20000, "overdrive", pmt.PMT_T),
        (20001, "overdrive", pmt.PMT_F),
    ]
    graph = Graph()
    if through_covariance:
        counter = blocks.covariance_counter()
        graph.connect(graph.feed(X[:, :28000], blocks.covariance(), tags), counter)
    else:
        counter = graph.feed(X[:, :28000], blocks.source_counter(), tags)
    messages = graph.listen(counter)
    graph.run()
    estimates = messages()
    assert [each["offset"] for each in estimates] == [0, 4096, 9000, 15000, 19096, 23192]
    assert [each["time"] for each in estimates[:3]] == [100.25, 101.25, 200.25]
    assert [each["frequency"] for each in estimates] == [1e8] * 3 + [2e8] * 3
    assert [each["offset"] for each in estimates if "clipped" in each["flags"]] == [19096]


def test_an_error_ends_an_endless_flowgraph():
    graph = Graph()
    counter = graph.feed(X, blocks.source_counter(bandwidth=1e5), repeat=True)
    graph.run()
    with pytest.raises(ValueError, match="give sample_rate"):
        counter.raise_if_failed()


def test_blocks_that_nobody_keeps_do_not_crash():
    graph = Graph()
    gate = graph.join(blocks.array_source(5, [10], length=8192), blocks.count_gate())
    estimates = graph.listen(graph.join(gate, blocks.source_counter()))
    del gate
    gc.collect()
    graph.run()
    assert [each["count"] for each in estimates()] == [1, 1]


def test_blocks_and_their_buffers_go_with_their_flowgraph():
    graph = Graph()
    source, gate, counter = (
        blocks.array_source(length=100),
        blocks.count_gate(),
        blocks.source_counter(),
    )
    graph.listen(graph.join(graph.join(source, gate), counter))
    graph.run()
    references = [weakref.ref(block) for block in (source, gate._relay, counter)]
    del source, gate, counter, graph
    gc.collect()
    assert [reference() for reference in references] == [None] * 3


def test_restart_lock_and_setters_from_another_thread():
    graph, source = Graph(), blocks.array_source(5, [10])
    gate = graph.join(source, blocks.count_gate())
    counter = graph.join(gate, blocks.source_counter())

    def shows(count, window):
        latest = counter.last_estimate
        return latest is not None and (latest.count, latest.snapshots) == (count, window)

    def fiddle():
        for window in range(1000, 1020):
            counter.set(window=window, hop=2 * window)
            gate.set_window(3 * window)
            source.set_snr_db(window % 7 + 10)

    for sources in ([10, 50], [10], [10, 50, -40]):
        with graph.running():
            meddler = threading.Thread(target=fiddle)
            meddler.start()
            graph.lock()
            graph.unlock()
            meddler.join()
            source.set_sources(sources)
            wait_until(lambda sources=sources: shows(len(sources), 1019))
    assert (source.error, gate.error, counter.error) == (None, None, None)


def test_a_window_can_shrink_below_what_is_held_and_a_bad_band_is_refused():
    graph = Graph()
    source = blocks.array_source(5, [10], sample_rate=1e5, real_time=True)
    counter = graph.join(source, blocks.source_counter(5, 2**22))
    with graph.running():
        wait_until(lambda: counter._windower.received > 30000)
        with pytest.raises(ValueError, match="outside the sampled band"):
            counter.set_bandwidth(2e5)
        counter.set_window(16384)
        wait_until(lambda: counter.error or counter.last_estimate)
    assert (counter.error, counter.last_estimate.count) == (None, 1)


def test_calibrating_by_message_after_a_bad_one(tmp_path, caplog):
    graph = Graph()
    spur = blocks.array_source(5, [{"angle": 10, "waveform": "tone"}])
    counter = graph.join(spur, blocks.source_counter())
    with graph.running():
        wait_until(lambda: counter.last_estimate and counter.last_estimate.count == 1)
        for request in ({"samples": -1}, {"samples": 50000, "path": str(tmp_path / "n.json")}):
            counter.to_basic_block()._post(pmt.intern("calibrate"), pmt.to_pmt(request))
        wait_until(lambda: counter.last_estimate.count == 0)
    assert "samples must be" in caplog.text
    assert eee.Calibration.load(tmp_path / "n.json").channels == 5


@pytest.mark.parametrize("message", [pmt.cons(pmt.intern("pressed"), pmt.PMT_T), pmt.to_pmt(1)])
def test_a_push_buttons_pair_starts_a_calibration(message):
    graph = Graph()
    counter = graph.join(
        blocks.array_source(5, [{"angle": 10, "waveform": "tone"}]), blocks.source_counter()
    )
    with graph.running():
        wait_until(lambda: counter.last_estimate and counter.last_estimate.count == 1)
        counter.to_basic_block()._post(pmt.intern("calibrate"), message)
        wait_until(lambda: counter.last_estimate and counter.last_estimate.count == 0)


def test_covariance_layout_and_its_counter():
    x, graph = simulate(length=10000), Graph()
    covariance = graph.feed(x, blocks.covariance(5, 1000, hop=10))
    sink, counter = stock.vector_sink_c(25), blocks.covariance_counter(5, 1000, hop=10)
    graph.connect(covariance, sink)
    graph.connect(covariance, counter)
    estimates = graph.listen(counter)
    graph.run()
    assert sink.data()[1 + 5 * 3] == pytest.approx(np.mean(x[1, :1000] * x[3, :1000].conj()), 1e-4)
    assert [(e["offset"], e["count"]) for e in estimates()] == [(i, 2) for i in range(0, 9001, 10)]


def test_samples_sent_as_covariances_get_no_count():
    graph, counter = Graph(), blocks.covariance_counter(5)
    graph.connect(stock.vector_source_c(X[0, :25], False, 25), counter)
    graph.run()
    assert (counter.last_estimate.count, counter.last_estimate.flags) == (
        -1,
        ("invalid_covariance",),
    )


def test_array_source_matches_the_simulator_and_tags_the_truth():
    graph = Graph()
    sources = [-20, {"angle": 35, "start": 20480}]
    sinks = graph.keep(blocks.array_source(5, sources, epsilon=0.002, length=41000))
    graph.run(777)
    np.testing.assert_array_equal([sink.data() for sink in sinks], X)
    assert tags_of(sinks[4], "true_count") == [(0, 1), (20480, 2)]


def test_the_projects_own_recording():
    graph = Graph()
    estimates = graph.listen(
        graph.join(blocks.recording_source(BURSTS), blocks.source_counter(4, 512), 4)
    )
    graph.run()
    assert [each["count"] for each in estimates()] == BURST_COUNTS


def test_a_real_recording_on_which_mdl_fails():
    path, graph = outside("EEE_RECORDINGS", "rtlsdr9/signal72.mat"), Graph()
    source = blocks.recording_source(path)
    robust = graph.listen(graph.join(source, blocks.source_counter(9), 9))
    mdl = graph.join(source, blocks.source_counter(9, 81920, "mdl"), 9)
    graph.run()
    assert [each["count"] for each in robust()] == [1] * 20
    assert mdl.last_estimate.count >= 6
