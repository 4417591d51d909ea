"""Every counting block takes one's own method, shows gaps, and outlasts whatever it is given."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks as stock

import eee
from eee import blocks
from graphs import Graph, tags_of
from support import simulate

WINDOW = 2048
X = simulate(length=6 * WINDOW)
KINDS = ["source_counter", "count_gate", "music", "band_counter", "covariance_counter"]


def published(kind, samples, tags=(), **options):
    """Its messages. Band Counter's are given the count of their middle band."""
    graph, block = Graph(), getattr(blocks, kind)(5, WINDOW, **options)
    if kind == "covariance_counter":
        graph.connect(graph.feed(samples, blocks.covariance(5, WINDOW), tags), block)
    else:
        graph.feed(samples, block, tags)
    if kind == "count_gate":
        graph.keep(block)
    messages = graph.listen(block, "counts" if kind == "band_counter" else "estimate")
    graph.run()
    block.raise_if_failed()
    return [{"count": m["counts"][8], **m} if "counts" in m else m for m in messages()]


def flagged(messages, flag):
    return [i for i, each in enumerate(messages) if flag in each["flags"]]


@pytest.mark.parametrize("kind", KINDS)
def test_a_method_of_ones_own(kind):
    messages = published(kind, X, method=eee.Method("three", lambda values, n: 3))
    assert [(m["count"], m.get("method", "three")) for m in messages] == [(3, "three")] * 6


@pytest.mark.parametrize("kind", KINDS)
def test_gaps_show(kind):
    losses = {0: 5, 2 * WINDOW: 700, 4 * WINDOW: -1, 5 * WINDOW: 50}
    messages = published(kind, X, [(at, "gap", pmt.from_long(n)) for at, n in losses.items()])
    assert [each["lost"] for each in messages] == [0, 0, 700, 700, 700, 750]
    assert flagged(messages, "after_gap") == [2, 4, 5]


@pytest.mark.parametrize("kind", KINDS)
def test_a_failing_method_costs_only_its_own_windows(kind, caplog):
    x = X.copy()
    x[:, WINDOW : 3 * WINDOW] *= 1000
    fragile = eee.Method("fragile", lambda values, n: 2 // int(values[0] < 1e4))
    messages = published(kind, x, method=fragile)
    assert [each["count"] for each in messages] == [2, -1, -1, 2, 2, 2]
    assert [list(each["flags"]) for each in messages[1:3]] == [["count_failed"]] * 2
    assert caplog.text.count("ZeroDivisionError") == 1


@pytest.mark.parametrize("kind", KINDS)
def test_odd_windows_stop_nothing(kind):
    x = X.copy().reshape(5, 6, WINDOW)
    x[:, 0, 20:] = 0
    x[:, 1, 77] = 1e19
    x[:, 2] *= np.float32(1e-40)
    x[:, 3] = 3e38
    x[2, 4, 9] = np.inf
    counts = [each["count"] for each in published(kind, x.reshape(5, -1))]
    assert (len(counts), counts[4:]) == (6, [-1, 2])


def test_the_gate_mutes_a_window_that_failed_and_passes_the_rest():
    x, graph = X.copy(), Graph()
    x[:, :WINDOW] *= 1000
    fragile = eee.Method("fragile", lambda values, n: 2 // int(values[0] < 1e4))
    sinks = graph.keep(graph.feed(x, blocks.count_gate(5, WINDOW, fragile, min_sources=1)))
    graph.run()
    assert [count for _, count in tags_of(sinks[0], "count")] == [-1] + [2] * 5
    np.testing.assert_array_equal(sinks[3].data(), np.r_[np.zeros(WINDOW), X[3, WINDOW:]])


def test_a_call_counts_few_long_windows_so_that_stopping_is_prompt():
    graph, counter = Graph(), blocks.source_counter(5, 2**18, "eee", hop=1)
    graph.feed(simulate(length=2**18 + 5), counter)
    messages, take, completed = graph.listen(counter), counter._take, []

    def watched(chunk):
        before = counter._windower.undecided
        take(chunk)
        completed.append(counter._windower.undecided - before)

    counter._take = watched
    graph.run()
    assert (len(messages()), max(completed)) == (6, 1)


def test_another_modules_window_tag_is_passed_over():
    graph, counter = Graph(), blocks.covariance_counter(2, 100)
    tagger = stock.stream_to_tagged_stream(8, 4, 1, "window")
    graph.connect(stock.vector_source_c([9, 0, 0, 1] * 3, False, 4), tagger, counter)
    messages = graph.listen(counter)
    graph.run()
    assert [each["offset"] for each in messages()] == [0, 100, 200]
